"""What a table's columns hold, told from their names, and which rows are not data."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Literal

Role = Literal["text", "id", "speaker", "audio", "duration", "start", "end"]

# The first name that a table has wins, with or without its underscores.
_NAMES: dict[Role, str] = {
    "text": """sentence normalized_text text transcript transcription prompt wrd words txt
        normalised_text text_normalized normalized_transcription raw_text raw_transcription
        original_text sentences transcripts""",
    "id": """id utt utt_id path file file_name wav_filename utterance_id key
        audio_id segment_id clip_id file_id""",
    "speaker": """speaker speaker_id spk spk_id client_id speaker_name spk_name spkr talker
        reader utt2spk""",
    "audio": """wav audio audio_filepath audio_path audio_file audio_filename wav_path wav_file
        wav_filename path file_path file_name file""",
    "duration": "duration dur seconds duration_s duration_sec duration_seconds",
    "start": "start start_time begin begin_time offset start_s start_sec start_seconds",
    "end": "end end_time stop end_s end_sec end_seconds",
}

# These may as well name a recording or a kind, and then they repeat.
LOOSE_IDS = {"key", "audio_id", "segment_id", "clip_id", "file_id", "utterance_id", "uttid"}

NUMBER = re.compile(r"[-+]?\d[\d.,:' ]*(e[-+]?\d+)?%?", re.IGNORECASE).fullmatch
_IN_SECONDS = re.compile(r"[(\[](s|secs?|seconds)[)\]]$")
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|mean|average|count|summe|gesamt|totale|totaal|итого|всего"
    r"|合计|总计|合計)([ :][\W\d]*(\w+\W*)?)?",
    re.IGNORECASE,
).fullmatch
_FIGURE = re.compile(r"\d[\d.,: ]*(%|[^\W\d]+)?|=.*|-+").fullmatch  # `12.5`, `6 clips` or a formula
_UNIT = re.compile(
    r"\(.{1,15}\)|\[.{1,15}\]|\W+|units?:?|(in )?(m?s|m?secs?|seconds|min|minutes|h|hours|k?hz|db"
    r"|[km]?b|bytes|samples|frames|count|text|str|string|int|float)",
    re.IGNORECASE,
).fullmatch


def column_key(name: str) -> str:
    """One spelling for `Speaker ID`, `speaker-id` and `speaker_id`, and for `Duration (s)`."""
    name = _IN_SECONDS.sub("", name.lower().strip('"#: '))
    return "_".join(name.replace("-", " ").split())


def find_columns(names: Sequence[str], text_column: str | None = None) -> dict[Role, int]:
    """The place of each role that has a column. `text_column` is a name, or a number from 1."""
    keys = [column_key(name).replace("_", "") for name in names]
    columns: dict[Role, int] = {}
    for role, usual in _NAMES.items():
        wanted = [column_key(text_column)] if role == "text" and text_column else usual.split()
        squeezed = (name.replace("_", "") for name in wanted)
        if (name := next((name for name in squeezed if name in keys), None)) is not None:
            columns[role] = keys.index(name)
    if "text" not in columns and (place := field_place(text_column)) in range(len(names)):
        columns["text"] = place or 0
    return columns


def field_place(text_column: str | None) -> int | None:
    """The place from 0 of a column that is given by its number from 1."""
    is_number = text_column and re.fullmatch("[0-9]{1,9}", text_column)
    return int(text_column or 0) - 1 if is_number else None


def is_totals(cells: Sequence[str], columns: Mapping[Role, int]) -> bool:
    """Whether a row is a label such as `Total` and figures. Someone may also say "total"."""
    label = cells[0] or next(filter(None, cells))
    if not _TOTAL(label):
        return False
    place = cells.index(label)
    figures = [cell for cell in cells[place + 1 :] if cell]
    if place == columns.get("text"):
        names = [columns[role] for role in ("id", "audio", "speaker") if role in columns]
        if not names or any(cells[name] for name in names if name < len(cells)):
            return False
    return all(map(_FIGURE, figures))


def is_units(cells: Sequence[str], columns: Mapping[Role, int]) -> bool:
    """Whether the row under a header gives units or types, or only rules the header off."""
    filled = {place for place, cell in enumerate(cells) if cell}
    return filled != {columns.get("text")} and all(_UNIT(cells[place]) for place in filled)
