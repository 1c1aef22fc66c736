"""Train on each set and on random subsets of the same hours, and compare."""

from __future__ import annotations

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from speechsift.core.progress import log
from speechsift.errors import UsageError
from speechsift.evaluation.trial.arms import plan_arms
from speechsift.evaluation.trial.curve import duration_text, is_curve
from speechsift.evaluation.trial.frames import gather_frames
from speechsift.evaluation.trial.language import Language
from speechsift.evaluation.trial.results import Results
from speechsift.evaluation.trial.sets import (
    SpeechSet,
    joined,
    read_set,
    read_training_set,
    warn_of_overlap,
)
from speechsift.evaluation.trial.training import Trial
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.recognizer.graphs import PHONE_LOOP, WORD_LOOP
from speechsift.recognizer.scores import short_names
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    RunOption,
    Seed,
    StrPath,
)


@stage(
    example="speechsift evaluate --pool data/train --test data/test --lexicon data/local/dict \\\n"
    "    exp/select exp/evaluate",
    groups={"Data": "test", "Comparison": "seeds", "Recogniser": "lm"},
)
def evaluate(
    run: Run,
    train: Annotated[
        Sequence[StrPath], Input("Training sets: corpora of any form, or lists of the pool's ids.")
    ],
    output_dir: OutputDir,
    *,
    test: Annotated[StrPath, Input("Corpus to decode and score.")],
    pool: Annotated[
        StrPath | None, Input("Corpus to draw random subsets from; else all the TRAIN together.")
    ] = None,
    lexicon: Annotated[
        StrPath | None, Input("Lexicon, dict dir or lang dir; else words are spelt by letters.")
    ] = None,
    dev: Annotated[
        StrPath | None, Input("Corpus on which each system's weights and size are chosen.")
    ] = None,
    language: Annotated[
        str | None, Option("Language in which to spell out the numbers of written text; else told.")
    ] = None,
    seeds: Annotated[
        int, Option("Systems to train on each set, and random subsets to draw.", min=1, max=1000)
    ] = 3,
    random_hours: Annotated[
        Sequence[float], Option("More sizes of random subsets, for the learning curve.", above=0)
    ] = (),
    seed: Seed = 0,
    lm: Annotated[
        StrPath,
        Input(
            "phone-loop scores phones; word-loop, an ARPA model or a grammar scores words.",
            keywords=(WORD_LOOP, PHONE_LOOP),
        ),
    ] = PHONE_LOOP,
    num_gaussians: Annotated[
        Sequence[int],
        Option("Model size, or several for --dev to choose from; else by the hours.", min=1),
    ] = (),
    cache: Annotated[
        StrPath | None, RunOption("Folder that keeps each system's result for later runs.")
    ] = None,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Find whether training sets give fewer errors than random subsets of the same hours.

    Each system is a small triphone GMM, trained in one job. A rerun after a kill trains only the
    systems that are missing.
    """
    if not train:
        raise UsageError("Give at least one training set, and then the output dir.")
    if len(set(num_gaussians)) > 1 and not dev:
        raise UsageError("Several --num-gaussians need --dev to choose among them.")
    if cache and run.overlaps(Path(cache)):
        raise UsageError("--cache must lie outside the output dir, which is replaced whole.")
    test_set = read_set(Path(test), language)
    dev_set, given = (read_set(Path(path), language) if path else None for path in (dev, pool))
    paths = {os.path.abspath(path): Path(path) for path in train}
    sets = _training_sets(list(paths.values()), given, language)
    whole = given.transcribed() if given else joined(list(sets.values()))
    if (most := max(random_hours, default=0)) > whole.hours:
        raise UsageError(f"--random-hours {most:g} is more than the pool's {whole.hours:.4g}.")
    overlap = _overlap(sets, given, test_set, dev_set)
    numbers = list(range(seed, seed + seeds))
    arms = plan_arms(sets, whole, random_hours, numbers)
    for arm in arms:
        if not arm.is_random and not arm.baseline:
            message = "%s is larger than the pool (%s), so it has no random subset to compare with"
            log.warning(message, arm.name, duration_text(whole.hours))

    scored = [test_set, *filter(None, [dev_set])]
    texts = [*scored, whole, *sets.values()]
    words = Language(run.scratch, Path(lexicon) if lexicon else None, texts, lm != PHONE_LOOP)
    run.keep_scratch()
    used = [*(part.items for part in scored), *(items for arm in arms for items in arm.runs)]
    frames = gather_frames(run, (item for items in used for item in items))
    kept = Path(cache).absolute() if cache else run.scratch / "systems"
    trial = Trial(run, frames, words, test_set, dev_set, str(lm), num_gaussians, kept)
    results = Results(trial.decoded(arms, numbers), numbers, test_set, trial.truth, words.units)

    results.write(run.dir)
    if words.unknown:
        lines = (f"{word} {count}" for word, count in words.unknown.most_common())
        write_lines(run.dir / "unknown_words.txt", lines)
    summary = results.summary()
    summary.details["overlap"] = overlap
    if is_curve([arm.hours for arm in arms if arm.is_random]):
        _draw_curve(summary, run.dir / "learning_curve.svg")
    return summary


def _draw_curve(summary: Summary, path: Path) -> None:
    from speechsift.evaluation.report.trial import learning_curve  # matplotlib is slow to load

    if curve := learning_curve(summary):
        path.write_bytes(base64.b64decode(curve.source.partition(",")[2]))


def _training_sets(
    paths: list[Path], pool: SpeechSet | None, language: str | None
) -> dict[str, SpeechSet]:
    named = [path.absolute().parent if path.name == "utt_list" else path for path in paths]
    names = short_names(named if len(set(map(os.path.abspath, named))) == len(paths) else paths)
    sets = (
        pool if pool and path.samefile(pool.path) else read_training_set(path, pool, language)
        for path in paths
    )
    return {name: part.transcribed() for name, part in zip(names, sets, strict=True)}


def _overlap(
    sets: dict[str, SpeechSet], pool: SpeechSet | None, test: SpeechSet, dev: SpeechSet | None
) -> dict[str, dict[str, int]]:
    """What each set, the pool and dev have of the test set."""
    if dev and (shared := sum(bool(dev.find(item)) for item in test.items)):
        log.warning(
            "%s has %d utterances of %s, so the test is tuned on", dev.path, shared, test.path
        )
    parts = dict.fromkeys([*sets.values(), *filter(None, [pool])])
    return {str(part.path): warn_of_overlap(part, test) for part in parts}
