"""Split a corpus into train, dev and test sets, or folds, that do not leak."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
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
from speechsift.stages.splitting.options import Disjoint

_SHARE = "share of the time that is kept, or else of the utterances. Else 0.1; 0 for no such set."


@stage(
    example="""
    speechsift split-data --dev 0.05 --test 0.1 --disjoint speaker,text data/all data/split
    speechsift split-data --folds 5 cuts.jsonl.gz data/folds
    """
)
def split_data(
    run: Run,
    data: Annotated[StrPath, Input("A corpus of any form.")],
    output_dir: OutputDir,
    *,
    dev: Annotated[float | None, Option(f"Dev's {_SHARE}", min=0, max=1)] = None,
    test: Annotated[float | None, Option(f"Test's {_SHARE}", min=0, max=1)] = None,
    dev_hours: Annotated[float | None, Option("In place of --dev.", min=0)] = None,
    test_hours: Annotated[float | None, Option("In place of --test.", min=0)] = None,
    folds: Annotated[
        int | None,
        Option(
            "Make so many folds; dev and test are then made only if asked for.", min=2, max=1000
        ),
    ] = None,
    disjoint: Annotated[
        Sequence[Disjoint] | None,
        Option("What no two sets may share; else speaker, or recording where none are named."),
    ] = None,
    by: Annotated[
        Literal["text", "sound", "both"] | None,
        Option("In what dev and test are to stand for the whole; else all that the corpus has."),
    ] = None,
    labels: Annotated[
        Sequence[str] | None,
        Option("Labels to balance, such as spk2gender, or none; else all with up to 50 values."),
    ] = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Write train/, dev/ and test/, or foldN/train/ and foldN/test/, in the form that came in.

    Perturbed copies follow their original. Where speakers share prompts or recordings, as few
    utterances as the search can manage are left out, and `left_out` lists them.
    """
    import numpy as np

    from speechsift.stages.splitting import views
    from speechsift.stages.splitting.identities import DistinctTexts
    from speechsift.stages.splitting.keys import disjoint_keys
    from speechsift.stages.splitting.method.partition import Partition
    from speechsift.stages.splitting.outputs import write_sets
    from speechsift.stages.splitting.plan import Plan
    from speechsift.stages.splitting.summary import divergences, summarized

    plan = Plan.of({"dev": (dev, dev_hours), "test": (test, test_hours)}, folds)
    corpus = Corpus.read(data)
    if not corpus.ids:
        raise InputError("has no utterances", "Check the path", corpus.path)
    corpus.check()
    if by in ("text", "both") and not corpus.gives("text"):
        raise corpus.lacks("text")
    label_columns, transcripts = views.label_columns(corpus, labels), DistinctTexts.read([corpus])
    keys = disjoint_keys(corpus, disjoint, transcripts, run.map)
    plan.check_keys(keys, corpus)
    seconds = plan.durations(corpus)
    sizes = np.ones(len(corpus.ids)) if seconds is None else seconds
    partition = Partition(list(keys.values()), sizes, plan.shares, plan.seconds, seed)

    groups = partition.atom_of
    counts = {} if by == "sound" else dict(views.text_views(transcripts, groups))
    if by != "text":
        counts.update(views.sound_views(run, corpus, groups, seed, required=bool(by)))
    counts.update(views.label_views(label_columns, seconds, groups))
    before = divergences(counts, groups, partition.sides, plan)
    if counts:
        partition.resemble_whole(
            list(counts.values()), list(map(views.weight, counts)), plan.held_out
        )
    plan.check_result(keys, sides := partition.sides, sizes, corpus)
    left_out = write_sets(corpus, plan.folders(keys, sides), run.dir)
    after = divergences(counts, groups, sides, plan)
    return summarized(plan, keys, sides, left_out, seconds, before, after)
