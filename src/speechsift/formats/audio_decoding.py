"""Decodes an audio file to its true end with libsndfile, or finds its length."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from speechsift.formats.audio_headers import cut_short, has_last_flac_frame, inspect_audio
from speechsift.formats.byte_range import ByteRange

Result = TypeVar("Result")
Decoded = tuple[Result, int, str | None]  # with the sample rate, and any warning

_UNKNOWN_LENGTH = 2**63 - 1
_BLOCK_VALUES = 1 << 18
_PLAUSIBLE_VALUES_PER_BYTE = 64
# Telephone codings that have no header, and which libsndfile knows by the file's name.
_HEADERLESS = {".gsm": "GSM610", ".vox": "VOX_ADPCM"}
_FFMPEG = "Convert it with a pipe, as in 'ffmpeg -i FILE -f wav - |'"
_REMAKE = "Copy or make the file again"
_SIGNS = (
    (b"embedded-", "is compressed SPHERE", "Use a pipe, as in 'sph2pipe -f wav FILE |'"),
    (b"ftyp", "is MP4 or M4A, which libsndfile does not read", _FFMPEG),
    (b"\x1aE\xdf\xa3", "is WebM or Matroska, which libsndfile does not read", _FFMPEG),
    (b"#!AMR", "is AMR, which libsndfile does not read", _FFMPEG),
    (b"version https://git-lfs", "is a Git LFS pointer, and not the audio", "Run 'git lfs pull'"),
)


class Undecodable(Exception):
    """Its arguments are a cause and a remedy, for the caller who knows the recording."""


def decode(file: ByteRange, suffix: str) -> Decoded[np.ndarray]:
    """Samples × channels as float32. `suffix` counts only where there is no header."""
    parts, warning, limit = inspect_audio(file)
    blocks, kinds = [], set()
    for part in parts:
        with _opened(part, suffix) as sound:
            announced = limit or sound.frames
            found = list(_blocks(sound, announced, part.size))
            kinds.add((rate := sound.samplerate, sound.channels))
            # Lossy codings may give a few samples fewer than they announce.
            if (held := sum(map(len, found))) + rate // 20 < announced < _UNKNOWN_LENGTH:
                warning = warning or cut_short(held, announced)
            blocks += found
    if len(kinds) > 1:
        raise Undecodable("changes its sample rate or its channels on the way", _FFMPEG)
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks), rate, warning


def measure(file: ByteRange, suffix: str) -> Decoded[tuple[int, ...]]:
    """The shape of what `decode` gives, without decoding where the header is true."""
    parts, warning, limit = inspect_audio(file)
    with _opened(parts[0], suffix) as sound:
        if len(parts) == 1 and (sound.format != "FLAC" or has_last_flac_frame(file, sound.frames)):
            return (limit or sound.frames, sound.channels), sound.samplerate, warning
    samples, rate, warning = decode(file, suffix)
    return samples.shape, rate, warning


def _blocks(sound: Any, frames: int, file_bytes: int) -> Iterator[np.ndarray]:
    """One block, unless the length is unknown or too great to take on trust."""
    step = max(_BLOCK_VALUES, _PLAUSIBLE_VALUES_PER_BYTE * file_bytes) // sound.channels
    while True:
        block = sound.read(min(step, frames), dtype="float32", always_2d=True)
        yield block
        frames -= len(block)
        if len(block) < step or not frames:
            return


@contextmanager
def _opened(file: ByteRange, suffix: str) -> Iterator[Any]:
    import soundfile  # loads libsndfile, which a stage on text has no use for

    try:
        sound = _sound_file(file, suffix)
    except soundfile.SoundFileError as error:
        raise _unreadable(file, getattr(error, "error_string", str(error))) from None
    try:
        with sound:
            yield sound
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", str(error)).removeprefix("Error : ").rstrip(".")
        raise Undecodable(f"is cut short or damaged ({reason})", _REMAKE) from None


def _sound_file(file: ByteRange, suffix: str) -> Any:
    file.seek(0)
    try:
        return _forward_reader()(file)
    except RuntimeError:
        if not file.size or not (coding := _HEADERLESS.get(suffix.lower())):
            raise
    file.seek(0)
    return _forward_reader()(file, samplerate=8000, channels=1, subtype=coding, format="RAW")


@functools.cache
def _forward_reader() -> Any:
    import soundfile

    class ForwardSoundFile(soundfile.SoundFile):
        """soundfile seeks after each read, which fails at the end of a FLAC of unknown length."""

        def seekable(self) -> bool:
            return False

    return ForwardSoundFile


def _unreadable(file: ByteRange, reason: str) -> Undecodable:
    if not file.size:
        return Undecodable("is an empty file", _REMAKE)
    head = file.at(0, 1024)
    for sign, cause, remedy in _SIGNS:
        if sign in head:
            return Undecodable(cause, remedy)
    remedy = "Check that it is whole, or convert it with a pipe, as in 'sox FILE -t wav - |'"
    return Undecodable(f"is not readable audio ({reason.rstrip('.')})", remedy)
