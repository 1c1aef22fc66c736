"""The model that transcripts are checked with: the user's, or one trained on the corpus itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.progress import log, track
from speechsift.corpus.base import Corpus
from speechsift.corpus.features import Features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.feature_options import read_feature_options
from speechsift.formats.kaldi.symbols import read_symbols
from speechsift.formats.lexicon import POSITION_MARKS
from speechsift.recognizer.acoustic_model import System, read_system
from speechsift.recognizer.engine.acoustic import GMM_ALIGN_WEIGHT
from speechsift.recognizer.engine.alignment import Words
from speechsift.recognizer.gmm_training import rough_monophones
from speechsift.recognizer.lang.phone_sets import with_positions
from speechsift.recognizer.training_set import TrainingSet, runs_of
from speechsift.runtime.command import Run
from speechsift.sound.options import has_features
from speechsift.stages.cleaning.method.checker import Checker
from speechsift.stages.cleaning.method.labels import smoothed, trusted
from speechsift.stages.cleaning.method.network import FrameClassifier, trained
from speechsift.stages.cleaning.method.paths import node_columns
from speechsift.stages.cleaning.method.states import (
    WordStates,
    states_by_frequency,
    states_of_model,
)
from speechsift.stages.cleaning.speech import Speech
from speechsift.stages.cleaning.wording import Wording

Result = TypeVar("Result")

_SILENCE, _NOISE = 1, 2
_FOR_GMM = FeatureOptions(norm_vars=True)
_FOR_NETWORK = FeatureOptions(norm_vars=True, delta_order=0)
_FRAMES_PER_TASK = 50_000
_GMM_FRAMES = 100_000
# For each round of the network: the most frames to align, the passes over them, the most examples.
_ROUNDS = ((1_000_000, 0.7, 600_000), (3_600_000, 1.5, 2_000_000))
_FEWEST_EXAMPLES = 25_000
_ENOUGH_FRAMES = 60_000
# Over a model's own weight in alignment, these bring its scores to the scale of the network's.
_GIVEN_SCALE, _MONOPHONE_SCALE = 5.0, 3.0


@dataclass(frozen=True)
class Listener:
    """A checker with the features that it takes. `phones` are those of `pronunciations`."""

    checker: Checker
    features: Features
    wording: Wording
    frames: Mapping[str, int]
    shift: float
    pronunciations: Words
    phones: dict[int, str]

    def each(
        self, run: Run, title: str, task: Callable[..., list[Result]], utts: Sequence[str]
    ) -> Iterator[tuple[str, Result]]:
        """Run `task(checker, features, words)` in jobs. The utterances come back sorted."""
        if not (utts := sorted(utts)):
            return
        starts = np.cumsum([0, *(self.frames[utt] for utt in utts)])
        batches = [utts[part.start : part.stop] for part in runs_of(starts, _FRAMES_PER_TASK)]
        tasks = (
            (self.checker, self.features.subset(batch), list(map(self.wording.numbers, batch)))
            for batch in batches
        )
        results = track(run.map(title.lower(), task, tasks), title, len(batches))
        for batch, result in zip(batches, results, strict=True):
            yield from zip(batch, result, strict=True)


def given_listener(
    folder: Path, lexicon: Path, corpus: Corpus, speech: Speech, wording: Wording
) -> Listener:
    system = read_system(folder, None)
    table = next(
        (x / "phones.txt" for x in (folder, lexicon) if (x / "phones.txt").is_file()), None
    )
    if table is None:
        raise InputError("has no phones.txt", "Give its lang dir as --lexicon", folder)
    modelled = system.hmms.transitions.topology.hmms
    ids = {name: phone for name, phone in read_symbols(table).items() if phone in modelled}
    plain = {name for word in wording.pronunciations for one in word for name in one}
    is_marked = not plain <= ids.keys() and any(name.endswith(POSITION_MARKS) for name in ids)
    names = {
        phone: n[:-2] if is_marked and n.endswith(POSITION_MARKS) else n for n, phone in ids.items()
    }
    spelt = [
        list(map(with_positions, word)) if is_marked else word for word in wording.pronunciations
    ]
    missing = sorted({name for word in spelt for one in word for name in one} - ids.keys())
    quiet = [phone for phone, name in names.items() if name in wording.silences]
    if missing or not quiet:
        cause = f"has phones that {folder} lacks: {some(missing or wording.silences)}"
        raise InputError(cause, "Give the dict dir or lang dir that it was trained with", lexicon)
    words = [[tuple(ids[name] for name in one) for one in word] for word in spelt]
    scale = _GIVEN_SCALE / system.align_weight
    states, model = states_of_model(words, system.hmms, quiet, system.model, scale)
    checker, features = Checker.of(states, wording.counts, model), _features(system, corpus, speech)
    return Listener(checker, features, wording, speech.frames, speech.shift, words, names)


def _features(system: System, corpus: Corpus, speech: Speech) -> Features:
    if isinstance(corpus, DataDir) and has_features(corpus):
        return system.features(corpus)
    features = speech.features(read_feature_options(system.folder))
    if (dim := next(features.read())[1].shape[1]) != system.dim:
        cause = f"takes {system.dim} dimensions, and the MFCCs of the audio give {dim}"
        raise InputError(cause, "Give a data dir with the model's own features", system.folder)
    return features


def trained_listener(
    run: Run, speech: Speech, wording: Wording, utts: Sequence[str], seed: int
) -> Listener:
    """Monophones from a flat start give a network its first labels, and it gives its second."""
    random = np.random.default_rng(seed)
    order = [utts[at] for at in random.permutation(len(utts))]
    totals = np.cumsum([speech.frames[utt] for utt in order])
    if totals[-1] < _ENOUGH_FRAMES:
        message = "%.1f minutes are too few to learn from, so expect misses: give a --model"
        log.warning(message, totals[-1] * speech.shift / 60)

    def sample(frames: int) -> list[str]:
        return sorted(order[: 1 + np.searchsorted(totals, frames)])

    listener = _monophone_listener(run, speech, wording, sample(_GMM_FRAMES), seed)
    states = states_by_frequency(listener.pronunciations, wording.counts)
    features, network = speech.features(_FOR_NETWORK), None
    for most_frames, passes, most_examples in _ROUNDS:
        chosen = sample(most_frames)
        labels = _labels(run, listener, chosen, states)
        frames = np.concatenate([matrix for _, matrix in features.read(chosen)])
        starts = np.cumsum([0, *(speech.frames[utt] for utt in chosen)])
        examples = int(np.clip(passes * len(frames), _FEWEST_EXAMPLES, most_examples))
        network = network or FrameClassifier.untrained(frames.shape[1], len(states), random)
        log.info("Training a network on %.0f minutes", len(frames) * speech.shift / 60)
        network = trained(network, frames, starts, labels, examples, random)
        checker = Checker.of(states, wording.counts, network)
        listener = replace(listener, checker=checker, features=features)
    return listener


def _monophone_listener(
    run: Run, speech: Speech, wording: Wording, utts: list[str], seed: int
) -> Listener:
    families = wording.families
    names = sorted({families[p] for word in wording.pronunciations for one in word for p in one})
    ids = {name: phone for phone, name in enumerate(names, _NOISE + 1)}
    words = [
        list(dict.fromkeys(tuple(ids[families[name]] for name in one) for one in word))
        for word in wording.pronunciations
    ]
    features, topology = (
        speech.features(_FOR_GMM),
        standard_topology(ids.values(), [_SILENCE, _NOISE]),
    )
    said = {utt: [words[word] or [(_NOISE,)] for word in wording.numbers(utt)] for utt in utts}
    corpus, sets = TrainingSet(run, features.subset(utts)), [[phone] for phone in topology.phones]
    trainer = rough_monophones(corpus, topology, sets, said, _SILENCE, seed)
    scale = _MONOPHONE_SCALE / GMM_ALIGN_WEIGHT
    states, model = states_of_model(words, trainer.hmms, [_SILENCE], trainer.scorer, scale)
    checker, phones = (
        Checker.of(states, wording.counts, model),
        {x: name for name, x in ids.items()},
    )
    return Listener(checker, features, wording, speech.frames, speech.shift, words, phones)


def _labels(run: Run, listener: Listener, utts: list[str], states: WordStates) -> np.ndarray:
    """Each frame's column in `states`, whose words have the same nodes as the listener's."""
    labels, gaps = [], []
    for utt, aligned in listener.each(run, "Aligning", _align_task, utts):
        if aligned is None:
            labels.append(np.full(listener.frames[utt], -1, np.int32))
        else:
            labels.append(node_columns(listener.wording.numbers(utt), states)[aligned[0]])
        gaps.append(np.zeros(len(labels[-1]), np.float32) if aligned is None else aligned[1])
    speakers = np.unique([listener.features.utt2spk[utt] for utt in utts], return_inverse=True)[1]
    by_frame = speakers.repeat(list(map(len, labels)))
    return trusted(np.concatenate(labels), np.concatenate(gaps), by_frame)


def _align_task(checker: Checker, features: Features, words: list[list[int]]) -> list[Any]:
    paths = (checker.forced(own, x) for own, (_, x) in zip(words, features.read(), strict=True))
    return [found and (found[0].nodes, smoothed(found[1])) for found in paths]
