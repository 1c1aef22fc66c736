"""What is usual for a speaker, though some of the speaker's transcripts are wrong."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

_PRIOR_UTTERANCES = 2


def usual_by_speaker(
    values: Mapping[str, float], speakers: Mapping[str, str], quantile: float = 0.4
) -> dict[str, float]:
    """A quantile of each speaker's values, drawn towards the corpus's where they are few."""
    groups = defaultdict(list)
    for utt, value in values.items():
        groups[speakers[utt]].append(value)
    prior, usual = float(np.quantile(list(values.values()) or [0], quantile)), {}
    for speaker, own in groups.items():
        weight = len(own) - 0.5  # so that a lone utterance does little to excuse itself
        share = weight / (weight + _PRIOR_UTTERANCES)
        usual[speaker] = share * float(np.quantile(own, quantile)) + (1 - share) * prior
    return usual
