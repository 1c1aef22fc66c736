"""The options that the commands on grammars share. The rest is imported late, for quick help."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from speechsift.errors import UsageError
from speechsift.formats.grammar import GrammarFormat
from speechsift.runtime.options import Input, Option, StrPath
from speechsift.stages.prompts.method.language import DEFAULT_MAX_WORDS, MAX_SENTENCE_WORDS

MAX_SENTENCES = 10_000_000
DEFAULT_TIME_LIMIT = 60.0

Method = Literal["optimal", "bigram", "markov"]
Measure = Literal["sentences", "words"]

GrammarPath = Annotated[
    StrPath,
    Input("JSGF, OpenFst text or binary, a lang dir, Sphinx FSG, an HTK network or word pairs."),
]
MaxWords = Annotated[
    int | None,
    Option(
        f"Longest sentence; else {DEFAULT_MAX_WORDS} words if the grammar has loops.",
        min=1,
        max=MAX_SENTENCE_WORDS,
    ),
]
Rules = Annotated[Sequence[str], Option("JSGF rules to use; else all the public ones.")]
SymbolTable = Annotated[
    StrPath | None, Input("An FST's symbol table; else its own, or the words.txt beside it.")
]
GrammarFormatOption = Annotated[
    GrammarFormat | None, Option("The grammar's format; else told from its content.")
]


@dataclass(frozen=True)
class ScriptSettings:
    """The options that decide a script, once its grammar and units are known."""

    method: Method
    copies: int
    num_sentences: int | None
    minimize: Measure
    time_limit: float
    repeats: bool
    weighted: bool
    seed: int

    def check(self) -> None:
        for owners, option, is_given in (
            (("markov",), "--repeats false", not self.repeats),
            (("markov",), "--weighted true", self.weighted),
            (("optimal",), "--minimize words", self.minimize == "words"),
            (("optimal", "bigram"), "--copies", self.copies > 1),
        ):
            if is_given and self.method not in owners:
                raise UsageError(f"{option} goes with --method {' or '.join(owners)} only.")
        if self.method == "markov" and not self.num_sentences:
            raise UsageError("--method markov needs --num-sentences.")
