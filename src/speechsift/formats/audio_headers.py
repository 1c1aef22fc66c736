"""Sets what an audio file's header announces against what the file holds.

A program that writes to a pipe, or is killed, cannot go back to fill in the length. libsndfile
believes a length that is too short, and says nothing of one that is too long.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from speechsift.formats.byte_range import ByteRange
from speechsift.formats.mpeg_frames import is_mpeg, with_true_length

# Sizes from here up stand for "unknown": sox's in AIFF is the least, and ffmpeg's is 2³² - 1.
_PLACEHOLDER = 0x7E000000
_MAX_CHUNKS = 1000
_MAX_PADDING = 512
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 ")  # known even with a wrong size
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_MP3_IN_WAV = b"\x55\0"
_FLAC_SYNC = b"\xff\xf8"
_OGG_HEADER = 27  # it ends in the number of a page's segments, whose sizes follow
_OPENS_STREAM, _ENDS_STREAM = 2, 4


class Inspection(NamedTuple):
    """The files to decode, one after another, and what the user should be told of them."""

    parts: list[ByteRange]
    warning: str | None = None
    frames: int | None = None  # where more would be padding


@dataclass(frozen=True)
class _Container:
    """A format made of chunks, each a name, a size and a body."""

    first_chunk: int
    size: struct.Struct
    samples: bytes = b"data"
    name_bytes: int = 4
    alignment: int = 2
    counts_itself: bool = False  # whether a size takes in the chunk's name and size
    preamble: int = 0  # bytes before the first sample

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size.size

    def chunks(self, file: ByteRange, place: int) -> Iterator[tuple[bytes, int, int]]:
        """Each chunk's name, and the start and the announced size of its body."""
        for _ in range(_MAX_CHUNKS):
            if len(header := file.at(place, self.header_bytes)) < self.header_bytes:
                return
            size = self.size.unpack_from(header, self.name_bytes)[0]
            size = max(size - self.counts_itself * self.header_bytes, 0)
            yield header[:4], place + self.header_bytes, size
            place += self.header_bytes + size + -size % self.alignment


_WAV = _Container(12, struct.Struct("<I"))
_CONTAINERS = {
    b"RIFF": _WAV,
    b"RF64": _WAV,
    b"RIFX": _Container(12, struct.Struct(">I")),
    b"FORM": _Container(12, struct.Struct(">I"), b"SSND", preamble=8),
    b"riff": _Container(40, struct.Struct("<Q"), name_bytes=16, alignment=8, counts_itself=True),
    b"caff": _Container(8, struct.Struct(">Q"), alignment=1, preamble=4),
}


def inspect_audio(file: ByteRange) -> Inspection:
    mark = file.at(0, 4)
    if mark in _CONTAINERS:
        return _chunked(file, mark)
    if mark == b"OggS":
        return _ogg(file)
    if mark == b"NIST":
        return Inspection([file], _sphere_shortfall(file))
    if mark == b".snd" and file.size >= 12:
        start, size = struct.unpack(">II", file.at(4, 8))
        return Inspection([file], _shortfall(size, file.size - start, start))
    return _mpeg(file) if is_mpeg(file) else Inspection([file])


