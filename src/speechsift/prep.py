"""What a recipe's own scripts need to prepare a corpus. The names in ``__all__`` are public."""

from __future__ import annotations

import os
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from speechsift.cli.shell import run_from_shell
from speechsift.core.progress import track
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.formats import dict_dir
from speechsift.formats.audio import Recording, channel_entries, pipe_folder
from speechsift.formats.lexicon import Entry, read_lexicon
from speechsift.formats.tables import locate, read_table, split_place, write_table
from speechsift.formats.text import read_lines
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Input, Option, RunOption
from speechsift.text.normalize import normalize

__all__ = [
    "Input",
    "Option",
    "Run",
    "RunOption",
    "copy_subset",
    "normalize",
    "read_lines",
    "read_pronunciations",
    "read_speakers",
    "read_table",
    "run_from_shell",
    "stage",
    "track",
    "write_dict_dir",
    "write_tables",
]


def write_tables(folder: Path, tables: Mapping[str, Mapping[str, object]]) -> None:
    """Write Kaldi tables by their file names, sorted as Kaldi needs. `utt2spk` brings `spk2utt`."""
    for name, table in tables.items():
        if name == "utt2spk":
            write_speakers(folder, {utt: str(speaker) for utt, speaker in table.items()})
        else:
            write_table(folder / name, table)


def read_speakers(data_dir: Path) -> dict[str, str]:
    """Each transcribed utterance's speaker; where a data dir names none, each is its own."""
    data = DataDir(data_dir)
    data.utterance_table("text")
    return data.utt2spk


def copy_subset(data_dir: Path, utts: Collection[str], folder: Path) -> None:
    """Write a data dir of these utterances, whose `.scp` files find their content from anywhere."""
    data = DataDir(data_dir)
    write_subset(data, utts, folder, mends_paths=True)
    for table in folder.glob("*.scp"):
        rows, source = read_table(table).items(), data.file(table.name)
        write_table(table, {key: _anchored(Recording(source, key, entry)) for key, entry in rows})


def read_pronunciations(lexicon: Path) -> dict[str, list[tuple[str, ...]]]:
    """Each word's pronunciations, from a lexicon in any format, a dict dir or a lang dir."""
    return dict(read_lexicon(lexicon).pronunciations)


def write_dict_dir(
    folder: Path, lexicon: Path | Mapping[str, Iterable[Sequence[str]]], unknown: str | None = None
) -> None:
    """Write a dict dir from a lexicon, a dict dir or each word's pronunciations.

    `unknown` is a word to add, which stands for those that the lexicon lacks.
    """
    if isinstance(lexicon, Mapping):
        entries = (Entry(word, tuple(phones)) for word in lexicon for phones in lexicon[word])
        dictionary = dict_dir.make_dict_dir(entries)
    else:
        dictionary = dict_dir.read_dict_dir(lexicon)
    if unknown and unknown not in dictionary.lexicon.first:
        dictionary = dict_dir.with_unknown_word(dictionary, unknown)
    dict_dir.write_dict_dir(folder, dictionary)


def _anchored(recording: Recording) -> str:
    entry, table = recording.entry, recording.table
    if entry.endswith("|"):
        folder = pipe_folder(entry, table)
        return f"cd {shlex.quote(os.path.abspath(folder))} && {entry}" if folder else entry
    files = [
        f"{path.resolve()}{place}" if (path := locate(name, table)) else name + place
        for name, place in map(split_place, channel_entries(recording))
    ]
    if len(files) > 1 and any(len(file.split()) > 1 for file in files):
        cause = "has several files, and their full paths have spaces, which one line cannot hold"
        raise recording.error(cause, "Move them to a folder without spaces in its path")
    return " ".join(files)
