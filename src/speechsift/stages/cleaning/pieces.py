"""Writes the clean corpus, with stretches of other utterances as segments of their own."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip, Mix, Track
from speechsift.corpus.base import Corpus, Field
from speechsift.corpus.export import Export
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.export import write_kaldi
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.errors import some
from speechsift.formats.tables import read_table, write_table
from speechsift.stages.cleaning.speech import Speech
from speechsift.tools.commands.convert import WRITERS

_JSON_LINES = (".json", ".jsonl", ".list")
_RANGE = re.compile(r"(.*?)(?:\[(?:(\d+):\d+|:)(,[\d:]*)?\])?")
_INHERITED = re.compile(r"utt2(?!dur$|num_)\w+").fullmatch
_NOT_BY_UTTERANCE = re.compile(r"(spk|reco)2.*|(wav|cmvn)\.scp|segments|stm|glm|.*ctm|.*rttm")


class Stretch(NamedTuple):
    """Times are from the start of the utterance that it comes from."""

    utt: str
    text: str
    start: float
    end: float


def named(stretches: Iterable[Stretch], taken: Collection[str]) -> dict[str, Stretch]:
    """An utterance's id with a number, so that it still sorts with its speaker."""
    pieces: dict[str, Stretch] = {}
    for stretch in stretches:
        number = 1
        while (name := f"{stretch.utt}-{number}") in pieces or name in taken:
            number += 1
        pieces[name] = stretch
    return pieces


def write_with_pieces(
    corpus: Corpus,
    whole: Sequence[str],
    pieces: Mapping[str, Stretch],
    speech: Speech,
    folders: tuple[Path, Path],
) -> None:
    """`folders` are the stage's output as it is now, and as it will be called."""
    clean, final = (folder / "clean" for folder in folders)
    if isinstance(corpus, DataDir):
        corpus.write_subset({*whole, *(piece.utt for piece in pieces.values())}, clean)
        _cut_tables(DataDir(clean), whole, pieces, speech)
    elif corpus.form in WRITERS:
        WRITERS[corpus.form](Export(_TrimmedCorpus(corpus, whole, pieces, speech), clean, final))
        _name_as(corpus, clean)
    else:
        log.warning("%s cannot hold segments, so they are in the data dir pieces/", corpus.path)
        corpus.write_subset(whole, clean)
        own, final = (folder / "pieces" for folder in folders)
        own.mkdir()
        write_kaldi(Export(_TrimmedCorpus(corpus, [], pieces, speech), own, final))


def _name_as(corpus: Corpus, folder: Path) -> None:
    """A writer's one file of JSON lines takes the name that the corpus's has."""
    files = list(filter(Path.is_file, folder.iterdir()))
    if len(files) == 1 and corpus.path.is_file() and corpus.path.suffix in _JSON_LINES:
        files[0].rename(folder / corpus.path.name)


def _cut_tables(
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


def _part_of(clip: Clip, piece: Stretch, rate: int) -> Clip:
    if clip.mix or clip.effects:  # its times are not the recording's, so it is cut once heard
        clip = Clip(clip.recording, mix=Mix((Track(clip),), piece.end, rate))
    return replace(clip, start=clip.start + piece.start, end=clip.start + piece.end, at_most=None)


class _TrimmedCorpus(Corpus):
    """Some utterances of another corpus, and pieces of others, for a writer to take."""

    def __init__(
        self, source: Corpus, whole: Sequence[str], pieces: Mapping[str, Stretch], speech: Speech
    ) -> None:
        self.path, self.form = source.path, source.form
        self._source, self._pieces, self._speech = source, pieces, speech
        parents = {utt: utt for utt in whole} | {name: x.utt for name, x in pieces.items()}
        self._parents = dict(sorted(parents.items()))

    def gives(self, field: Field) -> bool:
        return field == "duration" or self._source.gives(field)

    def stream_ids(self) -> Iterator[str]:
        return iter(self._parents)

    def texts(self) -> Iterator[str]:
        texts = self._source.text | {name: piece.text for name, piece in self._pieces.items()}
        return map(texts.__getitem__, self._parents)

    def speakers(self) -> Iterator[str]:
        return map(self._speech.speakers.__getitem__, self._parents.values())

    def durations(self) -> Iterator[float]:
        seconds = self._speech.seconds | {name: x.end - x.start for name, x in self._pieces.items()}
        return map(seconds.__getitem__, self._parents)

    def clips(self) -> dict[str, Clip]:
        clips = self._source.clips()
        cut = {
            name: _part_of(clips[piece.utt], piece, self._speech.signals[piece.utt].rate)
            for name, piece in self._pieces.items()
        }
        return {utt: cut.get(utt) or clips[utt] for utt in self._parents}

    def labels(self) -> dict[str, Iterable[str | None]]:
        columns = self._source.labels().items()
        tables = {
            name: dict(zip(self._source.ids, column, strict=True)) for name, column in columns
        }
        return {name: map(table.get, self._parents.values()) for name, table in tables.items()}

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        raise NotImplementedError("It has no files of its own.")
