"""Writes `utt2spk` and `spk2utt`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

from speechsift.core.progress import log
from speechsift.formats.tables import write_table


def write_speakers(folder: Path, utt2spk: Mapping[str, str]) -> None:
    spk2utt: dict[str, list[str]] = {}
    for utt in sorted(utt2spk):
        spk2utt.setdefault(utt2spk[utt], []).append(utt)
    write_table(folder / "utt2spk", utt2spk)
    write_table(folder / "spk2utt", {spk: " ".join(utts) for spk, utts in spk2utt.items()})
    if clash := speaker_order_clash(utt2spk):
        log.warning("utt2spk: %s", clash)


def speaker_order_clash(utt2spk: Mapping[str, str]) -> str | None:
    """Explain why no order of `utt2spk` can satisfy Kaldi, if that is so."""
    for first, second in pairwise(sorted(utt2spk)):
        if utt2spk[first] > utt2spk[second]:
            return (
                f"utterance {first} sorts before {second}, but speaker {utt2spk[first]} sorts "
                f"after {utt2spk[second]}, and Kaldi needs both orders to agree. Start each "
                "utterance id with its speaker's id and a '-'"
            )
    return None
