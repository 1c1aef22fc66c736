"""Reads back-off n-gram models in the ARPA format."""

from __future__ import annotations

import codecs
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.text import is_plain_ascii, is_text, open_binary, read_blocks, read_lines

LOG_ZERO = -99.0
MAX_ORDER = 20
_LINES_ABOVE_HEADER = 1000
_COUNT = re.compile(r"ngram\s*([0-9]{1,9})\s*=\s*([0-9]{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\([0-9]{1,9})-grams:", re.IGNORECASE)
_REMAKE = "Copy or make the model again"
_ODD_SPACE = re.compile(r"[^\S \t\n]|\ufeff").search  # web text has stray byte-order marks
_BETWEEN_FIELDS = re.compile(r"[ \t]+")
_COMPILE_LM = "Make an ARPA file of it with compile-lm --text=yes"
_ITS_SOURCE = "Give the ARPA file that it was built from"
# How each file starts, what it is, and the remedy.
_OTHER_MODELS = (
    (rb"mmap lm http", "a binary KenLM model", _ITS_SOURCE),
    (rb"SRILM_BINARY_NGRAM", "a binary SRILM model", "Convert it with ngram -write-lm"),
    (rb"\s*iARPA\s", "IRSTLM's intermediate form, iARPA", _COMPILE_LM),
    (rb"\s*qARPA\s", "IRSTLM's quantised form, qARPA", _COMPILE_LM),
    (rb"Q?blmtI?\s", "a binary IRSTLM model", _COMPILE_LM),
    (
        rb"Trie Language Model|....Darpa Trigram LM",
        "a binary Sphinx model",
        "Convert it with sphinx_lm_convert -ofmt arpa",
    ),
    (rb"\0B<ConstArpaLm>", "Kaldi's compiled ConstArpaLm", _ITS_SOURCE),
)


@dataclass(frozen=True)
class ArpaNgrams:
    """The n-grams of one order. Logs are to base 10, and a missing back-off weight is 0."""

    ids: np.ndarray  # (n-grams, order) indexes into the model's words
    log_prob: np.ndarray
    log_backoff: np.ndarray

    def take(self, rows: np.ndarray) -> ArpaNgrams:
        return ArpaNgrams(self.ids[rows], self.log_prob[rows], self.log_backoff[rows])


@dataclass(frozen=True)
class Arpa:
    """A model as its file lists it. `orders[0]` holds the unigrams, in the order of `words`."""

    words: list[str]
    orders: list[ArpaNgrams]


@dataclass
class _Unigrams:
    ids: dict[str, int] = field(default_factory=dict)
    with_spaces: set[str] = field(default_factory=set)


# A line's number, its text, and whether it holds white space other than spaces and tabs.
_Lines = Iterator[tuple[int, str, bool]]


def is_arpa(path: Path) -> bool:
    """Also true of other toolkits' n-gram models, so that `read_arpa` says what they are."""
    if path.is_dir():
        return False
    if _other_model(path):
        return True
    head = islice(read_lines(path, as_typed=True), _LINES_ABOVE_HEADER) if is_text(path) else ()
    return any(line.lower() == "\\data\\" for _, line in head)


def read_arpa(path: str | Path) -> Arpa:
    """Read a model, plain or compressed, whatever stands above its header."""
    if error := _other_model(path):
        raise error
    if not is_text(path):
        raise InputError("is a binary or compiled file, not an ARPA model", _ITS_SOURCE, path)
    lines = _lines(path)
    counts, number, line = _header(lines, path)
    unigrams = _Unigrams()
    orders: list[ArpaNgrams] = []
    for order, count in enumerate(counts, 1):
        section = _SECTION.fullmatch(line)
        present = section is not None and int(section[1]) == order
        if count and not present:
            raise InputError(f"expected \\{order}-grams: here", _REMAKE, path, number)
        heading = number
        rows = lines if present else iter([(number, line, False)])  # an empty order needs none
        ngrams, number, line = _section(rows, order, unigrams, path)
        # A script that adds a second </s> may or may not count it.
        if count not in (len(ngrams.ids), len(unigrams.ids) if order == 1 else None):
            cause = f"holds {len(ngrams.ids):,} {order}-grams, and its header says {count:,}"
            raise InputError(cause, "Correct the header, or make the model again", path, heading)
        orders.append(ngrams)
    if line.lower() != "\\end\\":
        raise InputError("expected \\end\\ here", _REMAKE, path, number)
    words = list(unigrams.ids)
    if len(orders[0].ids) > len(words):
        orders[0] = _without_repeats(orders[0], words, path)
    model = Arpa(words, [_without_unknown_words(ngrams, path) for ngrams in orders])
    if unigrams.with_spaces:
        model = _without_words(model, unigrams.with_spaces, path)
    if not model.words:
        raise InputError("has no words", _REMAKE, path)
    while not len(model.orders[-1].ids):
        model.orders.pop()
    return model


def _other_model(path: str | Path) -> InputError | None:
    with open_binary(path) as file:
        head = file.read(64).removeprefix(codecs.BOM_UTF8)
    for start, name, remedy in _OTHER_MODELS:
        if re.match(start, head, re.DOTALL):
            return InputError(f"is {name}, not an ARPA model", remedy, path)
    return None


