"""Writes part of a data dir, with every side file. Memory grows with the part, not the whole."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import compress, islice
from pathlib import Path
from typing import TYPE_CHECKING

from speechsift.core.progress import log
from speechsift.corpus.kaldi.durations import recording_durations
from speechsift.corpus.kaldi.segments import Segment, parse_segment
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.corpus.kaldi.time_marks import is_time_marks, time_marks_of
from speechsift.errors import InputError, some
from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.tables import (
    Seconds,
    is_scp,
    locate,
    repeated_id,
    require_keys,
    split_place,
    table_rows,
    write_table,
)
from speechsift.formats.text import is_text, read_blocks, read_lines, read_text, write_lines
from speechsift.formats.trn import trn_rows

if TYPE_CHECKING:
    from speechsift.corpus.kaldi.data_dir import DataDir

_NOT_CARRIED = re.compile(r"\..*|log|q|split\d+.*|summary\.json|utt2spk|spk2utt|segments")
_ONE_VALUE = re.compile(r"frame_shift|feats_type|feats_dim|audio_format")
_TRANSCRIPTS = re.compile(r"text[._].*")
# Tables that Kaldi and ESPnet require to have one line for each of their keys.
_COMPLETE = {
    "utterance": re.compile(r"text|feats\.scp|vad\.scp|utt2(dur|num_frames|num_samples|uniq|lang)"),
    "speaker": re.compile(r"cmvn\.scp|spk2gender"),
    "recording": re.compile(r"wav\.scp|reco2(dur|file_and_channel)"),
}
_KEYS_SAMPLED = 50
_FIRST_FIELD = re.compile(r"\n[^\S\n]*(\S*)")


def write_subset(
    data: DataDir,
    utts: Collection[str],
    folder: Path,
    *,
    skip: Collection[str] = (),
    run_pipes: bool = True,
    mends_paths: bool = False,
) -> None:
    """Write the data dir of these utterances. `skip` names files that the caller writes anew.

    `run_pipes` allows a command in `wav.scp` to be run, to learn where its last segment ends.
    `mends_paths` says that the caller will make the relative paths hold.
    """
    kept = {"utterance": set(utts)}
    utt2spk = _speakers(data, kept["utterance"])
    write_speakers(folder, utt2spk)
    kept["speaker"] = set(utt2spk.values())
    kept["recording"] = _write_segments(data, kept["utterance"], folder, run_pipes)

    left_out = []
    for path in sorted(data.path.iterdir()):
        name = path.name.removesuffix(".gz")
        if _NOT_CARRIED.fullmatch(name) or name in skip:
            continue
        if name == "conf" and path.is_dir():
            for file in filter(Path.is_file, path.iterdir()):
                (folder / name).mkdir(exist_ok=True)
                shutil.copyfile(file, folder / name / file.name)
        elif path.is_file() and path == data.file(name) and (_is_known(name) or is_text(path)):
            _write_side_file(data, path, kept, folder / name)
        elif path.suffix != ".ark":  # which an .scp goes on naming
            left_out.append(path.name)
    if left_out:
        log.info("%s: folders and binary files stay where they are: %s", data.path, some(left_out))
    if not mends_paths:
        _warn_of_lost_paths(data, folder)


def _is_known(name: str) -> bool:
    """Binary data in such a file is damage, and no reason to leave it out."""
    return bool(is_time_marks(name) or any(names.fullmatch(name) for names in _COMPLETE.values()))


def _write_side_file(data: DataDir, path: Path, kept: dict[str, set[str]], target: Path) -> None:
    name = target.name
    kind = next((kind for kind, names in _COMPLETE.items() if names.fullmatch(name)), None)
    if kind:
        write_table(target, _complete_rows(data, path, kept[kind], allow_empty=name == "text"))
    elif name.endswith("2utt"):
        lists = {
            key: " ".join(sorted(kept["utterance"].intersection(value.split())))
            for _, key, value in table_rows(path)
        }
        write_table(target, {key: utts for key, utts in lists.items() if utts})
    elif is_time_marks(name):
        ids = kept["recording"] | kept["utterance"]
        write_lines(target, time_marks_of(path, ids, data.file("reco2file_and_channel")))
    elif _ONE_VALUE.fullmatch(name):  # scripts compare it as a string
        write_lines(target, (line for _, line in read_lines(path)))
    elif field := _id_field(data, path):
        lines = (line for _, line in read_lines(path, as_typed=True))
        write_lines(target, (x for x in lines if _json_id(x, field) in kept["utterance"]))
    elif (rows := _listed_rows(data, path, kept["utterance"])) is not None:
        write_lines(target, rows)
    elif name != "glm" and (kind := _kind_of_keys(data, path)):
        pairs = [(key, value) for _, key, value in _rows_of(path, kept[kind])]
        pairs.sort(key=lambda pair: pair[0])
        if _TRANSCRIPTS.fullmatch(name):
            pairs = [(key, " ".join(words.split())) for key, words in pairs]
        write_lines(target, (f"{key} {value}".rstrip() for key, value in pairs))
    else:
        write_lines(target, read_text(path, as_typed=True).split("\n")[:-1])


def _rows_of(path: Path, keys: set[str]) -> Iterator[tuple[int, str, str]]:
    """What `table_rows` gives for these keys, without taking the other lines apart."""
    for first, block in read_blocks(path, as_typed=is_scp(path)):
        wanted = map(keys.__contains__, _FIRST_FIELD.findall(f"\n{block}"))
        for number, line in compress(enumerate(block.split("\n"), first), wanted):
            key, *value = line.split(None, 1)
            yield number, key, value[0].rstrip() if value else ""


def _complete_rows(
    data: DataDir, path: Path, keys: set[str], *, allow_empty: bool = False
) -> dict[str, str]:
    rows: dict[str, str] = {}
    as_typed = is_scp(path)
    for number, key, value in _rows_of(path, keys):
        if key in rows:
            raise repeated_id(path, key, number)
        if not value and not allow_empty:
            raise InputError(f"{key} has no value", "Complete or remove the line", path, number)
        rows[key] = value if as_typed else " ".join(value.split())
    if len(rows) < len(keys):
        require_keys(path, rows, sorted(keys), data.utterance_source)
    return rows


def _warn_of_lost_paths(data: DataDir, folder: Path) -> None:
    """A relative path that was found through the data dir's own recipe is lost outside it."""
    lost = []
    for table in sorted(folder.glob("*.scp")):
        for _, _, value in islice(table_rows(table), 1):
            name, _ = split_place(value)
            if locate(name, data.path / table.name) and not locate(name, table):
                lost.append(table.name)
    if lost:
        message = "%s: the relative paths in %s hold only in that recipe, so use the subset there"
        log.warning(message, data.path, some(lost))


