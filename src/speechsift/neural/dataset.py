"""A torch Dataset over the frame set of `balance_frames`. Needs torch."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from speechsift.core.extras import require
from speechsift.formats.frame_set import read_frame_set
from speechsift.formats.frame_tables import epoch_folders

if TYPE_CHECKING:
    import torch
else:
    torch = require("torch")


class FrameDataset(torch.utils.data.Dataset):
    """(features, class) by index. The set is stored shuffled, so a slice is a minibatch.

    After `balance_frames --epochs`, it has `num_epochs` draws of one size, and `set_epoch` moves
    between them.
    """

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path).absolute()
        self._sets = [read_frame_set(folder) for folder in epoch_folders(path) or [Path(path)]]
        # In shared memory, so that a DataLoader's persistent workers move with it.
        self._epoch = torch.zeros((), dtype=torch.int64)
        if len(self._sets) > 1:
            self._epoch.share_memory_()
        self.num_epochs = len(self._sets)
        self.classes = self._sets[0].classes
        self.dim = self._sets[0].features.shape[1]

    def set_epoch(self, epoch: int) -> None:
        """Give the frames of this epoch, counted from 0. After the last draw comes the first."""
        self._epoch.fill_(epoch % self.num_epochs)

    def __len__(self) -> int:
        return len(self._sets[0].labels)

    def __getitem__(self, index: Any) -> tuple[torch.Tensor, torch.Tensor]:
        frames = self._sets[int(self._epoch)]
        if isinstance(index, torch.Tensor):  # numpy would take a batch of one for a single index
            index = index.cpu().numpy()
        features = torch.from_numpy(np.array(frames.features[index]))
        return features, torch.from_numpy(np.array(frames.labels[index], np.int64))

    def __reduce__(self) -> tuple[type, tuple[Path], dict[str, torch.Tensor]]:
        """A DataLoader's worker maps the files itself, and is not sent their contents."""
        return type(self), (self._path,), {"_epoch": self._epoch}
