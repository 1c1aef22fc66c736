"""How long a data dir's utterances are, from the cheapest table that says so."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice, repeat, tee
from typing import TYPE_CHECKING

from speechsift.core.progress import log, track
from speechsift.corpus.kaldi.segments import parse_segment
from speechsift.errors import InputError
from speechsift.formats.audio import Recording, read_recording, recording_seconds
from speechsift.formats.joins import values_for
from speechsift.formats.kaldi.scp import MatrixTable
from speechsift.formats.tables import Seconds, require_keys, table_rows, to_number

if TYPE_CHECKING:
    from speechsift.corpus.kaldi.data_dir import DataDir

DURATION_TABLES = (
    *("utt2dur", "segments", "utt2num_frames", "reco2dur"),
    *("wav.scp", "feats.scp", "utt2num_samples"),
)
_USUAL_SAMPLE_RATE = 16_000
_RECORDINGS_TRIED = 3


def stream_durations(data: DataDir, utts: Iterable[str]) -> Iterator[Seconds]:
    """Seconds for each of `utts`, which are all of the folder's, in little memory.

    They come from the first of `DURATION_TABLES` that can give them.
    """
    if data.has("utt2dur"):
        return _numbers(data, "utt2dur", utts)
    ends: Collection[str] | None = None  # the recordings whose ends the segments need
    if data.has("segments"):
        rows = (value.split() for _, _, value in table_rows(data.file("segments")))
        ends = sorted({row[0] for row in rows if len(row) > 2 and to_number(row[2]) == -1})
        if not ends or data.has("reco2dur"):
            return _segment_lengths(data, utts, recording_durations(data, ends))
    if data.has("utt2num_frames"):
        return (frames * data.frame_shift for frames in _numbers(data, "utt2num_frames", utts))
    if ends or data.has("reco2dur") or data.has("wav.scp"):
        utts = dict.fromkeys(utts)
        try:
            seconds = recording_durations(data, ends or utts)
            return _segment_lengths(data, utts, seconds) if ends else iter(seconds.values())
        except InputError as error:
            if data.has("reco2dur") or not (data.has("feats.scp") or data.has("utt2num_samples")):
                raise
            log.info("durations are not taken from the audio, since %s", error)
    if data.has("feats.scp"):
        table = MatrixTable(data.file("feats.scp"), data.utterance_table("feats.scp"))
        lengths = track(table.num_rows(utts), "Measuring features", len(table.places))
        return (frames * data.frame_shift for frames in lengths)
    if data.has("utt2num_samples"):
        return _from_samples(data, utts)
    cause = f"gives no durations: it has none of {', '.join(DURATION_TABLES)}"
    raise InputError(cause, "Add one of them, or count in utterances or units", data.path)


def _from_samples(data: DataDir, utts: Iterable[str]) -> Iterator[Seconds]:
    """ESPnet's `utt2fs` gives each utterance's sample rate, but most of its dumps have none."""
    rates: Iterable[float]
    if data.has("utt2fs"):
        utts, again = tee(utts)
        rates = _numbers(data, "utt2fs", again)
    else:
        rates = repeat(_sample_rate(data))
    for samples, rate in zip(_numbers(data, "utt2num_samples", utts), rates, strict=False):
        if not rate:
            raise InputError("has a sample rate of 0", "Mend the line", data.file("utt2fs"))
        yield samples / rate


def _sample_rate(data: DataDir) -> float:
    rows = table_rows(data.file("wav.scp")) if data.has("wav.scp") else ()
    for _, name, entry in islice(rows, _RECORDINGS_TRIED):
        with suppress(InputError):
            return read_recording(Recording(data.file("wav.scp"), name, entry))[1]
    message = "%s: without audio, the samples are taken to be at %d Hz; utt2dur would settle it"
    log.warning(message, data.file("utt2num_samples"), _USUAL_SAMPLE_RATE)
    return _USUAL_SAMPLE_RATE


def recording_durations(data: DataDir, recordings: Collection[str]) -> dict[str, Seconds]:
    """Seconds for these recordings, from `reco2dur` or the audio."""
    if not recordings:
        return {}
    if data.has("reco2dur"):
        return data.numbers("reco2dur", recordings)
    table, entries = data.file("wav.scp"), data.table("wav.scp")
    require_keys(table, entries, recordings, data.utterance_source)
    return {
        name: recording_seconds(Recording(table, name, entries[name]))
        for name in track(recordings, "Measuring audio")
    }


def _rows(data: DataDir, name: str, utts: Iterable[str]) -> Iterator[tuple[str, str]]:
    keys, again = tee(utts)
    # The values come first, so that their check for missing and extra lines is reached.
    return zip(values_for(data.file(name), keys, data.utterance_source), again, strict=False)


def _numbers(data: DataDir, name: str, utts: Iterable[str]) -> Iterator[float]:
    for value, utt in _rows(data, name, utts):
        if not (number := to_number(value)) >= 0:
            raise data.bad_value(name, utt, "a number from 0 up")
        yield number


def _segment_lengths(
    data: DataDir, utts: Iterable[str], ends: dict[str, Seconds]
) -> Iterator[Seconds]:
    path = data.file("segments")
    for value, utt in _rows(data, "segments", utts):
        segment = parse_segment(path, utt, value)
        yield max(0.0, (segment.end or ends[segment.recording]) - segment.start)
