"""Lists whose fields have no names that we know, told from prose that has commas or bars."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from speechsift.formats.columns import field_place, find_columns, is_totals
from speechsift.formats.delimited import TITLE_LINES, DelimitedTable, merge_extra, split_cells
from speechsift.formats.fields import (
    MAX_FIELDS,
    FieldValues,
    field_values,
    find_fields,
    is_code,
    mostly,
)

Sample = Sequence[tuple[int, str]]

_AFTER_AN_ID = re.compile(r"[^|]+\|").match
_AMONG_WORDS = re.compile(r"\s*[^\s|]+\s[^|]*\s\|\s").match  # as in `utt7 a | b`
_BAR_IN_SENTENCE = re.compile(r"[A-Z][a-z ,']*\|[a-z].*[.!?]\s*$").match  # `Say yes|no now.`
_BAR_AS_STOP = re.compile(r"[^|]*([.!?。]\s*\||\|(\s|$))").match  # as Hindi is often typed
# An underscore counts among the letters. As a separator too, it would make the match cubic.
_NAME = re.compile(r"[^\W\d]+([ ./-][^\W\d]+){0,2}( ?[(\[].*[)\]])?|#|").fullmatch
_PADDED_TITLE = re.compile(r"([^\t,;|]*)([\t,;])\2*").fullmatch
_ID_GOES_ON = re.compile(r"[a-zA-Z.-]*[\d_][\w.-]*\s", re.ASCII).match


def lines_above(sample: Sample) -> list[str]:
    """The comments, and a spreadsheet's `sep=;` or padded title, that open a list."""
    lines = [line for _, line in sample]
    above = list(takewhile(_is_above, lines))
    return above if len(above) < len(lines) else []  # else its ids start with `#`


def _is_above(line: str) -> bool:
    title = _PADDED_TITLE(line)
    return line.startswith(("#", "sep=")) or bool(title and not is_code(title[1]))


def pipe_fields(sample: Sample) -> list[FieldValues]:
    lines = [line for _, line in sample[len(lines_above(sample)) :] if "|" in line]
    rows = [line.split("|") for line in lines]
    return field_values(rows, min(_usual_width(rows), MAX_FIELDS))


def is_pipe_list(sample: Sample) -> bool:
    lines = [line for _, line in sample[len(lines_above(sample)) :]]
    if not mostly(_AFTER_AN_ID, lines) or mostly(_BAR_IN_SENTENCE, lines):
        return False
    first, *others = pipe_fields(sample)
    if first.are_files or any(field.are_files for field in others):
        return True
    if mostly(_AMONG_WORDS, lines) or not any(field.values for field in others):
        return False
    has_other_text = any(field.are_words and not field.are_labels for field in others)
    return not (first.are_prose and has_other_text and mostly(_BAR_AS_STOP, lines))


def is_inside_ids(lines: Sequence[str], mark: str) -> bool:
    """Whether the mark is only part of a Kaldi id, as in `rec1:0001 words` and `rec1:A words`."""
    rests = [line.partition(mark)[2] for line in lines]
    ends = [re.split(r"\s", rest, maxsplit=1)[0] for rest in rests]
    are_channels = all(end in ("A", "B", "L", "R") for end in ends)
    return are_channels or mostly(_ID_GOES_ON, rests)


