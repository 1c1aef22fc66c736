"""What the fields of a list without a header hold, told from their values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import islice, pairwise
from pathlib import Path

from speechsift.formats.columns import NUMBER, Role, field_place
from speechsift.formats.text import typed_lines

SAMPLE_LINES = 1000
MAX_FIELDS = 100

HAN = "\u3400-\u9fff\U00020000-\U0003134f"
_UNSPACED = f"{HAN}\u3040-\u30ff\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"
_CODE = re.compile(r"(?=.*[\d_/\\]|.*\w[-.]\w)[\w/\\.:+@~#=-]*\w", re.ASCII).fullmatch
_FILE = re.compile(
    r"\.(wav|flac|mp3|ogg|opus|m4a|aac|sph|aiff?|wma|webm|mp4|pcm|raw|npy|npz|pt)$", re.IGNORECASE
).search
_MORE_THAN_A_NUMBER = re.compile(r"[a-zA-Z_]|\d\D\d{1,20}\D").search  # `84-121-0`, and not `1.5`
_STOP = re.compile(r"""[.!?…。！？।؟]["'”’»」)]*$""").search
# Whole scripts are slow to compile, so that is left until a list needs them.
_LONG = partial(re.search, rf"\S\s+\S+\s+\S|[{_UNSPACED}]{{5}}")
_SEVERAL_WORDS = partial(re.search, rf"\s|[{_UNSPACED}]{{4}}")
_NOT_LATIN = partial(re.search, "[\u0370-\u1dff\u3040-\ud7ff]")
# Not ɛ, ɔ, ŋ or ə, with which many languages are spelt.
_IPA = re.compile("[ˈˌːɪʊʌɹɚɾɑɐɒʁɡʃɕʂɜɯ]").search
_KANA = re.compile(r"[\u30a0-\u30ff\W]+").fullmatch
_PHONE = re.compile(r"[A-Za-z:ü]{1,7}[0-6]|[A-Za-z]{1,2}").fullmatch
_LANGUAGE_OR_SEX = re.compile(
    r"\[?(ar|de|en|es|fr|hi|it|ja|jp|ko|kr|nl|pl|pt|ru|tr|yue|zh)([-_]\w{2,4})?\]?"
    r"|cmn|deu|eng|fra|ita|jpn|kor|nld|por|rus|spa|[mf]|(fe)?male",
    re.IGNORECASE,
).fullmatch


def sample_lines(path: Path) -> list[tuple[int, str]]:
    """The first lines that are not blank, from which a file's form is told."""
    return list(islice(typed_lines(path), SAMPLE_LINES))


def mostly(matches: Callable[[str], object], values: Sequence[str]) -> bool:
    return 2 * sum(map(bool, map(matches, values))) > len(values)


def is_code(value: str) -> bool:
    """Whether this is an id, a number or a file, and no word."""
    return bool(_CODE(value) or _FILE(value))


def is_reading(value: str) -> bool:
    """Whether this gives sounds: IPA, ARPAbet, pinyin with tones, katakana or spaced phones."""
    if _IPA(value) or _KANA(value):
        return True
    tokens = re.findall(r"[\w:]+", value)
    return len(tokens) > 1 and 5 * sum(map(bool, map(_PHONE, tokens))) >= 4 * len(tokens)


