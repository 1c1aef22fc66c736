"""Write the shortest recording script that covers a grammar."""

from __future__ import annotations

from typing import Annotated

from speechsift.errors import InputError
from speechsift.formats.grammar import read_grammar
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.summary import Summary
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, Seed, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.units import Bigrams, Triphones
from speechsift.stages.prompts.options import (
    DEFAULT_TIME_LIMIT,
    MAX_SENTENCES,
    GrammarFormatOption,
    GrammarPath,
    MaxWords,
    Measure,
    Method,
    Rules,
    ScriptSettings,
    SymbolTable,
)


@stage(
    example="speechsift design-prompts --copies 2 conf/flights.gram exp/prompts",
    groups={
        "The script": "method",
        "With --method optimal": "minimize",
        "With --method markov": "repeats",
        "Reading the inputs": "rule",
    },
)
def design_prompts(
    run: Run,
    grammar: GrammarPath,
    output_dir: OutputDir,
    *,
    method: Annotated[
        Method, Option("The smallest cover, Brown et al.'s heuristic, or random sentences.")
    ] = "optimal",
    copies: Annotated[int, Option("How often each bigram is wanted.", min=1, max=100_000)] = 1,
    num_sentences: Annotated[
        int | None,
        Option(
            "How many sentences to draw; for the other methods, the most to write.",
            min=1,
            max=MAX_SENTENCES,
        ),
    ] = None,
    max_words: MaxWords = None,
    lexicon: Annotated[
        StrPath | None, Input("Lexicon or dict dir: cover cross-word triphones, not bigrams.")
    ] = None,
    num_speakers: Annotated[
        int, Option("Deal the script out evenly among this many.", min=1, max=100_000)
    ] = 1,
    seed: Seed = 0,
    minimize: Annotated[Measure, Option("What a cover has the fewest of first.")] = "sentences",
    time_limit: Annotated[
        float, Option("Seconds of search, after which the best so far is written.", min=0)
    ] = DEFAULT_TIME_LIMIT,
    repeats: Annotated[bool, Option("Whether markov may draw a sentence twice.")] = True,
    weighted: Annotated[
        bool, Option("Let markov draw by the grammar's weights, not uniformly.")
    ] = False,
    rule: Rules = (),
    words: SymbolTable = None,
    grammar_format: GrammarFormatOption = None,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Summary:
    """Choose sentences of a grammar that hold every word bigram, for speakers to record.

    Writes them to script.txt, and with ids to a Kaldi text.
    """
    from speechsift.formats.prompt_dir import write_prompt_dir
    from speechsift.stages.prompts.design import ScriptDesigner
    from speechsift.stages.prompts.source import blaming, triphone_units

    settings = ScriptSettings(
        method, copies, num_sentences, minimize, time_limit, repeats, weighted, seed
    )
    settings.check()
    source = read_grammar(grammar, grammar_format, rules=rule, words=words)
    run.depends_on(*source.files)
    with blaming(grammar):
        language = make_language(source.acceptor, max_words)
        units: Bigrams | Triphones = Bigrams(len(language.words))
        if lexicon:
            units = triphone_units(
                language.words, read_lexicon(lexicon, lexicon_format), grammar, run.dir
            )
        designer = ScriptDesigner(language, units, settings)
        script = designer.script(source.acceptor)
        if num_speakers > len(script):
            cause = f"its {len(script):,} sentences are too few for {num_speakers:,} speakers"
            raise InputError(cause, "Lower --num-speakers, or raise --copies or --num-sentences")
        write_prompt_dir(run.dir, language.words, script, script.dealt(num_speakers))
        return designer.summary(script)
