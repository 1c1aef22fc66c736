"""Select utterances whose sound or n-grams match a target, or cover it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from speechsift.core.divergence import Direction
from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import CorpusFormat
from speechsift.runtime.command import Outcome, Run, stage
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
from speechsift.runtime.shared_options import SILENCE_PHONES, LexiconFormatOption
from speechsift.sound import options as sound_options
from speechsift.stages.selection import options
from speechsift.stages.selection.hearing import (
    SOUND_UNIT,
    By,
    SoundInputs,
    SoundRequest,
    as_corpus,
    is_transcribed,
    pointers,
    settle,
)
from speechsift.stages.selection.options import (
    Measure,
    Method,
    NgramSettings,
    SetFormat,
    listed,
    refuse,
)

_MADE_TARGETS = ("uniform", "pool")
_NESTING = "several, as in 10,20, give nested subsets."
_OWN = "one file for pool and target, or two as A,B."


@stage(
    example="""
    speechsift select-utts --by both --target data/dev --hours 10 data/train exp/select
    speechsift select-utts --lexicon cmudict.txt --method cover --order 2 sentences.txt exp/script
    """,
    groups={
        "Target": "target",
        "Size": "num_utts",
        "Text": "lexicon",
        "Sound": "sound_units",
        "Constraints": "keep",
        "Method": "method",
        "Input": "data_format",
    },
)
def select_utts(
    run: Run,
    data: Annotated[StrPath, Input("The pool: a data dir, a manifest or a sentence list.")],
    output_dir: OutputDir,
    *,
    target: Annotated[
        StrPath | None,
        Input(
            "Corpus, alignment dir or table of counts to match; or 'uniform', the default by "
            "text; or 'pool', the default by sound.",
            keywords=_MADE_TARGETS,
        ),
    ] = None,
    by: Annotated[
        By | None, Option("What to match; else text, or sound if transcripts are lacking.")
    ] = None,
    temperature: Annotated[
        float, Option("Power of the target's counts: from 0, flat, to 1, as is.", min=0, max=1)
    ] = 1.0,
    grow_target: Annotated[
        int | None, Option("Grow the target to this many utterances with like ones.", min=1)
    ] = None,
    num_seed_utts: Annotated[
        int, Option("Random utterances from which '--target pool' grows.", min=1)
    ] = 5,
    num_utts: Annotated[
        int | Sequence[int] | None, Option(f"Utterances to choose; {_NESTING}", min=1)
    ] = None,
    num_units: Annotated[
        int | Sequence[int] | None, Option(f"Ceiling on the units chosen; {_NESTING}", min=1)
    ] = None,
    hours: Annotated[
        float | Sequence[float] | None,
        Option(f"Ceiling on the hours chosen; {_NESTING}", above=0, max=1e9),
    ] = None,
    fraction: Annotated[
        float | Sequence[float] | None,
        Option(f"Ceiling as a share of the pool's units; {_NESTING}", above=0, max=1),
    ] = None,
    min_fill: Annotated[
        float, Option("Share of a ceiling to use even if less would match better.", min=0, max=1)
    ] = 0.99,
    lexicon: options.LexiconPath = None,
    alignments: Annotated[
        StrPath | None, Input("Alignment dir that gives the pool's phones as they were spoken.")
    ] = None,
    units: options.Units = None,
    order: options.Orders = 3,
    order_weights: options.OrderWeights = None,
    spm_model: options.SpmModel = None,
    spm_size: options.SpmSize = None,
    sound_units: Annotated[
        StrPath | None, Input("Output of make-units for the pool; else they are made here.")
    ] = None,
    text_weight: Annotated[
        float, Option("For --by both: the text's share of the divergence.", above=0, max=0.99)
    ] = 0.25,
    tokens: Annotated[
        StrPath | Sequence[StrPath] | None, Input(f"Your own units, as 'id 12 7 7' lines; {_OWN}")
    ] = None,
    embeddings: Annotated[
        StrPath | Sequence[StrPath] | None, Input(f"An .scp or .ark of x-vectors or such; {_OWN}")
    ] = None,
    sound_from: sound_options.SoundFrom = None,
    sample_rate: sound_options.SampleRate = None,
    num_clusters: sound_options.NumClusters = None,
    encoder: sound_options.EncoderName = None,
    encoder_layers: sound_options.EncoderLayers = None,
    keep: Annotated[StrPath | None, Input("List or data dir of utterances to include.")] = None,
    exclude: Annotated[StrPath | None, Input("List or data dir of those to leave out.")] = None,
    max_per_speaker: Annotated[
        int | None, Option("Ceiling on the utterances of one speaker.", min=1, max=10**9)
    ] = None,
    whole_speakers: Annotated[bool, Option("Take all of a speaker's utterances or none.")] = False,
    max_repeats: Annotated[
        int | None, Option("Ceiling on the utterances with one transcript.", min=1, max=10**9)
    ] = None,
    method: Annotated[
        Method, Option("Annealing, plain swaps, covering each n-gram, best first, or chance.")
    ] = "search",
    effort: Annotated[
        float, Option("Time to spend on the search and its bound; 10 is high.", above=0, max=1000)
    ] = 1.0,
    direction: Annotated[
        Direction, Option("Minimise KL(target‖subset) if forward, or KL(subset‖target), or both.")
    ] = "symmetric",
    alpha: Annotated[
        float, Option("For swap: weight of log(n-grams present); below 0 rewards coverage.")
    ] = 0.0,
    min_count: Annotated[
        int, Option("For cover: times that each n-gram is needed.", min=1, max=10**6)
    ] = 1,
    minimize: Annotated[Measure, Option("For cover without a budget: what to save.")] = "units",
    num_shards: Annotated[
        int, Option("Keep the pool on disk, and search it in this many parts.", min=1)
    ] = 1,
    data_format: Annotated[
        CorpusFormat | None, Option("Format of a pool that is a file; else told from its content.")
    ] = None,
    target_format: Annotated[SetFormat | None, Option("The same for the target.")] = None,
    text_column: options.TextColumn = None,
    normalize: options.Normalize = None,
    language: options.Language = None,
    silence_phones: options.SilencePhones = SILENCE_PHONES,
    lexicon_format: LexiconFormatOption = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Outcome:
    """Choose the subset of a pool that is closest to a target, in its sound, its text or both.

    Writes it in the form that the pool has, with `utt_list`.
    """
    from speechsift.stages.selection.id_lists import Listing
    from speechsift.stages.selection.pipeline import Limits, SearchSettings, TargetShaping, choose
    from speechsift.stages.selection.sources import SetOpener, is_aligned

    budgets = {"utts": num_utts, "units": num_units or fraction, "hours": hours}
    given = [name for name, sizes in budgets.items() if sizes]
    flags = "--num-utts, --num-units, --hours and --fraction"
    refuse(
        (len(given) > 1 or (num_units and fraction), f"Give only one of {flags}."),
        (not given and method != "cover", f"Give one of {flags}."),
        (alpha and method != "swap", "--alpha is for --method swap."),
        (min_count > 1 and method != "cover", "--min-count is for --method cover."),
        (minimize != "units" and given, "--minimize is for --method cover without a budget."),
        (whole_speakers and max_repeats, "--max-repeats would split --whole-speakers."),
        (num_shards > 1 and whole_speakers, "--num-shards would split --whole-speakers."),
        (num_shards > 1 and method in ("swap", "cover"), f"--method {method} has no shards."),
        (is_aligned(data), "Give the data dir as DATA, and its alignments as --alignments."),
    )
    making = sound_options.SoundSettings(
        sound_from, sample_rate, num_clusters, encoder, encoder_layers
    )
    inputs = SoundInputs(making, sound_units, listed(tokens), listed(embeddings))
    pool = Corpus.read(data, data_format, text_column=text_column)
    is_made = target is None or target in _MADE_TARGETS
    other = None if is_made else as_corpus(target, target_format, text_column)
    sets, asked = [pool] if other is None else [pool, other], (by, target)
    by = settle(by, inputs, sets)
    namesake = Path(target) if is_made and target else pool.path
    if namesake.exists() and namesake.resolve() != pool.path.resolve():
        log.warning("--target %s is a keyword; write ./%s for the path", target, target)
    if target is None:
        target = "uniform" if by == "text" else "pool"
    refuse(
        (target == "uniform" and temperature < 1, "--temperature needs a --target, such as pool."),
        (target == "uniform" and grow_target, "--grow-target needs a --target, such as pool."),
        (is_made and method == "rank", "--method rank needs a --target to contrast with the pool."),
        (by != "text" and not is_made and other is None, f"--by {by} needs a --target with sound."),
        (by != "text" and method == "cover", "--method cover is for --by text."),
        (by != "text" and grow_target, "--grow-target is for --by text; sound grows it anyway."),
    )
    spelling = lexicon, lexicon_format, spm_model, spm_size
    aligned = bool(alignments) or (not is_made and is_aligned(target))
    counting = NgramSettings.from_options(units, order, order_weights, *spelling, aligned=aligned)
    in_text_units = by == "text" or (by == "both" and num_units)
    limits = Limits(
        measure="utts" if num_utts else "hours" if hours else minimize,
        sizes=sorted(set(listed(num_utts or num_units or hours or fraction))),
        are_fractions=bool(fraction),
        unit_name=counting.unit_name if in_text_units else SOUND_UNIT,
        min_fill=min_fill,
        keep=None if keep is None else Listing.read(keep),
        exclude=None if exclude is None else Listing.read(exclude),
        max_per_speaker=max_per_speaker,
        max_repeats=max_repeats,
        whole_speakers=whole_speakers,
    )
    reader = SetOpener(run.map, counting, normalize, language, text_column, listed(silence_phones))
    sources = []
    if by != "sound":
        sources = [
            reader.of_phones(pool, Path(alignments)) if alignments else reader.of_words(pool)
        ]
        if other is None and not is_made:
            sources.append(reader.open(target, target_format))
        elif other is not None and (by == "text" or is_transcribed(other)):
            sources.append(reader.of_words(other))
    shaping = TargetShaping(0.0 if target == "uniform" else temperature, grow_target, num_seed_utts)
    tuning = SearchSettings(method, direction, alpha, min_count, effort, num_shards, seed)
    sound = None if by == "text" else SoundRequest(inputs, other, text_weight)
    selected = choose(run, pool, sources, counting, shaping, limits, tuning, sound)
    if by == "text" and method in ("search", "swap"):
        selected.summary.lines += pointers(*asked, sets)
    if is_made:
        selected.summary.inputs["target"] = target
    return selected