def _speakers(data: DataDir, utts: set[str]) -> dict[str, str]:
    if data.has("utt2spk"):
        utt2spk = _complete_rows(data, data.file("utt2spk"), utts)
        if spaced := next((utt for utt, speaker in utt2spk.items() if " " in speaker), None):
            raise data.bad_value("utt2spk", spaced, "one speaker id")
        return utt2spk
    return {utt: data.utt2spk[utt] if data.has("spk2utt") else utt for utt in utts}


def _write_segments(data: DataDir, utts: set[str], folder: Path, run_pipes: bool) -> set[str]:
    """Write `segments` with real ends in place of -1, and return the recordings that it names."""
    if not data.has("segments"):
        return utts
    path = data.file("segments")
    rows = _complete_rows(data, path, utts)
    segments = {utt: parse_segment(path, utt, value) for utt, value in rows.items()}
    if open_ended := {utt: s for utt, s in segments.items() if s.end is None}:
        why = "this stage runs no command in wav.scp. Add reco2dur or utt2dur."
        try:
            ends = _real_ends(data, open_ended, run_pipes)
        except InputError as error:
            ends, why = {}, str(error)
        for utt, end in ends.items():
            recording, start, _, *channel = rows[utt].split()
            rows[utt] = " ".join([recording, start, str(round(end, 6)), *channel])
        if left := sorted(open_ended.keys() - ends.keys()):
            message = "%s: the end -1 of %s is kept, though Kaldi's validator rejects it: %s"
            log.warning(message, path, some(left), why)
    write_table(folder / "segments", rows)
    return {segment.recording for segment in segments.values()}


