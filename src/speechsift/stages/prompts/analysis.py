"""The parts of a grammar's analysis. Each adds its lines and its details to a summary."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.acceptor import Acceptor
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.corpus.sentence_list import SentenceCorpus
from speechsift.errors import InputError, some
from speechsift.formats.sentences import TextFormat, detect_format
from speechsift.formats.summary import Summary
from speechsift.formats.tables import table_rows
from speechsift.stages.prompts.method import occupancy
from speechsift.stages.prompts.method.coverage import GrammarBigrams, accepted, measure, unit_keys
from speechsift.stages.prompts.method.frequencies import ngram_frequencies
from speechsift.stages.prompts.method.language import GrammarLanguage
from speechsift.stages.prompts.method.script import Script
from speechsift.stages.prompts.method.units import NO_UNIT, Bigrams
from speechsift.text.spelling import Speller, match_words

_MAX_SENTENCES_TO_TABULATE = 1000
_PUNCTUATION = '.,;:!?…"“”„«»()¿¡。，！？'


def add_sample(summary: Summary, language: GrammarLanguage, draws: int) -> None:
    count = language.num_sentences
    sample: dict[str, Any] = {
        "draws": draws,
        "expected_distinct": occupancy.expected_distinct(draws, count),
        "duplicate_chance": occupancy.duplicate_chance(draws, count),
    }
    line = (
        f"{draws:,} uniform draws: {sample['expected_distinct']:,.1f} distinct sentences expected; "
        f"chance of a duplicate {sample['duplicate_chance']:.4g}"
    )
    if count <= _MAX_SENTENCES_TO_TABULATE:
        chances = occupancy.distinct_chances(draws, count)
        sample["missing_chances"] = np.pad(chances, (0, count + 1 - len(chances)))[::-1]
        line += f", and of missing none {sample['missing_chances'][0]:.4g}"
    summary.details["sample"] = sample
    summary.lines.append(line)


def add_sample_size(
    summary: Summary, language: GrammarLanguage, distinct: int, confidence: float
) -> None:
    language.require_sentences(distinct)
    draws = occupancy.draws_needed(distinct, language.num_sentences, confidence)
    summary.details["draws_needed"] = draws
    summary.lines.append(
        f"Draws that give {distinct:,} distinct sentences at confidence {confidence:g}: {draws:,}"
    )


def add_frequencies(summary: Summary, language: GrammarLanguage, order: int, top: int) -> None:
    table = ngram_frequencies(language, order)
    # Single precision, so that equal frequencies tie and stay in the order of their words.
    ranked = np.argsort(-table.equal_sentences.astype(np.float32), kind="stable")
    skipped = max(len(ranked) - 2 * top, 0) if top else 0
    listed = {
        " ".join(language.words[word] for word in table.ngrams[row]): {
            "equal_sentences": table.equal_sentences[row],
            "equal_branches": table.equal_branches[row],
        }
        for row in np.delete(ranked, slice(top, top + skipped))
    }
    summary.details |= {"ngrams": len(ranked), "frequencies": listed}
    rows = [
        f"{row['equal_sentences']:>16.6g}{row['equal_branches']:>16.6g}  {ngram}"
        for ngram, row in listed.items()
    ]
    if skipped:
        rows.insert(top, f"{'':34}({skipped:,} more; --top 0 lists all)")
    name = "word" if order == 1 else f"{order}-gram"
    title = f"Expected count in a random sentence, for {len(ranked):,} {name}s:"
    summary.lines += ["", title, f"{'equal sentences':>16}{'equal branches':>16}  {name}", *rows]


def add_scripts(
    summary: Summary, language: GrammarLanguage, paths: list[Path], text_format: TextFormat | None
) -> None:
    """Scripts are held against the whole grammar, whatever the bound on length."""
    bigrams = GrammarBigrams(language.whole)
    summary.details["scripts"] = []
    for path in paths:
        figures = _script_figures(path, text_format, language.whole, bigrams)
        summary.details["scripts"].append(figures)
        summary.lines += [
            f"{path}: {figures['sentences']:,} sentences, #W {figures['words']:,}, "
            f"#B {figures['bigrams']:,}, #V {figures['vocabulary']:,}, "
            f"#B/#W {figures['bigrams_per_word']:.3f}",
            f"  It has {figures['grammar_bigrams']:,} of the grammar's {bigrams.count():,} bigrams "
            f"and {figures['grammar_vocabulary']:,} of its {len(language.whole.words):,} words",
        ]
        if outside := figures["outside_grammar"]:
            summary.lines.append(f"  Sentences not in the grammar: {some(outside)}")


def _script_figures(
    path: Path, text_format: TextFormat | None, grammar: Acceptor, bigrams: GrammarBigrams
) -> dict[str, Any]:
    speller = Speller(grammar.words)
    corpus = _open_script(path, text_format, speller)
    path, sentences = corpus.text_path, _sentences(corpus, speller)
    counts = Counter(word for words in sentences.values() for word in words)
    if not counts:
        raise InputError("has no words", "Give a sentence a line, or a Kaldi text", path)
    matches = match_words(counts, speller, path, known_name="the grammar", require_most=False)
    number = {word: label for label, word in enumerate([*grammar.words, *matches.unknown])}
    script = Script.of(
        [[number[matches.known.get(word, word)] for word in words] for words in sentences.values()]
    )
    units = Bigrams(len(number))
    totals, keys = measure(script, units).totals(), np.unique(unit_keys(script, units))
    is_inside = accepted(grammar, script)
    return {
        "path": path,
        "sentences": totals["sentences"],
        "words": totals["words"],
        "bigrams": totals["units"],
        "vocabulary": totals["vocabulary"],
        "bigrams_per_word": totals["units_per_word"],
        "grammar_bigrams": bigrams.count_among(*units.words_of(keys[keys != NO_UNIT])),
        "grammar_vocabulary": len(set(matches.known.values())),
        "outside_grammar": [name for name, ok in zip(sentences, is_inside, strict=True) if not ok],
    }


def _open_script(path: Path, text_format: TextFormat | None, speller: Speller) -> Corpus:
    """The grammar's words tell better than any guess whether the lines start with ids."""
    if path.is_dir() or text_format:
        return Corpus.read(path, text_format)
    if is_manifest(path) or (form := detect_format(path)) not in ("kaldi", "plain"):
        return Corpus.read(path)
    return Corpus.read(path, "kaldi" if _has_ids(path, speller, form == "kaldi") else "plain")


def _sentences(corpus: Corpus, speller: Speller) -> dict[str, list[str]]:
    """Each sentence that has words, by its id or line, less punctuation that the grammar lacks."""
    if isinstance(corpus, SentenceCorpus):
        texts = {f"line {sentence.line}": sentence.text for sentence in corpus.sentences}
    else:
        texts = corpus.text
    sentences = {name: _words(text, speller) for name, text in texts.items()}
    return {name: words for name, words in sentences.items() if words}


def _has_ids(path: Path, speller: Speller, looks_so: bool) -> bool:
    """Ids are seldom words of the grammar, and they look like ids or are all different."""
    firsts = [key for _, key, _ in table_rows(path)]
    known = sum(bool(speller.match(key.strip(_PUNCTUATION))) for key in firsts)
    return 2 * known < len(firsts) and (looks_so or len(set(firsts)) == len(firsts))


def _words(text: str, speller: Speller) -> list[str]:
    words = (word if speller.match(word) else word.strip(_PUNCTUATION) for word in text.split())
    return [word for word in words if word]
