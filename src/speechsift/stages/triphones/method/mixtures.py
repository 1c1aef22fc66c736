"""Judges and refines the tying of one monophone state by mixtures, as a trained system will have.

A single Gaussian spends its splits on differences, such as those between voices, that a mixture
takes care of by itself.
"""

from __future__ import annotations

import numpy as np

from speechsift.recognizer.engine.acoustic import GmmScorer
from speechsift.recognizer.engine.mixtures import MIN_FRAMES_PER_GAUSSIAN, refit, single_gaussian
from speechsift.recognizer.engine.training import joined
from speechsift.stages.triphones.method.effects import fit_effects
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import Visits, merge, of_visits

_GAUSSIANS, _EM_STEPS = 12, 4
# A frame counts against a state by at most so many nats, or misaligned ones would decide.
_MOST_BEHIND = 15.0


def log_likelihood(grid: np.ndarray, scorer: GmmScorer, scored: Visits) -> float:
    """Of all frames of `scored`, each under the mixture of its label."""
    scores = scorer.scores(scored.frames)
    return float(np.take_along_axis(scores, scored.labels(grid)[:, None], 1).sum(dtype=np.float64))


def refined(
    grid: np.ndarray, scorer: GmmScorer, visits: Visits, phones: PhoneSet, min_visits: int
) -> np.ndarray:
    """Move each context to the label whose mixture is expected to suit it best.

    The scores of a context's frames are smoothed as the state map smooths the frames themselves.
    The grid stays as it is if a label would be left with too few visits.
    """
    scores = scorer.scores(visits.frames).astype(np.float64)
    scores = np.maximum(scores - scores.max(1, keepdims=True), -_MOST_BEHIND)
    scores -= scores.mean(1, keepdims=True)
    if not (spread := np.sqrt(scores.var(0).sum())):
        return grid
    terms, starts = np.insert(scores, 0, 1, axis=1), np.cumsum(visits.lengths) - visits.lengths
    stats = merge([of_visits(visits.cells, np.add.reduceat(terms, starts))], phones)
    effects = fit_effects(stats, grid.shape, lambda deviations, _: deviations[:, 1:] / spread)
    labels, count = effects.seen[:, 1:].argmax(1), scores.shape[1]
    if np.bincount(labels, stats.visits, count).min() < min_visits:
        return grid
    moved = effects.best_on_grid(np.eye(1 + count)[1:])
    moved[stats.triphones] = labels
    return moved


def fit(grid: np.ndarray, visits: Visits, seed: int) -> GmmScorer:
    """A mixture for each label of the grid."""
    whole, labels = single_gaussian(visits.frames), visits.labels(grid)
    rng, mixtures = np.random.default_rng(seed), []
    for label in range(grid.max() + 1):
        frames = visits.frames[labels == label]
        size = int(np.clip(len(frames) // MIN_FRAMES_PER_GAUSSIAN, 1, _GAUSSIANS))
        own = refit(whole, frames, 1, 1, whole.variances[0], rng)
        mixtures.append(refit(own, frames, size, _EM_STEPS, whole.variances[0], rng))
    return GmmScorer.of(joined(mixtures))
