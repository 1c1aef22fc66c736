"""Grammars in any format, read into one weighted word acceptor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from speechsift.core.acceptor import Acceptor
from speechsift.errors import InputError, UsageError
from speechsift.formats.grammar import fsg, htk, openfst, word_pairs
from speechsift.formats.grammar.builder import composed
from speechsift.formats.text import open_binary, read_blocks
from speechsift.formats.vector_fst import is_binary_fst

__all__ = ["Grammar", "GrammarFormat", "read_grammar"]

GrammarFormat = Literal["jsgf", "fst", "fsg", "htk", "word-pairs"]

_SIGNS: dict[GrammarFormat, str] = {
    "jsgf": r"#JSGF\b|grammar\s+\S+\s*;|(public\s*)?[<＜][^<>＜＞\s]+[>＞]\s*[=＝]",
    "fsg": r"FSG_BEGIN\b",
    "htk": r"(VERSION|N|NODES|L|LINKS|I|J)=[0-9]",
    "word-pairs": r">",
    "fst": r"[0-9]+[^\S\n]+[0-9]+[^\S\n]+\S",
}


@dataclass(frozen=True)
class Grammar:
    """`files` are all that were read: the grammar, its imports and its symbol table."""

    acceptor: Acceptor
    format: GrammarFormat
    files: list[Path]


def read_grammar(
    path: str | Path,
    grammar_format: GrammarFormat | None = None,
    *,
    rules: Sequence[str] = (),
    words: str | Path | None = None,
) -> Grammar:
    """Read a grammar file or a lang dir. The acceptor is trimmed, and has at least one word.

    `rules` picks JSGF rules in place of all the public ones. `words` is an FST's symbol table,
    in place of the one inside it or the `words.txt` beside it. Back-off and disambiguation
    symbols, and the marks of a sentence's start and end, become epsilons.
    """
    path = _grammar_file(Path(path))
    grammar_format = grammar_format or _detect_format(path)
    if rules and grammar_format != "jsgf":
        raise UsageError(f"--rule is for JSGF grammars, and {path} is read as {grammar_format}.")
    if words and grammar_format != "fst":
        raise UsageError(f"--words is for FSTs, and {path} is read as {grammar_format}.")
    if grammar_format == "jsgf":
        from speechsift.formats.grammar.jsgf import read_jsgf

        acceptor, files = read_jsgf(path, rules)
    elif grammar_format == "fst":
        acceptor, files = openfst.read_fst(path, Path(words) if words else None)
    else:
        readers = {"fsg": fsg.read_fsg, "htk": htk.read_network}
        acceptor, files = readers.get(grammar_format, word_pairs.read_word_pairs)(path), [path]
    acceptor = _one_spelling_each(acceptor).trimmed()
    if not acceptor.words:
        remedy = "Check that some words lead from its start to an end"
        raise InputError("the grammar has no sentence with a word in it", remedy, path)
    return Grammar(acceptor, grammar_format, files)


def _one_spelling_each(acceptor: Acceptor) -> Acceptor:
    """Words that differ only in how their accents are coded take one of the user's spellings."""
    chosen = {composed(word): word for word in sorted(acceptor.words)}
    if len(chosen) == len(acceptor.words):
        return acceptor
    return acceptor.respelt([chosen[composed(word)] for word in acceptor.words])


def _grammar_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    for name in ("G.fst", "G.fst.gz", "G.txt"):
        if (path / name).is_file():
            return path / name
    raise InputError("has no G.fst", "Give a lang dir that has one, or a grammar file", path)


def _detect_format(path: Path) -> GrammarFormat:
    if is_binary_fst(path):
        return "fst"
    with open_binary(path) as file:
        if b"#JSGF" in file.read(16):  # the rest may be in an encoding that only the header names
            return "jsgf"
    _, head = next(read_blocks(path, as_typed=True), (1, ""))
    if not head.strip():
        raise InputError("is empty, where a grammar is expected", "Check the path", path)
    for name, sign in _SIGNS.items():
        if re.search(rf"^[^\S\n]*(?:{sign})", head, re.MULTILINE):
            return name
    if re.search(r"^\\data\\", head, re.MULTILINE):
        remedy = "Make a G.fst of it with arpa2fst, and give that or its lang dir"
        raise InputError("is an ARPA model, not a grammar", remedy, path)
    if word_pairs.starts_with_pair(head):
        return "word-pairs"
    cause = "is not a grammar in JSGF, OpenFst, Sphinx FSG, HTK network or word-pair form"
    raise InputError(cause, "Check the path and the first lines of the file", path)
