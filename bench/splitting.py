"""Splits of the mixed pool beside random ones, planted copies, and a million transcripts.

python bench/splitting.py [splits] [prompts] [copies] [scale]   # else all; copies needs ffmpeg
"""

from __future__ import annotations

import json
import random
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from measure import DATA, WORK, print_table, speechsift
from selection_scale import made_pool

from speechsift import Corpus, Utterance, check_overlap
from speechsift.core.divergence import divergence, smoothed
from speechsift.formats.audio import read_recording
from speechsift.formats.tables import read_table, write_table
from speechsift.stages.splitting.same_audio import same_audio

MIXED, OUT = DATA / "mixed", WORK / "splitting"
POOL, SETS = MIXED / "data/pool", ("train", "dev", "test")
CODINGS = {
    "a tenth of the gain": ("wav", "-af volume=0.1"),
    "44.1 kHz, after 0.3 s of silence": ("flac", "-af adelay=300 -ar 44100"),
    "8 kHz mu-law": ("wav", "-ar 8000 -c:a pcm_mulaw"),
    "MP3 at 32 kbit/s": ("mp3", "-b:a 32k"),
    "Opus at 12 kbit/s": ("opus", "-b:a 12k"),
}
COPIES_OF_EACH = 20


def split(data: Path, name: str, *options: object) -> tuple[dict, str]:
    run = speechsift("split-data", "--json", "true", *options, data, OUT / name)
    cost = f"{run.seconds:.0f} ({run.cpu_seconds:.0f}), {run.megabytes:,.0f} MB"
    return json.loads(run.output), cost


def size_error(summary: dict) -> str:
    errors = (abs(own["share"] / own["asked"] - 1) for own in summary["details"]["sets"].values())
    return f"{max(errors):.1%}"


def splits() -> None:
    """Phone trigrams and the true domains are hidden from the stage, so they are a fair test."""
    pool, domains = list(Corpus.read(POOL)), read_table(MIXED / "utt2domain")
    lines = map(str.split, (MIXED / "lexicon.txt").read_text().splitlines()[::-1])
    lexicon = {word: phones for word, *phones in lines}

    def trigrams(utt: Utterance) -> list[tuple[str, ...]]:
        phones = [phone for word in utt.text.split() for phone in lexicon.get(word, ["?"])]
        return [tuple(phones[at : at + 3]) for at in range(len(phones) - 2)]

    seconds, views = Counter(), [{}, {}, {}]
    for utt in pool:
        seconds[utt.speaker] += utt.duration
        for view, items in zip(
            views, (trigrams(utt), utt.text.split(), [domains[utt.id]]), strict=True
        ):
            view.setdefault(utt.speaker, Counter()).update(items)

    def table(view: dict[str, Counter]) -> np.ndarray:
        items = list(set().union(*view.values()))
        return np.array([[view[speaker].get(item, 0) for item in items] for speaker in seconds])

    tables = list(map(table, views))

    def distances(speakers: Sequence[str]) -> list[float]:
        own = np.isin(list(seconds), speakers)
        found = [divergence(smoothed(x.sum(axis=0)), smoothed(x[own].sum(axis=0))) for x in tables]
        return [*found, sum(found)]

    rng, drawn = random.Random(0), []
    while len(drawn) < 100:
        order = rng.sample(list(seconds), len(seconds))
        errors = abs(np.cumsum([seconds[x] for x in order]) / (0.1 * seconds.total()) - 1)
        if errors.min() <= 0.02:
            drawn.append(distances(order[: errors.argmin() + 1]))
    rows = [
        [f"100 random speaker splits, {name}", *pick(drawn, axis=0).round(3), "2.0%", ""]
        for name, pick in (("median", np.median), ("best in each column", np.min))
    ]
    if not (features := OUT / "features").exists():
        speechsift("make-features", POOL, features)
    for by, seed in product(("text", "both"), range(3)):
        summary, cost = split(features, by, "--by", by, "--seed", seed)
        check_overlap([OUT / by / name for name in SETS], by=["speaker", "recording"], fail=True)
        found = np.round(distances(list(Corpus.read(OUT / by / "dev").speakers())), 3)
        rows.append([f"`--by {by}`, seed {seed}", *found, size_error(summary), cost])
    print_table(
        ["Dev", "Phone trigrams", "Words", "Domains", "Sum", "Size off by", "s (CPU)"], rows
    )


