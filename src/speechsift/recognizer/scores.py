"""References as they are scored, and the wording of a score."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError
from speechsift.formats.kaldi.lang import LangDir
from speechsift.recognizer.engine.error_rates import Score
from speechsift.recognizer.engine.intervals import CONFIDENCE
from speechsift.recognizer.transcripts import base_names, match_text, noise_words

HYPOTHESES, REFERENCES = "text", "ref.txt"

Sentences = Mapping[str, Sequence[str]]


def references(data: DataDir, lang: LangDir, units: str, output: Path | None = None) -> Sentences:
    """The words in the lang dir's spelling, or the phones of their first pronunciations.

    Noise words and silences are not scored. An unknown word stays, and so counts as an error.
    """
    matches = match_text(data, lang, output, require_most=units == "phone")
    tokens = scored_tokens(lang, matches.known, units)
    words = {utt: matches.words(data.text[utt]) for utt in data.utts}
    return {utt: [token for word in words[utt] for token in tokens(word)] for utt in words}


def scored_tokens(
    lang: LangDir, known: Mapping[str, str], units: str
) -> Callable[[str], list[str]]:
    """What each word of a reference is scored as. `known` has the lang dir's spellings."""
    noises, names, quiet = noise_words(lang), base_names(lang), set(lang.silence)

    def tokens(word: str) -> list[str]:
        if word not in known:
            return [word]
        if units == "word":
            return [] if known[word] in noises else [known[word]]
        phones = lang.pronunciations[lang.word_ids[known[word]]][0]
        return [names[phone] for phone in phones if phone not in quiet]

    return tokens


def require_words(sentences: Sentences, path: Path) -> None:
    if not any(sentences.values()):
        raise InputError("has no words to score against", "Check the path", path)


def short_names(paths: list[Path]) -> list[str]:
    """The paths without the folders that they all lie in."""
    if not paths:
        return []
    whole = [os.path.abspath(path) for path in paths]
    common = os.path.commonpath([os.path.dirname(path) for path in whole])
    return [os.path.relpath(path, common) for path in whole]


def rate_name(units: str) -> str:
    return {"phone": "PER", "letter": "LER", "character": "CER"}.get(units, "WER")


def interval_text(interval: tuple[float, float], sign: str = "") -> str:
    return f"{interval[0]:{sign}.1f} to {interval[1]:{sign}.1f}"


def score_lines(result: Score, units: str, system: str, covers: str) -> list[str]:
    return [
        f"{rate_name(units)} {result.error_rate:.2f}% ({CONFIDENCE:.0%} interval "
        f"{interval_text(result.interval)}) on {result.tokens:,} {units}s: {system}",
        f"{result.substitutions:,} substitutions, {result.deletions:,} deletions, "
        f"{result.insertions:,} insertions; accuracy {result.accuracy:.2f}%, correctness "
        f"{result.correctness:.2f}%, sentence accuracy {result.sentence_accuracy:.2f}%",
        f"The interval covers {covers}",
    ]
