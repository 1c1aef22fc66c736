"""The score above which nearly all of this corpus's transcripts should be wrong."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy.special import logit

_LOWEST, _HIGHEST, _CLEAR_GAP = 0.0, 4.5, 3.0
_FITTED_SHARE = 0.3  # of wrong transcripts, where the scores were fitted as log-odds
_FLAGGED_ODDS = 4.0  # that a transcript is wrong; sound ones have a longer tail than they allow for
_SOUND_QUANTILE, _USUAL_SOUND_SCORE, _LARGEST_SHIFT = 0.35, -3.5, 4.0
_STEPS = 100


def threshold_of(scores: Collection[float]) -> float:
    """It rises as wrong transcripts get rarer, and as the sound ones fit worse.

    Their share is found by EM: Saerens, Latinne and Decaestecker (2002), "Adjusting the outputs of
    a classifier to new a priori probabilities".
    """
    if not scores:
        return _HIGHEST
    ranked = np.sort(list(scores))[::-1]
    shift = np.clip(np.quantile(ranked, _SOUND_QUANTILE) - _USUAL_SOUND_SCORE, 0, _LARGEST_SHIFT)
    ratios = np.exp(np.clip(ranked - shift, -30, 30)) * (1 - _FITTED_SHARE) / _FITTED_SHARE
    share = _FITTED_SHARE
    for _ in range(_STEPS):
        share = float(np.mean(share * ratios / (share * ratios + 1 - share)))
    prior = logit(np.clip(share, 1e-9, 1 - 1e-9)) - logit(_FITTED_SHARE)
    threshold = shift + np.clip(np.log(_FLAGGED_ODDS) - prior, _LOWEST, _HIGHEST)
    # What stands well apart from all the rest is no tail of the sound ones.
    is_apart = (ranked[:-1] - ranked[1:] > _CLEAR_GAP) & (ranked[:-1] > shift + _LOWEST)
    below_gaps = np.maximum(ranked[:-1] - _CLEAR_GAP / 2, shift + _LOWEST)[is_apart]
    return float(min([threshold, *below_gaps]))
