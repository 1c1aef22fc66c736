"""The corpora of the transcript benchmarks, with a share of their utterances spoilt."""

from __future__ import annotations

import random
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from corpora import NJ, once
from measure import DATA, WORK

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.speakers import write_speakers
from speechsift.formats.tables import read_table, write_table
from speechsift.recognizer.commands.make_features import make_features

HERE = WORK / "transcripts"
LEXICONS = {"an4": DATA / "kaldi/an4/data/local/dict", "mixed": DATA / "mixed/lexicon.txt"}
SOURCES = {"an4": DATA / "kaldi/an4/data/train", "mixed": DATA / "mixed/data/pool"}
KINDS = ("other transcript", "wrong words", "missing words", "extra words", "cut short")


@dataclass(frozen=True)
class Spoilt:
    text: dict[str, str]  # of every utterance
    kinds: dict[str, str]  # of the spoilt ones
    kept: dict[str, float]  # the share that is left of the audio that is cut short


def spoil(text: Mapping[str, str], domains: Mapping[str, str], share: float, seed: int) -> Spoilt:
    """One word in ten is changed, and at least one. Other words come from the same domain."""
    draw, result = random.Random(seed), Spoilt(dict(text), {}, {})
    for domain in sorted(set(domains.values())):
        utts = sorted(utt for utt in text if domains[utt] == domain)
        running = [word for utt in utts for word in text[utt].split()]
        for number, utt in enumerate(draw.sample(utts, round(share * len(utts)))):
            words, kind = text[utt].split(), KINDS[number % len(KINDS)]
            if kind == "missing words" and len(words) == 1:
                kind = "wrong words"  # an empty transcript would be too easy
            places = sorted(draw.sample(range(len(words)), max(1, round(len(words) / 10))))
            if kind == "other transcript":
                words = text[draw.choice([u for u in utts if text[u] != text[utt]])].split()
            elif kind == "cut short":
                result.kept[utt] = draw.uniform(0.4, 0.7)
            for at in reversed(places):
                if kind == "wrong words":
                    words[at] = draw.choice([word for word in running if word != words[at]])
                elif kind == "missing words":
                    del words[at]
                elif kind == "extra words":
                    words.insert(at + draw.randrange(2), draw.choice(running))
            result.text[utt], result.kinds[utt] = " ".join(words), kind
    return result


def is_for_tuning(speaker: str) -> bool:
    """A third of the speakers. AN4's have `an` before their names in the pool."""
    name = speaker if len(speaker) > 5 or speaker[0] not in "fm" else f"an{speaker}"
    return zlib.crc32(name.encode()) % 3 == 0


def audio_files(data: Path) -> dict[str, Path]:
    """The FLAC files that AN4's `wav.scp` pipes."""
    entries = read_table(data / "wav.scp").items()
    return {utt: (data.parent.parent / entry.split()[2]).resolve() for utt, entry in entries}


def spoilt_dir(corpus: str, share: float, seed: int) -> Path:
    """A data dir, with the truth in `kinds` and `domains` beside it.

    AN4 comes as audio. The pool comes as features, so that its audio is decoded only once.
    """
    folder = HERE / f"{corpus}_{share:.0%}_seed{seed}".replace("%", "")
    data = DataDir(SOURCES[corpus])
    if corpus == "mixed":
        data = DataDir(once(HERE / corpus, make_features, data.path, nj=NJ))
    utts = data.utts
    known = read_table(DATA / "mixed/utt2domain") if corpus == "mixed" else {}
    domains = {utt: known.get(utt, corpus) for utt in utts}
    spoilt = spoil({utt: data.text[utt] for utt in utts}, domains, share, seed)
    (target := folder / "data").mkdir(parents=True, exist_ok=True)
    write_table(folder / "kinds", spoilt.kinds)
    write_table(folder / "domains", domains)
    write_table(target / "text", spoilt.text)
    write_speakers(target, {utt: data.utt2spk[utt] for utt in utts})
    if corpus == "an4":
        write_table(target / "wav.scp", audio_files(SOURCES[corpus]))
        ends = {u: x * spoilt.kept.get(u, 1) for u, x in data.numbers("utt2dur", utts).items()}
        write_table(target / "segments", {utt: f"{utt} 0 {end:.2f}" for utt, end in ends.items()})
    else:
        frames, places = data.numbers("utt2num_frames", utts), data.table("feats.scp")
        lasts = {utt: round(frames[utt] * spoilt.kept.get(utt, 1)) - 1 for utt in utts}
        write_table(target / "feats.scp", {u: f"{places[u]}[0:{x}]" for u, x in lasts.items()})
    return target


def area_under_roc(scores: Mapping[str, float], spoilt: list[str], sound: list[str]) -> float:
    """The chance that a spoilt utterance scores above a sound one."""
    ranked, wanted = np.sort([scores[utt] for utt in sound]), [scores[utt] for utt in spoilt]
    below = np.searchsorted(ranked, wanted, "left") + np.searchsorted(ranked, wanted, "right")
    return float(below.mean() / 2 / len(ranked))
