"""Cuts the tables of a data dir into pieces of its utterances."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.base import Stretch
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.errors import some
from speechsift.formats.tables import read_table, write_table
from speechsift.stages.cleaning.speech import Speech

_RANGE = re.compile(r"(.*?)(?:\[(?:(\d+):\d+|:)(,[\d:]*)?\])?")
_INHERITED = re.compile(r"utt2(?!dur$|num_)\w+").fullmatch
_NOT_BY_UTTERANCE = re.compile(r"(spk|reco)2.*|(wav|cmvn)\.scp|segments|stm|glm|.*ctm|.*rttm")


def cut_tables(
    data: DataDir, whole: Sequence[str], pieces: Mapping[str, Stretch], speech: Speech
) -> None:
    """In place, in a data dir that has the utterances that the pieces come from."""
    shift, seconds, speakers = data.frame_shift, speech.seconds, data.utt2spk
    frames = {
        name: range(round(x.start / shift), round(x.end / shift)) for name, x in pieces.items()
    }
    new: dict[str, Mapping[str, object]] = {
        "text": {name: piece.text for name, piece in pieces.items()},
        "utt2dur": {name: round(piece.end - piece.start, 3) for name, piece in pieces.items()},
        "utt2num_frames": {name: len(rows) for name, rows in frames.items()},
    }
    if data.has("feats.scp"):
        places = data.table("feats.scp")
        new["feats.scp"] = {name: _rows(places[pieces[name].utt], x) for name, x in frames.items()}
    if data.has("wav.scp") or data.has("segments"):
        if not data.has("segments"):
            rows = {utt: f"{utt} 0 {round(seconds[utt], 6)}" for utt in data.utts}
            write_table(data.path / "segments", rows)
        old = data.table("segments")
        new["segments"] = {name: _segment(old[x.utt], x) for name, x in pieces.items()}
    parents, lost = {piece.utt for piece in pieces.values()}, []
    for path in sorted(filter(Path.is_file, data.path.iterdir())):
        if _INHERITED(path.name):
            old = data.table(path.name)
            new[path.name] = {name: old[x.utt] for name, x in pieces.items() if x.utt in old}
        if path.name in new:
            old = read_table(path, allow_empty=True)
            write_table(path, {utt: old[utt] for utt in whole if utt in old} | {**new[path.name]})
        elif not _NOT_BY_UTTERANCE.fullmatch(path.name) and _has_key(path, parents):
            lost.append(path.name)
            path.unlink()
    own = {name: speakers[piece.utt] for name, piece in pieces.items()}
    write_speakers(data.path, {utt: speakers[utt] for utt in whole} | own)
    if lost:
        log.warning("clean/ lacks what cannot be cut into segments: %s", some(lost))


def _has_key(path: Path, keys: Collection[str]) -> bool:
    """At the start of a line, or as the id of a line of JSON."""
    with open(path, encoding="utf-8", errors="replace") as file:
        found = (re.findall(r'^[^\s{]+|(?<="key": ")[^"]+|(?<="id": ")[^"]+', x) for x in file)
        return any(key in keys for own in found for key in own)


def _rows(place: str, rows: range) -> str:
    match = _RANGE.fullmatch(place)
    assert match
    first = int(match[2] or 0) + rows.start
    return f"{match[1]}[{first}:{first + len(rows) - 1}{match[3] or ''}]"


def _segment(parent: str, piece: Stretch) -> str:
    recording, start, _, *channel = parent.split()
    times = (str(round(float(start) + time, 6)) for time in (piece.start, piece.end))
    return " ".join([recording, *times, *channel])
