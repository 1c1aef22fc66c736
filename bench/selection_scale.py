"""Time and memory of selecting 5% of 100,000 to a million utterances, and of a sharded pool.

python bench/selection_scale.py            # 100,000, 300,000 and a million; then in shards
python bench/selection_scale.py 10000000   # these sizes alone
"""

from __future__ import annotations

import json
import random
import sys
from contextlib import ExitStack
from pathlib import Path

from measure import DATA, WORK, print_table, speechsift

SELECTION = DATA / "selection"
UTTS_OF_SPEAKER = 200


def made_pool(size: int) -> Path:
    """A data dir whose transcripts join the first half of one real sentence to another's end."""
    folder = WORK / "selection" / f"pool_{size}"
    if (folder / "frame_shift").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    sentences = [line.split()[1:] for line in (SELECTION / "pool/text").read_text().splitlines()]
    heads = [" ".join(words[: (len(words) + 1) // 2]) for words in sentences]
    tails = [" ".join(words[(len(words) + 1) // 2 :]) for words in sentences]
    rng = random.Random(0)
    with ExitStack() as files:
        text, utt2spk, utt2dur, wav = (
            files.enter_context(open(folder / name, "w"))
            for name in ("text", "utt2spk", "utt2dur", "wav.scp")
        )
        for number in range(size):
            speaker = f"s{number // UTTS_OF_SPEAKER:06d}"
            utt, words = f"{speaker}-{number:08d}", f"{rng.choice(heads)} {rng.choice(tails)}"
            text.write(f"{utt} {words}\n")
            utt2spk.write(f"{utt} {speaker}\n")
            utt2dur.write(f"{utt} {0.5 + len(words) / 14:.2f}\n")
            wav.write(f"{utt} audio/{utt}.wav\n")
    (folder / "frame_shift").write_text("0.01\n")
    return folder


def row(size: int, shards: int) -> list[object]:
    run = speechsift(
        *("select-utts", made_pool(size), WORK / "selection" / "scale", "--json", "true"),
        *("--lexicon", SELECTION / "lexicon.txt", "--target", SELECTION / "target"),
        *("--num-utts", size // 20, "--num-shards", shards, "--nj", 2),
    )
    summary = json.loads(run.output)
    bound = summary["details"].get("lower_bound")
    return [
        f"{size:,}",
        shards,
        f"{run.seconds:.1f}",
        f"{run.cpu_seconds:.1f}",
        f"{run.megabytes:,.0f}",
        f"{summary['before']['divergence']:.4f}",
        f"{summary['after']['divergence']:.4f}",
        "" if bound is None else f"{bound:.4f}",
    ]


def main() -> None:
    sizes = [int(size) for size in sys.argv[1:]]
    row(1000, 1)  # so that no timed run compiles
    cases = [(size, 1 if size <= 10**6 else 16) for size in sizes]
    cases = cases or [(100_000, 1), (300_000, 1), (10**6, 1), (10**6, 16)]
    header = ["Utterances", "Shards", "Seconds", "CPU s", "MB", "Random", "Selected", "Bound"]
    print_table(header, (row(*case) for case in cases))


if __name__ == "__main__":
    main()
