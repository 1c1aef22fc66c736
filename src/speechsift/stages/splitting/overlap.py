"""What each set shares with each set before it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from speechsift.corpus.base import Corpus
from speechsift.runtime.jobs import Mapper
from speechsift.stages.splitting import identities
from speechsift.stages.splitting.method.near_texts import near_pairs
from speechsift.stages.splitting.method.partition import components
from speechsift.stages.splitting.options import Kind
from speechsift.text.ngrams import offsets


@dataclass(frozen=True)
class Shared:
    """Utterances of the later set, each with a partner in the earlier one."""

    kind: Kind
    earlier: int
    later: int
    utts: np.ndarray
    partners: np.ndarray
    keys: np.ndarray  # equal for the utterances that share the same thing


class Sets:
    """Several corpora, whose utterances are numbered in one run."""

    def __init__(self, corpora: Sequence[Corpus], mapper: Mapper) -> None:
        self.corpora, self._mapper = corpora, mapper
        self.ids = [utt for corpus in corpora for utt in corpus.ids]
        self.starts = offsets([len(corpus.ids) for corpus in corpora])

    def can_compare(self, kind: Kind) -> list[bool]:
        """For each set. Audio has to be readable as well as named."""
        if kind == "utterance":
            is_told = all(self.can_compare("text")) or all(self.can_compare("speaker"))
            return [is_told] * len(self.corpora)
        if kind == "audio" and sum(corpus.gives("audio") for corpus in self.corpora) > 1:
            return [bool(is_heard.any()) for is_heard in self._heard]
        tests: dict[Kind, Callable[[Corpus], bool]] = {
            "speaker": identities.names_speakers,
            "recording": identities.names_recordings,
            "audio": lambda corpus: corpus.gives("audio"),
        }
        return list(map(tests.get(kind, lambda corpus: corpus.gives("text")), self.corpora))

    def num_unheard(self) -> int:
        """The utterances that cannot be read, in the sets that have others that can."""
        return sum(int((~is_heard).sum()) for is_heard in self._heard if is_heard.any())

    def shared(self, kind: Kind) -> Iterator[Shared]:
        keys = self._keys(kind)
        for earlier, later in combinations(range(len(self.corpora)), 2):
            known, asked = (np.arange(*self.starts[at : at + 2]) for at in (earlier, later))
            known, asked = known[keys[known] >= 0], asked[keys[asked] >= 0]
            holders = np.full(keys.max() + 1, -1)
            holders[keys[known[::-1]]] = known[::-1]
            if kind == "near-text":
                others = np.unique(keys[asked][holders[keys[asked]] < 0])
                pairs = near_pairs(self._transcripts.texts, others, np.flatnonzero(holders >= 0), 1)
                holders, equal = np.full_like(holders, -1), holders
                holders[pairs[:, 0]] = equal[pairs[:, 1]]
            utts = asked[holders[keys[asked]] >= 0]
            if len(utts):
                yield Shared(kind, earlier, later, utts, holders[keys[utts]], keys[utts])

    def name(self, kind: Kind, utt: int) -> str:
        """What to show of an utterance that shares this."""
        if kind in ("speaker", "recording"):
            return str((self._speakers if kind == "speaker" else self._recordings)[utt])
        if kind in ("text", "near-text"):
            (words, starts), text = self._transcripts.texts, self._transcripts.of_utt[utt]
            own = words[starts[text] : starts[text + 1]]
            return " ".join(self._transcripts.vocabulary[word] for word in own)
        return self.ids[utt]

    def _keys(self, kind: Kind) -> np.ndarray:
        if kind in ("text", "near-text"):
            return self._transcripts.of_utt
        if kind == "audio":
            return components(self._same_audio[0], len(self.ids))
        if kind == "utterance":
            return self._utterances()
        return identities.numbered(self._speakers if kind == "speaker" else self._recordings)

    def _utterances(self) -> np.ndarray:
        """Many corpora have an utterance `0001`, so something besides the name must agree."""
        has_text = all(self.can_compare("text"))
        others = self._transcripts.of_utt.tolist() if has_text else self._speakers
        return identities.numbered(zip(identities.originals(self.corpora), others, strict=True))

    @cached_property
    def _same_audio(self) -> tuple[np.ndarray, np.ndarray]:
        from speechsift.stages.splitting.same_audio import same_audio

        return same_audio(self.corpora, self._mapper)

    @property
    def _heard(self) -> list[np.ndarray]:
        return np.split(self._same_audio[1], self.starts[1:-1])

    @cached_property
    def _transcripts(self) -> identities.DistinctTexts:
        return identities.DistinctTexts.read(self.corpora)

    @cached_property
    def _speakers(self) -> list[str | None]:
        return identities.speakers(self.corpora)

    @cached_property
    def _recordings(self) -> list[str | None]:
        return [name for corpus in self.corpora for name in identities.recordings(corpus)]
