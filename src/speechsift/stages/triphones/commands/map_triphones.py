"""Tie the states of all triphones, and write the map as a Kaldi tree."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from speechsift.core.progress import log
from speechsift.corpus.features import open_features
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import UsageError
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.neural_models import KLHMM_FILE
from speechsift.formats.summary import Summary
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    Seed,
    StrPath,
)
from speechsift.stages.triphones import whole
from speechsift.stages.triphones.gather import gather, open_posterior_table, read_phone_set
from speechsift.stages.triphones.outputs import PhoneNames, report_gaps, summarize, write_tying
from speechsift.stages.triphones.splitting import checked_size, split_states
from speechsift.stages.triphones.visits import VisitStore

Method = Literal["state", "triphone", "tree", "refined", "best"]
_WITH_MIXTURES = ("refined", "best")


@stage(
    example="speechsift map-triphones --num-states 2000 data/train data/lang exp/mono_ali exp/map",
    groups={"Tying": "method", "With --method triphone": "distance", "Running": "seed"},
)
def map_triphones(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with the features that were aligned.")],
    lang_dir: Annotated[StrPath, Input("Lang dir, for the phones and their HMMs.")],
    alignment_dir: Annotated[StrPath, Input("Alignment dir, of Kaldi's or ours.")],
    output_dir: OutputDir,
    *,
    method: Annotated[
        Method,
        Option(
            "Map each HMM state, map whole triphones, grow a decision tree, refine the state map "
            "with mixtures, or take the best of state, tree and refined on held-out speakers."
        ),
    ] = "state",
    num_states: Annotated[
        int | None, Option("Tied states to make; else the data decides.", min=1)
    ] = None,
    min_count: Annotated[
        int | None, Option("Make as many states as have this many occurrences each.", min=1)
    ] = None,
    posteriors: Annotated[
        StrPath | None, Input("Tie KL-HMM states over these posteriors: an .scp or a data dir.")
    ] = None,
    distance: Annotated[
        whole.Distance | None,
        Option("Distance of --method triphone; else kl, or what the inputs allow."),
    ] = None,
    num_samples: Annotated[
        int, Option("Samples of each mixture, for --distance kl.", min=1, max=10**7)
    ] = 5000,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Give every triphone, seen or not, its tied states.

    Writes the map as a `tree` that Kaldi trains and decodes with, and as a table.
    """
    _check_options(method, distance, bool(posteriors))
    data, lang, alignments = DataDir(data_dir), LangDir(lang_dir), AlignmentDir(alignment_dir)
    phones = read_phone_set(lang, alignments)
    size = checked_size(num_states, min_count, phones)
    if method == "triphone":
        distance = whole.choose_distance(distance, alignments, bool(posteriors))
    if posteriors:
        features = open_posterior_table(data, Path(posteriors))
    else:
        features = open_features(data, alignments.path)
        if (alignments.path / KLHMM_FILE).is_file():
            message = "%s is a KL-HMM, but without --posteriors its states are tied as Gaussians"
            log.warning(message, alignments.path)

    store = VisitStore(run.scratch / "frames") if method in _WITH_MIXTURES else None
    inputs, usage = gather(run, features, alignments, phones, store.add if store else None)
    names = PhoneNames(inputs.phones, lang.phone_names)
    report_gaps(run.dir, inputs, usage, names)

    scores: dict[str, float] = {}
    if distance:
        sides = whole.context_distances(inputs, usage, distance, alignments, num_samples, seed)
        mapped, trial = whole.map_whole(inputs, size, sides)
        whole.write_whole_map(run.dir, mapped, names)
        tying = mapped.tying()
    elif store:
        from speechsift.stages.triphones.refining import Refiner  # which loads the compiler

        refiner = Refiner(run, store, inputs, size, seed)
        tying, trial, scores = refiner.best() if method == "best" else refiner.refined()
    else:
        tying, trial = split_states(inputs, method, size)
    if num_states and tying.num_pdfs < num_states:
        log.info("The data allows only %d of the %d states", tying.num_pdfs, num_states)
    write_tying(run.dir, tying, names)

    summary = summarize(tying, trial, inputs, names)
    if distance:
        summary.details |= {"distance": distance, "min_count": mapped.min_count}
        summary.lines.append(f"Selection threshold: {mapped.min_count:,}; distance: {distance}")
    if scores:
        summary.details |= {"method": next(iter(scores)), "held_out": scores}
        ranking = ", ".join(f"{name} {score:.3f}" for name, score in scores.items())
        summary.lines.append(f"Took the first by held-out log-likelihood of mixtures: {ranking}")
    return summary


def _check_options(method: Method, distance: str | None, posteriors: bool) -> None:
    for wrong, message in (
        (distance and method != "triphone", "--distance belongs to --method triphone."),
        (
            distance == "categorical" and not posteriors,
            "--distance categorical needs --posteriors.",
        ),
        (distance in ("kl", "htk") and posteriors, "--posteriors takes --distance categorical."),
        (method in _WITH_MIXTURES and posteriors, f"--method {method} takes no --posteriors."),
    ):
        if wrong:
            raise UsageError(message)
