"""Random damage to a file's bytes."""

import contextlib
import gzip
import re
import struct

MAX_BYTES = 200_000
NUMBERS = (
    *(b"0", b"1", b"2", b"-1", b"-2", b"0.5", b"1e-320", b"1e39", b"1e308", b"-1e308", b"1e999"),
    *(b"nan", b"inf", b"-inf", b"2147483647", b"4294967296", b"9" * 19, b"9" * 400, b"9" * 5000),
    *(b"", b"1_0", b"null", b"true", b"[]", b"{}", b'""', "²".encode(), "٣".encode()),
)
INTEGERS = (0, 1, 2, 3, -1, -2, 255, 1000, 1 << 16, 1 << 20, 1 << 24, 1 << 28, 2**31 - 1, -(2**31))
FLOAT_BITS = (0x7F800000, 0x7FC00000, 0x7F800001, 0x7F7FFFFF, -0x800000)  # inf, NaNs, max, -inf
MARKS = (
    *(bytes([byte]) for byte in b"\0\t\n\r \x0b\x1a\x1b\x85\xff\"'\\/*#,;:|=()[]{}<>"),
    *(mark.encode() for mark in "\xa0\u0301\u2028\u3000\ufeff（｜ßİ😀"),
    *(b"\\ud800", b"\\u0000", b"\\n", b"../"),
)
_NUMBER = re.compile(rb"-?[0-9][0-9.]*")
_TOKEN = re.compile(rb"\w+|\S")
_STRING = re.compile(rb'"[^"\n]{0,99}"')
_BRACKETED = re.compile(rb"\[[^\[\]]{0,999}\]|\{[^{}]{0,999}\}")
_LINE = re.compile(rb".*\n?")


def mutated(rng, data, other):
    """`data` after a few changes, some of which bring in parts of `other`."""
    for _ in range(rng.choice((1, 1, 1, 2, 2, 3, 6))):
        start, end = _span(rng, data)
        data = data[:start] + _patch(rng, data[start:end], other) + data[end:]
    if rng.random() < 0.03:
        data = data[: rng.randint(0, len(data))]
    return _wrapped(rng, data[:MAX_BYTES]) if rng.random() < 0.03 else data[:MAX_BYTES]


def _span(rng, data):
    start = rng.randint(0, len(data))
    if pattern := rng.choice(
        (_NUMBER, _TOKEN, _TOKEN, _STRING, _BRACKETED, _LINE, None, None, None)
    ):
        start = data.rfind(b"\n", 0, start) + 1 if pattern is _LINE else start
        if found := pattern.search(data, start):
            return found.span()
    return start, start + rng.choice((0, 1, 1, 4, 4, 8, rng.randint(0, 40)))


def _patch(rng, old, other):
    if rng.random() < 0.004:  # long runs show deep recursion and quadratic time
        return (old or rng.choice(MARKS))[:200] * rng.choice((300, 3000, 60_000))
    if _NUMBER.fullmatch(old) and rng.random() < 0.7:
        return rng.choice(NUMBERS)
    if len(old) in (4, 8) and rng.random() < 0.7:
        return struct.pack("<i" if len(old) == 4 else "<q", rng.choice(INTEGERS + FLOAT_BITS))
    borrowed = other[slice(*_span(rng, other))]
    mark, number, noise = rng.choice(MARKS), rng.choice(NUMBERS), rng.randbytes(len(old[:8]))
    doubled, joined, marked = old * 2, old + borrowed, old + mark
    return rng.choice((b"", doubled, borrowed, borrowed, joined, mark, marked, number, noise))


def _wrapped(rng, data):
    """In another encoding, or compressed, and then perhaps damaged again."""
    if rng.random() < 0.5:
        data = gzip.compress(data, mtime=0)
    else:
        with contextlib.suppress(UnicodeError):
            data = data.decode().encode(rng.choice(("utf-16", "utf-16-be", "utf-32", "cp1252")))
    place = rng.randint(0, 2 * len(data))
    return data[:place] + data[place + 1 :]
