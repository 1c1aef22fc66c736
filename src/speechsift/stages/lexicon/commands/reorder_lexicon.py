"""Put first the pronunciations that let a flat start hear every phone."""

from __future__ import annotations

import math
import shutil
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.dict_dir import DictDir, read_dict_dir, side_files, write_dict_dir
from speechsift.formats.lexicon import Lexicon, paused_collector, write_as_typed
from speechsift.formats.sentences import SentenceList, TextFormat, detect_format
from speechsift.formats.summary import FILE_NAME, Summary
from speechsift.formats.tables import read_table
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, Seed, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.lexicon.method.order import Method, Order, choose_order, entropy
from speechsift.text.normalize import normalize
from speechsift.text.spelling import match_words

FLAT_START = "flat_start"
OWN_FORM = "lexicon_own_form.txt"
CHANGED_WORDS = "changed_words.txt"
UNKNOWN_WORDS = "unknown_words.txt"


@stage(example="speechsift reorder-lexicon --text data/train data/local/dict exp/lexicon")
@paused_collector()
def reorder_lexicon(
    run: Run,
    lexicon: Annotated[
        StrPath, Input("Dict dir, or a Kaldi, CMUdict, Sphinx, HTK or MFA lexicon.")
    ],
    output_dir: OutputDir,
    *,
    method: Annotated[Method, Option("Which pronunciation of a word comes first.")] = "max-entropy",
    text: Annotated[
        StrPath | None,
        Input("Data dir, Kaldi text or sentence list that weighs the words; else all are equal."),
    ] = None,
    single_pass: Annotated[
        bool, Option("Stop after the paper's one pass, which may leave a phone out.")
    ] = False,
    seed: Seed = 0,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Summary:
    """Reorder each word's pronunciations so that the first ones have every phone, evenly.

    Writes the reordered dict dir, and in flat_start/ the same with one pronunciation a word.
    """
    if single_pass and method != "max-entropy":
        raise UsageError("--single-pass true goes with --method max-entropy only.")
    dictionary = read_dict_dir(lexicon, lexicon_format)
    given = dictionary.lexicon
    weights = _word_counts(Path(text), given, run.dir) if text else None
    order = choose_order(given.pronunciations, weights, method, single_pass=single_pass, seed=seed)
    _write(run.dir, dictionary, order.moves, Path(lexicon))
    summary = _summary(dictionary, order, weighted=bool(text))
    summary.lines += _gaps(summary.details, searched=method == "max-entropy" and not single_pass)
    return summary


def _word_counts(path: Path, lexicon: Lexicon, folder: Path) -> Counter[str]:
    """How often the transcripts have each of the lexicon's words. The others are listed."""
    form: TextFormat = "kaldi" if path.is_dir() else detect_format(path)
    if form == "kaldi":
        path = DataDir(path).file("text") if path.is_dir() else path
        lines = read_table(path, allow_empty=True).values()
        counts = Counter(word for line in lines for word in line.split())
    else:
        log.info("%s is read as a sentence list, without its case and punctuation", path)
        sentences = (words for s in SentenceList(path, form) for words in normalize(s.text))
        counts = Counter(word for words in sentences for word in words)
    if not counts:
        raise InputError("has no words", "Give transcripts as lines of 'id words'", path)
    matches = match_words(counts, lexicon.pronunciations, path)
    write_lines(folder / UNKNOWN_WORDS, matches.unknown_lines())
    weights: Counter[str] = Counter()
    for typed, word in matches.known.items():
        weights[word] += counts[typed]
    return weights


def _write(folder: Path, dictionary: DictDir, moves: Mapping[str, int], source: Path) -> None:
    given = dictionary.lexicon
    entries = given.with_firsts(moves)
    reordered = dictionary.with_entries(entries).with_positive_numbers()
    write_dict_dir(folder, reordered)
    write_dict_dir(folder / FLAT_START, reordered.with_entries(reordered.lexicon.first_entries()))
    changes = (
        (word, " ".join(given.pronunciations[word][0]), " ".join(given.pronunciations[word][index]))
        for word, index in moves.items()
    )
    write_lines(folder / CHANGED_WORDS, map("\t".join, changes))
    if source.is_file():
        write_as_typed(folder / OWN_FORM, given, entries)
    elif given.path.parent == source:
        _copy_side_files(source, folder)


def _copy_side_files(source: Path, folder: Path) -> None:
    """Carry over what else the dict dir holds, but not what an earlier reordering left there."""
    ours = (FILE_NAME, FLAT_START, OWN_FORM, CHANGED_WORDS, UNKNOWN_WORDS, "log")
    for path in side_files(source):
        if path.name in ours:
            continue
        if not path.is_file():
            log.info("%s is not a file, so it is not copied", path)
            continue
        for target in (folder, folder / FLAT_START):
            shutil.copyfile(path, target / path.name)


def _summary(dictionary: DictDir, order: Order, weighted: bool) -> Summary:
    lexicon, before, after = dictionary.lexicon, order.before, order.after
    phones = lexicon.phones
    # Silence is trained between the words, whether or not a word has it.
    speech = [phone for phone in phones if phone not in dictionary.silence_phones]
    choices = sum(len(options) > 1 for options in lexicon.pronunciations.values())
    old, new = (
        {
            "entropy": entropy(counts.values()),
            "phones_covered": len(counts),
            "phones_heard": sum(counts.get(phone, 0) > 0 for phone in speech),
            "rarest_phone_count": min((counts.get(phone, 0) for phone in speech), default=0),
        }
        for counts in (before, after)
    )
    ranked = sorted(phones, key=lambda phone: -before.get(phone, 0))
    details = {
        "words": len(lexicon.pronunciations),
        "words_with_variants": choices,
        "changed_words": len(order.moves),
        "passes": order.passes,
        "coverage_is_optimal": order.proven,
        "phones": ranked,
        "counts_before": [before.get(phone, 0) for phone in ranked],
        "counts_after": [after.get(phone, 0) for phone in ranked],
        "uniform_entropy": math.log(len(phones)),
        "missing_before": [phone for phone in phones if phone not in before],
        "missing_phones": [phone for phone in phones if phone not in after],
        "unused_phones": sorted(set(dictionary.nonsilence_phones).difference(phones)),
        "unheard_phones": [phone for phone in speech if after.get(phone) == 0],
    }
    lines = [
        f"Phone entropy of first pronunciations: {old['entropy']:.4f} -> {new['entropy']:.4f} nats",
        f"Words with a new first pronunciation: {len(order.moves):,} of {choices:,} with several",
        f"Phones in a first pronunciation: {len(before)} -> {len(after)} of {len(phones)}",
    ]
    if weighted:
        heard = f"{old['phones_heard']} -> {new['phones_heard']} of {len(speech)}"
        lines.append(f"Speech phones that a flat start on these transcripts hears: {heard}")
    return Summary(lines, old, new, details)


def _gaps(details: dict[str, Any], searched: bool) -> list[str]:
    """Name the phones that a flat start still cannot train."""
    lines = []
    if missing := details["missing_phones"]:
        reason = "the default method covers as many as can be"
        if searched:
            proven = details["coverage_is_optimal"]
            reason = "no order covers more" if proven else "the search reached its limit"
        lines.append(f"In no first pronunciation ({reason}): {some(missing, 50)}")
    if unheard := details["unheard_phones"]:
        lines.append(f"First only in words that the transcripts lack: {some(unheard, 50)}")
    if unused := details["unused_phones"]:
        lines.append(f"In nonsilence_phones.txt, but in no word: {some(unused, 50)}")
    return lines
