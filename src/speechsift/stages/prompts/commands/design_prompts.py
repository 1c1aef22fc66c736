"""Write the shortest recording script that covers a grammar."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from speechsift.errors import InputError, UsageError
from speechsift.formats.grammar import read_grammar
from speechsift.formats.lexicon import Lexicon, read_lexicon
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, Seed, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.units import Bigrams, Triphones
from speechsift.stages.prompts.options import (
    MAX_SENTENCES,
    GrammarFormatOption,
    GrammarPath,
    MaxWords,
    Measure,
    Method,
    Rules,
    SymbolTable,
)
from speechsift.text.spelling import match_words


@stage(example="speechsift design-prompts --copies 2 conf/flights.gram exp/prompts")
def design_prompts(
    run: Run,
    grammar: GrammarPath,
    output_dir: OutputDir,
    *,
    method: Annotated[
        Method, Option("The smallest cover, the paper's heuristic, or random sentences.")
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
    rule: Rules = (),
    lexicon: Annotated[
        StrPath | None, Input("Lexicon or dict dir: cover cross-word triphones, not bigrams.")
    ] = None,
    minimize: Annotated[Measure, Option("What a cover has the fewest of first.")] = "sentences",
    time_limit: Annotated[
        float, Option("Seconds of search, after which the best so far is written.", min=0)
    ] = 60.0,
    repeats: Annotated[bool, Option("Whether markov may draw a sentence twice.")] = True,
    weighted: Annotated[
        bool, Option("Let markov draw by the grammar's weights, not uniformly.")
    ] = False,
    num_speakers: Annotated[
        int, Option("Deal the script out evenly among this many.", min=1, max=100_000)
    ] = 1,
    seed: Seed = 0,
    words: SymbolTable = None,
    grammar_format: GrammarFormatOption = None,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Summary:
    """Choose sentences of a grammar that hold every word bigram, for speakers to record.

    Writes them to script.txt, and with ids to a Kaldi text.
    """
    from speechsift.formats.prompt_dir import write_prompt_dir
    from speechsift.stages.prompts.design import Design
    from speechsift.stages.prompts.source import blaming

    for owners, option, is_given in (
        (("markov",), "--repeats false", not repeats),
        (("markov",), "--weighted true", weighted),
        (("optimal",), "--minimize words", minimize == "words"),
        (("optimal", "bigram"), "--copies", copies > 1),
    ):
        if is_given and method not in owners:
            raise UsageError(f"{option} goes with --method {' or '.join(owners)} only.")
    if method == "markov" and not num_sentences:
        raise UsageError("--method markov needs --num-sentences.")

    source = read_grammar(grammar, grammar_format, rules=rule, words=words)
    run.depends_on(*source.files)
    with blaming(grammar):
        language = make_language(source.acceptor, max_words)
        units: Bigrams | Triphones = Bigrams(len(language.words))
        if lexicon:
            units = _triphones(
                language.words, read_lexicon(lexicon, lexicon_format), grammar, run.dir
            )
        design = Design(language, units, copies, seed)
        if method == "markov" and num_sentences:
            script = design.markov(num_sentences, repeats, source.acceptor if weighted else None)
        elif method == "bigram":
            script = design.bigram(num_sentences)
        else:
            script = design.optimal(num_sentences, minimize == "words", time_limit)
        if num_speakers > len(script):
            cause = f"its {len(script):,} sentences are too few for {num_speakers:,} speakers"
            raise InputError(cause, "Lower --num-speakers, or raise --copies or --num-sentences")
        write_prompt_dir(run.dir, language.words, script, script.dealt(num_speakers))
        return design.summary(script, method, num_sentences)


def _triphones(words: list[str], lexicon: Lexicon, grammar: StrPath, folder: Path) -> Triphones:
    """Words take their first pronunciations. Those with none are listed."""
    matches = match_words(dict.fromkeys(words, 1), lexicon.pronunciations, grammar)
    write_lines(folder / "unknown_words.txt", matches.unknown_lines())
    known = matches.known
    return Triphones([lexicon.first[known[word]] if word in known else () for word in words])
