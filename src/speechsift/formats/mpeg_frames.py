"""The length of MPEG audio (MP3), from its frames.

libsndfile reads as far as the first frame's Xing tag says. Without one, it guesses from the size of
that frame, which at a variable bit rate can be several times too long or too short.
"""

from __future__ import annotations

import functools
import re
import struct
from typing import NamedTuple

from speechsift.formats.byte_range import ByteRange

# Bit rates in kbit/s from index 1, by layer, for MPEG-1 and for the lower rates of MPEG-2.
_MPEG1_RATES = {
    1: tuple(range(32, 449, 32)),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_MPEG2_RATES = {
    1: (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    2: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_XING = re.compile(rb"(?s).{13,38}?(?:Xing|Info)\0\0\0(.)")
_HAS_FRAMES, _HAS_BYTES = 1, 2
_HEAD_BYTES = 8192
_ID3V1_BYTES = 128


class MendedMpeg(NamedTuple):
    data: bytearray
    is_cut: bool
    samples: int | None  # None where the tag gives them


class _Frame(NamedTuple):
    size: int
    samples: int
    rate: int


def is_mpeg(file: ByteRange) -> bool:
    return _first_frame(file) is not None


def with_true_length(file: ByteRange) -> MendedMpeg | None:
    """The file as libsndfile needs it, or None if it will do as it is."""
    if (start := _first_frame(file)) is None:
        return None
    head = file.at(start, 64).ljust(64)
    tag = _XING.match(head)
    flags, place = (tag[1][0], tag.end()) if tag else (0, 0)
    count, size = struct.unpack_from(">II", head, place)
    if flags & _HAS_FRAMES and flags & _HAS_BYTES and file.size - start - size in (0, _ID3V1_BYTES):
        return None
    data, frames, is_cut = _whole_frames(file.at(start))
    if not frames:
        return None
    held = len(frames) - bool(tag)
    if flags & _HAS_FRAMES and count and place + 8 <= frames[0].size:
        is_cut = held < count - 1  # some encoders count the tag's own frame
        struct.pack_into(">I", data, place, count if abs(held - count) <= 1 else held)
        if flags & _HAS_BYTES:
            struct.pack_into(">I", data, place + 4, len(data) % 2**32)
        return MendedMpeg(data, is_cut, None)
    if tag:
        del data[: frames.pop(0).size]
    # Padding, which is never decoded, makes the guess long enough.
    guessed = (len(frames) + 1) * max((frame.size + 4 for frame in frames[:2]), default=0)
    return MendedMpeg(data.ljust(guessed, b"\0"), is_cut, sum(frame.samples for frame in frames))


def _first_frame(file: ByteRange) -> int | None:
    """Past ID3 tags and zeros. A second frame must follow, since other formats may start alike."""
    start = 0
    while size := _id3_size(file.at(start, 10)):
        start += size
    if file.at(start, 1) not in (b"\0", b"\xff"):
        return None
    head = file.at(start, _HEAD_BYTES)
    zeros = len(head) - len(head.lstrip(b"\0"))
    return start + zeros if _starts_run(head, zeros) else None


def _whole_frames(data: bytes) -> tuple[bytearray, list[_Frame], bool]:
    """The frames without the tags and junk between them, and whether the last is cut."""
    frames: list[_Frame] = []
    kept, place = bytearray(), 0
    while 0 <= place < len(data):
        if frame := _frame(data[place : place + 3]):
            if place + frame.size > len(data):
                return kept, frames, True
            frames.append(frame)
            kept += data[place : place + frame.size]
            place += frame.size
            continue
        place = data.find(b"\xff", place + (_id3_size(data[place : place + 10]) or 1))
        while place >= 0 and not _starts_run(data, place):
            place = data.find(b"\xff", place + 1)
    return kept, frames, False


def _starts_run(data: bytes, place: int) -> bool:
    """Whether three frames of one kind start here."""
    kinds = set()
    for _ in range(3):
        if not (frame := _frame(data[place : place + 3])):
            return False
        kinds.add((frame.samples, frame.rate))
        place += frame.size
    return len(kinds) == 1


@functools.lru_cache(maxsize=1024)
def _frame(header: bytes) -> _Frame | None:
    if len(header) < 3 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    index, rate_index, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or index in (0, 15) or rate_index == 3:
        return None
    rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    bits = 1000 * (_MPEG1_RATES[layer] if version == 3 else _MPEG2_RATES[min(layer, 2)])[index - 1]
    if layer == 1:
        return _Frame((12 * bits // rate + padding) * 4, 384, rate)
    samples = 576 if layer == 3 and version != 3 else 1152
    return _Frame(samples // 8 * bits // rate + padding, samples, rate)


def _id3_size(header: bytes) -> int:
    """The bytes of the ID3v2 tag that starts so, or 0. Its size has seven bits a byte."""
    if len(header) < 10 or not header.startswith(b"ID3"):
        return 0
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[:5:-1]))
    return size + (20 if header[5] & 0x10 else 10)  # a footer may repeat the header
