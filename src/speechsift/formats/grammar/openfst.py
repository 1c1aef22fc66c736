"""OpenFst grammars, text or binary, such as a Kaldi `G.fst`. The words are the output labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from speechsift.core.acceptor import Acceptor
from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.grammar.builder import (
    MAX_ARCS,
    SENTENCE_MARKS,
    Builder,
    composed,
    is_index,
    parse_cost,
    parse_index,
    too_large,
)
from speechsift.formats.kaldi.symbols import names_by_id, read_symbols
from speechsift.formats.text import read_lines
from speechsift.formats.vector_fst import Symbols, is_binary_fst, read_with_symbols

_SILENT = re.compile(r"<eps>|<epsilon>|<EPS>|#[0-9]+")
_WEIGHT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|Infinity|inf")
_FIND_WORDS = "Give its symbol table with --words, or put words.txt beside it"


def read_fst(path: Path, words: Path | None) -> tuple[Acceptor, list[Path]]:
    """The acceptor and the files that it took."""
    beside = path.with_name("words.txt")
    table = words or (beside if beside.is_file() else None)
    if is_binary_fst(path):
        acceptor, inside = _read_binary(path)
        if inside is not None and not words:
            return _without_silent(_spelled(acceptor, _decoded(inside, path), path, path)), [path]
        if not table:
            raise InputError("has numbers for labels, and no symbol table", _FIND_WORDS, path)
        return _without_silent(_spelled(acceptor, _symbols(table), path, table)), [path, table]
    acceptor = _read_text(path)
    has_ids = all(map(is_index, acceptor.words))
    if not table or not (has_ids or words):
        if has_ids and acceptor.words:
            message = "%s: with no symbol table, each number is a word, and 0 is epsilon. %s"
            log.warning(message, path, _FIND_WORDS)
        return _without_silent(acceptor, "0" if has_ids else None), [path]
    symbols = _symbols(table)
    listed = set(map(composed, symbols.values()))
    unlisted = {word for word in acceptor.words if composed(word) not in listed}
    if unlisted and has_ids:
        acceptor = _spelled(acceptor, symbols, path, table)
    elif unlisted := {word for word in unlisted if not _SILENT.fullmatch(word)}:
        raise InputError(f"{some(sorted(unlisted))}: not in {table}", "Check --words", path)
    return _without_silent(acceptor, symbols.get(0)), [path, table]


def _symbols(path: Path) -> dict[int, str]:
    return names_by_id(read_symbols(path))


def _decoded(symbols: Symbols, path: Path) -> dict[int, str]:
    try:
        return {number: symbol.decode() for number, symbol in symbols.items()}
    except UnicodeDecodeError:
        cause = "the symbol table inside the FST is not UTF-8"
        raise InputError(cause, "Give the table with --words, and its --encoding", path) from None


def _read_binary(path: Path) -> tuple[Acceptor, Symbols | None]:
    """The acceptor has label numbers for words."""
    fst, symbols = read_with_symbols(path)
    if len(fst.costs) > MAX_ARCS:
        raise too_large(path, MAX_ARCS)
    if fst.start < 0:
        raise InputError("the FST has no start state", "Make it again", path)
    numbers, label = np.unique(fst.outputs, return_inverse=True)
    acceptor = Acceptor(
        [str(number) for number in numbers],
        fst.sources,
        fst.targets,
        label.astype(np.int32),
        fst.costs.astype(float),
        fst.final_costs.astype(float),
    )
    return acceptor.with_arcs(np.isfinite(acceptor.cost)).starting_at(fst.start), symbols


def _read_text(path: Path) -> Acceptor:
    builder = Builder(path)
    is_transducer = _is_transducer(path)
    width = 4 if is_transducer else 3
    translates = False
    for line, fields in _rows(path):
        source = builder.state(parse_index(fields[0], path, line))
        if len(fields) <= 2:
            builder.set_final(source, parse_cost(fields[1], path, line) if fields[1:] else 0.0)
            continue
        if len(fields) not in (width, width + 1):
            form = "from to input output [weight]" if is_transducer else "from to word [weight]"
            remedy = f"Write every arc as '{form}'"
            raise InputError(f"the arc has {len(fields)} fields", remedy, path, line)
        word = fields[width - 1]
        if (
            not translates
            and composed(word) != composed(fields[2])
            and word != "0"
            and not _SILENT.fullmatch(word)
        ):
            translates = True
            log.warning("%s:%d: the labels differ; the output side gives the words", path, line)
        cost = parse_cost(fields[width], path, line) if len(fields) > width else 0.0
        builder.add_arc(source, builder.state(parse_index(fields[1], path, line)), word, cost)
    return builder.build()


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    return ((line, text.split()) for line, text in read_lines(path) if not text.startswith("#"))


def _is_transducer(path: Path) -> bool:
    """Tell whether the fourth field of the file's arcs is an output label, and not a weight."""
    same = differing = 0
    for _, fields in _rows(path):
        if len(fields) == 3 or len(fields) > 4:
            return len(fields) > 4
        if len(fields) == 4:
            if not _WEIGHT.fullmatch(fields[3]):
                return True
            same += fields[2] == fields[3]
            differing += fields[2] != fields[3] and not (is_index(fields[2]) and fields[3] == "0")
    return same > 0 and not differing


def _spelled(acceptor: Acceptor, symbols: dict[int, str], path: Path, table: Path) -> Acceptor:
    """Put symbols in place of label numbers."""
    symbols = {**symbols, 0: "<eps>"}
    numbers = [int(word) for word in acceptor.words]
    if missing := [number for number in numbers if number not in symbols]:
        cause = f"the labels {some(missing)} are not in the symbol table of {table}"
        raise InputError(cause, "Give the table that it was compiled with, with --words", path)
    words = [symbols[number] for number in numbers]
    if odd := [repr(word) for word in words if word.split() != [word] or "\0" in word]:
        raise InputError(f"the symbol {some(odd[:1])} is not one word", "Mend the table", table)
    return replace(acceptor, words=words)


def _without_silent(acceptor: Acceptor, epsilon: str | None = None) -> Acceptor:
    """Make epsilons of the symbols that are not spoken, and list each of the others once."""
    silent = {epsilon, *SENTENCE_MARKS}
    return acceptor.respelt(
        [None if word in silent or _SILENT.fullmatch(word) else word for word in acceptor.words]
    )
