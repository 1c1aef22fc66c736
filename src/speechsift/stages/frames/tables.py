"""Draws from each block, and writes the tables of the chosen frames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from speechsift.core.progress import track
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.frame_tables import TablePart, encode_tables, write_tables
from speechsift.runtime.command import Run
from speechsift.stages.frames.blocks import Census, FrameBlock
from speechsift.stages.frames.method.draw import draw
from speechsift.stages.frames.spool import Batch


def draw_blocks(
    run: Run, blocks: list[Census], quotas: Iterable[np.ndarray], num_units: int, seed: int
) -> np.ndarray:
    """Write the frame list and the weights, and return how often each unit was chosen."""
    tasks = (
        (block.path, block.candidates, quota, (seed, index))
        for index, (block, quota) in enumerate(zip(blocks, quotas, strict=True), 1)
    )
    chosen_units = np.zeros(num_units, np.int64)

    def parts() -> Iterator[TablePart]:
        for part, counts in track(run.map("draw", draw_block, tasks), "Drawing", len(blocks)):
            chosen_units[: len(counts)] += counts
            yield part

    write_tables(run.dir, run.final_dir, parts())
    return chosen_units


def draw_block(
    path: Path, candidates: np.ndarray, quotas: np.ndarray, seed: tuple[int, int]
) -> tuple[TablePart, np.ndarray]:
    block: FrameBlock = load_arrays(path)
    batch = block.batch
    chosen = draw(block.strata.astype(np.int32), candidates, quotas, np.random.default_rng(seed))
    save_arrays(_marks_file(path), np.packbits(chosen))
    part = encode_tables(batch.utts, batch.offsets, chosen, block.held_out)
    return part, np.bincount(batch.values[chosen])


def drawn(path: Path) -> tuple[Batch, np.ndarray]:
    """A block's utterances, and the mark that each frame was given."""
    batch = load_arrays(path).batch
    return batch, np.unpackbits(load_arrays(_marks_file(path)), count=len(batch.values)) > 0


def _marks_file(block: Path) -> Path:
    return Path(f"{block}.chosen")
