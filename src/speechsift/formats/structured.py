"""Names the files that have a structure of their own, and must not be counted as sentences."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from speechsift.errors import InputError, MarkupError
from speechsift.formats.text import is_text, open_binary, read_blocks

_SAMPLE_LINES = 200
_EXTRACT = "Write its transcripts as 'id words' lines, or give a manifest or a data dir"
_UNPACK = "Unpack it, and give the folder"
_IN_PYTHON = "Load it in Python, and give it to speechsift.select"
_FOLDER = "Give the folder that holds the audio"
_BINARY = (
    (rb"(?s).{257}ustar", "a tar archive, such as a WebDataset shard", _UNPACK),
    (rb"PK\x03\x04", "a zip archive or a spreadsheet", "Unpack it, or save it as CSV"),
    (rb"\xd0\xcf\x11\xe0|%PDF-", "an office document", "Save it as CSV or plain text"),
    (rb"ARROW1|\xff\xff\xff\xff", "an Arrow file", _IN_PYTHON),
    (rb"(?s)RIFF|fLaC|OggS|ID3|NIST_1A|FORM|.{4}ftyp|\x1aE\xdf\xa3", "one audio file", _FOLDER),
)
_TIME = r"(\d+:)?\d\d:\d\d[.,]\d+"
_NUMBER = r"\d+(\.\d+)?"
_BY_START = (
    (r"#!MLF!#", "an HTK master label file (MLF)", _EXTRACT),
    (r"WEBVTT\b", "WebVTT subtitles", _EXTRACT),
    (rf"(\d+\n)?{_TIME} *--> *{_TIME}", "SRT subtitles", _EXTRACT),
    (r"\[Script Info\]\n", "ASS subtitles", _EXTRACT),
    (rf"{_TIME},{_TIME}\n", "SBV subtitles", _EXTRACT),
    (r"@(UTF8|Begin)\n", "a CHAT transcript", _EXTRACT),
    (r"(# .*\n)*1(\t[^\t\n]+){9}\n2\t", "a CoNLL-U treebank", _EXTRACT),
    (r"\{\\rtf\d", "rich text (RTF)", "Save it as plain text"),
    (r"version https://git-lfs", "a Git LFS pointer", "Run 'git lfs pull'"),
    (r'File type = "ooTextFile', "a Praat TextGrid", _EXTRACT),
    (r"(?i)<\?xml\b|<!doctype\b|<html\b", "XML or HTML", _EXTRACT),
    (r"<\w[^<>]*>\s*<\w+( [\w:]+=[^<>]*)>", "XML", _EXTRACT),
    (r"(?s)<(?!s>)\w+[^<>]*>\n<(?!s>)\w+[^<>]*>.*</\w+>\n", "XML", _EXTRACT),
    (r"%YAML |(---\n)?- \{?[a-z_]+: .*(\n|, )[a-z_]+:[ \n]", "YAML", _EXTRACT),
    (r"(\[\s*)?\{\s*'\w+': ", "Python's notation, not JSON", "Write it with json.dumps"),
    (r"\\data\\\n", "an ARPA language model", "Give the text that it was trained on"),
)
_AUDIO = r"[^\s|,;]+\.(wav|flac|mp3|ogg|opus|sph)"
_SECONDS = r"(\d+:)*\d+\.\d+"
_BY_EVERY_LINE = (
    (r"\S+\.tar(\.gz)?", "a list of tar shards", "Give the data.list that they were packed from"),
    (rf"(?i){_AUDIO}", "a list of audio files", _FOLDER),
    (rf"(?i)[^\s|,;]+ {_AUDIO}", "a table of audio files, such as wav.scp", "Give its data dir"),
    (rf"(?i)[^\s|,;]+ {_AUDIO} [^|].*", "a list with a path before its words", _EXTRACT),
    (rf"([^\s|,;]+ ){{0,2}}{_SECONDS} {_SECONDS}( .*)?", "a list with times", _EXTRACT),
    (rf"(\S+ )?\[{_SECONDS}([-> ]+{_SECONDS})?].*", "a list with times", _EXTRACT),
    (r"(SPEAKER|SPKR-INFO|LEXEME)\s+\S+\s+\d+\s.*<NA>.*", "an RTTM file", _EXTRACT),
)
# Digits may be words, so these also need their suffix, or an id that is repeated.
_TIME_MARKS = (
    (rf"\S+\s+\w\w?\s+\d+\.\d+\s+{_NUMBER}\s+\S+(\s+\S+){{0,3}}", ".ctm", "a CTM file"),
    (rf"\S+\s+\w\w?\s+\S+\s+{_NUMBER}\s+\d+\.\d+(\s.*)?", ".stm", "an STM file"),
)


def text_head(path: Path) -> str:
    """The first megabyte of a text that is not blank. Nothing, if the file is binary."""
    blocks = read_blocks(path, as_typed=True) if is_text(path) else iter(())
    return next((block.lstrip() for _, block in blocks if not block.isspace()), "")


def binary_head(path: Path) -> bytes:
    with open_binary(path) as file:
        return file.read(512)


def refuse_structured(path: Path) -> None:
    """Fail if the file is of a kind that we know and cannot read."""
    head = text_head(path)
    for kind, remedy in _kinds(path, head):
        error = MarkupError if head else InputError
        raise error(f"is {kind}, which is not read as a corpus", remedy, path)


def _kinds(path: Path, head: str) -> Iterator[tuple[str, str]]:
    if not head:
        start = binary_head(path)
        yield from ((kind, remedy) for mark, kind, remedy in _BINARY if re.match(mark, start))
        return
    lines = [line.strip() for line in head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
    lines = [line for line in lines if line and not line.startswith(";;")]
    rows = [line for line in lines if not line.startswith("# ")]
    text, suffix = "\n".join([*lines, ""]), Path(path.name.lower().removesuffix(".gz")).suffix
    yield from ((kind, remedy) for mark, kind, remedy in _BY_START if re.match(mark, text))
    if suffix in (".yaml", ".yml") and re.search(r"(?m)^(- |[\w-]+:\s)", text):
        yield "YAML", _EXTRACT
    if _is_json(head, suffix):
        yield "JSON without a record for each utterance", _EXTRACT
    repeats_ids = len({line.split()[0] for line in lines}) < len(lines)
    for line, usual_suffix, kind in _TIME_MARKS:
        if (repeats_ids or suffix == usual_suffix) and all(map(re.compile(line).fullmatch, lines)):
            yield kind, _EXTRACT
    for line, kind, remedy in _BY_EVERY_LINE:
        if rows and all(map(re.compile(line).fullmatch, rows)):
            yield kind, remedy


def _is_json(head: str, suffix: str) -> bool:
    if not head.startswith(("[", "{")):
        return False
    with suppress(ValueError, RecursionError):
        value, end = json.JSONDecoder().raw_decode(head)
        # `[1] A footnote` and a line with only `[12]` are not.
        ends_line = not head[end:].partition("\n")[0].strip()
        return ends_line and (len(value) > 1 or not head[end:].strip() or suffix == ".jsonl")
    return suffix in (".json", ".jsonl") or bool(re.match(r'\[\s*("[^"\n]*"\s*,\s*){3}', head))
