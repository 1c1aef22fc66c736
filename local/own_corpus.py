"""The user's own data dir, split into train, dev and test sets, and their dictionary."""

from __future__ import annotations

from pathlib import Path

from local.corpus import SETS, copy_set
from speechsift import Corpus, split_data
from speechsift.prep import Run, copy_subset, read_speakers, write_dict_dir

MIN_SPEAKERS_TO_HOLD_OUT = 7


def prepare(run: Run, data_dir: Path, dict_dir: Path) -> dict[str, int]:
    write_dict_dir(run.dir / "dict", dict_dir)
    utt2spk, whole, split = read_speakers(data_dir), run.scratch / "whole", run.scratch / "split"
    copy_subset(data_dir, utt2spk, whole)  # whose paths hold wherever its parts go
    disjoint = "speaker" if len(set(utt2spk.values())) >= MIN_SPEAKERS_TO_HOLD_OUT else "none"
    split_data(whole, split, dev=1 / 7, test=1 / 7, disjoint=[disjoint], by="text")
    sets = {name: Corpus.read(split / name).ids for name in SETS}
    return {name: copy_set(data_dir, run.dir / name, utts) for name, utts in sets.items()}
