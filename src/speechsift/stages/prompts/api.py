"""Designing a recording script without files."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from speechsift.core.acceptor import Acceptor
from speechsift.errors import InputError, some
from speechsift.formats.grammar import GrammarFormat, read_grammar
from speechsift.formats.summary import Summary
from speechsift.runtime.calls import like_command
from speechsift.stages.prompts.commands.design_prompts import design_prompts
from speechsift.stages.prompts.design import ScriptDesigner
from speechsift.stages.prompts.method.language import make_language
from speechsift.stages.prompts.method.units import Bigrams
from speechsift.stages.prompts.options import DEFAULT_TIME_LIMIT, Measure, Method, ScriptSettings

# What a list of word pairs would read as a comment or as a heading is no word.
_IS_WORD = re.compile(r"(?!>|#(#|$)|.*/\*)\S+").fullmatch


@dataclass(frozen=True)
class RecordingScript:
    """With the method `optimal`, the `sentences` that add most come first."""

    sentences: list[str] = field(repr=False)
    summary: Summary


def design_script(
    grammar: str | Iterable[tuple[str, str]],
    *,
    method: Method = "optimal",
    copies: int = 1,
    num_sentences: int | None = None,
    max_words: int | None = None,
    rule: str | Sequence[str] = (),
    minimize: Measure = "sentences",
    time_limit: float = DEFAULT_TIME_LIMIT,
    repeats: bool = True,
    weighted: bool = False,
    seed: int = 0,
) -> RecordingScript:
    """Choose sentences of a grammar that hold every word bigram, as `design_prompts` does.

    `grammar` is the text of a JSGF grammar, or the pairs of words that may follow each other,
    with `<s>` and `</s>` for the start and the end of a sentence.
    """
    settings = ScriptSettings(
        method, copies, num_sentences, minimize, time_limit, repeats, weighted, seed
    )
    with like_command(design_prompts, **vars(settings), max_words=max_words) as completed:
        settings.check()
        acceptor = _acceptor(grammar, [rule] if isinstance(rule, str) else rule)
        language = make_language(acceptor, max_words)
        designer = ScriptDesigner(language, Bigrams(len(language.words)), settings)
        script = designer.script(acceptor)
        sentences = [" ".join(map(language.words.__getitem__, s)) for s in script.sentences()]
        return RecordingScript(sentences, completed(designer.summary(script)))


def _acceptor(grammar: str | Iterable[tuple[str, str]], rules: Sequence[str]) -> Acceptor:
    """The grammar goes through the readers of files, so that it means what it would in one."""
    form: GrammarFormat = "jsgf" if isinstance(grammar, str) else "word-pairs"
    text = grammar if isinstance(grammar, str) else _pair_lines(grammar)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "grammar")).write_bytes(text.encode(errors="replace"))
        try:
            return read_grammar(path, form, rules=rules).acceptor
        except InputError as error:
            remedy = error.remedy
            if folder in remedy:
                remedy = "Put its rules in the text, or give design_prompts the files"
            raise InputError(error.cause, remedy, "grammar", error.line) from None


def _pair_lines(pairs: Iterable[tuple[str, str]]) -> str:
    if not isinstance(pairs, Iterable):
        cause = f"grammar is of type {type(pairs).__name__}"
        raise InputError(cause, "Give JSGF text or pairs of words; design_prompts reads files")
    lines = []
    for pair in pairs:
        words = list(pair) if isinstance(pair, tuple | list) else []
        if len(words) != 2 or not all(isinstance(w, str) and _IS_WORD(w) for w in words):
            cause = f"{some([repr(pair)])} is not a pair of words"
            raise InputError(cause, "Give pairs such as ('call', 'home')")
        lines.append(" ".join(words))
    return "\n".join(lines)
