"""Methods `refined` and `best`, which fit mixtures to the frames of each tied state, in jobs."""

from __future__ import annotations

import numpy as np

from speechsift.core.progress import log, track
from speechsift.runtime.command import Run
from speechsift.stages.triphones.gather import TyingInputs
from speechsift.stages.triphones.method import mixtures
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.tying import Tying, TyingSize
from speechsift.stages.triphones.splitting import split_states
from speechsift.stages.triphones.visits import State, StoredVisits, VisitStore


class Refiner:
    """Each method gives the tying, what it would have been without the held-out frames, and the
    log-likelihood of such a frame under each method that was compared, the best first.
    """

    def __init__(
        self, run: Run, store: VisitStore, inputs: TyingInputs, size: TyingSize, seed: int
    ) -> None:
        self._run, self._inputs, self._size = run, inputs, size
        self._all, self._fitted, self._held_out = store.by_state(inputs.phones)
        self._settings = inputs.phones, size.min_visits, seed

    def refined(self) -> tuple[Tying, Tying, dict[str, float]]:
        tying, trial = split_states(self._inputs, "state", self._size)
        return self._refine(tying, self._all), self._refine(trial, self._fitted), {}

    def best(self) -> tuple[Tying, Tying, dict[str, float]]:
        state, state_trial = split_states(self._inputs, "state", self._size)
        if not self._held_out.keys() & self._fitted.keys():
            log.warning("too little speech to hold any out, so --method best takes the state map")
            return state, state_trial, {}
        tree, tree_trial = split_states(self._inputs, "tree", self._size)
        refined_trial, scores = self._judge(state_trial, tree_trial)
        scores = dict(sorted(scores.items(), key=lambda item: -item[1]))
        match next(iter(scores)):
            case "state":
                return state, state_trial, scores
            case "tree":
                return tree, tree_trial, scores
        return self._refine(state, self._all), refined_trial, scores

    def _refine(self, tying: Tying, visits: dict[State, StoredVisits]) -> Tying:
        grids = {state: grid for state in visits if (grid := tying.labels(*state)).any()}
        tasks = ((grid, visits[state], *self._settings) for state, grid in grids.items())
        moved = track(self._run.map("refine", _refine_task, tasks), "Refining states", len(grids))
        return Tying.from_labels(tying.phones, dict(zip(grids, moved, strict=True)))

    def _judge(self, mapped: Tying, tree: Tying) -> tuple[Tying, dict[str, float]]:
        """The map refined, and the log-likelihood of a held-out frame under each of the three."""
        states, held_out = self._fitted, self._held_out
        tasks = (
            (mapped.labels(*s), tree.labels(*s), fitted, held_out.get(s), *self._settings)
            for s, fitted in states.items()
        )
        results = track(self._run.map("judge", _judge_task, tasks), "Judging states", len(states))
        grids, totals = zip(*results, strict=True)
        frames = sum(int(held_out[s].lengths.sum()) for s in states if s in held_out)
        means = (np.sum(totals, axis=0) / frames).round(4).tolist()
        refined = Tying.from_labels(mapped.phones, dict(zip(states, grids, strict=True)))
        return refined, dict(zip(("state", "tree", "refined"), means, strict=True))


def _refine_task(
    grid: np.ndarray, stored: StoredVisits, phones: PhoneSet, min_visits: int, seed: int
) -> np.ndarray:
    visits = stored.load()
    return mixtures.refined(grid, mixtures.fit(grid, visits, seed), visits, phones, min_visits)


def _judge_task(
    mapped: np.ndarray,
    tree: np.ndarray,
    fitted: StoredVisits,
    held_out: StoredVisits | None,
    phones: PhoneSet,
    min_visits: int,
    seed: int,
) -> tuple[np.ndarray, list[float]]:
    visits = fitted.load()
    scorer = mixtures.fit(mapped, visits, seed)
    refined = mixtures.refined(mapped, scorer, visits, phones, min_visits)
    if held_out is None:
        return refined, [0.0] * 3
    scored, totals = held_out.load(), []
    for grid in (mapped, tree, refined):
        own = scorer if np.array_equal(grid, mapped) else mixtures.fit(grid, visits, seed)
        totals.append(mixtures.log_likelihood(grid, own, scored))
    return refined, totals
