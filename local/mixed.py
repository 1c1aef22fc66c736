"""A pool of three kinds of speech, with one of them as the target.

Audiobooks are Mini LibriSpeech (Panayotov et al. 2015), learners of English are speechocean762
(Zhang et al. 2021), and letters and digits are AN4. No speaker is in two sets.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

from local import an4
from local.corpus import Utterance, copy_set, plain_cmudict, shuffled, without_stress, write_sets
from local.download import Archive, fetch_archive
from speechsift import InputError
from speechsift.prep import Run, read_pronunciations, read_table, write_dict_dir

Target = Literal["an4", "books", "child"]
Placed = Iterator[tuple[str, Utterance]]  # each with its set: the pool, or such as books_dev

ARCHIVES = (
    Archive(
        "train-clean-5.tar.gz",
        "md5:5df7d4e78065366204ca6845bb08f490",
        ("https://www.openslr.org/resources/31",),
    ),
    Archive(
        "speechocean762.tar.gz",
        "sha256:876c34b828c2ebcc35ba2ff1ba5947d50e6b0162fc4a4af91db0942422b3bdd5",
        ("https://www.openslr.org/resources/101",),
    ),
    an4.ARCHIVE,
)
OLDEST_CHILD = 10
BOOKS_DEV_SPEAKERS, BOOKS_TEST_SPEAKERS, CHILD_DEV_SPEAKERS = 4, 6, 6
HELD_OUT_PER_READER = 18  # utterances, or between three and four minutes


def obtain(downloads: Path, url: str | None) -> Path:
    """`url` is a mirror's folder that has the three archives."""
    folder = downloads / "mixed"
    for archive in ARCHIVES:
        if not (part := folder / archive.name.removesuffix(".tar.gz")).exists():
            fetch_archive(archive, downloads, part, url and f"{url.rstrip('/')}/{archive.name}")
    return folder


def prepare(run: Run, source: Path, target: Target) -> dict[str, int]:
    """`source` has the three corpora unpacked, or `data/pool`, the targets and `lexicon.txt`."""
    roles = {"pool": "train", f"{target}_dev": "dev", f"{target}_test": "test"}
    if (source / "data" / "pool").is_dir():
        write_dict_dir(run.dir / "dict", source / "lexicon.txt", "<UNK>")
        return {to: copy_set(source / "data" / name, run.dir / to) for name, to in roles.items()}
    learners = _find(source, "resource/lexicon.txt").parent.parent
    placed = [
        *_books(run, _find(source, "train-clean-5/*/*/*.trans.txt").parents[2]),
        *_learners(run, learners),
        *_an4(run, _find(source, "etc/an4.dic").parent.parent),
    ]
    theirs = read_pronunciations(learners / "resource" / "lexicon.txt")
    lexicon = without_stress({word.lower(): phones for word, phones in theirs.items()})
    lexicon |= plain_cmudict()
    words = sorted({word for _, utterance in placed for word in utterance.words} & lexicon.keys())
    write_dict_dir(run.dir / "dict", {word: lexicon[word] for word in words}, "<UNK>")
    return write_sets(run.dir, ((roles[name], u) for name, u in placed if name in roles))


def _find(source: Path, pattern: str) -> Path:
    for depth in range(4):
        if found := sorted(source.glob("*/" * depth + pattern)):
            return found[0]
    remedy = f"Unpack {', '.join(archive.name for archive in ARCHIVES)} there"
    raise InputError(f"has neither data/pool nor {pattern}", remedy, source)


def _books(run: Run, root: Path) -> Placed:
    readers = shuffled(path.name for path in root.iterdir() if path.is_dir())
    held_out = ["books_dev"] * BOOKS_DEV_SPEAKERS + ["books_test"] * BOOKS_TEST_SPEAKERS
    set_of = dict(zip(readers, held_out, strict=False))
    for reader in readers:
        tables = sorted(root.glob(f"{reader}/*/*.trans.txt"))
        run.depends_on(*tables)
        lines = [(table, *line) for table in tables for line in read_table(table).items()]
        for table, name, text in lines[: HELD_OUT_PER_READER if reader in set_of else None]:
            speaker, words = f"ls{reader:0>4}", tuple(text.lower().split())
            utt, audio = f"{speaker}-{name.partition('-')[2]}", table.with_name(f"{name}.flac")
            yield set_of.get(reader, "pool"), Utterance(utt, speaker, speaker, words, audio)


def _learners(run: Run, root: Path) -> Placed:
    for part in ("train", "test"):
        tables = [root / part / name for name in ("text", "utt2spk", "wav.scp", "spk2age")]
        run.depends_on(*tables)
        text, utt2spk, audio, ages = map(read_table, tables)
        children = shuffled(learner for learner in ages if int(ages[learner]) <= OLDEST_CHILD)
        if part == "train":
            set_of = dict.fromkeys(ages, "pool")
            set_of |= dict.fromkeys(children[:CHILD_DEV_SPEAKERS], "child_dev")
        else:
            set_of = dict.fromkeys(children, "child_test")
        for name, learner in utt2spk.items():
            if learner in set_of:
                speaker, words = f"so{learner}", tuple(text[name].lower().split())
                utterance = Utterance(
                    f"{speaker}-{name}", speaker, speaker, words, root / audio[name]
                )
                yield set_of[learner], utterance


def _an4(run: Run, root: Path) -> Placed:
    for name, u in an4.dealt(run, root):
        speaker, words = f"an{u.speaker}", tuple(map(str.lower, u.words))
        renamed = replace(u, id=f"an{u.id}", speaker=speaker, family=speaker, words=words)
        yield "pool" if name == "train" else f"an4_{name}", renamed
