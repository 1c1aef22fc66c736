"""Compare the n-grams of two sets of utterances."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from pathlib import Path
from typing import Annotated, Any

from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Encoding, Input, Option, StrPath
from speechsift.runtime.shared_options import SILENCE_PHONES, LexiconFormatOption
from speechsift.stages.selection import options
from speechsift.stages.selection.options import NgramSettings, SetFormat, listed

_SET = "data dir, text, sentence list, alignment dir or table of counts."


@tool(example="speechsift compare-sets --lexicon data/local/dict exp/select data/dev")
def compare_sets(
    data: Annotated[StrPath, Input(f"The set to judge: a {_SET}")],
    target: Annotated[StrPath, Input(f"The set to judge it by: a {_SET}")],
    *,
    lexicon: options.LexiconPath = None,
    units: options.Units = None,
    order: options.Orders = 3,
    order_weights: options.OrderWeights = None,
    top: Annotated[int, Option("N-grams to list on each side.", min=0)] = 10,
    pool: Annotated[
        StrPath | None, Input("Also smooth over this set's n-grams, as select-utts did.")
    ] = None,
    spm_model: options.SpmModel = None,
    spm_size: options.SpmSize = None,
    data_format: Annotated[
        SetFormat | None, Option("Format of DATA if it is a file; else told from its content.")
    ] = None,
    target_format: Annotated[SetFormat | None, Option("The same for TARGET.")] = None,
    text_column: options.TextColumn = None,
    normalize: options.Normalize = None,
    language: options.Language = None,
    silence_phones: options.SilencePhones = SILENCE_PHONES,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Summary:
    """Report divergence, coverage, and the n-grams most over- and under-represented in DATA."""
    from speechsift.stages.selection.comparison import compared
    from speechsift.stages.selection.counting import count_sets
    from speechsift.stages.selection.sources import SetOpener, is_aligned

    aligned = any(is_aligned(Path(path)) for path in (data, target, pool) if path)
    spelling = lexicon, lexicon_format, spm_model, spm_size
    counting = NgramSettings.from_options(units, order, order_weights, *spelling, aligned=aligned)
    reader = SetOpener(_in_turn, counting, normalize, language, text_column, listed(silence_phones))
    inputs = [(pool, None), (data, data_format), (target, target_format)]
    sources = [reader.open(Path(path), form) for path, form in inputs if path]
    with tempfile.TemporaryDirectory() as scratch:
        return compared(count_sets(sources, counting, _in_turn, Path(scratch)), counting, top)


def _in_turn(_: str, job: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
    return starmap(job, tasks)