def find_table(path: Path, sample: Sample, text_column: str | None) -> DelimitedTable | None:
    """A table without a header, or with one in names that we do not know."""
    for delimiter in "\t,;|":
        top = [line for _, line in sample[:TITLE_LINES]]
        start = next((at for at, line in enumerate(top) if delimiter in line), None)
        if start is None:
            continue
        start = max(start, len(lines_above(sample)))
        lines = [line for _, line in sample[start:]]
        if 10 * sum(delimiter in line for line in lines) < 8 * len(lines):
            continue
        rows = [row for row in _rows(lines, delimiter) if any(row)]
        if not rows or not 1 < (width := _usual_width(rows)) <= MAX_FIELDS:
            continue
        heading = [line for _, line in sample[: start + 1]]
        body = [row for row in rows[1:] if not is_totals(row, {})]
        if _is_header(rows[0], body, width, delimiter):
            columns = find_columns(rows[0], text_column)
            return DelimitedTable(path, delimiter, rows[0], columns, heading, sample[start][0])
        fields = field_values([rows[0], *body], width)
        is_regular = {len(row) for row in rows} == {width}
        is_asked_for = is_regular and field_place(text_column) is not None
        is_csv = is_regular and ".csv" in path.suffixes and _is_only_delimiter(delimiter, top)
        if delimiter != "|" and _are_fields(fields, lines, delimiter, is_asked_for or is_csv):
            columns = find_fields(fields, text_column)
            if not fields[columns["text"]].are_words and not is_asked_for:
                del columns["text"]
            above = lines_above(sample)
            last = sample[len(above) - 1][0] if above else 0
            return DelimitedTable(path, delimiter, [""] * width, columns, above, last)
    return None


def _is_only_delimiter(delimiter: str, lines: Sequence[str]) -> bool:
    marks = [mark for mark in "\t,;|" if all(mark in line for line in lines)]
    return marks == [delimiter] and delimiter != "\t"


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Of two that are as common, the less: the other has the separator in its text."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return min(widths, key=lambda width: (-widths[width], width), default=2)


def _rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """A comma with a space after it is part of the text, unless it follows an id."""
    if delimiter in "\t|":
        return [split_cells(line, delimiter) for line in lines]
    parts = [line.partition(delimiter) for line in lines]
    spaced = [first.strip('" ') for first, _, rest in parts if rest.startswith(" ")]
    if 2 * len(spaced) <= len(lines) or not FieldValues(spaced[1:] or spaced).are_ids:
        return [split_cells(re.sub(f'{delimiter} (?!")', " ", line), delimiter) for line in lines]
    rows = [row for line in lines if len(row := split_cells(line, delimiter)) > 1]
    least = min(map(len, rows), default=2)
    fields = field_values([row[:least] for row in rows], least)
    text = next((at for at, x in enumerate(fields) if x.are_words and not x.are_labels), least - 1)
    width = text + 1 + (text < least - 1 and FieldValues([row[-1] for row in rows]).are_codes)
    are_numbers = all(field.are_numbers for field in fields)  # someone counts aloud
    return [] if are_numbers else [merge_extra(row, delimiter, text, width) for row in rows]


def _is_header(names: list[str], body: list[list[str]], width: int, delimiter: str) -> bool:
    """Names stand above a column that has nothing but numbers, ids or files."""
    if len(names) != width or not all(map(_NAME, names)) or len(body) < 2:
        return False
    for name, field in zip(names, field_values(body, width), strict=True):
        # `intro<TAB>Hello` may open a Kaldi table, and `intro|Hello` a list.
        is_clear = delimiter in ",;" or field.are_files or field.are_numbers or width > 2
        if is_clear and field.values and all(map(is_code, field.values)) and not is_code(name):
            return all(len(row) == width for row in body[:2])
    return False


def _are_fields(
    fields: list[FieldValues], lines: list[str], delimiter: str, is_asked_for: bool
) -> bool:
    first, *others = fields
    if any(field.are_files for field in others):
        return True
    if delimiter != "\t":
        has_ids = first.are_ids and not is_inside_ids(lines, delimiter)
        ends_in_ids = others[-1].are_ids and not others[-1].are_numbers
        return is_asked_for or first.are_files or has_ids or ends_in_ids
    if len(fields) == 2:  # Kaldi's own form, unless the id has spaces, comes last or is none
        if first.are_sentences or (first.are_labels and first.are_words and others[0].are_prose):
            return True
        is_spaced = any(" " in value for value in first.values)
        return is_spaced and (
            first.are_files or is_asked_for or (first.are_prose and others[0].are_ids)
        )
    if len({line.strip().count("\t") for line in lines}) == 1 and sum(" " in x for x in lines) > 1:
        return True
    has_others = any(x.values and (x.are_codes or x.are_labels) for x in others)
    return is_asked_for or (has_others and any(field.are_prose for field in fields))
