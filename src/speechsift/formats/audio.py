"""The audio that `wav.scp` names: a file, a place in an archive, or a command ending in `|`."""

from __future__ import annotations

import io
import os
import re
import shlex
import struct
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import soundfile

from speechsift.errors import InputError
from speechsift.formats.tables import Seconds, base_folders, line_of, locate

INT16_SCALE = 32768.0
# Kaldi's extract-segments lets a segment run this far past the end of its recording.
_MAX_OVERSHOOT: Seconds = 0.5
_IN_ARCHIVE = re.compile(r"(.+):(\d+)")


@dataclass(frozen=True)
class Clip:
    """Where an utterance's audio is."""

    table: Path
    recording: str
    entry: str
    start: Seconds = 0.0
    end: Seconds | None = None


def read_clips(wanted: Iterable[Clip]) -> Iterator[tuple[np.ndarray, int]]:
    """Yield (float32 samples of the first channel in Kaldi's 16-bit range, sample rate).

    Neighbouring clips of one recording share one reading of it.
    """
    loaded = None
    for clip in wanted:
        if loaded != (clip.table, clip.entry):
            with _opened(clip) as sound:
                samples = sound.read(dtype="float32", always_2d=True)[:, 0] * INT16_SCALE
                rate = sound.samplerate
            loaded = (clip.table, clip.entry)
        length = len(samples) / rate
        if clip.start > length or (clip.end or 0) > length + _MAX_OVERSHOOT:
            cause = f"lasts {length:.2f} s, but has a segment at {clip.end or clip.start} s"
            raise _error(clip, cause, "Mend segments")
        end = None if clip.end is None else round(clip.end * rate)
        yield samples[round(clip.start * rate) : end], rate


def recording_seconds(clip: Clip) -> Seconds:
    """The length of the clip's whole recording."""
    with _opened(clip) as sound:
        return sound.frames / sound.samplerate


@contextmanager
def _opened(clip: Clip) -> Iterator[Any]:
    try:
        with _stream(clip) as stream, soundfile.SoundFile(stream) as sound:
            yield sound
    except soundfile.SoundFileError as error:
        cause = f"is not readable audio ({getattr(error, 'error_string', error)})"
        raise _error(clip, cause, "Convert it with a pipe, as in 'sox FILE -t wav - |'") from None


def _stream(clip: Clip) -> IO[bytes]:
    if clip.entry.endswith("|"):
        return io.BytesIO(_run_pipe(clip))
    if path := locate(clip.entry, clip.table):
        return open(path, "rb")
    if (place := _IN_ARCHIVE.fullmatch(clip.entry)) and (path := locate(place[1], clip.table)):
        with open(path, "rb") as archive:
            archive.seek(min(int(place[2]), path.stat().st_size))
            header = archive.read(8)
            if len(header) == 8 and header.startswith(b"RIFF"):
                size = min(struct.unpack("<I", header[4:])[0], path.stat().st_size)
                return io.BytesIO(header + archive.read(size))
        raise _error(clip, "has no WAV data at that offset", "Write the audio as plain files")
    raise _error(clip, f"names {clip.entry}, which does not exist", "Mend the path")


def pipe_folder(entry: str, table: Path) -> Path | None:
    """The first folder in which most of a command's relative paths exist, if it has any."""
    try:
        names = [word for word in shlex.split(entry.removesuffix("|")) if not os.path.isabs(word)]
    except ValueError:
        return None
    found = {base: sum(os.path.isfile(base / n) for n in names) for base in base_folders(table)}
    return max(found, key=found.__getitem__) if any(found.values()) else None


def _run_pipe(clip: Clip) -> bytes:
    command, folder = clip.entry.removesuffix("|"), pipe_folder(clip.entry, clip.table)
    result = subprocess.run(
        ["bash", "-c", command], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
    )
    if result.returncode:
        said = result.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"has a command that failed with status {result.returncode} ({said})"
        raise _error(clip, cause, "Check that its programs and files exist")
    return result.stdout


def _error(clip: Clip, cause: str, remedy: str) -> InputError:
    line = line_of(clip.table, clip.recording)
    return InputError(f"the recording {clip.recording} {cause}", remedy, clip.table, line)
