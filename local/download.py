"""Fetches and unpacks a corpus archive, so that a stopped run leaves nothing that looks whole."""

from __future__ import annotations

import http.client
import logging
import shutil
import tarfile
import tempfile
import urllib.request
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from speechsift import InputError
from speechsift.prep import track

log = logging.getLogger("speechsift")

_TIMEOUT_SECONDS = 30
_BLOCK_BYTES = 1 << 20


def fetch_archive(urls: Sequence[str], archive: Path, folder: Path) -> None:
    """Unpack `archive` as `folder`, first fetching it from the first address that has it."""
    if not archive.exists():
        _download(urls, archive)
    try:
        with whole_folder(folder) as partial:
            _extract(archive, partial)
    except (tarfile.TarError, EOFError, zlib.error) as error:
        remedy = f"Delete it and run again, or replace it with {urls[0]}"
        raise InputError(f"cannot be unpacked ({error})", remedy, archive) from None


@contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """Give a place to fill, which gets the name `folder` only once it is complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        partial = Path(scratch, folder.name)
        partial.mkdir()
        yield partial
        if not folder.exists():  # another run may have finished first
            partial.rename(folder)


def _download(urls: Sequence[str], archive: Path) -> None:
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".download.", dir=archive.parent) as scratch:
        partial = Path(scratch, archive.name)
        failures = []
        for url in urls:
            log.info("fetching %s", url)
            try:
                _copy(url, partial)
            except (OSError, ValueError, http.client.HTTPException) as error:
                failures.append(str(getattr(error, "reason", error)))
            else:
                partial.rename(archive)
                return
    remedy = f"Fetch {urls[0]} yourself, put it at {archive.absolute()}, and run again"
    raise InputError(f"the download failed ({'; '.join(failures)})", remedy)


def _copy(url: str, target: Path) -> None:
    with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as reply, open(target, "wb") as file:
        size = int(reply.headers.get("Content-Length", 0))
        blocks = iter(lambda: reply.read(_BLOCK_BYTES), b"")
        file.writelines(track(blocks, "megabytes", -(-size // _BLOCK_BYTES) or None))
        if file.tell() < size:
            raise OSError(f"only {file.tell():,} of {size:,} bytes came")
    if not tarfile.is_tarfile(target):
        raise OSError("what came is not a tar archive")


def _extract(archive: Path, folder: Path) -> None:
    """Write the plain files alone: a corpus has no use for links or devices."""
    with tarfile.open(archive) as tar:
        for member in tar:
            target = (folder / member.name).resolve()
            if not target.is_relative_to(folder.resolve()):
                raise tarfile.TarError(f"{member.name} lies outside the archive's folder")
            if member.isfile() and (content := tar.extractfile(member)):
                target.parent.mkdir(parents=True, exist_ok=True)
                with open(target, "wb") as file:
                    shutil.copyfileobj(content, file)
