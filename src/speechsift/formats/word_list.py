"""A list of words: one a line, or those of a symbol table, a lexicon, a dict dir or a lang dir."""

from __future__ import annotations

from pathlib import Path

from speechsift.errors import InputError
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.tables import table_rows


def read_word_list(path: str | Path) -> list[str]:
    """The distinct words in the file's order. A number after a word is its id or its count."""
    if Path(path).is_dir():
        return list(read_lexicon(path).first)
    rows = [(word, rest) for _, word, rest in table_rows(path)]
    if not rows:
        raise InputError("holds no words", "Give one word a line", path)
    if not all(rest.isdigit() for _, rest in rows if rest):
        return list(read_lexicon(path).first)
    return list(dict.fromkeys(word for word, _ in rows))
