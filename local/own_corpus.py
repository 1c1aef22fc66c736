"""The user's own data dir, split into train, dev and test sets, and their dictionary."""

from __future__ import annotations

from pathlib import Path

from local.corpus import SETS, copy_set, deal
from speechsift.prep import Run, read_speakers, write_dict_dir

MIN_SPEAKERS_TO_HOLD_OUT = 7


def prepare(run: Run, data_dir: Path, dict_dir: Path) -> dict[str, int]:
    write_dict_dir(run.dir / "dict", dict_dir)
    utt2spk = read_speakers(data_dir)
    set_of = _split(utt2spk, data_dir)
    sets = {name: {utt for utt in utt2spk if set_of[utt] == name} for name in SETS}
    return {name: copy_set(data_dir, run.dir / name, utts) for name, utts in sets.items()}


def _split(utt2spk: dict[str, str], source: Path) -> dict[str, str]:
    """Hold out whole speakers where there are enough, and else some of each one's utterances."""
    speakers = dict.fromkeys(utt2spk.values(), "")
    if len(speakers) < MIN_SPEAKERS_TO_HOLD_OUT:
        return deal(utt2spk, source)
    set_of = deal(speakers, source)
    return {utt: set_of[speaker] for utt, speaker in utt2spk.items()}
