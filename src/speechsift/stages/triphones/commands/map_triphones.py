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
from speechsift.stages.triphones.method.decision_tree import tree_splits
from speechsift.stages.triphones.method.state_map import state_map_splits
from speechsift.stages.triphones.method.triphone_map import map_whole_triphones
from speechsift.stages.triphones.method.tying import TyingSize, grow
from speechsift.stages.triphones.outputs import Names, report_gaps, summarize, write_tying

Method = Literal["state", "triphone", "tree"]


@stage(
    example="speechsift map-triphones --num-states 2000 data/train data/lang exp/mono_ali exp/map"
)
def map_triphones(
    run: Run,
    data_dir: Annotated[StrPath, Input("Data dir with the features that were aligned.")],
    lang_dir: Annotated[StrPath, Input("Lang dir, for the phones and their HMMs.")],
    alignment_dir: Annotated[StrPath, Input("Alignment dir, of Kaldi's or ours.")],
    output_dir: OutputDir,
    *,
    method: Annotated[
        Method, Option("Map each HMM state, map whole triphones, or grow a decision tree.")
    ] = "state",
    distance: Annotated[
        whole.Distance | None,
        Option("Distance of --method triphone; else kl, or what the inputs allow."),
    ] = None,
    num_states: Annotated[
        int | None, Option("Tied states to make; else the data decides.", min=1)
    ] = None,
    min_count: Annotated[
        int | None, Option("Make as many states as have this many occurrences each.", min=1)
    ] = None,
    posteriors: Annotated[
        StrPath | None, Input("Tie KL-HMM states over these posteriors: an .scp or a data dir.")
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
    size = TyingSize(num_states, min_count)
    _check_options(method, distance, size, bool(posteriors))
    data, lang, alignments = DataDir(data_dir), LangDir(lang_dir), AlignmentDir(alignment_dir)
    phones = read_phone_set(lang, alignments)
    if num_states and num_states < (least := phones.num_monophone_states):
        raise UsageError(f"--num-states must be at least {least}, as the monophones have.")
    if method == "triphone":
        distance = whole.choose_distance(distance, alignments, bool(posteriors))
    if posteriors:
        features = open_posterior_table(data, Path(posteriors))
    else:
        features = open_features(data, alignments.path)

    evidence = gather(run, features, alignments, phones)
    names = Names(evidence.phones, lang.phone_names)
    report_gaps(run.dir, evidence, names)

    phones, fitted = evidence.phones, evidence.trial[0] if evidence.trial else evidence.stats
    if distance:
        sides = whole.context_distances(evidence, distance, alignments, num_samples, seed)
        mapped = map_whole_triphones(evidence.stats, phones, size, sides)
        whole.write_whole_map(run.dir, mapped, names)
        tying, trial = mapped.tying(), map_whole_triphones(fitted, phones, size, sides).tying()
    else:
        splitter = tree_splits if method == "tree" else state_map_splits
        tying, trial = (
            grow(splitter, part, phones, evidence.density, size)
            for part in (evidence.stats, fitted)
        )
    if num_states and tying.num_pdfs < num_states:
        log.info("The data allows only %d of the %d states", tying.num_pdfs, num_states)
    write_tying(run.dir, tying, names)

    summary = summarize(tying, trial, evidence, names)
    if distance:
        summary.details |= {"distance": distance, "min_count": mapped.min_count}
        summary.lines.append(f"Selection threshold: {mapped.min_count:,}; distance: {distance}")
    return summary


def _check_options(method: Method, distance: str | None, size: TyingSize, posteriors: bool) -> None:
    for wrong, message in (
        (all(size), "Give --num-states or --min-count, not both."),
        (distance and method != "triphone", "--distance belongs to --method triphone."),
        (
            distance == "categorical" and not posteriors,
            "--distance categorical needs --posteriors.",
        ),
        (distance in ("kl", "htk") and posteriors, "--posteriors takes --distance categorical."),
    ):
        if wrong:
            raise UsageError(message)
