"""Does a tenth of the training time on chosen frames give the hybrid MLP of all frames?

python bench/frames_epochs.py [speechocean] [mixed]

The short runs have the same number of updates and the same schedule, and differ in their frames
alone. Each seed makes its own draws and network. Finished steps are kept.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np
from corpora import NJ, Corpus, compare, once, speechocean, with_difference
from measure import WORK, print_table
from mixed import mixed_pool

import speechsift.recognizer.neural.training  # noqa: F401  (torch loads before any clock starts)
from speechsift import balance_frames
from speechsift.formats.frame_tables import epoch_place
from speechsift.formats.summary import read_summary
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_mlp import train_mlp

SEEDS, EPOCHS, FRACTION = (0, 1, 2), 5, 0.1
DRAWS = {  # the share of the frames in an epoch, the temperature, and whether it is drawn afresh
    "whole": (1.0, 1.0, True),
    "random": (FRACTION, 1.0, False),
    "balanced": (FRACTION, 0.0, False),
    "shorter": (FRACTION, 1.0, True),
    "tempered": (FRACTION, 0.5, True),
}
NAMES = {
    "all": "All frames, until dev stalls",
    "whole": "All frames, on the short runs' schedule",
    "random": "One random draw",
    "balanced": "One balanced draw",
    "shorter": "A shorter run on all frames",
    "tempered": f"`--epochs {EPOCHS} --temperature 0.5`",
}


def draws(corpus: Corpus, kind: str, seed: int, folder: Path) -> Path | None:
    if kind == "all":
        return None
    fraction, temperature, fresh = DRAWS[kind]
    options = {"fraction": fraction, "temperature": temperature, "seed": seed}
    balance_frames(corpus.mono, folder / "draw", epochs=EPOCHS if fresh else None, **options)
    if fresh:
        return folder / "draw"
    for epoch in range(1, EPOCHS + 1):
        (link := folder / "again" / epoch_place(epoch)).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder / "draw")
    return folder / "again"


def train(corpus: Corpus, kind: str, seed: int, folder: Path) -> None:
    inputs = corpus.train, corpus.mono, corpus.dev, corpus.alignments("dev")
    started = time.process_time()
    train_mlp(*inputs, folder / "mlp", frames=draws(corpus, kind, seed, folder), seed=seed)
    (folder / "seconds").write_text(str(time.process_time() - started))


def system(corpus: Corpus, kind: str) -> tuple[Path, np.ndarray]:
    """The folder of its decode dirs; its mean passes over the corpus, and CPU seconds in all."""
    folder, costs = WORK / "frames_epochs" / corpus.name / kind, []
    search = {"lm": "phone-loop", "beam": 8, "nj": NJ}
    for seed in SEEDS:
        own = once(folder / f"train{seed}", train, corpus, kind, seed)
        weights = {"weights_from": folder / "test/seed0"} if seed else {"dev": corpus.dev}
        inputs = corpus.test, corpus.lang, own / "mlp"
        once(folder / f"test/seed{seed}", recognize, *inputs, **search, **weights)
        epochs = len(read_summary(own / "mlp").details["dev_losses"])
        passes = epochs * (DRAWS[kind][0] if kind in DRAWS else 1)
        costs.append((passes, float((own / "seconds").read_text())))
    return folder / "test", np.mean(costs, axis=0)


def main() -> None:
    for corpus in (speechocean(), mixed_pool()):
        if sys.argv[1:] and corpus.name not in sys.argv[1:]:
            continue
        folders, costs = zip(*(system(corpus, kind) for kind in NAMES), strict=True)
        scores = compare(*folders)
        behind = [with_difference(compare(other, folders[-1])[1]) for other in folders[:-1]]
        rows = []
        for name, own, score, gap in zip(NAMES.values(), costs, scores, [*behind, ""], strict=True):
            cells = (f"{x:.1f} ({most / x:.1f}×)" for x, most in zip(own, costs[0], strict=True))
            rows.append((name, *cells, f"{score['error_rate']:.1f}", gap))
        print(f"Intervals cover {scores[0]['covers']}\n")
        print_table((corpus.name, "Passes", "CPU s", "PER", "The last row against it"), rows)


if __name__ == "__main__":
    main()
