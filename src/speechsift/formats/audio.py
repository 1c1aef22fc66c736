"""The audio that `wav.scp` names: a file, a place in an archive, or a command ending in `|`."""

from __future__ import annotations

import io
import os
import re
import shlex
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.tables import Seconds, base_folders, is_scp, line_of, locate

_IN_ARCHIVE = re.compile(r"(.+):(\d+)")


@dataclass(frozen=True)
class Recording:
    """One entry of a `table`, which is a `wav.scp` or a manifest. Relative paths start there."""

    table: Path
    name: str
    entry: str
    line: int | None = None  # else it is looked up, as in a Kaldi table
    content: bytes | None = None  # the audio file itself, where the corpus holds it

    def error(self, cause: str, remedy: str) -> InputError:
        line = self.line or (line_of(self.table, self.name) if is_scp(self.table) else None)
        return InputError(f"the recording {self.name} {cause}", remedy, self.table, line)


def read_recording(recording: Recording) -> tuple[np.ndarray, int]:
    """Samples × channels as float32 from -1 to 1, and the sample rate."""
    with _opened(recording) as sound:
        return sound.read(dtype="float32", always_2d=True), sound.samplerate


def recording_seconds(recording: Recording) -> Seconds:
    with _opened(recording) as sound:
        return sound.frames / sound.samplerate


@contextmanager
def _opened(recording: Recording) -> Iterator[Any]:
    import soundfile  # loads libsndfile, which a stage on text has no use for

    try:
        with _stream(recording) as stream, soundfile.SoundFile(stream) as sound:
            yield sound
    except soundfile.SoundFileError as error:
        cause = f"is not readable audio ({getattr(error, 'error_string', error)})"
        raise recording.error(
            cause, "Convert it with a pipe, as in 'sox FILE -t wav - |'"
        ) from None


def _stream(recording: Recording) -> IO[bytes]:
    if recording.content is not None:
        return io.BytesIO(recording.content)
    if recording.entry.endswith("|"):
        return io.BytesIO(_run_pipe(recording))
    if path := locate(recording.entry, recording.table):
        return open(path, "rb")
    if (place := _IN_ARCHIVE.fullmatch(recording.entry)) and (
        path := locate(place[1], recording.table)
    ):
        with open(path, "rb") as archive:
            archive.seek(min(int(place[2]), path.stat().st_size))
            header = archive.read(8)
            if len(header) == 8 and header.startswith(b"RIFF"):
                size = min(struct.unpack("<I", header[4:])[0], path.stat().st_size)
                return io.BytesIO(header + archive.read(size))
        raise recording.error("has no WAV data at that offset", "Write the audio as plain files")
    raise recording.error(f"names {recording.entry}, which does not exist", "Mend the path")


def pipe_folder(entry: str, table: Path) -> Path | None:
    """The first folder in which most of a command's relative paths exist, if it has any."""
    try:
        names = [word for word in shlex.split(entry.removesuffix("|")) if not os.path.isabs(word)]
    except ValueError:
        return None
    found = {base: sum(os.path.isfile(base / n) for n in names) for base in base_folders(table)}
    return max(found, key=found.__getitem__) if any(found.values()) else None


def _run_pipe(recording: Recording) -> bytes:
    command, folder = (
        recording.entry.removesuffix("|"),
        pipe_folder(recording.entry, recording.table),
    )
    result = subprocess.run(
        ["bash", "-c", command], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
    )
    if result.returncode:
        said = result.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"has a command that failed with status {result.returncode} ({said})"
        raise recording.error(cause, "Check that its programs and files exist")
    return result.stdout