def has_last_flac_frame(file: ByteRange, samples: int) -> bool:
    """Whether the frame that holds the last sample starts near the end, which is quick to see."""
    head = file.at(0, 18)
    block, largest = int.from_bytes(head[10:12], "big"), int.from_bytes(head[15:18], "big")
    if head[:4] != b"fLaC" or not block or not 0 <= (last := (samples - 1) // block) < 0x110000:
        return False
    number = chr(last).encode(errors="surrogatepass")  # FLAC codes it as UTF-8 does
    tail, place = file.at(max(file.size - (largest or 1 << 16) - _MAX_PADDING, 0)), None
    while (place := tail.rfind(_FLAC_SYNC, 0, place)) >= 0:
        if tail.startswith(number, place + 4):
            return True
    return False


def cut_short(held: int, announced: int) -> str:
    return f"is cut short: it holds {100 * held // announced}% of what its header announces"


def _shortfall(announced: int, held: int, header_bytes: int) -> str | None:
    """Some writers count the header among the samples, which is no loss."""
    is_cut = 0 <= held < announced - header_bytes - 8 and announced < _PLACEHOLDER
    return cut_short(held, announced) if is_cut else None


def _chunked(file: ByteRange, mark: bytes) -> Inspection:
    form, starts = _CONTAINERS[mark], {}
    for name, start, size in form.chunks(file, form.first_chunk):  # noqa: B007
        starts[name] = start
        if name == form.samples:
            break
    else:
        return Inspection([file])
    field, place = form.size, start - form.size.size
    if mark == b"RF64" and b"ds64" in starts and starts[b"ds64"] + 16 <= start:
        field, place = struct.Struct("<Q"), starts[b"ds64"] + 8
        (size,) = field.unpack(file.at(place, 8))
    if file.at(end := start + size + -size % form.alignment, 4) == mark:
        first = file.part(0, end) if size > form.preamble else file
        return Inspection([first], "is several files joined together, and only the first is read")
    held = file.size - start
    if size > held:
        true_size, warning = held, _shortfall(size, held, min(start, _MAX_PADDING))
    else:
        true_size, warning = _past_announced_end(file, form, start, size)
    if form is _WAV and file.at(starts.get(b"fmt ", 0), 2) == _MP3_IN_WAV:
        inner = _mpeg(file.part(start, true_size))
        return inner._replace(warning=warning or inner.warning)
    # libsndfile itself stops at the end of a file, except in CAF.
    if true_size == size or (true_size < size and mark != b"caff"):
        return Inspection([file], warning)
    if true_size >> 8 * field.size:
        return Inspection([file], "is too long for its header, so only its start is read")
    mended = bytearray(file.at(0))
    field.pack_into(mended, place, true_size + form.counts_itself * form.header_bytes)
    return Inspection([ByteRange.of(mended)], warning)


def _past_announced_end(
    file: ByteRange, form: _Container, start: int, size: int
) -> tuple[int, str | None]:
    """The true size of the samples. Chunks, tags and padding may follow them, and are no sound."""
    end, is_unset = start + size, size <= form.preamble
    if (extra := file.size - end) <= (0 if is_unset else _MAX_PADDING):
        return size, None
    after = file.at(end, _MAX_PADDING)
    for place in {end, end + -size % form.alignment, end + len(after) - len(after.lstrip(b"\0"))}:
        name, body, length = next(form.chunks(file, place), (b"", 0, 0))
        is_chunk = _CHUNK_NAME.fullmatch(name) and body + length <= file.size + 1
        if is_chunk or file.at(place, 8).startswith(_TAGS):
            return size, None
    if is_unset:
        return size + extra, None
    if not file.at(end).strip(b"\0"):
        return size, None
    warning = f"runs {extra:,} bytes past what its header announces, and is read to its end"
    return size + extra, warning


def _sphere_shortfall(file: ByteRange) -> str | None:
    header = file.at(0, 1024)
    numbers = dict(re.findall(rb"\n(\w+) -i (\d{1,18})", header))
    if not header[8:15].strip().isdigit() or b"embedded-" in header:
        return None
    size, start = int(numbers.get(b"sample_count", 0)), int(header[8:15])
    for name in (b"sample_n_bytes", b"channel_count"):
        size *= int(numbers.get(name, 1))
    return _shortfall(size, file.size - start, 0)


def _mpeg(file: ByteRange) -> Inspection:
    if (mended := with_true_length(file)) is None:
        return Inspection([file])
    warning = "is cut short: its last frames are missing" if mended.is_cut else None
    return Inspection([ByteRange.of(mended.data)], warning, mended.samples)


def _ogg(file: ByteRange) -> Inspection:
    """libsndfile reads only the first of the streams that are chained in a file, so part them."""
    starts, flags = [0], _OPENS_STREAM
    for start, next_flags in _ogg_pages(file):
        if next_flags & _OPENS_STREAM and not flags & _OPENS_STREAM:
            starts.append(start)
        flags = next_flags
    parts = [file.part(start, end - start) for start, end in pairwise([*starts, file.size])]
    return Inspection(parts, None if flags & _ENDS_STREAM else "is cut short: it has no last page")


def _ogg_pages(file: ByteRange) -> Iterator[tuple[int, int]]:
    """The start and the flags of each whole page."""
    start = 0
    while len(page := file.at(start, _OGG_HEADER + 255)) >= _OGG_HEADER and page[:4] == b"OggS":
        segments = page[_OGG_HEADER - 1]
        end = start + _OGG_HEADER + segments + sum(page[_OGG_HEADER : _OGG_HEADER + segments])
        if end > file.size:
            return
        yield start, page[5]
        start = end