class FieldValues:
    """What the first rows have in one place."""

    def __init__(self, values: Sequence[str]) -> None:
        self.values = [value for value in map(str.strip, values) if value]

    @cached_property
    def are_files(self) -> bool:
        return mostly(_FILE, self.values)

    @cached_property
    def are_numbers(self) -> bool:
        return mostly(NUMBER, self.values)

    @cached_property
    def are_codes(self) -> bool:
        return self.are_numbers or mostly(is_code, self.values)

    @cached_property
    def are_words(self) -> bool:
        return bool(self.values) and not self.are_codes

    @cached_property
    def are_prose(self) -> bool:
        return self.are_words and mostly(lambda x: _LONG(x) or _STOP(x), self.values)

    @cached_property
    def are_sentences(self) -> bool:
        return self.are_words and mostly(lambda x: _SEVERAL_WORDS(x) and _STOP(x), self.values)

    @cached_property
    def are_labels(self) -> bool:
        """Whether a few short values come again and again, as speakers do."""
        if self.are_files or 2 * len(set(self.values)) > len(self.values):
            return False
        return not mostly(lambda x: _STOP(x) or len(x.split()) > 3, self.values)

    @cached_property
    def are_ids(self) -> bool:
        """Whether nobody could take these for the start of a sentence, as they could `1984`."""
        if not self.are_codes or self.are_labels:
            return False
        if not all(value.isascii() and value.isdigit() for value in self.values):
            return self.are_files or mostly(_MORE_THAN_A_NUMBER, self.values)
        numbers = [int(value[-18:]) for value in self.values]
        counts_up = numbers[0] <= 1 < len(numbers) and all(a < b for a, b in pairwise(numbers))
        return counts_up or mostly(lambda x: x[0] == "0" or len(x) > 4, self.values)

    def claim_to_be_text(self) -> tuple[bool, ...]:
        return (
            bool(self.values) and not self.are_files,
            self.are_words and not mostly(_LANGUAGE_OR_SEX, self.values),
            not self.are_labels,
            not mostly(is_reading, self.values),
            mostly(lambda x: _SEVERAL_WORDS(x) or _STOP(x), self.values),
            mostly(_NOT_LATIN, self.values),  # the Latin beside it is a reading or a translation
        )

    def letters(self) -> int:
        return sum(map(str.isalpha, unicodedata.normalize("NFC", "".join(self.values))))


def field_values(rows: Sequence[Sequence[str]], width: int) -> list[FieldValues]:
    """A row that is too wide has the separator in its text, which shifts its fields."""
    rows = [row for row in rows if not "".join(row[width:]).strip()]
    return [FieldValues([row[at] for row in rows if at < len(row)]) for at in range(width)]


def find_fields(fields: Sequence[FieldValues], text_column: str | None = None) -> dict[Role, int]:
    """The places of the text and, where there are any, of the id, the audio and the speaker."""
    text = _text_place(fields, field_place(text_column))
    others = {place: field for place, field in enumerate(fields) if place != text and field.values}
    roles: dict[Role, int] = {"text": text}
    ids = [place for place, field in others.items() if field.are_ids]
    if files := [place for place, field in others.items() if field.are_files]:
        roles["audio"] = files[0]
    if files and fields[0].are_numbers and len(set(fields[0].values)) < len(fields[0].values):
        ids = files  # the number is that of a sentence, as in FLEURS, or of a speaker
    elif 0 in others and not _are_speakers_first(fields[0], fields[text]):
        ids.insert(0, 0)
    if ids:
        roles["id"] = ids[0]
    for place, field in others.items():
        is_usual_place = place == text - 1 or (place == 1 and text > 1) or len(fields) == 3
        if place not in roles.values() and _may_be_speakers(field, fields[text], is_usual_place):
            roles.setdefault("speaker", place)
    return roles


def _text_place(fields: Sequence[FieldValues], given: int | None) -> int:
    """Of like fields, such as LJSpeech's raw and spoken texts, that with most letters wins."""
    # One --text-column serves the pool and the target, and `id|text` leaves no choice.
    if given is not None and 0 <= given < len(fields):
        is_other_list = len(fields) == 2 and fields[given].are_ids and fields[1 - given].are_words
        if not is_other_list:
            return given
    if fields[0].are_prose and all(not x.are_words or x.are_labels for x in fields[1:]):
        return 0
    if len(fields) == 2:
        first, last = fields
        return 0 if first.are_sentences or (first.are_words and last.are_files) else 1
    claims = [(x.claim_to_be_text(), x.letters(), at) for at, x in enumerate(fields) if at]
    return max(claims)[2]


def _are_speakers_first(first: FieldValues, text: FieldValues) -> bool:
    """Ids that are repeated with their text are a fault, and no speakers."""
    return first.are_labels and len(set(text.values)) > len(set(first.values))


def _may_be_speakers(field: FieldValues, text: FieldValues, is_usual_place: bool) -> bool:
    values = field.values
    if field.are_files or mostly(_LANGUAGE_OR_SEX, values) or len(set(text.values) & set(values)):
        return False
    if 2 * len(values) < len(text.values) or (field.are_numbers and not "".join(values).isdigit()):
        return False
    is_short = not field.are_prose and not mostly(is_reading, values)
    return field.are_labels or (is_usual_place and is_short)
