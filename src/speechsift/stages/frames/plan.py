"""Turns the counts into each block's draw, and the result into a summary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from speechsift.core.progress import log
from speechsift.errors import UsageError
from speechsift.formats.summary import Summary
from speechsift.stages.frames.blocks import BlockCounts, all_strata
from speechsift.stages.frames.method.draw import EvenDraw, UniformDraw, even_draws
from speechsift.stages.frames.method.quotas import (
    BlockQuotas,
    entropy_bits,
    spread,
    spread_within_classes,
)

# The default size is the larger of these. With fewer frames a class, dev error rates rose.
DEFAULT_FRAMES_PER_CLASS = 2000
DEFAULT_FRACTION = 0.1

BlockDraw = tuple[Path, UniformDraw | EvenDraw]


@dataclass(frozen=True)
class DrawSize:
    frames_per_class: int | None
    fraction: float | None
    temperature: float
    epochs: int | None

    def __post_init__(self) -> None:
        if self.frames_per_class and self.fraction:
            raise UsageError("Give --frames-per-class or --fraction, not both.")

    def total(self, candidates: np.ndarray) -> int:
        if self.frames_per_class:
            return sum(min(count, self.frames_per_class) for count in candidates.tolist())
        if self.fraction:
            return max(1, round(self.fraction * int(candidates.sum())))
        floor = int(np.minimum(candidates, DEFAULT_FRAMES_PER_CLASS).sum())
        return max(floor, round(DEFAULT_FRACTION * int(candidates.sum())))


class QuotaPlan:
    """For each class: its `frames`, the `candidates` among them, and those `chosen` in a draw."""

    def __init__(self, blocks: list[BlockCounts], size: DrawSize, rng: np.random.Generator) -> None:
        self.blocks, self.size, self._rng = blocks, size, rng
        self.frames = np.sum([block.labelled for block in blocks], axis=0)
        self._strata, self._available = all_strata(blocks)
        self._classes = self._strata % len(self.frames)
        self.candidates = np.zeros_like(self.frames)
        np.add.at(self.candidates, self._classes, self._available)
        self.chosen = spread(self.candidates, size.total(self.candidates), rng, size.temperature)
        if starved := np.count_nonzero(self.candidates) - np.count_nonzero(self.chosen):
            log.warning("%s classes get no frame at this size; raise --fraction", f"{starved:,}")
        self._quotas = spread_within_classes(self._classes, self._available, self.chosen, rng)

    def draws(self, seed: int) -> list[Iterator[BlockDraw]]:
        """The one draw, or that of each epoch, block by block."""
        if self.size.epochs is None:
            return [self._uniform(seed)]
        epochs = even_draws(self._available, self._quotas, self.size.epochs, self._rng)
        return [self._even(draw) for draw in epochs]

    def _uniform(self, seed: int) -> Iterator[BlockDraw]:
        dealer = BlockQuotas(self._available, self._quotas, self._rng)
        for index, block in enumerate(self.blocks, 1):
            quotas = dealer.take(np.searchsorted(self._strata, block.strata), block.candidates)
            yield block.path, UniformDraw(block.candidates, quotas, (seed, index))

    def _even(self, draw: EvenDraw) -> Iterator[BlockDraw]:
        passed = np.zeros_like(self._available)
        for block in self.blocks:
            strata = np.searchsorted(self._strata, block.strata)
            yield block.path, draw.of_strata(strata, passed[strata])
            passed[strata] += block.candidates

    def summary(self, names: list[str]) -> Summary:
        before, after = _figures(self.frames), _figures(self.chosen)
        whole = int(((self.chosen == self.candidates) & (self.chosen > 0)).sum())
        unlabelled = sum(block.unlabelled for block in self.blocks)
        lines = [
            f"Chose {after['frames']:,} of {before['frames']:,} frames "
            f"({after['frames'] / before['frames']:.1%}); the largest class's share went from "
            f"{before['largest_share']:.1%} to {after['largest_share']:.1%}.",
            f"{after['classes']:,} classes have up to {self.chosen.max():,} frames each, and "
            f"{whole:,} gave all that they have. Class entropy went from "
            f"{before['entropy_bits']:.2f} to {after['entropy_bits']:.2f} bits.",
        ]
        if epochs := self.size.epochs:
            used = int(np.minimum(self._available, epochs * self._quotas).sum())
            after |= {"epochs": epochs, "frames_in_any_epoch": used}
            lines.append(
                f"Each of {epochs:,} epochs has such a draw; together they use {used:,} frames "
                f"({used / before['frames']:.1%})."
            )
        by_default = not (self.size.frames_per_class or self.size.fraction)
        if by_default and after["frames"] > 2 * DEFAULT_FRACTION * before["frames"]:
            lines.append(
                f"The corpus is small, so the default keeps {DEFAULT_FRAMES_PER_CLASS:,} frames a "
                "class. A smaller --fraction trains faster, at some cost in accuracy."
            )
        if excluded := int(self.frames.sum() - self.candidates.sum()):
            lines.append(f"{excluded:,} frames were edge silence or outside the task.")
        if unlabelled:
            lines.append(f"{unlabelled:,} more frames have no label; --gap-label gives them one.")
        details = {
            "classes": names,
            "frames_before": self.frames,
            "frames_after": self.chosen,
            "utterances": sum(block.num_utts for block in self.blocks),
            "unlabelled_frames": unlabelled,
        }
        return Summary(lines, before, after, details)


def _figures(counts: np.ndarray) -> dict[str, float]:
    return {
        "frames": int(counts.sum()),
        "classes": int(np.count_nonzero(counts)),
        "largest_share": round(float(counts.max() / counts.sum()), 6),
        "entropy_bits": round(entropy_bits(counts), 6),
    }
