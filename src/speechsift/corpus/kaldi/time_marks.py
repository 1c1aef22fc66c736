"""Subsets of `stm`, `ctm`, `rttm` and `uem`, whose lines belong to a channel of an audio file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from speechsift.formats.tables import table_rows
from speechsift.formats.text import read_lines

is_time_marks = re.compile(r"(.*[._])?(stm|ctm|rttm|uem)|(stm|ctm|rttm)\.(?!scp$)\w+").fullmatch

_SIDES = {"A": "1", "B": "2"}  # NIST's tools write a call's sides either way


def time_marks_of(path: Path, ids: set[str], channel_table: Path) -> Iterator[str]:
    """The comments, and the lines of these recordings or utterances.

    A line names one of them, or the file and channel that `reco2file_and_channel` gives for it.
    """
    rows = table_rows(channel_table) if channel_table.is_file() else ()
    places = {key: _place(value.split()) for _, key, value in rows if value}
    wanted = {places[key] for key in ids if key in places}
    recordings_in = Counter(file for file, _ in places.values())
    channels = {*_SIDES.values(), *(channel for _, channel in places.values())}
    whole = {key for key in ids if recordings_in[key] < 2} | {f for f, c in wanted if not c}
    files = {file for file, _ in wanted}
    column = 1 if "rttm" in path.name else 0
    for _, line in read_lines(path):
        file, channel = place = _place(line.split()[column:])
        is_wanted = place in wanted or file in whole or (file in files and channel not in channels)
        if is_wanted or line.startswith(";;"):
            yield line


def _place(fields: list[str]) -> tuple[str, str]:
    file, channel, *_ = *fields, "", ""
    return file, _SIDES.get(channel.upper(), channel.upper())
