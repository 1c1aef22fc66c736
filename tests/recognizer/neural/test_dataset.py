import pickle
import sys

import numpy as np
import pytest

from speechsift import SpeechsiftError
from speechsift.core.extras import require
from speechsift.formats.frame_set import write_frame_set


def test_a_data_loader_gives_every_frame_with_its_label(tmp_path):
    torch = pytest.importorskip("torch")
    from speechsift.neural.dataset import FrameDataset

    features = np.arange(30_000, dtype=np.float32).reshape(100, 300)
    write_frame_set(tmp_path / "frame_set", [(features, np.arange(100))], 100, ["a"] * 100, 0)
    dataset = FrameDataset(tmp_path)
    inputs, labels = zip(*torch.utils.data.DataLoader(dataset, 32, shuffle=True), strict=True)
    assert sorted(torch.cat(labels).tolist()) == list(range(100))
    assert np.array_equal(torch.cat(inputs).numpy(), features[torch.cat(labels).numpy()])
    assert dataset[10:20][0].shape == (10, dataset.dim)
    batches = [dataset[rows] for rows in torch.arange(3).split(2)]
    assert [(x.shape, y.shape) for x, y in batches] == [((2, 300), (2,)), ((1, 300), (1,))]
    assert len(pickle.dumps(dataset)) < 1000  # what a loader's worker is sent


@pytest.mark.parametrize("workers", [0, 1])
def test_a_loader_moves_with_the_epoch(tmp_path, workers):
    torch = pytest.importorskip("torch")
    from speechsift.neural.dataset import FrameDataset

    for epoch in range(1, 12):
        (folder := tmp_path / f"epochs/{epoch}").mkdir(parents=True)
        write_frame_set(folder / "frame_set", [(np.ones((2, 3)), np.full(2, epoch))], 2, ["a"], 0)
    dataset = FrameDataset(tmp_path)
    loader = torch.utils.data.DataLoader(
        dataset, 2, num_workers=workers, persistent_workers=bool(workers)
    )
    seen = []
    for epoch in range(dataset.num_epochs + 1):
        dataset.set_epoch(epoch)
        seen += [int(labels[0]) for _, labels in loader]
    assert seen == [*range(1, 12), 1]
    (tmp_path / "epochs/4").rename(tmp_path / "elsewhere")
    with pytest.raises(SpeechsiftError, match="epochs/4: is missing"):
        FrameDataset(tmp_path)


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(SpeechsiftError, match=r"torch.*pip install 'speechsift\[neural\]'"):
        require("torch")
