"""The rules of Kaldi's `utils/validate_data_dir.sh`."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from speechsift.tools.validation import lines
from speechsift.tools.validation.findings import ValidationRule, Violations
from speechsift.tools.validation.lines import as_number

REPEATED = ValidationRule(
    "the id {} is repeated from line {}", "Give each line its own id, or remove one"
)
UNSORTED = ValidationRule(
    "{} comes after {}, so the file is not sorted", "Sort it with LC_ALL=C sort"
)
BAD_VALUE = ValidationRule("{} has '{}' where {} is expected", "Mend the line")
LACKS = ValidationRule(
    "has no line for {} (from {}:{})", "Add it, or remove it from the other tables"
)
EXTRA = ValidationRule("{} is not in {}", "Add it there, or remove the line")
SPEAKER_ORDER = ValidationRule(
    "utterance {} sorts after {}, but its speaker {} sorts before {}",
    "Kaldi needs both orders to agree: start each utterance id with its speaker's id and a '-'",
)
SPEAKER_SPACING = ValidationRule(
    "the white space around {} differs from that of line {}, which upsets Kaldi's sort by speaker",
    "Put one space between the fields, and none after them",
)
OTHER_UTTS = ValidationRule(
    "speaker {} does not have the utterances that utt2spk gives it, in sorted order",
    "Make the file again with utils/utt2spk_to_spk2utt.pl",
)
ONE_SPEAKER = ValidationRule(
    "has one speaker only, so Kaldi cannot split the work by speaker",
    "If the speakers are unknown, make each utterance its own",
    fatal=False,
)
RESERVED = ValidationRule("{} has the word {}, which Kaldi reserves", "Remove it")
TILDE = ValidationRule("the path of {} starts with ~, which Kaldi does not expand", "Write it out")
NO_AUDIO = ValidationRule("has no wav.scp beside it", "Add one, or remove the segments")
OPEN_END = ValidationRule(
    "{} ends at -1, which Kaldi's check refuses", "Write the recording's length"
)
CHANNEL_ONE = ValidationRule("{} has channel 1", "NIST's scoring tools expect A or B", fatal=False)

_RESERVED_WORD = re.compile(rb"(?<!\w)(?:<s>|</s>|#0)(?!\w)")

Fields = list[bytes]
Rows = Iterator[tuple[bytes, int, Fields, bytes]]  # id, line number, other fields, whole line


class Keys(NamedTuple):
    """Some ids, each with the line that has it in the table `source`."""

    source: str
    lines: dict[bytes, int]


class Values(NamedTuple):
    """What a table has after each id. `returns_pass` if Kaldi lets it have DOS line ends."""

    expected: str
    accepts: Callable[[Fields], bool]
    returns_pass: bool = False


def _one_number(accepts: Callable[[float], bool]) -> Callable[[Fields], bool]:
    return lambda fields: len(fields) == 1 and accepts(as_number(fields[0]))


def _is_segment(fields: Fields) -> bool:
    if len(fields) != 3:
        return False
    start, end = map(as_number, fields[1:])
    return end > start or (end == -1 and start >= 0)  # -1 has a message of its own


_ANYTHING = Values("", lambda _: True, returns_pass=True)
_DURATION = Values("a duration above 0", _one_number(lambda seconds: seconds > 0), True)
_WARP = Values("a factor between 0.5 and 1.5", _one_number(lambda f: 0.5 < f < 1.5), True)
_LOCATION = Values("a path or a command", bool, returns_pass=True)
_VALUES = {
    "utt2spk": Values("one speaker id", lambda fields: len(fields) == 1),
    "spk2utt": Values("a list of utterances", bool, returns_pass=True),
    "text": _ANYTHING._replace(returns_pass=False),
    "segments": Values("a recording, a start and a later end", _is_segment, returns_pass=True),
    "wav.scp": _LOCATION,
    "feats.scp": _LOCATION,
    "cmvn.scp": _LOCATION,
    "vad.scp": _LOCATION,
    "utt2lang": _ANYTHING,
    "utt2uniq": _ANYTHING,
    "utt2dur": _DURATION,
    "reco2dur": _DURATION,
    "utt2warp": _WARP,
    "spk2warp": _WARP,
    "utt2num_frames": Values("a count above 0", _one_number(lambda n: n > 0 and n % 1 == 0), True),
    "spk2gender": Values("m or f", lambda fields: fields in ([b"m"], [b"f"])),
    "reco2file_and_channel": Values(
        "a file and a channel, A or B", lambda fields: fields[1:] in ([b"A"], [b"B"], [b"1"])
    ),
}
DATA_FILES = tuple(_VALUES)


def check_data_dir(
    folder: Path, found: Violations, required: Collection[str], non_print: bool
) -> dict[str, int]:
    """Note every problem, and return the folder's sizes."""
    needed = {"utt2spk", "spk2utt", *required}
    names = [n for n in DATA_FILES if lines.is_readable(folder / n, found, required=n in needed)]
    check = _Check(folder, found, non_print)
    for name in names:
        check.table(name)
    if "segments" in names and not (folder / "wav.scp").exists():
        found.add(NO_AUDIO, folder / "segments")
    return {kind: len(keys.lines) for kind, keys in check.keys.items()}


