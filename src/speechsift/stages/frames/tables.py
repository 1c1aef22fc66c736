"""Draws from each block, and writes the tables of the chosen frames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from speechsift.core.progress import track
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.frame_tables import TablePart, encode_tables, write_classes, write_tables
from speechsift.formats.kaldi.archive import write_matrix
from speechsift.runtime.command import Run
from speechsift.stages.frames.blocks import FrameBlock
from speechsift.stages.frames.method.classes import FrameUnits
from speechsift.stages.frames.method.draw import EvenDraw, UniformDraw
from speechsift.stages.frames.plan import BlockDraw, QuotaPlan
from speechsift.stages.frames.spool import UtteranceBatch


def write_draw(run: Run, place: Path, draw: Iterable[BlockDraw], num_units: int) -> np.ndarray:
    """Write the frame list and the weights at `place` in the output, and count their units."""
    chosen_units = np.zeros(num_units, np.int64)

    def parts() -> Iterator[TablePart]:
        for part, counts in track(run.map("draw", draw_block, draw), "Drawing blocks"):
            chosen_units[: len(counts)] += counts
            yield part

    (run.dir / place).mkdir(parents=True, exist_ok=True)
    write_tables(run.dir / place, run.final_dir / place, parts())
    return chosen_units


def write_priors(
    folder: Path, plan: QuotaPlan, names: list[str], units: FrameUnits, chosen_units: np.ndarray
) -> None:
    write_classes(folder / "classes.tsv", names, plan.frames, plan.candidates, plan.chosen)
    _write_shares(folder / "priors.vec", plan.chosen)
    if units.pdfs is not None:
        counts = np.bincount(units.pdfs[1:], chosen_units[1:])
        _write_shares(folder / "pdf_priors.vec", counts)
        # Kaldi's nnet1 adds half a frame, since it cannot decode through a pdf with no count.
        write_matrix(folder / "ali_train_pdf.counts", counts + 0.5, binary=False)


def mark_block(path: Path, draw: UniformDraw | EvenDraw) -> tuple[FrameBlock, np.ndarray]:
    """A stored block, and whether each of its frames is chosen."""
    block: FrameBlock = load_arrays(path)
    return block, draw.mark(block.strata.astype(np.int32))


def draw_block(path: Path, draw: UniformDraw | EvenDraw) -> tuple[TablePart, np.ndarray]:
    """A block's part of the tables, and how often each unit was chosen."""
    block, chosen = mark_block(path, draw)
    save_arrays(_marks_file(path), np.packbits(chosen))
    part = encode_tables(block.batch.utts, block.batch.offsets, chosen, block.held_out)
    return part, np.bincount(block.batch.values[chosen])


def drawn(path: Path) -> tuple[UtteranceBatch, np.ndarray]:
    """A block's utterances, and each frame's mark from the last draw."""
    batch = load_arrays(path).batch
    return batch, np.unpackbits(load_arrays(_marks_file(path)), count=len(batch.values)) > 0


def _marks_file(block: Path) -> Path:
    return Path(f"{block}.chosen")


def _write_shares(path: Path, counts: np.ndarray) -> None:
    write_matrix(path, counts / counts.sum(), binary=False)
