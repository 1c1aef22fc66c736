"""A data dir's transcripts in the words and phones of a lang dir."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.lexicon import POSITION_MARKS
from speechsift.formats.text import write_lines
from speechsift.recognizer.engine.alignment import Phones, Words
from speechsift.text.spelling import Matches, match_words

Pronunciations = Mapping[int, Sequence[Phones]]


def spoken_words(lang: LangDir) -> dict[str, int]:
    """The words that have a pronunciation, which leaves out `<eps>`, `#0` and their like."""
    return {word: number for word, number in lang.word_ids.items() if number in lang.pronunciations}


def noise_words(lang: LangDir) -> set[str]:
    """The words such as `<UNK>` and `!SIL` that have only silence phones."""
    quiet = set(lang.silence)
    words = spoken_words(lang).items()
    return {word for word, at in words if all(map(quiet.issuperset, lang.pronunciations[at]))}


def base_names(lang: LangDir) -> dict[int, str]:
    """Each phone's name without the mark of its place in a word."""
    names = {phone: lang.phone_names[phone] for phone in lang.topology.phones}
    marked = {phone for phone in lang.word_positions if names[phone].endswith(POSITION_MARKS)}
    return {phone: name[:-2] if phone in marked else name for phone, name in names.items()}


def match_text(
    data: DataDir, lang: LangDir, output: Path | None, *, require_most: bool = True
) -> Matches:
    """Find the text's words in the lang dir, and list the unknown ones in `output`."""
    lines = data.utterance_table("text").values()
    counts = Counter(word for line in lines for word in line.split())
    known, path = spoken_words(lang), data.file("text")
    matches = match_words(counts, known, path, require_most=require_most, divide=True)
    if output and matches.unknown:
        write_lines(output / "unknown_words.txt", matches.unknown_lines())
    return matches


def read_transcripts(data: DataDir, lang: LangDir, output: Path) -> dict[str, list[int]]:
    """Word ids, with the lang dir's `oov.txt` for unknown words, which are listed in `output`."""
    matches = match_text(data, lang, output)
    ids = {word: lang.word_ids[known] for word, known in matches.known.items()}
    if matches.unknown:
        if (oov := spoken_words(lang).get(lang.oov_word or "")) is None:
            cause = f"has no oov.txt with a word to stand for {some(matches.unknown)}"
            raise InputError(cause, "Make the lang dir again", lang.path)
        ids |= dict.fromkeys(matches.unknown, oov)
    return {utt: [ids[word] for word in matches.words(data.text[utt])] for utt in data.utts}


def pronounced(transcripts: Mapping[str, list[int]], lexicon: Pronunciations) -> dict[str, Words]:
    return {utt: [lexicon[word] for word in words] for utt, words in transcripts.items()}