class _Check:
    """The first table that has each kind of id is the one that the later ones must agree with."""

    def __init__(self, folder: Path, found: Violations, non_print: bool) -> None:
        self.folder = folder
        self.found = found
        self.non_print = non_print
        self.keys: dict[str, Keys] = {}
        self.spk2utt: dict[bytes, list[bytes]] = {}

    def table(self, name: str) -> None:
        path, seen = self.folder / name, Keys(name, {})
        rows = self._rows(path, _VALUES[name], seen.lines)
        own_rules = {
            "utt2spk": self._utt2spk,
            "spk2utt": self._spk2utt,
            "text": self._text,
            "segments": self._segments,
            "wav.scp": self._wav,
            "reco2file_and_channel": self._channels,
        }
        own_rules.get(name, _exhaust)(path, rows)
        if self.found.has(lines.TOO_LONG, path):
            return  # the rest was not read, so it is not known to lack anything
        if seen.lines:
            self._compare(seen, self.keys.setdefault(self._kind_of_id(name), seen))
        else:
            self.found.add(lines.ONLY_BLANK if path.stat().st_size else lines.EMPTY, path)

    def _kind_of_id(self, name: str) -> str:
        if name.startswith(("spk2", "cmvn")):
            return "speakers"
        if name.startswith(("reco2", "wav")) and (self.folder / "segments").exists():
            return "recordings"
        return "utterances"

    def _rows(self, path: Path, values: Values, seen: dict[bytes, int]) -> Rows:
        """Check the ids and the values, and yield the first line of each id."""
        previous = b""
        for number, line in lines.raw_lines(path, self.found, returns_pass=values.returns_pass):
            if path.name == "text":
                line = lines.with_plain_spaces(line, path, number, self.found)
            key, *fields = line.split() or [b""]
            if not values.accepts(fields):
                self.found.add(BAD_VALUE, path, number, key, b" ".join(fields), values.expected)
            if (first := seen.setdefault(key, number)) != number:
                self.found.add(REPEATED, path, number, key, first)
                continue
            if key < previous:
                self.found.add(UNSORTED, path, number, key, previous)
            previous = key
            yield key, number, fields, line

    def _compare(self, keys: Keys, reference: Keys) -> None:
        if keys.lines.keys() == reference.lines.keys():
            return
        path = self.folder / keys.source
        for key, number in reference.lines.items():
            if key not in keys.lines:
                self.found.add(LACKS, path, None, key, reference.source, number)
        for key, number in keys.lines.items():
            if key not in reference.lines:
                self.found.add(EXTRA, path, number, key, reference.source)

    def _utt2spk(self, path: Path, rows: Rows) -> None:
        # Kaldi sorts by all that follows the id, white space included.
        table = sorted(
            (utt, number, fields[0], line.lstrip().removeprefix(utt))
            for utt, number, fields, line in rows
            if fields
        )
        for (earlier, line, other, other_rest), (utt, number, speaker, rest) in pairwise(table):
            if speaker < other:
                self.found.add(SPEAKER_ORDER, path, number, utt, earlier, speaker, other)
            elif rest < other_rest and len(other_rest.split()) == 1:
                self.found.add(SPEAKER_SPACING, path, number, speaker, line)
        speakers = Keys(path.name, {})
        for utt, number, speaker, _ in table:
            speakers.lines.setdefault(speaker, number)
            self.spk2utt.setdefault(speaker, []).append(utt)
        if table:
            self.keys["speakers"] = speakers
        if len(speakers.lines) == 1:
            self.found.add(ONE_SPEAKER, path)

    def _spk2utt(self, path: Path, rows: Rows) -> None:
        for speaker, number, utts, _ in rows:
            if utts and utts != self.spk2utt.get(speaker, utts):
                self.found.add(OTHER_UTTS, path, number, speaker)

    def _text(self, path: Path, rows: Rows) -> None:
        for utt, number, _, line in rows:
            if not self.non_print:
                lines.check_printable(line, path, number, self.found)
            if b"s>" in line or b"#0" in line:
                for word in dict.fromkeys(_RESERVED_WORD.findall(line)):
                    self.found.add(RESERVED, path, number, utt, word)

    def _segments(self, path: Path, rows: Rows) -> None:
        recordings = Keys(path.name, {})
        for utt, number, fields, _ in rows:
            if fields:
                recordings.lines.setdefault(fields[0], number)
            if len(fields) == 3 and as_number(fields[2]) == -1:
                self.found.add(OPEN_END, path, number, utt)
        if recordings.lines:
            self.keys["recordings"] = recordings

    def _wav(self, path: Path, rows: Rows) -> None:
        for recording, number, fields, _ in rows:
            if fields and fields[0].startswith(b"~"):
                self.found.add(TILDE, path, number, recording)

    def _channels(self, path: Path, rows: Rows) -> None:
        for recording, number, fields, _ in rows:
            if fields[1:] == [b"1"]:
                self.found.add(CHANNEL_ONE, path, number, recording)


def _exhaust(_: Path, rows: Rows) -> None:
    for _row in rows:
        pass
