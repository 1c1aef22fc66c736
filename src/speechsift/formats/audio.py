"""The audio that `wav.scp` names: a file, a place in an archive, or a command ending in `|`."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.audio_decoding import Decoded, Result, Undecodable, decode, measure
from speechsift.formats.byte_range import ByteRange
from speechsift.formats.tables import Seconds, base_folders, is_scp, line_of, locate

_IN_ARCHIVE = re.compile(r"(.+):([0-9]{1,18})")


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
    """Samples × channels as float32 from -1 to 1, and the sample rate.

    Several files on one line are the channels of one recording, as in ESPnet.
    """
    sounds = [_sound(recording, entry, decode) for entry in channel_entries(recording)]
    if len(sounds) == 1:
        return sounds[0]
    if len({(len(samples), rate) for samples, rate in sounds}) > 1:
        cause = "has several files for its channels, which differ in length or sample rate"
        raise recording.error(cause, "Keep one of them on the line")
    return np.hstack([samples for samples, _ in sounds]), sounds[0][1]


def recording_shape(recording: Recording) -> tuple[int, int, int]:
    """The samples, channels and sample rate of `read_recording`, from headers that are true."""
    sounds = (_sound(recording, entry, measure) for entry in channel_entries(recording))
    shapes, rates = zip(*sounds, strict=True)
    return shapes[0][0], sum(channels for _, channels in shapes), rates[0]


def recording_seconds(recording: Recording) -> Seconds:
    samples, _, rate = recording_shape(recording)
    return samples / rate


def channel_entries(recording: Recording) -> list[str]:
    """A path may hold spaces, so the line is split only if it names no file as a whole."""
    entry, table = recording.entry, recording.table
    if recording.content is not None or entry.endswith("|") or len(names := entry.split()) < 2:
        return [entry]
    if _place(entry, table) or not _place(names[0], table):
        return [entry]
    return names


def _sound(
    recording: Recording, entry: str, read: Callable[[ByteRange, str], Decoded[Result]]
) -> tuple[Result, int]:
    try:
        with _opened(recording, entry) as file:
            result, rate, warning = read(file, os.path.splitext(entry)[1])
    except OSError as error:
        raise recording.error(f"cannot be read: {error.strerror}", "Check the file") from None
    except Undecodable as error:
        raise recording.error(*error.args) from None
    if warning:
        log.warning("%s: the recording %s %s", recording.table, recording.name, warning)
    return result, rate


@contextmanager
def _opened(recording: Recording, entry: str) -> Iterator[ByteRange]:
    if recording.content is not None:
        yield ByteRange.of(recording.content)
    elif entry.endswith("|"):
        yield ByteRange.of(_run_pipe(recording))
    elif place := _place(entry, recording.table):
        path, offset = place
        with open(path, "rb") as file:
            whole = ByteRange(file)
            yield whole if offset is None else _archive_entry(recording, whole.part(offset))
    else:
        remedy = "End a command with '|'" if " -" in entry else "Mend the path"
        raise recording.error(f"names {entry}, which does not exist", remedy)


def _place(entry: str, table: Path) -> tuple[Path, int | None] | None:
    if path := locate(entry, table):
        return path, None
    if (place := _IN_ARCHIVE.fullmatch(entry)) and (path := locate(place[1], table)):
        return path, int(place[2])
    return None


def _archive_entry(recording: Recording, rest: ByteRange) -> ByteRange:
    """Kaldi stores a bare WAV. kaldiio, for ESPnet, puts `AUDIO` and a size before any format."""
    head = rest.at(0, 16)
    if head.startswith(b"RIFF"):
        return rest.part(0, 8 + int.from_bytes(head[4:8], "little"))
    if head.startswith(b"AUDIO") and len(head) == 16:
        start = 6 + head[5]  # the size takes that many bytes
        return rest.part(start, int.from_bytes(head[6:start], "little"))
    if head.startswith(b"fLaC"):
        return rest
    if head.startswith((b"\0B", b"NPY", b"PKL")):
        cause = "has a matrix or a Python object at that offset, and not audio with a sample rate"
        raise recording.error(cause, "List features in feats.scp, and audio in wav.scp")
    cause = "has no audio at that offset" if head else "is past the end of its archive"
    raise recording.error(cause, "Check that the archive is whole, and is the table's own")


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
    if result.returncode or not result.stdout:
        said = result.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        outcome = (
            f"failed with status {result.returncode}" if result.returncode else "wrote nothing"
        )
        cause = f"has a command that {outcome}" + (f" ({said})" if said else "")
        raise recording.error(cause, "Check that its programs and files exist")
    return result.stdout
