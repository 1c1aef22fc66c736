"""Writes any corpus as a Kaldi data dir."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.audio import Clip
from speechsift.corpus.base import Corpus
from speechsift.corpus.export import FORMER_IDS, Export, is_stored, is_whole, recording_ids, settled
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.speakers import speaker_order_clash, write_speakers
from speechsift.corpus.manifests.naming import made_unique
from speechsift.formats.tables import write_table

# Kaldi would run such an entry, read it from a stream or an archive, or lose a part of it.
_NOT_A_FILE = re.compile(r"^[\s|]|^-?$|^(ark|scp)[:,]|[^\S ]|[\0\udc80-\udcff]|(:\d+|[\s\]])$")
_UNFIT_FOR_ID = re.compile(r"[\s\0-\x1f\x7f]+")
_GENDERS = {"m": "m", "male": "m", "male_masculine": "m"}
_GENDERS |= {"f": "f", "female": "f", "female_feminine": "f"}
_TABLE_NAMES = {"language": "lang"}
_OTHER_TABLES = re.compile(r"spk|utt|dur|uniq|score|num_\w+")


class KaldiTables:
    """The tables of utterances and speakers. `names` has the id that each utterance gets.

    An id changes only if it holds white space; or, with `sort_by_speaker`, if Kaldi's rule that
    utterances sort as their speakers do needs the speaker before it.
    """

    def __init__(self, export: Export, *, sort_by_speaker: bool = False) -> None:
        self._export, rows = export, export.rows
        self.names = _fit_for_kaldi(rows)
        speakers = _fit_for_kaldi(dict.fromkeys(row.speaker or utt for utt, row in rows.items()))
        self._speakers = {utt: speakers[row.speaker or utt] for utt, row in rows.items()}
        plain = self.names
        for mark in "-#!" if sort_by_speaker else "":
            if not speaker_order_clash(self.utt2spk) and len(self.utt2spk) == len(rows):
                break
            self.names = {utt: f"{self._speakers[utt]}{mark}{plain[utt]}" for utt in rows}
        if changed := [utt for utt in rows if self.names[utt] != utt]:
            why = "have no white space" if self.names is plain else "sort as their speakers do"
            message = "Kaldi's ids must %s, so %s becomes %s; %s lists the %s that changed"
            first, count = changed[0], f"{len(changed):,}"
            log.warning(message, why, first, self.names[first], FORMER_IDS, count)

    @property
    def utt2spk(self) -> dict[str, str]:
        return {self.names[utt]: speaker for utt, speaker in self._speakers.items()}

    def write(self) -> None:
        """All but `spk2utt`."""
        folder, names = self._export.folder, self.names
        rows = {names[u]: x for u, x in self._export.rows.items()}
        write_table(folder / "utt2spk", utt2spk := self.utt2spk)
        if self._export.corpus.gives("text"):
            write_table(folder / "text", {utt: row.text for utt, row in rows.items()})
        if any(utt != row.id for utt, row in rows.items()):
            write_table(folder / FORMER_IDS, {utt: row.id for utt, row in rows.items()})
        for label in sorted({label for row in rows.values() for label in row.labels}):
            _write_label(folder, label, {u: x.labels.get(label) for u, x in rows.items()}, utt2spk)

    def write_audio(self, clips: Mapping[str, Clip]) -> None:
        """Write `wav.scp`, and `segments` if any of these `can_name` clips is part of a file."""
        folder, names = self._export.folder, self.names
        entries = {names[utt]: clip.recording.entry for utt, clip in clips.items()}
        if all(map(is_whole, clips.values())):
            write_table(folder / "wav.scp", entries)
            return
        given = recording_ids(clips)
        fit = _fit_for_kaldi(given.values())
        write_table(folder / "wav.scp", {fit[name]: entry for entry, name in given.items()})
        segments = {}
        for utt, clip in clips.items():
            times = (
                f"{time:.7f}".rstrip("0") for time in (clip.start, self._export.end_of(utt, clip))
            )
            recording = fit[given[clip.recording.entry]]
            segments[names[utt]] = " ".join([recording, *(time.rstrip(".") for time in times)])
        write_table(folder / "segments", segments)


def can_name(clip: Clip) -> bool:
    """Whether `wav.scp` and a `segments` without channels, as Kaldi's validator wants it, can."""
    is_safe = not _NOT_A_FILE.search(clip.recording.entry)
    return is_stored(clip) and is_safe and not clip.channel


def as_data_dir(
    corpus: Corpus, folder: Path, *, with_audio: bool
) -> tuple[DataDir, dict[str, Clip]]:
    """The corpus's tables as a data dir in a scratch `folder`, and its clips by their ids there.

    Ids change as little as can be, so that what is chosen among them can be found in the corpus.
    """
    if isinstance(corpus, DataDir):
        return corpus, corpus.clips()
    clips = corpus.clips()
    shutil.rmtree(folder, ignore_errors=True)
    tables = KaldiTables(Export(corpus, folder, folder))
    tables.write()
    if with_audio and all(map(can_name, (named := settled(clips)).values())):
        tables.write_audio(named)
    elif with_audio:
        log.info("no wav.scp is written, since it cannot name all the audio; convert writes that")
    return DataDir(folder), {tables.names[utt]: clip for utt, clip in clips.items()}


def write_kaldi(export: Export) -> None:
    tables = KaldiTables(export, sort_by_speaker=True)
    tables.write()
    write_speakers(export.folder, tables.utt2spk)
    if export.corpus.gives("audio"):
        tables.write_audio(export.clips(can_name))
    if durations := export.known_durations():
        write_table(export.folder / "utt2dur", {tables.names[u]: x for u, x in durations.items()})


def _fit_for_kaldi(names: Iterable[str]) -> dict[str, str]:
    fit = {name: _UNFIT_FOR_ID.sub("_", name) for name in names}
    changed = [name for name, new in fit.items() if new != name]
    unique = made_unique([fit[name] for name in changed], fit.keys() - changed)
    return fit | dict(zip(changed, unique, strict=True))


def _write_label(
    folder: Path, label: str, values: Mapping[str, str | None], utt2spk: Mapping[str, str]
) -> None:
    if label == "gender":
        pairs = {(utt2spk[utt], _GENDERS.get(str(x).lower())) for utt, x in values.items()}
        if len(pairs) == len(table := dict(pairs)) and all(table.values()):
            write_table(folder / "spk2gender", table)
            return
    name = _TABLE_NAMES.get(label) or re.sub(r"\W+", "_", label)[:100]
    if not _OTHER_TABLES.fullmatch(name):
        # Kaldi's scripts drop the utterances that a table such as utt2lang lacks.
        write_table(folder / f"utt2{name}", {utt: x or "unknown" for utt, x in values.items()})
