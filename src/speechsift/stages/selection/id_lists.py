"""The utterances that `--keep` and `--exclude` name."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.errors import InputError, some
from speechsift.formats.text import read_lines


@dataclass(frozen=True)
class Listing:
    path: Path
    lines: list[str]  # each an id, or a line of a table that starts with one

    @staticmethod
    def read(source: Any) -> Listing:
        """Read a list of ids, a Kaldi table or any corpus. In Python, it may be the ids."""
        if isinstance(source, str | os.PathLike):
            if not os.path.isdir(source) and not is_manifest(Path(source)):
                return Listing(Path(source), [line for _, line in read_lines(Path(source))])
        elif isinstance(source, list | tuple | set) and all(isinstance(x, str) for x in source):
            return Listing(Path("the ids given"), sorted(source))
        corpus = Corpus.read(source)
        return Listing(corpus.path, corpus.ids)


def listed_utts(listing: Listing, corpus: Corpus, *, required: bool) -> np.ndarray:
    """The mask of the utterances that are `required`, or else of those to be held out.

    An id may hold spaces, so a line's first word counts only where the whole line is no id.
    What is held out takes its perturbed copies with it.
    """
    firsts = {line: (line.split() or [line])[0] for line in listing.lines}
    known = {*firsts, *firsts.values()}.intersection(corpus.stream_ids())
    named = {line if line in known else first for line, first in firsts.items()}
    mask = np.fromiter(map(named.__contains__, corpus.stream_ids()), bool)
    if not required and (originals := corpus.originals()) is not None:
        sources = list(originals)
        known.update(named.intersection(sources))
        held_out = named.union(
            source for source, is_named in zip(sources, mask, strict=True) if is_named
        )
        copies = np.fromiter(map(held_out.__contains__, sources), bool) & ~mask
        if copies.any():
            log.info(
                "%s: their %s perturbed copies are left out too", listing.path, f"{copies.sum():,}"
            )
        mask |= copies
    if absent := sorted(named - known):
        cause = f"{len(absent):,} of {len(firsts):,} ids are not in {corpus.path}: {some(absent)}"
        if required:
            raise InputError(cause, "Remove them from the list", listing.path)
        log.warning("%s: %s", listing.path, cause)
    return mask
