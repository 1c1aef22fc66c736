"""A torch Dataset over the frame set of `balance_frames`. Needs torch."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from speechsift.core.extras import require
from speechsift.formats.frame_set import read_frame_set

if TYPE_CHECKING:
    import torch
else:
    torch = require("torch")


class FrameDataset(torch.utils.data.Dataset):
    """(features, class) by index. The set is stored shuffled, so a slice is a minibatch."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path).absolute()
        self._set = read_frame_set(path)
        self.classes = self._set.classes
        self.dim = self._set.features.shape[1]

    def __len__(self) -> int:
        return len(self._set.labels)

    def __getitem__(self, index: Any) -> tuple[torch.Tensor, torch.Tensor]:
        features = torch.from_numpy(np.array(self._set.features[index]))
        return features, torch.from_numpy(np.array(self._set.labels[index], np.int64))

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        """A DataLoader's worker maps the files itself, and is not sent their contents."""
        return type(self), (self._path,)
