"""Ids for utterances that have none: the audio file's stem, and no more than keeps them apart."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import count
from posixpath import splitext

from speechsift.formats.tables import Seconds


def stem(file: str) -> str:
    return splitext(file.replace("\\", "/").rpartition("/")[2])[0]


def ids_of_files(
    files: Sequence[str], starts: Sequence[Seconds], known: Collection[str] = ()
) -> list[str]:
    """`0001`, or `anna-0001` beside `ben/0001.wav`, or `talk-00012500` for a start at 12.5 s.

    A subset may no longer need what kept its ids apart, so it takes those that are `known`.
    """
    ids = list(map(stem, files))
    times = Counter(ids)
    sharing = defaultdict(list)
    for row, name in enumerate(ids):
        if times[name] > 1:
            sharing[name].append(row)
    for rows in sharing.values():
        uses = Counter(files[row] for row in rows)
        names = _told_apart(list(uses))
        for row in rows:
            ids[row] = names[files[row]] + (_at(starts[row]) if uses[files[row]] > 1 else "")
    if known:
        for row, file in enumerate(files):
            longer = (name + at for name in _names(file)[::-1] for at in (_at(starts[row]), ""))
            ids[row] = next((name for name in longer if name in known), ids[row])
    return made_unique(ids)


def made_unique(names: list[str], taken: Iterable[str] = ()) -> list[str]:
    """Number the repeats of a name, as in `a`, `a-2`."""
    used = set(taken)
    avoided = used.union(names)
    if len(avoided) == len(used) + len(names):
        return names
    numbers: dict[str, count[int]] = defaultdict(lambda: count(2))
    unique = []
    for name in names:
        if name in used:
            name = next(new for n in numbers[name] if (new := f"{name}-{n}") not in avoided)
        used.add(name)
        avoided.add(name)
        unique.append(name)
    return unique


def _at(start: Seconds) -> str:
    return f"-{round(start * 1000):08}"


def _names(file: str) -> list[str]:
    """The stem with ever more of its folders, and then the same with the suffix."""
    *folders, name = [x for x in file.replace("\\", "/").split("/") if x not in ("", ".")] or [""]
    depths = range(len(folders), -1, -1)
    return ["-".join([*folders[top:], end]) for end in (stem(name), name) for top in depths]


def _told_apart(files: list[str]) -> dict[str, str]:
    choices = [_names(file) for file in files]
    halves = [len(names) // 2 for names in choices]
    for with_suffix in (0, 1):
        for depth in range(max(halves)):
            places = (with_suffix * half + min(depth, half - 1) for half in halves)
            names = [options[place] for options, place in zip(choices, places, strict=True)]
            if len(set(names)) == len(names):
                return dict(zip(files, names, strict=True))
    return {file: stem(file) for file in files}
