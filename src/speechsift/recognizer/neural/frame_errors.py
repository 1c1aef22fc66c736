"""How well posteriors classify aligned frames, state by state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class FrameErrors:
    """Sums over the frames that are aligned to each state."""

    frames: np.ndarray
    errors: np.ndarray
    entropy_bits: np.ndarray

    @classmethod
    def none(cls, num_states: int) -> FrameErrors:
        return cls(np.zeros(num_states, np.int64), np.zeros(num_states), np.zeros(num_states))

    def add(self, posteriors: np.ndarray, states: np.ndarray) -> None:
        """A frame's entropy is -Σ p log2 p (García-Moral et al. 2011, equation 3)."""
        entropies = -(posteriors * np.log2(np.maximum(posteriors, 1e-30))).sum(1)
        np.add.at(self.frames, states, 1)
        np.add.at(self.errors, states, posteriors.argmax(1) != states)
        np.add.at(self.entropy_bits, states, entropies)

    def by_state(self) -> tuple[np.ndarray, np.ndarray]:
        """Each state's error rate in percent and mean entropy; NaN where it has no frames."""
        frames = np.where(self.frames > 0, self.frames, np.nan)
        return 100 * self.errors / frames, self.entropy_bits / frames

    def figures(self) -> dict[str, float]:
        """`state_error_rate` weighs all states alike, so silence cannot carry it."""
        return {
            "frame_error_rate": round(float(100 * self.errors.sum() / self.frames.sum()), 3),
            "state_error_rate": round(float(np.nanmean(self.by_state()[0])), 3),
            "entropy_bits": round(float(self.entropy_bits.sum() / self.frames.sum()), 4),
        }
