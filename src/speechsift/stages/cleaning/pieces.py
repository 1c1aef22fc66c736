"""Writes the clean corpus, with stretches of other utterances as segments of their own."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip, Mix, Track
from speechsift.corpus.base import Corpus, Field, Stretch
from speechsift.corpus.export import Export
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.export import write_kaldi
from speechsift.corpus.manifests.base import Manifest
from speechsift.corpus.manifests.labels import inherited
from speechsift.corpus.manifests.stretches import can_narrow, write_narrowed
from speechsift.formats.records import Fields
from speechsift.stages.cleaning.cut_tables import cut_tables
from speechsift.stages.cleaning.speech import Speech
from speechsift.tools.commands.convert import WRITERS

_JSON_LINES = (".json", ".jsonl", ".list")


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
        cut_tables(DataDir(clean), whole, pieces, speech)
    elif isinstance(corpus, Manifest) and can_narrow(corpus, pieces):
        write_narrowed(corpus, whole, pieces, clean)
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

    def other_fields(self) -> list[Fields] | None:
        if (given := self._source.other_fields()) is None:
            return None
        by_id = dict(zip(self._source.ids, given, strict=True))
        labels = self._source.labels().keys()
        return [
            inherited(by_id[parent], labels) if utt in self._pieces else by_id[parent]
            for utt, parent in self._parents.items()
        ]

    def write_subset(self, ids: Collection[str], folder: Path, *, run_pipes: bool = True) -> None:
        raise NotImplementedError("It has no files of its own.")
