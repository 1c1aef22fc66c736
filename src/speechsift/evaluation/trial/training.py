"""Sends each system that is not yet done to a job, and scores them all."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from speechsift import __version__
from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.evaluation.trial.arms import Arm
from speechsift.evaluation.trial.frames import FrameStore
from speechsift.evaluation.trial.language import Language
from speechsift.evaluation.trial.sets import Item, SpeechSet
from speechsift.evaluation.trial.system import (
    FORMAT_VERSION,
    Bench,
    Lesson,
    gaussians_for,
    run_system,
)
from speechsift.formats.arrays import load_arrays
from speechsift.recognizer.engine.error_rates import Edits, count_edits
from speechsift.recognizer.graphs import PHONE_LOOP, WORD_LOOP
from speechsift.recognizer.scores import Sentences, rate_name, require_words
from speechsift.runtime.command import Run
from speechsift.runtime.inputs import input_files


class Decoded(NamedTuple):
    """One system's result on the test set."""

    hypotheses: Sentences
    edits: Edits
    model: dict[str, Any]


@dataclass(frozen=True)
class Trial:
    run: Run
    frames: FrameStore
    language: Language
    test: SpeechSet
    dev: SpeechSet | None
    lm: str
    num_gaussians: Sequence[int]
    cache: Path

    @cached_property
    def truth(self) -> dict[str, list[str]]:
        return self._references(self.test)

    def decoded(self, arms: Sequence[Arm], seeds: Sequence[int]) -> dict[Arm, list[Decoded]]:
        """Each arm's systems, by seed. A system is known by all that decides its result."""
        systems = [(arm, *run) for arm in arms for run in zip(seeds, arm.runs, strict=True)]
        files = {(arm, seed): self._file(arm, items, seed) for arm, seed, items in systems}
        missing = {file: s for s in systems if not (file := files[s[:2]]).exists()}
        total = len(set(files.values()))
        done = f"; {total - len(missing)} were already done" * (len(missing) < total)
        log.info("Systems to train: %d%s", len(missing), done)
        # The longest come first, so that the jobs end together.
        pending = sorted(missing.items(), key=lambda system: -system[1][0].size)
        tasks = ((self._bench, self._lesson(*system), file) for file, system in pending)
        finished = self.run.map("system", run_system, tasks) if pending else ()
        for number, (_, (file, (arm, seed, _))) in enumerate(
            zip(finished, pending, strict=True), 1
        ):
            edits = self._scored(file).edits
            rate, name = 100 * edits.errors.sum() / edits.lengths.sum(), self.language.units
            message = "%s, seed %d: %s %.1f%% (system %d of %d)"
            log.info(message, arm.name, seed, rate_name(name), rate, number, len(pending))
        return {arm: [self._scored(files[arm, seed]) for seed in seeds] for arm in arms}

    def _scored(self, file: Path) -> Decoded:
        stored = load_arrays(file)
        said = {utt: stored["hypotheses"].get(utt, []) for utt in self.truth}
        return Decoded(said, count_edits(self.truth.values(), said.values()), stored["model"])

    def _references(self, part: SpeechSet) -> dict[str, list[str]]:
        truth = {item.id: self.language.reference(item) for item in part.items}
        require_words(truth, part.path)
        return truth

    def _heard(self, part: SpeechSet) -> dict[str, Item]:
        heard = {item.id: item for item in part.items if item in self.frames}
        if not heard:
            raise InputError("has no audio as long as one frame", "Check it", part.path)
        return heard

    @cached_property
    def _bench(self) -> Bench:
        test = self.frames.features(self._heard(self.test), self.test.path)
        if short := [utt for utt in self.truth if utt not in test.utt2spk]:
            log.warning("scored as empty, for being shorter than one frame: %s", some(short))
        dev = self.frames.features(self._heard(self.dev), self.dev.path) if self.dev else None
        truth = self._references(self.dev) if self.dev else {}
        return Bench(self.language.lang.path, self.lm, test, dev, truth, self.run.scratch)

    def _lesson(self, arm: Arm, seed: int, items: list[Item]) -> Lesson:
        """Utterances stand in the order of their content, so that ids cannot matter."""
        ordered = sorted((item for item in items if item in self.frames), key=self._digest)
        if not ordered:
            raise InputError("has no audio as long as one frame", "Check it", arm.name)
        keyed = {f"{number:09}": item for number, item in enumerate(ordered)}
        words = {key: self.language.words(item) for key, item in keyed.items()}
        return Lesson(self.frames.features(keyed, Path(arm.name)), words, self._sizes(arm), seed)

    def _sizes(self, arm: Arm) -> list[int]:
        return sorted(set(self.num_gaussians)) or [gaussians_for(arm.size)]

    def _digest(self, item: Item) -> bytes:
        spoken = [self.language.lang.pronunciations[word] for word in self.language.words(item)]
        return _digest_of([self.frames.digest(item), spoken])

    def _file(self, arm: Arm, items: list[Item], seed: int) -> Path:
        content = sorted(self._digest(item) for item in items if item in self.frames)
        digest = _digest_of([self._shared_digest, self._sizes(arm), seed, *content])
        return self.cache / f"{digest.hex()[:32]}.npz"

    @cached_property
    def _shared_digest(self) -> bytes:
        lang = self.language.lang
        phones = [lang.phone_names[phone] for phone in lang.topology.phones]
        parts: list[object] = [__version__, FORMAT_VERSION, phones, lang.silence]
        parts += [lang.optional_silence, lang.phone_sets, lang.extra_questions]
        for part in filter(None, (self.test, self.dev)):
            parts.append([(utt, self._digest(item)) for utt, item in self._heard(part).items()])
        if self.lm != PHONE_LOOP:
            files = [lang.path / "words.txt", lang.path / "L_disambig.fst"]
            files += [] if self.lm == WORD_LOOP else input_files(Path(self.lm), self.run.final_dir)
            parts += map(Path.read_bytes, files)
        return _digest_of(parts)


def _digest_of(parts: Iterable[object]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(b"%d " % len(content) + content)
    return digest.digest()