def prompts() -> None:
    crossed = {f"s{s:03}-{t:03}": f"prompt{t}" for s in range(100) for t in range(400)}
    write_table(OUT / "crossed/text", crossed)
    write_table(OUT / "crossed/utt2spk", {utt: utt[:4] for utt in crossed})
    corpora = {"The mixed pool": POOL, "100 speakers, the same 400 prompts": OUT / "crossed"}
    corpora |= {name: DATA / "kaldi" / name / "data/train" for name in ("an4", "speechocean")}
    rows = []
    for name, data in corpora.items():
        summary, cost = split(data, "prompts", "--by", "text", "--disjoint", "speaker,text")
        sets = [OUT / "prompts" / own for own in SETS]
        check_overlap(sets, by=["speaker", "text", "near-text"], fail=True)
        speechsift("split-data", "--by", "text", data, OUT / "speakers")
        seen, dropped = set(), 0
        for own in ("test", "dev", "train"):
            texts = list(Corpus.read(OUT / "speakers" / own).texts())
            dropped += sum(text in seen for text in texts)
            seen.update(texts)
        counts = summary["before"]["num_utts"], summary["details"]["left_out"], dropped
        rows.append([name, *(f"{count:,}" for count in counts), size_error(summary), cost])
    print_table(
        ["Corpus", "Utterances", "Left out", "The usual way", "Size off by", "s (CPU)"], rows
    )


def copies() -> None:
    """Every pair in the pool is a chance of a false alarm, so all of them are searched."""
    pool, folder = Corpus.read(POOL), OUT / "planted"
    folder.mkdir(parents=True, exist_ok=True)
    chosen = random.Random(0).sample(range(len(pool.ids)), COPIES_OF_EACH * len(CODINGS))
    clips, wav = pool.clips(), {}
    for number, place in enumerate(chosen):
        suffix, options = list(CODINGS.values())[number // COPIES_OF_EACH]
        samples, rate = read_recording(clips[pool.ids[place]].recording)
        wav[f"copy{number:03}"] = path = folder / f"{number}.{suffix}"
        command = f"ffmpeg -v error -y -f f32le -ar {rate} -i - {options}".split()
        subprocess.run([*command, path], input=samples.tobytes(), check=True)
    write_table(folder / "wav.scp", wav)
    pairs, _ = same_audio(
        [pool, Corpus.read(folder)], lambda _, job, tasks: (job(*x) for x in tasks)
    )
    found = set(map(tuple, pairs.tolist()))
    planted = [(place, len(pool.ids) + number) for number, place in enumerate(chosen)]
    hits = np.reshape([pair in found for pair in planted], (len(CODINGS), -1)).sum(axis=1)
    rows = [[name, f"{n} of {COPIES_OF_EACH}"] for name, n in zip(CODINGS, hits, strict=True)]
    print_table(["Copy", "Found"], [*rows, ["Pairs not planted", len(found - set(planted))]])
    ids = [*pool.ids, *wav]
    for first, second in sorted(found - set(planted)):
        print(ids[first], ids[second])


def scale() -> None:
    summary, cost = split(made_pool(1_000_000), "million", "--by", "text")
    run = speechsift("check-overlap", "--top", 0, *(OUT / "million" / name for name in SETS))
    print(f"split-data: {cost}, sizes off by {size_error(summary)}\n{run.output}")
    print(f"check-overlap: {run.seconds:.0f} ({run.cpu_seconds:.0f}), {run.megabytes:,.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (splits, prompts, copies, scale)}
    for part in sys.argv[1:] or parts:
        parts[part]()
