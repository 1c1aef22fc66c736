"""Turns `--lm` into decoding graphs: one for all utterances, or one for each story."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.hmm.tree import Tree
from speechsift.core.progress import log, track
from speechsift.corpus.stories import LM_FILE, MISSING_FILE, STORY_TABLE, read_story_models
from speechsift.errors import InputError, some
from speechsift.formats.arpa import is_arpa, read_arpa
from speechsift.formats.arrays import save_arrays
from speechsift.formats.dict_dir import RESERVED_WORDS, UNKNOWN_WORDS
from speechsift.formats.grammar import read_grammar
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.text import write_lines
from speechsift.formats.vector_fst import Fst, read_vector_fst
from speechsift.recognizer.engine import language
from speechsift.recognizer.engine.graph import Variants, decoding_graph
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.open_vocabulary import OpenVocabulary
from speechsift.recognizer.transcripts import base_names, noise_words, spoken_words
from speechsift.runtime.command import Run
from speechsift.text.spelling import Speller

WORD_LOOP, PHONE_LOOP = "word-loop", "phone-loop"

Sets = Mapping[Path, list[str]]  # the utterances to decode, by the file that lists them

# For a phone at each place in a word, the likeliest places of the phones before and after it.
_NEIGHBOURS = {
    "begin": ("end", "internal"),
    "internal": ("internal", "internal"),
    "end": ("internal", "begin"),
    "singleton": ("end", "begin"),
}


@dataclass(frozen=True)
class Graphs:
    """`files` has each utterance's graph, and `names` the graphs' output labels that are kept.

    `lang` is the lang dir with any words that the models' own dict dirs added.
    """

    files: dict[str, Path]
    names: dict[int, str]
    lang: LangDir


def build_graphs(run: Run, lm: str, lang: LangDir, hmms: HmmSet, sets: Sets) -> Graphs:
    names, variants = _word_names(lang), None
    if lm == PHONE_LOOP:
        variants, bases = _variants(lang, hmms.tree), base_names(lang)
        speech = sorted(set(lang.topology.phones) - {*lang.silence, lang.optional_silence})
        names = {int(variants.base[phone]): bases[phone] for phone in speech}
        lexicon = language.phone_lexicon(list(names), lang.optional_silence)
    else:
        lexicon = read_vector_fst(lang.path / "L_disambig.fst")
    if not names:
        raise InputError("has nothing but silence to recognise", "Check its lexicon", lang.path)
    if lm not in (WORD_LOOP, PHONE_LOOP):
        return _model_graphs(run, Path(lm), lexicon, lang, hmms, sets)
    file = run.scratch / "graph.npz"
    save_arrays(file, decoding_graph(lexicon, language.flat_loop(list(names)), hmms, variants))
    return Graphs({utt: file for utts in sets.values() for utt in utts}, names, lang)


def _word_names(lang: LangDir) -> dict[int, str]:
    noises = noise_words(lang)
    return {number: word for word, number in spoken_words(lang).items() if word not in noises}


def _model_graphs(
    run: Run, lm: Path, lexicon: Fst, lang: LangDir, hmms: HmmSet, sets: Sets
) -> Graphs:
    models, growing = _model_of_each(lm, sets), OpenVocabulary(lang, lexicon)
    files = {m: run.scratch / f"graph.{n}.npz" for n, m in enumerate(sorted(set(models.values())))}
    unknown = {*UNKNOWN_WORDS, *RESERVED_WORDS, *noise_words(lang).intersection([lang.oov_word])}

    def task(model: Path) -> tuple[object, ...]:
        own = (model != lm and growing.lexicon(model.parent)) or lexicon
        labels = set(own.outputs.tolist())
        words = {word: at for word, at in spoken_words(growing.lang).items() if at in labels}
        return model, files[model], own, words, unknown, hmms

    missing: set[str] = set()
    built = run.map("graph", _graph_task, map(task, files))
    for words, read in track(built, "Building graphs", len(files)):
        missing.update(words)
        run.depends_on(*read)
    if added := len(growing.lang.pronunciations) - len(lang.pronunciations):
        log.info("%s: brings %s words that %s lacks", lm, f"{added:,}", lang.path)
    if missing:
        write_lines(run.dir / MISSING_FILE, sorted(missing))
        message = "%s: %d words are not in %s, and cannot be recognised (%s): %s"
        log.warning(message, lm, len(missing), lang.path, MISSING_FILE, some(sorted(missing)))
    graphs = {utt: files[model] for utt, model in models.items()}
    return Graphs(graphs, _word_names(growing.lang), growing.lang)


def _model_of_each(path: Path, sets: Sets) -> dict[str, Path]:
    """Each utterance's language model, given one model or the output of `adapt_lm`."""
    if not (path / STORY_TABLE).is_file():
        model = path / LM_FILE if (path / LM_FILE).is_file() else path
        return {utt: model for utts in sets.values() for utt in utts}
    each = (read_story_models(path, utts, source) for source, utts in sets.items())
    return {utt: model for models in each for utt, model in models.items()}


def _graph_task(
    model: Path,
    target: Path,
    lexicon: Fst,
    vocabulary: Mapping[str, int],
    left_out: Collection[str],
    hmms: HmmSet,
) -> tuple[list[str], list[Path]]:
    """Save the graph of an ARPA model or a grammar. Returns its unknown words, and its files."""
    speller, missing = Speller(vocabulary), []

    def label(word: str) -> int:
        known = None if word in left_out else speller.match(word)
        if known is None and word not in left_out:
            missing.append(word)
        return 0 if known is None else vocabulary[known]

    if is_arpa(model):
        arpa, files = read_arpa(model), [model]
        grammar = language.ngram_fst(arpa, [label(word) for word in arpa.words])
    else:
        read = read_grammar(model)
        acceptor, files = read.acceptor, read.files
        grammar = language.grammar_fst(acceptor, [label(word) for word in acceptor.words])
    if not grammar.outputs.any():
        cause = f"has no word of the lang dir; its own are {some(missing) or 'only marks'}"
        raise InputError(cause, "Make a lang dir with its words", model)
    try:
        save_arrays(target, decoding_graph(lexicon, grammar, hmms))
    except InputError as error:
        raise InputError(error.cause, error.remedy, model) from None
    return missing, files


def _variants(lang: LangDir, tree: Tree) -> Variants:
    """A phone loop has no words, so each phone may be at any place in one."""
    names, places = base_names(lang), lang.word_positions
    by_place = {(names[phone], place): phone for phone, place in places.items()}

    def at(place: str) -> np.ndarray:
        phones = np.arange(max(names) + 1)
        for phone in names.keys() - set(lang.silence):
            phones[phone] = by_place.get((names[phone], place), phone)
        return phones

    left, right = tree.central_position, tree.context_width - tree.central_position - 1
    readings = [
        [*[at(before)] * left, at(place), *[at(after)] * right]
        for place, (before, after) in _NEIGHBOURS.items()
    ]
    return Variants(np.unique(readings, axis=0), at("internal"))
