"""Ways to tie triphone states, at equal numbers of states and Gaussians, against the tree.

    python bench/triphone_maps.py [an4] [speechocean]

Every system of a corpus is decoded with the weights that suit the tree on held-out speakers.
SPEECHSIFT_BENCH_SEEDS sets how often each is trained from the same alignments and tying.
"""

from __future__ import annotations

import os
import shutil
import sys

from corpora import NJ, Corpus, an4, compare, speechocean, with_difference, with_interval
from measure import WORK, print_table

from speechsift import map_triphones
from speechsift.formats.kaldi.model import read_gmm_model

FOLDER = WORK / "triphone_maps"
SEEDS = int(os.environ.get("SPEECHSIFT_BENCH_SEEDS", "3"))
TYINGS = {
    "tree": {"method": "tree"},
    "state": {"method": "state"},
    "htk": {"method": "triphone", "distance": "htk"},
    "kl": {"method": "triphone", "distance": "kl"},
}
# The first is the baseline. The tying "kaldi" is the tree that Kaldi built for the corpus.
SYSTEMS = {
    "Decision tree": ("tree", "plain"),
    "**State map**": ("state", "plain"),
    "Kaldi's tree": ("kaldi", "plain"),
    "Decision tree, cloned mixtures": ("tree", "clone"),
    "State map, cloned mixtures": ("state", "clone"),
    "Triphone map, HTK distance, cloned": ("htk", "clone"),
    "Triphone map, KL distance, cloned": ("kl", "clone"),
    "Triphone map, KL distance, SPAS": ("kl", "spas"),
}


def accuracy(corpus: Corpus, unit: str, **decoding: str) -> None:
    folder, inputs = FOLDER / corpus.name, (corpus.train, corpus.lang, corpus.mono)
    tyings, fits = {"kaldi": corpus.kaldi / "exp" / "tri1_ali" / "tree"}, {"kaldi": ""}
    for name, options in TYINGS.items():
        tyings[name] = folder / f"map_{name}"
        summary = map_triphones(*inputs, tyings[name], num_states=corpus.states, nj=NJ, **options)
        fits[name] = f"{summary.after['log_likelihood'] - summary.before['log_likelihood']:.3f}"
    systems, rows = [], []
    for label, (tying, init) in SYSTEMS.items():
        systems.append(folder / f"decode_{tying}_{init}")
        shutil.rmtree(systems[-1], ignore_errors=True)
        for seed in range(SEEDS):
            model = corpus.triphones(
                tyings[tying], folder / f"{tying}_{init}", init=init, seed=seed
            )
            weights = {"weights_from": systems[0] / "seed0"} if seed or rows else {}
            corpus.decode(model, systems[-1] / f"seed{seed}", **decoding, **weights)
        _, gmms = read_gmm_model(model / "final.mdl")
        rows.append([label, gmms.num_pdfs, f"{gmms.num_gaussians:,}", fits[tying]])
    scores = compare(*systems)
    for row, score in zip(rows, scores, strict=True):
        row += [with_interval(score), with_difference(score)]
    sizes = [corpus.name, "States", "Gaussians", "Held-out gain, nats a frame"]
    print(f"Intervals cover {scores[0]['covers']}\n")
    print_table([*sizes, f"{unit} % (95% interval)", "Against the tree"], rows)


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["an4", "speechocean"]
    if "an4" in wanted:
        accuracy(an4(), "WER")
    if "speechocean" in wanted:
        accuracy(speechocean(), "PER", lm="phone-loop")
