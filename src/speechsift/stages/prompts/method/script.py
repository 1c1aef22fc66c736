"""A list of sentences, as word numbers in one array."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from speechsift.stages.prompts.method.language import spread


@dataclass(frozen=True)
class Script:
    """`labels` holds the words of all sentences in a row, and `lengths` how many each has."""

    labels: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, sentences: Sequence[Sequence[int]]) -> Script:
        labels = np.fromiter(chain.from_iterable(sentences), np.int32)
        return cls(labels, np.array([len(sentence) for sentence in sentences], np.int64))

    @classmethod
    def joined(cls, scripts: Sequence[Script]) -> Script:
        if len(scripts) == 1:
            return scripts[0]
        labels, lengths = zip(*((part.labels, part.lengths) for part in scripts), strict=True)
        return cls(np.concatenate(labels), np.concatenate(lengths))

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.lengths) - self.lengths

    def sentences(self) -> list[list[int]]:
        labels, spans = (
            self.labels.tolist(),
            zip(self.starts.tolist(), self.lengths.tolist(), strict=True),
        )
        return [labels[start : start + length] for start, length in spans]

    def first(self, count: int) -> Script:
        return Script(self.labels[: self.lengths[:count].sum()], self.lengths[:count])

    def take(self, indices: np.ndarray) -> Script:
        sentence, position = spread(self.lengths[indices])
        return Script(self.labels[self.starts[indices][sentence] + position], self.lengths[indices])

    def dealt(self, num_speakers: int) -> list[Script]:
        """Deal the sentences out in turn, longest first, and keep each share in script order.

        Shares differ by at most one sentence and by at most the longest sentence's words, and
        copies of a sentence go to different speakers.
        """
        if num_speakers == 1:
            return [self]
        _, position = spread(self.lengths)
        factors = np.random.default_rng(0).integers(2**63, size=self.lengths.max())
        fingerprint = np.add.reduceat(self.labels * factors[position], self.starts)
        order = np.lexsort((fingerprint, -self.lengths))
        return [self.take(np.sort(order[turn::num_speakers])) for turn in range(num_speakers)]