def _real_ends(data: DataDir, segments: dict[str, Segment], run_pipes: bool) -> dict[str, Seconds]:
    if data.has("utt2dur") and not data.has("reco2dur"):
        lengths = data.numbers("utt2dur", segments)
        return {utt: s.start + lengths[utt] for utt, s in segments.items()}
    recordings = {s.recording for s in segments.values()}
    if not run_pipes and not data.has("reco2dur"):
        recordings -= {name for name, entry in data.table("wav.scp").items() if entry.endswith("|")}
    ends = recording_durations(data, sorted(recordings))
    return {utt: ends[s.recording] for utt, s in segments.items() if s.recording in ends}


def _id_field(data: DataDir, path: Path) -> str | None:
    """Where a file of JSON lines, such as WeNet's `data.list`, names the folder's utterances."""
    lines = [line for _, line in islice(read_lines(path, as_typed=True), _KEYS_SAMPLED)]
    for field in ("key", "id"):
        sample = {_json_id(line, field) for line in lines} - {None}
        if sample and not sample.isdisjoint(data.stream_ids()):
            return field
    return None


def _json_id(line: str, field: str) -> str | None:
    try:
        return str(json.loads(line)[field]) if line.startswith("{") else None
    except (ValueError, KeyError, RecursionError):
        return None


def _listed_rows(data: DataDir, path: Path, utts: set[str]) -> list[str] | None:
    """These utterances' lines, if the file is a spreadsheet or sclite's list of the folder's."""
    suffix = Path(path.name.removesuffix(".gz")).suffix
    with suppress(InputError):  # a file of the user's that we cannot read is no fault
        if suffix == ".trn":
            heading, rows = [], [(utt, line) for _, line, utt, _ in trn_rows(path)]
        elif suffix in (".csv", ".tsv") and (table := DelimitedTable.find(path)):
            heading, rows = table.heading, [(table.cell(x, "id") or "", x.typed) for x in table]
        else:
            return None
        if not {utt for utt, _ in rows[:_KEYS_SAMPLED]}.isdisjoint(data.stream_ids()):
            return [*heading, *(line for utt, line in rows if utt in utts)]
    return None


def _kind_of_keys(data: DataDir, path: Path) -> str | None:
    """Tell from its first keys whether a file is a table of utterances, speakers or recordings."""
    sample = {key for _, key, _ in islice(table_rows(path), _KEYS_SAMPLED)}
    columns = {"utterance": (key for _, key, _ in table_rows(data.utterance_source))}
    if data.has("utt2spk"):
        columns["speaker"] = (value for _, _, value in table_rows(data.file("utt2spk")))
    elif data.has("spk2utt"):
        columns["speaker"] = (key for _, key, _ in table_rows(data.file("spk2utt")))
    if data.has("segments"):
        rows = table_rows(data.file("segments"))
        columns["recording"] = (value.split()[0] for _, _, value in rows if value)
    # Speakers and recordings may share their ids, so a name such as reco2x has the first word.
    prefixes = {"utterance": "utt2", "speaker": "spk2", "recording": "reco2"}
    kinds = sorted(columns, key=lambda kind: not path.name.startswith(prefixes[kind]))
    for kind in kinds:
        if kind == "utterance" or path.name.startswith(prefixes[kind]):
            if not sample.isdisjoint(columns[kind]):
                return kind
        # A speaker called `a` or `19` may well start a line of a README or a list of tokens.
        elif 2 * len(sample.intersection(columns[kind])) >= max(len(sample), 1):
            return kind
    return None
