"""Turns sound, and text beside it, into counts to match.

Each utterance gets a weight from the target's neighbourhood. The subset is then to stand for the
pool as weighted: in its voices, its speakers, its sound units and its n-grams.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from speechsift.core.divergence import Target
from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.sound.sound_set import SoundSet
from speechsift.sound.voices import VoiceSpace
from speechsift.stages.selection.choosing import SearchSettings
from speechsift.stages.selection.counting import CountedInputs, stacked
from speechsift.stages.selection.limits import Candidates, numbered
from speechsift.stages.selection.matching import Matching
from speechsift.stages.selection.method.joined import JoinedRows, labelled_rows
from speechsift.stages.selection.method.neighbourhood import Voices
from speechsift.stages.selection.method.ranking import contrast
from speechsift.stages.selection.method.targets import RowStore, tempered
from speechsift.stages.selection.options import NgramSettings
from speechsift.text.ngrams import Rows, offsets

_TICKS_IN_SECOND = 5  # in which voices and speakers are counted
# Powers that flatten the neighbourhood's counts: more rare sounds, less silence, more speakers.
_UNIT_POWER, _SPEAKER_POWER = 0.5, 0.3
_LEAST_TOTAL = 1e6  # of the counts to match, so that smoothing does not blur them
_TEXT_SAMPLE, _LOADED_AT_ONCE = 50_000, 8192
_SMALL_TARGET_SECONDS = 60
_STRANGE = 1.23  # times as far from the pool as its own speakers are from one another
_MOST_OF_POOL = 0.7


@dataclass(frozen=True)
class TextSide:
    counts: CountedInputs
    store: RowStore
    counting: NgramSettings
    weight: float  # its share of the divergence


class _Stream(NamedTuple):
    """One matrix of counts. `orders` has the name and the wanted counts of each of its spans."""

    store: RowStore
    totals: np.ndarray
    orders: dict[str, np.ndarray]


def match_sound(
    candidates: Candidates,
    sounds: Sequence[SoundSet],
    target: Corpus | None,
    text: TextSide | None,
    temperature: float,
    tuning: SearchSettings,
) -> Matching:
    """`sounds` are the pool's, and the target's if the pool itself is not the target."""
    pool, given = sounds[0], sounds[1] if len(sounds) > 1 else None
    rng, speakers = np.random.default_rng([tuning.seed, 2]), _speakers(candidates.corpus)
    if text and given is not None and len(text.counts.sets) > 1:
        pool = replace(pool, ngrams=text.store.take)
        given = replace(given, ngrams=text.counts.sets[1].load().take)
    space = VoiceSpace(pool, rng)
    offered = pool.seconds * candidates.allowed
    offered = offered if offered.any() else pool.seconds
    voices = Voices.learn(space.place(pool, speakers), offered, candidates.share(), rng)
    weights, details = np.ones(len(pool)), dict[str, Any]()
    if given is not None:
        near = voices.weights(space.place(given, _speakers(target)), given.seconds)
        weights = near[voices.of_utts]
        strangeness = space.strangeness(pool, speakers, given, rng)
        details = _likeness(weights, offered, pool, given) | {"strangeness": strangeness}
        details["warnings"] = _warned(given, strangeness)

    shares, flattens = weights * (offered > 0), given is not None
    streams = list(_sound_streams(pool, voices, speakers, shares, flattens))
    importance = [(1 - (text.weight if text else 0)) / len(streams)] * len(streams)
    if text:
        streams.append(_text_stream(text, shares, flattens, rng))
        importance += [text.weight * weight for weight in text.counting.weights]
    orders = {name: counts for stream in streams for name, counts in stream.orders.items()}
    spans = [slice(*pair) for pair in pairwise(offsets(list(map(len, orders.values()))).tolist())]
    totals = np.concatenate([stream.totals for stream in streams])
    wanted = [
        _shares(counts, temperature) * max(totals[span].sum(), _LEAST_TOTAL)
        for counts, span in zip(orders.values(), spans, strict=True)
    ]
    is_alike = details.get("share_like_target", 1) > _MOST_OF_POOL
    store = JoinedRows([s.store for s in streams], [len(s.totals) for s in streams])
    return Matching(
        _loaded(store, pool, text, len(spans)) if tuning.num_shards == 1 else store,
        totals,
        Target(np.concatenate(wanted), spans, importance),
        "sound and text" if text else "sound",
        list(orders),
        temperature == 1 and is_alike and details.get("strangeness", 0) <= _STRANGE,
        scores=None if given is None else _scores(pool, given, weights, text),
        weights=None if given is None else weights * (pool.seconds > 0),
        details=details,
    )


def _speakers(corpus: Corpus | None) -> np.ndarray | None:
    """Their numbers. One speaker for a whole corpus, or one for each utterance, says nothing."""
    if corpus is None or not corpus.gives("speaker"):
        return None
    speakers = numbered(corpus.speakers())
    return speakers if 0 < speakers.max() < len(speakers) - 1 else None


def _sound_streams(
    pool: SoundSet, voices: Voices, speakers: np.ndarray | None, shares: np.ndarray, flattens: bool
) -> Iterator[_Stream]:
    ticks = np.ceil(pool.seconds * _TICKS_IN_SECOND)

    def by_label(name: str, labels: np.ndarray, power: float) -> _Stream:
        totals = np.bincount(labels, ticks)
        wanted = np.bincount(labels, ticks * shares) * np.maximum(totals, 1) ** (power - 1)
        return _Stream(labelled_rows(labels, ticks), totals, {name: wanted})

    yield by_label("voices", voices.of_utts, 1)
    if speakers is not None:
        yield by_label("speakers", speakers, _SPEAKER_POWER if flattens else 1)
    if pool.num_units:
        wanted = pool.totals(shares) ** (_UNIT_POWER if flattens else 1)
        yield _Stream(pool, pool.totals(), {"sound units": wanted})


def _text_stream(
    text: TextSide, shares: np.ndarray, flattens: bool, rng: np.random.Generator
) -> _Stream:
    """The target's n-grams, with the neighbourhood's for the share that it has yet to show.

    That share is Good and Turing's: the n-grams seen once, out of all.
    """
    pool, *given = text.counts.sets
    rows = np.flatnonzero(shares)
    if len(rows) > _TEXT_SAMPLE:
        drawn = rng.choice(len(shares), _TEXT_SAMPLE, p=shares / shares.sum())
        shares = np.bincount(drawn, minlength=len(shares))
        rows = np.flatnonzero(shares)
    near, orders = text.store.take(rows).totals(shares[rows], len(pool.totals)), {}
    for order, span in zip(text.counting.orders, text.counts.inventory.spans, strict=True):
        wanted = _shares(near[span], _UNIT_POWER if flattens else 1)
        if given:
            own = given[0].totals[span]
            unseen = ((own == 1).sum() + 1) / (own.sum() + 1)
            wanted = unseen * wanted + (1 - unseen) * _shares(own, 1)
        orders[f"{text.counting.unit_name} {order}-grams"] = wanted
    return _Stream(text.store, pool.totals, orders)


def _loaded(store: RowStore, pool: SoundSet, text: TextSide | None, num_orders: int) -> Rows:
    """In parts, so that the counts are never held twice."""
    room = int(np.minimum(pool.lengths, pool.num_units).sum()) + num_orders * len(pool)
    room += text.counts.sets[0].num_entries if text else 0
    parts = np.array_split(np.arange(len(pool)), 1 + len(pool) // _LOADED_AT_ONCE)
    return stacked(map(store.take, parts), room, num_orders)


def _shares(counts: np.ndarray, power: float) -> np.ndarray:
    counts = counts if counts.any() else counts + 1
    return tempered(counts / counts.sum(), [slice(None)], power)


def _scores(
    pool: SoundSet, given: SoundSet, weights: np.ndarray, text: TextSide | None
) -> np.ndarray:
    """Embeddings alone have no units to contrast, so the neighbourhood's weights stand in."""
    scores = np.log(weights + 1 / _LEAST_TOTAL)
    if pool.num_units:
        scores = contrast(pool, pool.lengths, pool.totals(), given.totals())
    if text and len(sets := text.counts.sets) > 1:
        by_text = contrast(text.store, sets[0].sizes.sum(axis=1), sets[0].totals, sets[1].totals)
        scores += text.weight * (by_text - scores)
    return scores


def _likeness(
    weights: np.ndarray, seconds: np.ndarray, pool: SoundSet, given: SoundSet
) -> dict[str, Any]:
    """The part that is like the target is the weights' effective size, (Σ w)² / Σ w²."""
    like = float((weights @ seconds) ** 2 / (weights**2 @ seconds))
    return {
        "target_seconds": None if given.timing == "guessed" else float(given.seconds.sum()),
        "hours_like_target": None if pool.timing == "guessed" else like / 3600,
        "share_like_target": like / float(seconds.sum()),
    }


def _warned(given: SoundSet, strangeness: float) -> list[str]:
    warnings = []
    if (seconds := given.seconds.sum()) < _SMALL_TARGET_SECONDS:
        size = "very little" if given.timing == "guessed" else f"{seconds:.0f} s of"
        warnings.append(
            f"The target is too small to trust: it has {size} sound. "
            "Give a few minutes, from several speakers"
        )
    if strangeness > _STRANGE:
        warnings.append(
            f"Nothing in the pool sounds like the target, which is {strangeness:.1f} "
            "times as far from it as its own speakers are. This is only the least unlike part"
        )
    for warning in warnings:
        log.warning("%s", warning)
    return warnings
