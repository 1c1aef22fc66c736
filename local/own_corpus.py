"""The user's own data dir, split into train, dev and test sets, and their dictionary."""

from __future__ import annotations

import os
import shlex
from pathlib import Path

from local.corpus import SETS, deal
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.subset import write_subset
from speechsift.formats.audio import pipe_folder
from speechsift.formats.dict_dir import read_dict_dir, write_dict_dir
from speechsift.formats.tables import locate, read_table, split_place, write_table
from speechsift.runtime.command import Run

MIN_SPEAKERS_TO_HOLD_OUT = 7


def prepare(run: Run, data_dir: Path, dict_dir: Path) -> dict[str, int]:
    write_dict_dir(run.dir / "dict", read_dict_dir(dict_dir))
    data = DataDir(data_dir)
    data.utterance_table("text")
    set_of = _split(data)
    sizes = {}
    for name in SETS:
        folder, utts = run.dir / name, [utt for utt in data.utts if set_of[utt] == name]
        write_subset(data, utts, folder)
        for table in folder.glob("*.scp"):
            rows = read_table(table).items()
            write_table(
                table, {key: _anchored(value, data.file(table.name)) for key, value in rows}
            )
        if not data.has("utt2family"):
            has_speakers = len(set(data.utt2spk.values())) < len(data.utts)
            families = {utt: data.utt2spk[utt] if has_speakers else "all" for utt in utts}
            write_table(folder / "utt2family", families)
        sizes[name] = len(utts)
    return sizes


def _split(data: DataDir) -> dict[str, str]:
    """Hold out whole speakers where there are enough, and else some of each one's utterances."""
    speakers = dict.fromkeys(data.utt2spk.values(), "")
    if len(speakers) < MIN_SPEAKERS_TO_HOLD_OUT:
        return deal(data.utt2spk, data.path)
    set_of = deal(speakers, data.path)
    return {utt: set_of[speaker] for utt, speaker in data.utt2spk.items()}


def _anchored(entry: str, table: Path) -> str:
    """The entry in a form that still finds its files when it stands in another recipe."""
    if entry.endswith("|"):
        folder = pipe_folder(entry, table)
        return f"cd {shlex.quote(os.path.abspath(folder))} && {entry}" if folder else entry
    name, place = split_place(entry)
    return f"{path.resolve()}{place}" if (path := locate(name, table)) else entry
