"""Scores every utterance, and finds what is wrong with the suspects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.corpus.features import Features
from speechsift.corpus.perturbed import originals_by_name
from speechsift.recognizer.dictionaries import letters_of
from speechsift.runtime.command import Run
from speechsift.sound.fingerprints import find_copies
from speechsift.stages.cleaning.method import faults, plain_checks
from speechsift.stages.cleaning.method.checker import Checker, Fit, runs
from speechsift.stages.cleaning.method.diagnosis import Doubt, EditedPath, diagnose, sound_pieces
from speechsift.stages.cleaning.method.disagreement import as_faults, disagreement_scores, disputes
from speechsift.stages.cleaning.method.evidence import Evidence, weigh
from speechsift.stages.cleaning.method.faults import Fault, Piece
from speechsift.stages.cleaning.method.reading import PhoneReader
from speechsift.stages.cleaning.method.states import PAUSE
from speechsift.stages.cleaning.method.threshold import threshold_of
from speechsift.stages.cleaning.models import Listener
from speechsift.stages.cleaning.speech import Speech
from speechsift.stages.cleaning.wording import Wording

_WORTH_BESIDE_HYPOTHESES = (-2.0, 5.0)  # the bounds of what the model then adds to the log-odds
_DOUBTFUL_ODDS = 2.0
_WHOLE_COPY = 0.7
_SURE = 10.0  # how far above the threshold a fault stands that needs no model


@dataclass
class Findings:
    """The suspects are those that have `faults`, the chief one first."""

    scores: dict[str, float]
    threshold: float
    faults: dict[str, list[Fault]] = field(default_factory=dict)
    pieces: dict[str, list[Piece]] = field(default_factory=dict)

    @property
    def over_threshold(self) -> list[str]:
        return [utt for utt, score in self.scores.items() if score > self.threshold]

    @property
    def suspects(self) -> list[str]:
        return sorted(self.faults, key=lambda utt: (-self.scores[utt], utt))

    def add_sure(self, utt: str, fault: Fault) -> None:
        """An odd length is a mere sign, and comes after a fault that was heard."""
        own = self.faults.setdefault(utt, [])
        is_sign = fault.kind in plain_checks.SIGNS
        own.insert(len(own) if is_sign else 0, fault)
        self.scores[utt] = max(self.scores.get(utt, -np.inf), self.threshold + _SURE)
        if not is_sign:
            self.pieces.pop(utt, None)


class _Edited(NamedTuple):
    places: np.ndarray
    phones: np.ndarray  # of the free path
    phone_middles: np.ndarray


def judge(
    run: Run,
    wording: Wording,
    speakers: Mapping[str, str],
    listener: Listener | None,
    hypotheses: Mapping[str, str],
    threshold: float | None,
) -> Findings:
    """By what a model hears, by what another recogniser has heard, or by both."""
    fits = dict(listener.each(run, "Checking", fit_task, list(listener.frames))) if listener else {}
    evidence = weigh({utt: fit for utt, fit in fits.items() if fit}, speakers)
    words = {utt: wording.comparable(wording.texts[utt]) for utt in hypotheses}
    heard = {utt: list(filter(None, wording.comparable(text))) for utt, text in hypotheses.items()}
    disputed = {utt: list(disputes(words[utt], heard[utt])) for utt in hypotheses}
    scores = {utt: own.score for utt, own in evidence.items()}
    for utt, odds in disagreement_scores(words, disputed, speakers).items():
        scores[utt] = odds + float(np.clip(scores.get(utt, 0), *_WORTH_BESIDE_HYPOTHESES))
    found = Findings(scores, threshold_of(scores.values()) if threshold is None else threshold)
    top = max([found.threshold, *scores.values()])
    if listener:
        for utt in fits.keys() - evidence.keys():  # the more words a frame, the worse
            scores[utt] = top + 1 + len(wording.words[utt]) / listener.frames[utt]
    for utt in found.over_threshold:
        if own := as_faults(len(words[utt]), disputed[utt], heard[utt]) if utt in words else []:
            found.faults[utt] = own
    if listener:
        _locate(run, listener, found, fits, evidence)
    return found


def _locate(
    run: Run,
    listener: Listener,
    found: Findings,
    fits: Mapping[str, Fit | None],
    evidence: Mapping[str, Evidence],
) -> None:
    """Give times to the faults that hypotheses have shown, and find those of the other suspects."""
    wording, shift = listener.wording, listener.shift
    names, separator = listener.phones, " " if wording.has_lexicon else ""
    reader = PhoneReader(
        list(wording.vocabulary), listener.pronunciations, wording.counts, names, separator
    )
    utts = [utt for utt in found.over_threshold if utt in fits]
    for utt, edited in listener.each(run, "Locating", _edit_task, utts):
        path = EditedPath.of(edited.places, len(wording.words[utt]), shift)
        own = list(map(path.timed, found.faults.get(utt, [])))
        if not own:
            doubts = list(_doubts(fit, evidence[utt], shift)) if (fit := fits[utt]) else []
            times = edited.phone_middles * shift
            for fault in diagnose(path, doubts):
                phones = edited.phones[(times >= fault.start) & (times <= fault.end)]
                own.append(fault._replace(heard=reader.read(phones.tolist())))
        found.faults[utt], found.pieces[utt] = own, list(sound_pieces(path, own))


def _doubts(fit: Fit, evidence: Evidence, shift: float) -> Iterator[Doubt]:
    """The worst token, and any others that are bad enough on their own."""
    times = (np.append(0, np.cumsum(fit.frames)) * shift).round(4).tolist()
    for rank, at in enumerate(np.argsort(-evidence.odds, kind="stable")):
        if not rank or evidence.odds[at] > _DOUBTFUL_ODDS:
            yield Doubt(int(fit.places[at]), times[at], times[at + 1], evidence.is_squeezed[at])


def fit_task(checker: Checker, features: Features, words: list[list[int]]) -> list[Fit | None]:
    paths = (checker.forced(own, x) for own, (_, x) in zip(words, features.read(), strict=True))
    return [Fit.of(*found) if found else None for found in paths]


def _edit_task(checker: Checker, features: Features, words: list[list[int]]) -> list[_Edited]:
    results = []
    for own, (_, frames) in zip(words, features.read(), strict=True):
        path, free = checker.edited(own, frames)
        visits = runs(free.columns)[:-1]
        starts = visits[checker.states.opens[free.columns[visits]]]
        middles, columns = (starts + np.append(starts[1:], len(frames))) / 2, free.columns[starts]
        is_phone = columns != PAUSE
        phones = checker.states.phones[columns[is_phone]]
        results.append(_Edited(path.places, phones, middles[is_phone]))
    return results


def plain_faults(
    wording: Wording, speech: Speech | None, is_prose: bool
) -> Iterator[tuple[str, Fault]]:
    """All that needs no model, but for copies."""
    texts = {utt: wording.unvouched(text) for utt, text in wording.texts.items()}
    yield from plain_checks.character_faults(texts, ("digit", "punctuation") if is_prose else ())
    yield from (
        (utt, Fault(faults.NO_WORDS)) for utt, text in wording.texts.items() if not text.split()
    )
    if speech is None:
        return
    counts = (
        (utt, sum(len(letters_of(x.word)) for x in own)) for utt, own in wording.words.items()
    )
    yield from plain_checks.length_faults(speech.seconds, {utt: n for utt, n in counts if n})
    yield from plain_checks.signal_faults(speech.signals)
    for utt in wording.texts:
        if utt in speech.unreadable:
            yield utt, Fault("unreadable audio", speech.unreadable[utt])
        elif utt in speech.too_long:
            yield utt, Fault("too long to check", "cut it into segments")
        elif utt not in speech.frames:
            yield utt, Fault("no audio", "shorter than one frame")


def copies(corpus: Corpus, speech: Speech, found: Findings) -> list[tuple[str, Fault]]:
    """Of the same audio, the transcript that fits best stays, with its perturbed copies."""
    source = dict(zip(corpus.ids, originals_by_name(corpus.originals() or corpus.ids), strict=True))
    utts, text = sorted(speech.prints), corpus.text
    better: dict[str, str] = {}
    for first, second, share in find_copies([speech.prints[utt] for utt in utts]):
        pair = [utts[first], utts[second]]
        if share > _WHOLE_COPY and source[pair[0]] != source[pair[1]]:
            differ = text[pair[0]] != text[pair[1]]
            pair.sort(key=lambda utt: (utt in found.faults, differ and found.scores.get(utt, 0)))
            better.setdefault(pair[1], pair[0])
    return [(utt, Fault("same audio", f"as {other}")) for utt, other in better.items()]
