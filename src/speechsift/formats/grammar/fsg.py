"""Sphinx's finite-state grammars."""

from __future__ import annotations

from pathlib import Path

from speechsift.core.acceptor import Acceptor
from speechsift.errors import InputError, some
from speechsift.formats.grammar.builder import (
    SENTENCE_MARKS,
    Builder,
    parse_index,
    probability_cost,
)
from speechsift.formats.text import read_lines

_HEADER = ("NUM_STATES", "START_STATE", "FINAL_STATE")
_KEYWORDS = {form: name for name in (*_HEADER, "TRANSITION") for form in (name, name[0])}


def read_fsg(path: Path) -> Acceptor:
    builder = Builder(path)
    header: dict[str, int] = {}

    def state(number: int, line: int) -> int:
        if missing := [name for name in _HEADER if name not in header]:
            raise InputError(f"{missing[0]} is missing", "Give it above this line", path, line)
        if number >= header["NUM_STATES"]:
            cause = f"state {number} is past the {header['NUM_STATES']} of NUM_STATES"
            raise InputError(cause, "States are numbered from 0", path, line)
        return builder.state(number)

    lines = ((n, line.split()) for n, line in read_lines(path) if not line.startswith("#"))
    if not any(fields[0] == "FSG_BEGIN" for _, fields in lines):
        raise InputError("has no FSG_BEGIN", "Check that it is a Sphinx FSG", path)
    for line, (first, *values) in lines:
        keyword = _KEYWORDS.get(first)
        if first == "FSG_END":
            builder.set_final(state(header.get("FINAL_STATE", 0), line))
            if any(fields[0] == "FSG_BEGIN" for _, fields in lines):
                raise InputError("holds several grammars", "Give each its own file", path, line)
            return builder.build()
        if keyword == "TRANSITION" and len(values) in (3, 4):
            source, target = (state(parse_index(text, path, line), line) for text in values[:2])
            word = values[3] if len(values) == 4 and values[3] not in SENTENCE_MARKS else None
            builder.add_arc(source, target, word, probability_cost(values[2], path, line))
        elif keyword in _HEADER and keyword not in header and len(values) == 1:
            header[keyword] = parse_index(values[0], path, line)
            if len(header) == len(_HEADER):
                state(header["START_STATE"], line)
        else:
            cause = f"'{some([' '.join([first, *values])])}' is not expected here"
            raise InputError(cause, "Write 'TRANSITION from to probability [word]'", path, line)
    raise InputError("ends before FSG_END", "Copy or make the file again", path)
