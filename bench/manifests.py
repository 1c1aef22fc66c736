"""Reading a million lhotse cuts, selecting 5% of their hours and writing those, beside lhotse.

python bench/manifests.py          # a million
python bench/manifests.py 50000    # this many

lhotse selects nothing. It copies all the cuts; and, which is less work, only those that we chose.
"""

from __future__ import annotations

import gzip
import json
import shutil
import sys
from pathlib import Path

import numpy as np
from measure import WORK, Measurement, measure, print_table, speechsift
from selection_scale import SELECTION, made_pool

RATE = 16000
SHARE = 0.05
COPY = """
import sys
from lhotse import CutSet
cuts = CutSet.from_file(sys.argv[1])
if sys.argv[3:]:
    chosen = set(open(sys.argv[3]).read().split())
    cuts = cuts.filter(lambda cut: cut.id in chosen)
cuts.to_file(sys.argv[2])
"""


def made_cuts(size: int) -> tuple[Path, float]:
    """The cuts of `made_pool`, shuffled as icefall keeps them, and their hours."""
    pool, path = made_pool(size), WORK / "manifests" / f"cuts_{size}.jsonl.gz"
    seconds = np.loadtxt(pool / "utt2dur", usecols=1)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        lines, partial = (pool / "text").read_bytes().splitlines(), path.with_suffix(".partial")
        with gzip.open(partial, "wt", compresslevel=4) as file:
            for row in np.random.default_rng(0).permutation(size):
                print(json.dumps(cut(*lines[row].decode().split(" ", 1), seconds[row])), file=file)
        partial.rename(path)
    return path, seconds.sum() / 3600


def cut(utt: str, text: str, seconds: float) -> dict[str, object]:
    times = {"start": 0, "duration": seconds, "channel": 0}
    said = {"text": text, "language": "English", "speaker": utt.partition("-")[0]}
    recording = {
        "id": utt,
        "sources": [{"type": "file", "channels": [0], "source": f"/corpus/audio/{utt}.flac"}],
        "sampling_rate": RATE,
        "num_samples": round(seconds * RATE),
        "duration": seconds,
        "channel_ids": [0],
    }
    supervisions = [{"id": utt, "recording_id": utt, **times, **said}]
    return {
        "id": utt,
        **times,
        "supervisions": supervisions,
        "recording": recording,
        "type": "MonoCut",
    }


def select(pool: Path, hours: float, output: Path) -> Measurement:
    shutil.rmtree(output, ignore_errors=True)
    return speechsift(
        *("select-utts", pool, output, "--hours", SHARE * hours),
        *("--lexicon", SELECTION / "lexicon.txt", "--target", SELECTION / "target"),
    )


def main() -> None:
    size, folder = int(sys.argv[1]) if sys.argv[1:] else 10**6, WORK / "manifests"
    select(*made_cuts(2000), folder / "warm")  # so that no timed run compiles
    cuts, hours = made_cuts(size)
    copy = (sys.executable, "-c", COPY, cuts, folder / "copy.jsonl.gz")
    ours, chosen = select(cuts, hours, folder / "cuts"), folder / "cuts" / "utt_list"
    select(made_pool(size), hours, folder / "kaldi")
    if chosen.read_bytes() != (folder / "kaldi" / "utt_list").read_bytes():
        sys.exit("The cuts and the data dir gave different subsets.")
    runs = {
        "`select-utts` on the cuts": ours,
        "lhotse reads and writes all": measure(*copy),
        "lhotse reads all, writes our subset": measure(*copy, chosen),
    }
    header = [f"{size:,} cuts", "Seconds", "CPU s", "MB", "Times our seconds", "Times our CPU"]
    rows = (
        [
            *(name, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}"),
            *(f"{run.seconds / ours.seconds:.1f}", f"{run.cpu_seconds / ours.cpu_seconds:.1f}"),
        ]
        for name, run in runs.items()
    )
    print_table(header, rows)


if __name__ == "__main__":
    main()
