"""Reordering without files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from pathlib import Path
from typing import Any

from speechsift.errors import InputError, some
from speechsift.formats.lexicon import Entry, Lexicon
from speechsift.formats.summary import Summary
from speechsift.runtime.command import in_memory
from speechsift.stages.lexicon.commands.reorder_lexicon import reorder_lexicon

_GIVEN = Path("the pronunciations given")

Pronunciation = str | Sequence[str]


def order_pronunciations(
    pronunciations: Mapping[str, Iterable[Pronunciation]], text: Any = None, **options: Any
) -> tuple[dict[str, list[Pronunciation]], Summary]:
    """Reorder each word's pronunciations so that the first ones have every phone; write nothing.

    A pronunciation is a list of phones or a string with spaces between them, and comes back as it
    was given. `text` weighs the words: strings, a mapping of ids to strings, or anything that
    `Corpus.read` takes. The options are those of `reorder_lexicon`.
    """
    ordered = {word: _listed(word, choices) for word, choices in pronunciations.items()}
    lexicon = Lexicon(list(dict.fromkeys(_entries(ordered))), _GIVEN)
    with in_memory(reorder_lexicon, lexicon=lexicon, text=_as_rows(text), **options) as result:
        reordering, summary = result
        for word, index in reordering.moves.items():
            choices = ordered[word]
            place = list(map(_phones, choices)).index(lexicon.pronunciations[word][index])
            choices.insert(0, choices.pop(place))
    return ordered, summary


def _listed(word: str, choices: Iterable[Pronunciation]) -> list[Pronunciation]:
    if isinstance(choices, str):
        cause = f"{some([word])} has a string where a list of pronunciations is expected"
        raise InputError(cause, f"Write it as {[choices]}", _GIVEN)
    return list(choices)


def _phones(pronunciation: Pronunciation) -> tuple[str, ...]:
    return tuple(pronunciation.split() if isinstance(pronunciation, str) else pronunciation)


def _entries(pronunciations: Mapping[str, list[Pronunciation]]) -> Iterator[Entry]:
    for word, choices in pronunciations.items():
        for phones in map(_phones, choices or [""]):
            if not phones:
                cause = f"{some([word])} has no pronunciation"
                raise InputError(cause, "Add its phones, or remove the word", _GIVEN)
            yield Entry(word, phones)


def _as_rows(text: Any) -> Any:
    """Bare transcripts as the rows that `Corpus.read` takes; any other corpus as it is."""
    if isinstance(text, Mapping) and all(isinstance(line, str) for line in text.values()):
        text = text.values()
    if isinstance(text, list | tuple | Iterator | ValuesView):
        text = [{"id": str(n), "text": x} if isinstance(x, str) else x for n, x in enumerate(text)]
    return text
