"""Decode a data dir, with weights tuned on another, and score it."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from speechsift.core.progress import log
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.summary import Summary, read_summary
from speechsift.formats.tables import write_table
from speechsift.recognizer import scores
from speechsift.recognizer.acoustic_model import read_system
from speechsift.recognizer.arguments import Lang, Model
from speechsift.recognizer.decoder import Decoder
from speechsift.recognizer.engine import error_rates, intervals
from speechsift.recognizer.engine.decoding import Search, Weights
from speechsift.recognizer.engine.tuning import TunedWeights
from speechsift.recognizer.graphs import PHONE_LOOP, WORD_LOOP, build_graphs
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    StrPath,
)

_PHONE_LOOP_WEIGHT = 0.5  # of the LM weight that suits words


@stage(example="speechsift recognize --dev data/dev data/test data/lang exp/mono exp/decode/mono")
def recognize(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with feats.scp; scored if it has text.")],
    lang_dir: Lang,
    model_dir: Model,
    output_dir: OutputDir,
    *,
    lm: Annotated[
        StrPath | None,
        Input(
            "word-loop, phone-loop, an ARPA model, a grammar, a G.fst, or the output of train-lm "
            "or adapt-lm; else the lang dir's G.fst if it has one, or word-loop.",
            keywords=(WORD_LOOP, PHONE_LOOP),
        ),
    ] = None,
    dev: Annotated[
        StrPath | None, Input("Data dir on which to tune the weights that are not given.")
    ] = None,
    weights_from: Annotated[
        StrPath | None, Input("Earlier output of recognize, for the weights that are not given.")
    ] = None,
    lm_weight: Annotated[
        float | None,
        Option("What divides the acoustic scores; else as is usual.", min=0.001, max=1000),
    ] = None,
    insertion_penalty: Annotated[
        float | None, Option("Graph cost added for each word; else 0.", min=-100, max=100)
    ] = None,
    priors: Annotated[
        StrPath,
        Input(
            "What divides an MLP's posteriors: train, dev, none, or an alignment dir.",
            keywords=("train", "dev", "none"),
        ),
    ] = "train",
    beam: Annotated[float, Option("Search beam, in graph cost.", above=0, max=1e6)] = 13.0,
    max_active: Annotated[
        int, Option("Most states searched in a frame.", min=50, max=10**9)
    ] = 2000,
    seed: Annotated[int, Option("Has no effect: nothing here is random.", min=0)] = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Recognise each utterance, write the result as `text`, and score it."""
    if dev and weights_from:
        raise UsageError("Give --dev or --weights-from, not both.")
    if (dev or weights_from) and lm_weight is not None and insertion_penalty is not None:
        raise UsageError("Both weights are given, which leaves none to --dev or --weights-from.")
    data, lang = DataDir(data_dir), LangDir(lang_dir)
    system = read_system(model_dir, lang, priors)
    lm = str(lm or (lang.path / "G.fst" if (lang.path / "G.fst").is_file() else WORD_LOOP))
    units = "phone" if lm == PHONE_LOOP else "word"
    typical = system.lm_weight * (_PHONE_LOOP_WEIGHT if lm == PHONE_LOOP else 1)
    usual = _earlier_weights(Path(weights_from)) if weights_from else Weights(typical, 0.0)
    weights = Weights(
        usual.lm_weight if lm_weight is None else lm_weight,
        usual.insertion_penalty if insertion_penalty is None else insertion_penalty,
    )
    features, sets = system.features(data), [data, DataDir(dev)] if dev else [data]
    graphs = build_graphs(run, lm, lang, system.hmms, {s.utterance_source: s.utts for s in sets})
    lang = graphs.lang
    truth = scores.references(data, lang, units, run.dir) if data.has("text") else {}
    decoder = Decoder(run, system.model, graphs, Search(beam, max_active, typical), nj)
    details: dict[str, Any] = {"units": units}
    if dev:
        dev_truth = _dev_references(sets[1], data, lang, units)
        tuned = decoder.tune(system.features(sets[1]), dev_truth, lm_weight, insertion_penalty)
        weights, details["dev"] = tuned.weights, _tuning_details(tuned, dev_truth)

    found = dict(zip(data.utts, (h for (h,) in decoder.decode(features, [weights])), strict=True))
    if unfinished := [utt for utt in found if not found[utt].complete]:
        message = "the search reached no end of a sentence in %s; a wider --beam may help"
        log.warning(message, some(unfinished))
    said = {utt: decoder.spelt(hypothesis.words) for utt, hypothesis in found.items()}
    _write(run.dir / scores.HYPOTHESES, said)
    speakers = [data.utt2spk[utt] for utt in data.utts]
    summary = _scored(run.dir, said, truth, units, speakers, f"{model_dir} with {lm}")
    summary.details |= details | weights._asdict() | {"unfinished": len(unfinished)}
    line = f"LM weight {weights.lm_weight:g}, insertion penalty {weights.insertion_penalty:g}"
    tuned_on = f", tuned on dev (about {details['dev']['error_rate']:.1f}% there)" if dev else ""
    summary.lines.append(line + tuned_on)
    return summary


def _earlier_weights(folder: Path) -> Weights:
    details = read_summary(folder).details
    weights: list[Any] = [details.get(name) for name in Weights._fields]
    if not all(isinstance(w, float) and math.isfinite(w) for w in weights) or weights[0] <= 0:
        raise InputError("is not an output of recognize", "Check --weights-from", folder)
    return Weights(*weights)


def _dev_references(dev: DataDir, data: DataDir, lang: LangDir, units: str) -> scores.Sentences:
    if shared := sorted(set(dev.utts).intersection(data.utts)):
        message = "%s has utterances of %s (%s), so the score will be too good"
        log.warning(message, dev.path, data.path, some(shared))
    truth = scores.references(dev, lang, units)
    scores.require_words(truth, dev.file("text"))
    return truth


def _tuning_details(tuned: TunedWeights, truth: scores.Sentences) -> dict[str, Any]:
    percent = 100 / sum(map(len, truth.values()))
    decoded = [w._asdict() | {"error_rate": errors * percent} for w, errors in tuned.decoded]
    return {"error_rate": tuned.errors * percent, "decoded": decoded}


def _scored(
    folder: Path,
    said: scores.Sentences,
    truth: scores.Sentences,
    units: str,
    speakers: list[str],
    name: str,
) -> Summary:
    if not any(truth.values()):
        count = sum(map(len, said.values()))
        line = f"Recognised {count:,} {units}s in {len(said):,} utterances, with no text to score"
        return Summary([line])
    _write(folder / scores.REFERENCES, truth)
    runs = [error_rates.count_edits(truth.values(), said.values())]
    result = error_rates.score(runs, speakers)
    covers = intervals.coverage(error_rates.grouped(runs, speakers))
    details = {"covers": covers, "speakers": speakers}  # in the order of the references
    lines = scores.score_lines(result, units, name, covers)
    return Summary(lines, after=asdict(result), details=details)


def _write(path: Path, sentences: scores.Sentences) -> None:
    write_table(path, {utt: " ".join(tokens) for utt, tokens in sentences.items()})
