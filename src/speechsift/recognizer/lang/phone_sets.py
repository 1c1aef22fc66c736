"""A dictionary's phones as a lang dir lists them, with or without their place in the word."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Phones = tuple[str, ...]

_PLACES = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}


@dataclass(frozen=True)
class PhoneSets:
    """`sets` share a tree root; `word_boundary` is empty unless phones mark their place."""

    silence: list[str]
    nonsilence: list[str]
    sets: list[Phones]
    questions: list[Phones]
    word_boundary: dict[str, str]


def phone_sets(
    silence: Sequence[Phones],
    nonsilence: Sequence[Phones],
    questions: Sequence[Phones],
    position_dependent: bool,
) -> PhoneSets:
    """Expand the lines of a dict dir. Silence also keeps an unmarked form, for between words."""
    quiet = [phone for line in silence for phone in line]
    spoken = [phone for line in nonsilence for phone in line]
    marks = list(_PLACES) if position_dependent else [""]
    quiet_marks = list(dict.fromkeys(["", *marks]))
    marks_of = dict.fromkeys(spoken, marks) | dict.fromkeys(quiet, quiet_marks)

    def marked(phones: Sequence[str]) -> Phones:
        return tuple(phone + mark for phone in phones for mark in marks_of[phone])

    all_questions = [marked(line) for line in questions]
    places = {}
    if position_dependent:
        all_questions += [tuple(phone + mark for phone in spoken) for mark in marks]
        all_questions += [tuple(phone + mark for phone in quiet) for mark in quiet_marks]
        places = {phone: _PLACES.get(phone[-2:], "nonword") for phone in marked(quiet + spoken)}
    sets = [marked(line) for line in (*silence, *nonsilence)]
    return PhoneSets(list(marked(quiet)), list(marked(spoken)), sets, all_questions, places)


def with_positions(phones: Phones) -> Phones:
    if len(phones) == 1:
        return (f"{phones[0]}_S",)
    return (f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E")
