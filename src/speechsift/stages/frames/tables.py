"""Draws from each block, and writes the tables of the chosen frames."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speechsift.core.progress import track
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.frame_tables import TablePart, encode_tables, write_classes, write_tables
from speechsift.formats.kaldi.archive import write_matrix
from speechsift.runtime.command import Run
from speechsift.stages.frames.blocks import FrameBlock
from speechsift.stages.frames.method.classes import FrameClasses, FrameUnits
from speechsift.stages.frames.method.draw import draw
from speechsift.stages.frames.plan import QuotaPlan
from speechsift.stages.frames.spool import UtteranceBatch


def write_draw(
    run: Run, plan: QuotaPlan, classes: FrameClasses, units: FrameUnits, seed: int
) -> None:
    """Write the frame list, the weights, the classes and the priors."""
    chosen_units = np.zeros(len(classes.of_unit), np.int64)

    def parts() -> Iterator[TablePart]:
        results = run.map("draw", draw_block, draw_tasks(plan, seed))
        for part, counts in track(results, "Drawing", len(plan.blocks)):
            chosen_units[: len(counts)] += counts
            yield part

    write_tables(run.dir, run.final_dir, parts())
    write_classes(run.dir / "classes.tsv", classes.names, plan.frames, plan.candidates, plan.chosen)
    _write_priors(run.dir / "priors.vec", plan.chosen)
    if units.pdfs is not None:
        counts = np.bincount(units.pdfs[1:], chosen_units[1:])
        _write_priors(run.dir / "pdf_priors.vec", counts)
        # Kaldi's nnet1 adds half a frame, since it cannot decode through a pdf with no count.
        write_matrix(run.dir / "ali_train_pdf.counts", counts + 0.5, binary=False)


def draw_tasks(plan: QuotaPlan, seed: int) -> Iterator[tuple]:
    """The arguments of `mark_block` or `draw_block`, for each block."""
    for index, (block, quotas) in enumerate(zip(plan.blocks, plan.block_quotas(), strict=True), 1):
        yield block.path, block.candidates, quotas, (seed, index)


def mark_block(
    path: Path, candidates: np.ndarray, quotas: np.ndarray, seed: tuple[int, int]
) -> tuple[FrameBlock, np.ndarray]:
    """A stored block, and whether each of its frames is chosen."""
    block: FrameBlock = load_arrays(path)
    rng = np.random.default_rng(seed)
    return block, draw(block.strata.astype(np.int32), candidates, quotas, rng)


def draw_block(
    path: Path, candidates: np.ndarray, quotas: np.ndarray, seed: tuple[int, int]
) -> tuple[TablePart, np.ndarray]:
    """A block's part of the tables, and how often each unit was chosen."""
    block, chosen = mark_block(path, candidates, quotas, seed)
    save_arrays(_marks_file(path), np.packbits(chosen))
    part = encode_tables(block.batch.utts, block.batch.offsets, chosen, block.held_out)
    return part, np.bincount(block.batch.values[chosen])


def drawn(path: Path) -> tuple[UtteranceBatch, np.ndarray]:
    """A block's utterances, and the mark that each frame was given."""
    batch = load_arrays(path).batch
    return batch, np.unpackbits(load_arrays(_marks_file(path)), count=len(batch.values)) > 0


def _marks_file(block: Path) -> Path:
    return Path(f"{block}.chosen")


def _write_priors(path: Path, counts: np.ndarray) -> None:
    write_matrix(path, counts / counts.sum(), binary=False)