def _lines(path: str | Path) -> _Lines:
    for first, block in read_blocks(path, as_typed=True, marks=True):
        has_odd_space = not is_plain_ascii(block) and _ODD_SPACE(block)
        for number, line in enumerate(block.split("\n"), first):
            if not (bare := line.strip()):
                continue
            is_odd = bool(has_odd_space and bare[0] not in "\\nN" and _ODD_SPACE(line))
            yield number, line.strip(" \t") if is_odd else bare, is_odd


def _header(lines: _Lines, path: str | Path) -> tuple[list[int], int, str]:
    """The count of each order, and the line after the last."""
    if not any(line.lower() == "\\data\\" for _, line, _ in lines):
        cause = "is not an ARPA model: it has no \\data\\ line"
        raise InputError(cause, "Give the model in ARPA's text form", path)
    counts: list[int] = []
    for number, line, _ in lines:
        found = _COUNT.fullmatch(line)
        if counts and not found:
            return counts, number, line
        if not found or int(found[1]) != len(counts) + 1:
            raise InputError(f"expected 'ngram {len(counts) + 1}=COUNT'", _REMAKE, path, number)
        if len(counts) == MAX_ORDER:
            raise InputError(f"has more than the limit of {MAX_ORDER} orders", _REMAKE, path)
        counts.append(int(found[2]))
    raise InputError("ends within its header", _REMAKE, path)


def _section(
    lines: _Lines, order: int, unigrams: _Unigrams, path: str | Path
) -> tuple[ArpaNgrams, int, str]:
    """The n-grams up to the next heading, and that heading. Order 1 adds to `unigrams`."""
    words, numbers, ids = array("i"), array("d"), unigrams.ids
    for number, line, is_odd in lines:
        if line[0] == "\\":
            values = np.maximum(np.array(numbers).reshape(-1, 2), LOG_ZERO)
            rows = np.array(words, np.int32).reshape(-1, order)
            return ArpaNgrams(rows, np.minimum(values[:, 0], 0), values[:, 1]), number, line
        fields = _odd_fields(line, order, unigrams) if is_odd else line.split()
        try:
            log_prob = float(fields[0])
            log_backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
        except ValueError:
            log_prob = log_backoff = math.nan
        # Rounding leaves some toolkits' certain events a little above 0.
        if not (log_prob < 0.01 and log_backoff < 100 and order < len(fields) <= order + 2):
            cause = f"expected a log probability, {order} word(s) and perhaps a back-off weight"
            raise InputError(cause, "Correct the line", path, number)
        if order == 1:
            ids.setdefault(fields[1], len(ids))
        words.extend([ids.get(word, -1) for word in fields[1 : order + 1]])
        numbers.extend((log_prob, log_backoff))
    raise InputError("is cut short: it has no \\end\\ line", _REMAKE, path)


def _odd_fields(line: str, order: int, unigrams: _Unigrams) -> list[str]:
    """KenLM and SRILM split at spaces and tabs alone, so U+00A0 and its like are parts of words.

    Where that gives no n-gram of the model, an editor put them between the fields.
    """
    fields = _BETWEEN_FIELDS.split(line)
    words = fields[1 : order + 1]
    if len(words) < order or len(fields[0].split()) != 1:
        return line.split()
    if order == 1 and _ODD_SPACE(words[0]):
        unigrams.with_spaces.add(words[0])
    return fields if order == 1 or all(word in unigrams.ids for word in words) else line.split()


def _without_repeats(unigrams: ArpaNgrams, words: list[str], path: str | Path) -> ArpaNgrams:
    """Of a word's lines, KenLM takes the first and SRILM the last. We take the likeliest.

    Recipes for CTC decoders add a </s> with the numbers of <s>, which are no probability.
    """
    ids, rank = unigrams.ids[:, 0], -unigrams.log_prob
    if "<s>" in words:
        start = (ids == words.index("<s>")).argmax()
        is_copy = (rank == rank[start]) & (unigrams.log_backoff == unigrams.log_backoff[start])
        rank[is_copy | (rank == 0)] = np.inf
    by_word = np.lexsort((rank, ids))
    rows = by_word[np.diff(ids[by_word], prepend=-1) != 0]
    repeated = some(words[word] for word in np.flatnonzero(np.bincount(ids) > 1))
    log.warning("%s: of the lines that repeat a word (%s), one is used", path, repeated)
    return unigrams.take(rows)


def _without_words(model: Arpa, spaced: set[str], path: str | Path) -> Arpa:
    """No transcript or lexicon can hold these words, since they are split at any white space."""
    shown = some(map(ascii, sorted(spaced)))
    log.warning("%s: left out the words that hold white space: %s", path, shown)
    is_kept = np.array([word not in spaced for word in model.words])
    new_ids = np.cumsum(is_kept, dtype=np.int32) - 1
    orders = (ngrams.take(is_kept[ngrams.ids].all(axis=1)) for ngrams in model.orders)
    words = [word for word in model.words if word not in spaced]
    return Arpa(words, [replace(ngrams, ids=new_ids[ngrams.ids]) for ngrams in orders])


def _without_unknown_words(ngrams: ArpaNgrams, path: str | Path) -> ArpaNgrams:
    known = (ngrams.ids >= 0).all(axis=1)
    if known.all():
        return ngrams
    message = "%s: %d %d-grams hold a word that has no unigram, and are left out"
    log.warning(message, path, (~known).sum(), ngrams.ids.shape[1])
    return ngrams.take(np.flatnonzero(known))
