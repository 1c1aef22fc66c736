"""A grammar's language, and the figures and lines that describe it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from speechsift.core.progress import log
from speechsift.errors import InputError
from speechsift.formats.lexicon import Lexicon
from speechsift.formats.text import write_lines
from speechsift.stages.prompts.method.coverage import GrammarBigrams
from speechsift.stages.prompts.method.language import GrammarLanguage
from speechsift.stages.prompts.method.units import Triphones
from speechsift.text.spelling import match_words

_MAX_JSON_BITS = 14_000  # Python refuses to print or read an integer past 4,300 digits


@contextmanager
def blaming(path: str | Path) -> Iterator[None]:
    """Name the grammar in the errors of methods, which know no files."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.path or path, error.line) from None


def describe(language: GrammarLanguage) -> dict[str, Any]:
    """States and arcs are the minimal acceptor's; the rest is within any bound on length."""
    whole, count = language.whole, language.num_sentences
    figures: dict[str, Any] = {
        "states": whole.num_states,
        "final_states": int(whole.is_final.sum()),
        "arcs": whole.num_arcs,
        "sentences": count if count.bit_length() < _MAX_JSON_BITS else str(Decimal(count)),
        "vocabulary": len(language.words),
        "bigrams": GrammarBigrams(language.acceptor).count(),
        "longest_sentence": language.longest,
        "has_loops": language.has_loops,
        "max_words": language.max_words,
    }
    if whole.is_final[0]:
        log.info("The grammar also has the empty sentence, which is left out.")
    if language.max_words:
        words = len(whole.words) - len(language.words)
        bigrams = GrammarBigrams(whole).count() - figures["bigrams"]
        figures |= {"words_left_out": words, "bigrams_left_out": bigrams}
    return figures


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def grammar_lines(figures: dict[str, Any]) -> list[str]:
    count = Decimal(figures["sentences"])
    shown = counted(int(count), "sentence") if count < 10**24 else f"{count:.4e} sentences"
    lines = [
        f"Grammar: {shown}, {counted(figures['vocabulary'], 'word')}, "
        f"{counted(figures['bigrams'], 'bigram')}; "
        f"{counted(figures['states'], 'state')}, {counted(figures['arcs'], 'arc')}"
    ]
    if figures["max_words"]:
        reason = "The grammar has loops, so sentences" if figures["has_loops"] else "Sentences"
        lines.append(
            f"{reason} are bounded at {counted(figures['max_words'], 'word')} (--max-words)"
        )
        if figures["words_left_out"] or figures["bigrams_left_out"]:
            lines[-1] += (
                f", which leaves out {figures['words_left_out']:,} of its words "
                f"and {figures['bigrams_left_out']:,} of its bigrams"
            )
    return lines


def triphone_units(
    words: list[str], lexicon: Lexicon, grammar: str | Path, folder: Path
) -> Triphones:
    """Words take their first pronunciations. Those with none are listed."""
    matches = match_words(dict.fromkeys(words, 1), lexicon.pronunciations, grammar, divide=True)
    write_lines(folder / "unknown_words.txt", matches.unknown_lines())

    def phones(word: str) -> tuple[str, ...]:
        if not all(part in matches.known for part in matches.words(word)):
            return ()
        return tuple(p for part in matches.words(word) for p in lexicon.first[matches.known[part]])

    return Triphones([phones(word) for word in words])
