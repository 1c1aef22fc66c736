"""Spells the words of each input in phones, characters, words or sentencepiece pieces."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from speechsift.core.progress import log
from speechsift.errors import InputError, UsageError
from speechsift.formats.text import open_binary
from speechsift.stages.selection.options import NgramSettings
from speechsift.stages.selection.sources import InputSet
from speechsift.text.letters import plain_apostrophes
from speechsift.text.marks import is_punctuation_tag, is_tag
from speechsift.text.spelling import Speller, match_words, note_punctuation_tags

Spellings = dict[str, tuple[str, ...]]  # an unknown word has none
_Text = tuple[InputSet, Mapping[str, int]]  # with the count of each word
_Spelled = tuple[Spellings, Mapping[str, int]]  # with the count of each unknown word
_Spell = Callable[[InputSet, Mapping[str, int]], _Spelled]

GAP = ""  # the unit that stands for an unknown part of a word
MAX_SPM_BYTES = 256 << 20
_USUAL_SPM_SIZE = 500


class UnitSpeller:
    """The first source is the pool: a sentencepiece model is trained on its words."""

    def __init__(
        self,
        counting: NgramSettings,
        sources: Sequence[InputSet],
        words: Sequence[Mapping[str, int]],
    ) -> None:
        self._counting = counting
        self.trained_model: bytes | None = None
        texts = [
            (source, counts)
            for source, counts in zip(sources, words, strict=True)
            if not self._is_literal(source)
        ]
        self._fold = counting.units != "phone" and _cases_differ(texts)
        spell = self._word_speller(texts) if texts else None
        spelled: list[_Spelled] = [
            spell(source, counts)
            if spell and not self._is_literal(source)
            else ({unit: (unit,) for unit in counts}, {})
            for source, counts in zip(sources, words, strict=True)
        ]
        self.spellings: list[Spellings] = [known for known, _ in spelled]
        self.unknown: list[Counter[str]] = [Counter(unknown) for _, unknown in spelled]

    def _is_literal(self, source: InputSet) -> bool:
        """Whether the source holds units, and not words."""
        is_table = source.ngram_counts is not None
        return source.phones is not None or (is_table and self._counting.units in ("phone", "spm"))

    def _plain(self, word: str) -> str:
        word = word.lower() if self._fold else word
        return word if word.isascii() else normalize("NFC", word)

    def _word_speller(self, texts: Sequence[_Text]) -> _Spell:
        if self._counting.units == "phone":
            return self._phone_speller(texts[0][0])
        if self._counting.units == "spm":
            return self._piece_speller(texts)
        whole = self._counting.units == "word"

        def units(word: str) -> tuple[str, ...]:
            plain = self._plain(word if word.isascii() else plain_apostrophes(word))
            return (plain,) if whole or is_tag(word) else tuple(plain)

        return lambda source, words: ({w: units(w) for w in words} | _silent(source, words), {})

    def _phone_speller(self, first: InputSet) -> _Spell:
        if not self._counting.lexicon:
            raise UsageError(f"Give --lexicon, to turn the words of {first.path} into phones.")
        phones = self._counting.word_phones
        speller = Speller(phones)

        def spell(source: InputSet, words: Mapping[str, int]) -> _Spelled:
            matches = match_words(words, speller, source.path, divide=True)
            known = {word: phones[match] for word, match in matches.known.items()}
            for word, parts in matches.divided.items():
                known[word] = tuple(phone for part in parts for phone in known.get(part, (GAP,)))
            return known, matches.unknown

        return spell

    def _training_words(self, texts: Sequence[_Text]) -> Counter[str]:
        """The first text's words, and the others' further letters, so that all can be spelled."""
        words: Counter[str] = Counter()
        for word, count in texts[0][1].items():
            words[self._plain(word)] += count
        letters = set("".join(self._plain(word) for _, other in texts[1:] for word in other))
        words.update(letters.difference("".join(words)))
        return words

    def _piece_speller(self, texts: Sequence[_Text]) -> _Spell:
        if given := self._counting.spm_model:
            with open_binary(given) as file:
                model = _loaded(file.read(MAX_SPM_BYTES), Path(given))
        else:
            path, size = texts[0][0].path, self._counting.spm_size
            self.trained_model = _trained(self._training_words(texts), size, path)
            model = _loaded(self.trained_model, path)

        def pieces(word: str) -> tuple[str, ...] | None:
            for form in (self._plain(word), word.lower(), word.upper()):
                if model.unk_id() not in (numbers := model.encode(form)):
                    return tuple(model.id_to_piece(numbers))
            return None

        def spell(source: InputSet, words: Mapping[str, int]) -> _Spelled:
            known = {word: found for word in words if (found := pieces(word)) is not None}
            known |= _silent(source, words)
            match_words(words, known, source.path, known_name="the sentencepiece model's letters")
            return known, {word: count for word, count in words.items() if word not in known}

        return spell


def _silent(source: InputSet, words: Iterable[str]) -> Spellings:
    tags = list(filter(is_punctuation_tag, words))
    note_punctuation_tags(tags, source.path)
    return dict.fromkeys(tags, ())


def _cases_differ(texts: Sequence[_Text]) -> bool:
    """Whether one text is all in one letter case and another is not. Else case is meaningful."""
    letters = ["".join(word for word in words if not is_tag(word)) for _, words in texts]
    styles = {(text.islower(), text.isupper()) for text in letters if text.lower() != text.upper()}
    if len(styles) > 1:
        paths = " and ".join(str(source.path) for source, _ in texts)
        log.info("%s differ in letter case, which is ignored", paths)
    return len(styles) > 1


def _loaded(content: bytes, path: Path) -> Any:
    import sentencepiece

    model = sentencepiece.SentencePieceProcessor()
    try:
        model.LoadFromSerializedProto(content)
    except (RuntimeError, ValueError):
        remedy = "Give a file such as data/token_list/bpe_unigram500/bpe.model"
        raise InputError("is not a sentencepiece model", remedy, path) from None
    return model


def _trained(counts: Mapping[str, int], size: int | None, path: Path) -> bytes:
    """Pieces never span words, so the words' counts are all that training needs."""
    import sentencepiece

    model = io.BytesIO()
    letters = len(set(normalize("NFKC", "".join(counts))))
    size = size or max(_USUAL_SPM_SIZE, 2 * letters)
    if size < letters + 4:
        cause = f"has {letters:,} distinct characters, too many for {size:,} pieces"
        raise InputError(cause, f"Give an --spm-size of {letters + 4:,} or more", path)
    try:
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=(f"{word}\t{counts[word]}" for word in sorted(counts)),
            input_format="tsv",
            model_writer=model,
            model_type="bpe",
            vocab_size=size,
            hard_vocab_limit=False,
            character_coverage=1.0,
            num_threads=1,
            minloglevel=2,
        )
    except (RuntimeError, ValueError):
        raise InputError("has no words to learn pieces from", "Check the text", path) from None
    return model.getvalue()
