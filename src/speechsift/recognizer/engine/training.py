"""How a system grows: its Gaussians by pass, and the states that seed its tied states."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.mixtures import Mixture


def growth(first: int, last: int, passes: int, *, steady: int = 0) -> list[int]:
    """Gaussians after each pass: `first` for `steady` passes, then a constant factor more.

    The last quarter of the passes is at full size.
    """
    steady = min(steady, passes - 1)
    rising = max(1, passes - steady - passes // 4)
    share = np.clip((np.arange(passes) + 1 - steady) / rising, 0, 1)
    first = min(first, last)
    return [round(size) for size in first * (last / first) ** share]


def split_up(gmms: DiagGmms) -> list[Mixture]:
    spans = map(gmms.span, range(gmms.num_pdfs))
    return [Mixture(gmms.weights[at], gmms.means[at], gmms.variances[at]) for at in spans]


def joined(mixtures: Sequence[Mixture]) -> DiagGmms:
    offsets = np.cumsum([0, *(len(mixture.weights) for mixture in mixtures)])
    return DiagGmms(offsets, *(np.concatenate(part) for part in zip(*mixtures, strict=True)))


def monophone_parents(hmms: HmmSet, monophones: HmmSet, alignment: np.ndarray) -> np.ndarray:
    """For each pdf, the monophone pdf that had most of its frames, or any that it may stand for."""
    model = hmms.transitions
    phones, states, pdfs = model.tuples[:, :3].T
    parents = monophones.transitions.tuples[monophones.states(phones[:, None]), 2]
    frames = np.bincount(model.tuple_index[alignment[alignment > 0]], minlength=len(pdfs))
    return _commonest(pdfs, parents[np.arange(len(pdfs)), states], frames + 1e-3, model.num_pdfs)


def biphone_groups(
    hmms: HmmSet, alignments: Iterable[np.ndarray], parents: np.ndarray, roots: np.ndarray
) -> np.ndarray:
    """For each pdf, its biphone state: that of its selected triphone without the right context.

    The selected triphone is the commonest of those that share the pdf, and `roots[phone]` is the
    same for the variants of a phone. Imseng et al. (2012), section 2: successive
    partitioning of the acoustic space (SPAS).
    """
    model, size = hmms.transitions, int(roots.max()) + 1
    pdfs, contexts = [], []
    for ali in alignments:
        starts = model.phone_starts(ali)
        phones = np.pad(roots[model.phone[ali[starts]]], 1)
        phone_of = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(ali)))
        visits = np.unique(phone_of.astype(np.int64) * model.num_pdfs + model.pdf[ali])
        at, pdf = np.divmod(visits, model.num_pdfs)
        pdfs.append(pdf)
        contexts.append(phones[at] * size + phones[at + 2])
    seen = np.concatenate(pdfs)
    selected = _commonest(seen, np.concatenate(contexts), np.ones(len(seen)), model.num_pdfs)
    return np.unique(parents * size + selected // size, return_inverse=True)[1]


def _commonest(keys: np.ndarray, values: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """For each key below `size`, the value that has the highest count with it, or 0."""
    pairs, pair_of = np.unique(keys.astype(np.int64) << 32 | values, return_inverse=True)
    ranked = pairs[np.lexsort((-np.bincount(pair_of, counts), pairs >> 32))]
    found, first = np.unique(ranked >> 32, return_index=True)
    best = np.zeros(size, np.int64)
    best[found] = ranked[first] & 0xFFFFFFFF
    return best
