"""A counted collection on disk: its words, and named arrays with a digest for each document."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from speechsift.errors import InputError
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.text import replace_file

FILE_NAME = "counts.npz"
FORMAT_VERSION = 1
DIGEST_BYTES = 16

Index = tuple[list[bytes], list[str], dict[str, np.ndarray]]


def read_index(folder: Path) -> Index | None:
    """The digests, words and arrays that a folder holds, if any."""
    path = folder / FILE_NAME
    if not path.exists():
        return None
    try:
        content = load_arrays(path)
        if (version := content["format_version"]) <= FORMAT_VERSION:
            joined = content["digests"]
            starts = range(0, len(joined), DIGEST_BYTES)
            digests = [joined[start : start + DIGEST_BYTES] for start in starts]
            return digests, content["words"], content["arrays"]
    except (InputError, KeyError, TypeError, IndexError):
        cause = "is damaged, or is not an index of documents"
        raise InputError(cause, "Delete it, and the collection is counted anew", path) from None
    cause = f"has format version {version}, and this release reads {FORMAT_VERSION}"
    raise InputError(cause, "Upgrade speechsift", path)


def write_index(folder: Path, index: Index) -> None:
    """Replace the index in one step, so that other runs may read it meanwhile."""
    digests, words, arrays = index
    content = {"digests": b"".join(digests), "words": words, "arrays": arrays}
    with replace_file(folder / FILE_NAME) as file:
        save_arrays(file, {"format_version": FORMAT_VERSION, **content})
