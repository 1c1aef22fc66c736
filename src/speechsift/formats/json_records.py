"""Records in JSON: one on each line, in a list, or in an object under their ids."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress, islice
from pathlib import Path
from typing import Any

import msgspec

from speechsift.errors import InputError
from speechsift.formats.records import Fields, PathFields
from speechsift.formats.text import read_text, typed_lines, write_lines

_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_STARTS_AS_RECORDS = re.compile(rf"\s*(\[\s*)?\{{\s*{_STRING}\s*:").match
_SPACE = re.compile(r"\s*")
_EACH_STRING = re.compile(_STRING).sub
_decode = msgspec.json.Decoder().decode
_decode_part = json.JSONDecoder(strict=False).raw_decode


def starts_as_records(head: str) -> bool:
    """Whether a text opens a JSON object or a list of them, unlike `[noise] yes` or `{um} no`."""
    return bool(_STARTS_AS_RECORDS(head))


def open_json(path: Path) -> JsonLines | JsonDocument:
    lines = JsonLines(path)
    first, *others = islice(lines.typed(), 2)
    with suppress(InputError):
        values = lines.parse(*first).values()
        if others or not all(isinstance(value, dict) for value in values):
            return lines
    return JsonDocument(path)


class JsonLines:
    suffix = ".jsonl"

    def __init__(self, path: Path) -> None:
        self.path = path

    def typed(self) -> Iterator[tuple[int, str]]:
        return typed_lines(self.path)

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        return ((number, self.parse(number, line)) for number, line in self.typed())

    def parse(self, number: int, line: str) -> Fields:
        try:
            record = _decode(line)
        except (ValueError, RecursionError, msgspec.DecodeError):
            # Python writes NaN, which only its own parser takes. That also says more of an error.
            record, end = _parse(line := line.strip(), 0, self.path, number)
            if end < len(line):
                raise _invalid("more follows the record", self.path, number) from None
        return _as_record(record, self.path, number)

    def write(self, target: Path, kept: bytes, paths: PathFields) -> None:
        lines = (line for _, line in compress(self.typed(), kept))
        write_lines(target, _with_paths_moved(lines, paths))


class JsonDocument:
    """A list of records, an object that has them under their ids, or one object after another."""

    suffix = ".json"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = read_text(path, as_typed=True)
        self.is_keyed = bool(re.match(rf"\s*\{{\s*{_STRING}\s*:\s*\{{", self._text))
        is_list = self._text[self._skip(0)] == "["
        self._brackets = "{}" if self.is_keyed else "[]" if is_list else ""

    def __iter__(self) -> Iterator[tuple[int, Fields]]:
        return ((line, record) for line, record, _ in self._items())

    def write(self, target: Path, kept: bytes, paths: PathFields) -> None:
        items = _with_paths_moved((typed for _, _, typed in compress(self._items(), kept)), paths)
        if self._brackets:
            items = iter([self._brackets[0], ",\n".join(items), self._brackets[1]])
        write_lines(target, items)

    def _items(self) -> Iterator[tuple[int, Fields, str]]:
        """Each record's line, its content, and its text with the indent."""
        text, closing = self._text, self._brackets[1:]
        place, line, counted = self._skip(0) + len(closing), 1, 0
        while text[(start := self._skip(place)) : start + 1] not in (closing, ""):
            line, counted = line + text.count("\n", counted, start), start
            record, end = _parse(text, start, self.path)
            if self.is_keyed:
                key, (record, end) = record, _parse(text, self._after(":", end), self.path)
                record = {**_as_record(record, self.path, line), "id": key}
            typed = text[place:start].rpartition("\n")[2] + text[start:end]
            yield line, _as_record(record, self.path, line), typed
            is_last = text.startswith(closing, self._skip(end))
            place = end if is_last else self._after(",", end, skip=False)
        if text[start:].strip() != closing:
            raise self._error("it is cut short, or more follows its end", start)

    def _skip(self, place: int) -> int:
        return found.end() if (found := _SPACE.match(self._text, place)) else place

    def _after(self, mark: str, place: int, skip: bool = True) -> int:
        if not self._text.startswith(mark, place := self._skip(place)):
            raise self._error(f"expecting '{mark}'", place)
        return self._skip(place + 1) if skip else place + 1

    def _error(self, why: str, place: int) -> InputError:
        return _invalid(
            why, self.path, 1 + self._text.count("\n", 0, min(place, len(self._text) - 1))
        )


def _parse(text: str, start: int, path: Path, first: int = 1) -> tuple[Any, int]:
    try:
        value, end = _decode_part(text, start)
        if text.find("\\ud", start, end) >= 0 or text.find("\\uD", start, end) >= 0:
            json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise _invalid(
            error.msg.lower().removesuffix(" at"), path, first + error.lineno - 1
        ) from None
    except (ValueError, RecursionError):
        why = "half of a character, an endless number or too deep a nesting"
        raise _invalid(why, path, first + text.count("\n", 0, start)) from None
    return value, end


def _invalid(why: str, path: Path, line: int) -> InputError:
    return InputError(f"is not valid JSON ({why})", "Mend or remove the line", path, line)


def _as_record(value: Any, path: Path, line: int) -> Fields:
    if not isinstance(value, dict):
        cause = "is JSON, but has a value where an utterance's fields are expected"
        raise InputError(cause, "Give a manifest with one object for each utterance", path, line)
    return value


def _with_paths_moved(records: Iterator[str], paths: PathFields) -> Iterator[str]:
    """Edit the text itself, which keeps the order of keys and the spelling of numbers."""
    strings = rf"{_STRING}|\[\s*{_STRING}(?:\s*,\s*{_STRING})*\s*\]"
    field = re.compile(rf'("({paths.names})"\s*:\s*)({strings})', re.IGNORECASE)

    def in_field(found: re.Match[str]) -> str:
        def in_string(string: re.Match[str]) -> str:
            old = _decode_part(string[0])[0]
            new = paths.moved(found[2], old)
            return string[0] if new == old else json.dumps(new, ensure_ascii=False)

        return found[1] + _EACH_STRING(in_string, found[3])

    return (field.sub(in_field, record) for record in records)
