"""What must stay on one side of a split."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, UsageError
from speechsift.runtime.jobs import Mapper
from speechsift.stages.splitting import identities
from speechsift.stages.splitting.identities import DistinctTexts, numbered
from speechsift.stages.splitting.method.near_texts import near_pairs
from speechsift.stages.splitting.method.partition import components, joined
from speechsift.stages.splitting.options import Disjoint

_NO_SPEAKERS = "%s names no speakers, so a voice may be on two sides"
_MOST_NEIGHBOURS = 20
_LONGEST_CHAIN = 0.05  # of the distinct transcripts


def disjoint_keys(
    corpus: Corpus, asked: Sequence[Disjoint] | None, transcripts: DistinctTexts, mapper: Mapper
) -> dict[str, np.ndarray]:
    """For each kind, a number for each utterance. A perturbed copy has its original's."""
    if asked and "none" in asked and len(set(asked)) > 1:
        raise UsageError("--disjoint none stands alone.")
    families = numbered(identities.originals([corpus]))
    kinds = [kind for kind in dict.fromkeys(asked or _usual(corpus)) if kind != "none"]
    columns = {str(kind): _column(corpus, kind, transcripts, mapper) for kind in kinds}
    keys = {kind: joined([column, families]) for kind, column in columns.items()}
    return keys or {"utterance": families}


def _usual(corpus: Corpus) -> list[Disjoint]:
    if identities.names_speakers(corpus):
        return ["speaker"]
    log.warning(_NO_SPEAKERS, corpus.path)
    return ["recording"] if identities.names_recordings(corpus) else []


def _column(
    corpus: Corpus, kind: Disjoint, transcripts: DistinctTexts, mapper: Mapper
) -> np.ndarray:
    if kind == "speaker":
        if not corpus.gives(kind):
            raise corpus.lacks(kind)
        if not identities.names_speakers(corpus):
            log.warning(_NO_SPEAKERS, corpus.path)
        return numbered(identities.speakers([corpus]))
    if kind == "recording":
        if not identities.names_recordings(corpus):
            raise corpus.lacks("audio")
        return numbered(identities.recordings(corpus))
    if not corpus.gives(kind := "text" if kind == "text" else "audio"):
        raise corpus.lacks(kind)
    if kind == "text":
        return np.append(_near_groups(transcripts), -1)[transcripts.of_utt]
    from speechsift.stages.splitting.same_audio import same_audio

    pairs, is_heard = same_audio([corpus], mapper)
    if not is_heard.all():
        cause = f"the audio of {(~is_heard).sum():,} of {len(is_heard):,} utterances cannot be read"
        raise InputError(cause, "Mend it, or leave audio out of --disjoint", corpus.path)
    return components(pairs, len(is_heard))


def _near_groups(transcripts: DistinctTexts) -> np.ndarray:
    """Joins nearly equal transcripts, unless they are a pattern that much of the corpus follows."""
    texts = np.arange(len(transcripts.texts.starts) - 1)
    groups = components(near_pairs(transcripts.texts, texts, texts, _MOST_NEIGHBOURS), len(texts))
    is_pattern = np.bincount(groups)[groups] > max(_LONGEST_CHAIN * len(texts), 2)
    if is_pattern.any():
        message = "%s of %s transcripts follow a pattern, so only their equals stay on their side"
        log.warning(message, f"{is_pattern.sum():,}", f"{len(texts):,}")
    return np.where(is_pattern, len(texts) + texts, groups)
