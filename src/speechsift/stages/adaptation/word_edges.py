"""Makes the edges of a text's words those of the user's lexicon."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import some
from speechsift.stages.adaptation.method.documents import FIRST_WORD, Documents, count_documents
from speechsift.text.normalize import WholeWords
from speechsift.text.spelling import Speller


class WordEdges:
    """Normalising keeps the words of `lexicon` and `listed` whole, such as `wi-fi`.

    A word of neither is divided if the lexicon has its parts. A mere list divides nothing, since
    the words that it lacks are the very ones to be found.
    """

    def __init__(self, lexicon: Iterable[str] = (), listed: Iterable[str] = ()) -> None:
        lexicon, listed = list(lexicon), list(listed)
        self.whole = WholeWords(lexicon + listed).words
        self._lexicon = Speller(lexicon) if lexicon else None
        self._listed = Speller(listed)

    def count(self, texts: Sequence[str], language: str | None, path: Path) -> Documents:
        return self.divided(count_documents(texts, language, self.whole), path)

    def divided(self, documents: Documents, path: Path) -> Documents:
        if not (lexicon := self._lexicon):
            return documents
        words = documents.words[FIRST_WORD:]
        unknown = (w for w in words if not (lexicon.match(w) or self._listed.match(w)))
        parts = {word: found for word in unknown if (found := lexicon.divide(word)) is not None}
        if not parts:
            return documents
        log.info("%s: split as the lexicon splits them: %s", path, some(parts))
        return documents.divided(parts)
