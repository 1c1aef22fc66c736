"""Which utterances make up a story, and where each story's model is kept."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection
from pathlib import Path

from speechsift.corpus.kaldi.segments import parse_segment
from speechsift.errors import InputError, some
from speechsift.formats.tables import line_of, read_table, require_keys

LM_FILE, STORY_TABLE, MISSING_FILE = "lm.arpa.gz", "utt2story", "no_pronunciation.txt"
DICT_DIR, GUESSES_FILE = "dict", "guessed_lexicon.txt"
MAX_NAME_BYTES = 200  # file systems allow 255

# Stories share their parent folder with these. Launchers delete `q`, and Kaldi `split4`, at will.
_RESERVED = (
    r"log|(?-i:q)|split\d+(utt|reco)?|utt2story|summary\.json|stories\.jsonl|no_pronunciation\.txt"
    r"|guessed_lexicon\.txt"
)
_UNSAFE = re.compile(rf"[/\\%\x00-\x1f\x7f]|^\.|^(?=(?:{_RESERVED})$).", re.IGNORECASE)


def read_stories(path: Path, utts: Collection[str], source: Path) -> dict[str, list[str]]:
    """Group the `utts` of the table `source` by a map such as `utt2spk` or `segments`.

    Stories are in order of id, and so are a story's utterances, unless the map has start times.
    """
    table = read_table(path)
    require_keys(path, table, utts, source)
    stories: dict[str, list[str]] = {}
    for story, _, utt in sorted((*_story_and_start(path, utt, table[utt]), utt) for utt in utts):
        stories.setdefault(story, []).append(utt)
    return stories


def _story_and_start(path: Path, utt: str, value: str) -> tuple[str, float]:
    fields = value.split()
    if len(fields) == 1:
        return value, 0.0
    if len(fields) not in (3, 4):
        cause = f"{utt} has {len(fields)} values where a story's id is expected"
        remedy = "Give a table such as utt2spk or segments"
        raise InputError(cause, remedy, path, line_of(path, utt))
    segment = parse_segment(path, utt, value)
    return segment.recording, segment.start


def read_story_models(folder: Path, utts: Collection[str], source: Path) -> dict[str, Path]:
    """The model of each of the `utts` of the table `source`, in a folder that `adapt_lm` wrote."""
    stories, models = read_table(table := folder / STORY_TABLE), {}
    require_keys(table, stories, utts, source)
    for utt in utts:
        story = stories[utt]
        models[utt] = folder / story / LM_FILE
        if "/" in story or story == ".." or not models[utt].is_file():
            cause = f"the story {some([story])} has no folder with an {LM_FILE} here"
            raise InputError(cause, "Run adapt-lm with --build-lm true", table, line_of(table, utt))
    return models


def folder_name(story: str) -> str:
    """The id itself, but for `%XX` escapes where it would not name a folder of its own."""
    name = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", story)
    if len(name.encode()) <= MAX_NAME_BYTES:
        return name
    digest = hashlib.sha256(story.encode()).hexdigest()[:32]
    return f"{name.encode()[: MAX_NAME_BYTES - 34].decode(errors='ignore')}%%{digest}"
