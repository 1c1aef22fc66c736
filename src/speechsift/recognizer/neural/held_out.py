"""Judges KL-HMMs by their word errors on held-out speech, since their costs do not compare."""

from __future__ import annotations

from dataclasses import dataclass

from speechsift.core.progress import log
from speechsift.corpus.features import Features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.posteriors import open_posteriors
from speechsift.errors import some
from speechsift.formats.kaldi.lang import LangDir
from speechsift.recognizer import scores
from speechsift.recognizer.decoder import Decoder
from speechsift.recognizer.engine.decoding import Search
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.graphs import WORD_LOOP, build_graphs
from speechsift.recognizer.neural.klhmm import KL_LM_WEIGHT, KlScorer
from speechsift.recognizer.training_set import TrainingSet
from speechsift.runtime.command import Run

_SEARCH = Search(beam=13.0, max_active=2000, usual_lm_weight=KL_LM_WEIGHT)


@dataclass(frozen=True)
class HeldOut:
    data: DataDir
    lang: LangDir
    posteriors: Features
    truth: scores.Sentences

    @staticmethod
    def read(data: DataDir, lang: LangDir, corpus: TrainingSet) -> HeldOut:
        """Fails at once, before any training, if models of `corpus` could not be judged on it."""
        posteriors, truth = open_posteriors(data), scores.references(data, lang, "word")
        scores.require_words(truth, data.file("text"))
        utt, frames = next(posteriors.read(data.utts[:1]))
        if frames.shape[1] != corpus.frames.dim:
            cause = f"has {frames.shape[1]} classes, and the training set {corpus.frames.dim}"
            raise posteriors.stored.error(utt, cause, "Give the posteriors of one network")
        if shared := sorted(set(data.utts).intersection(corpus.utts)):
            log.warning("%s is not held out: training has %s", data.path, some(shared))
        return HeldOut(data, lang, posteriors, truth)

    def error_rate(self, run: Run, hmms: HmmSet, scorer: KlScorer, nj: int) -> float:
        """In per cent, with the grammar and the tuning of a plain `recognize --dev`."""
        grammar = self.lang.path / "G.fst"
        lm = str(grammar) if grammar.is_file() else WORD_LOOP
        graphs = build_graphs(run, lm, self.lang, hmms, {self.data.path: self.data.utts})
        decoder = Decoder(run, scorer, graphs, _SEARCH, nj)
        tuned = decoder.tune(self.posteriors, self.truth, None, None)
        return 100 * tuned.errors / sum(map(len, self.truth.values()))
