"""Count a grammar's sentences and n-grams, and measure scripts on it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from speechsift.formats.grammar import read_grammar
from speechsift.formats.sentences import TextFormat
from speechsift.formats.summary import Summary
from speechsift.runtime.command import tool
from speechsift.runtime.options import Encoding, Input, Option, StrPath
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.options import (
    MAX_SENTENCES,
    GrammarFormatOption,
    GrammarPath,
    MaxWords,
    Rules,
    SymbolTable,
)


@tool(example="speechsift analyze-grammar --script exp/prompts --order 2 conf/flights.gram")
def analyze_grammar(
    grammar: GrammarPath,
    *,
    script: Annotated[
        Sequence[StrPath],
        Input("Sentences or any corpus with transcripts, to measure; may be repeated."),
    ] = (),
    order: Annotated[int, Option("Length of the n-grams to list.", min=1, max=20)] = 1,
    top: Annotated[
        int, Option("List this many of the commonest and of the rarest n-grams; 0 for all.", min=0)
    ] = 15,
    num_sentences: Annotated[
        int | None,
        Option("Say what a uniform sample of this size gives.", min=1, max=MAX_SENTENCES),
    ] = None,
    num_distinct: Annotated[
        int | None,
        Option("Say how large a sample gives this many distinct sentences.", min=1, max=1_000_000),
    ] = None,
    confidence: Annotated[
        float, Option("How sure --num-distinct must be.", above=0, max=0.999999)
    ] = 0.95,
    max_words: MaxWords = None,
    rule: Rules = (),
    words: SymbolTable = None,
    grammar_format: GrammarFormatOption = None,
    text_format: Annotated[
        TextFormat | None, Option("The scripts' format; else told from their content.")
    ] = None,
    encoding: Encoding = None,
) -> Summary:
    """Print a grammar's size and n-gram frequencies, and what samples and scripts cover of it."""
    from speechsift.stages.prompts import analysis
    from speechsift.stages.prompts.source import blaming, describe, grammar_lines

    source = read_grammar(grammar, grammar_format, rules=rule, words=words)
    with blaming(grammar):
        language = make_language(source.acceptor, max_words)
        figures = describe(language)
        summary = Summary(grammar_lines(figures), details={"grammar": figures})
        if num_sentences:
            analysis.add_sample(summary, language, num_sentences)
        if num_distinct:
            analysis.add_sample_size(summary, language, num_distinct, confidence)
        if script:
            analysis.add_scripts(summary, language, list(map(Path, script)), text_format)
        analysis.add_frequencies(summary, language, order, top)
    return summary
