"""Fetches and unpacks a corpus archive, so that a stopped run leaves nothing that looks whole."""

from __future__ import annotations

import hashlib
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
from typing import NamedTuple

from speechsift import InputError
from speechsift.prep import track

log = logging.getLogger("speechsift")

_TIMEOUT_SECONDS = 30
_BLOCK_BYTES = 1 << 20


class Archive(NamedTuple):
    name: str
    checksum: str  # such as sha256:07ad…
    sites: tuple[str, ...]  # the addresses of folders that have it


def fetch_archive(archive: Archive, downloads: Path, folder: Path, mirror: str | None) -> None:
    """Unpack the archive as `folder`, first fetching it unless `downloads` has it.

    What comes from its own sites must have its checksum. The user's copy, or that at their address
    `mirror`, may have been packed anew, and so gets a warning.
    """
    file = downloads / archive.name
    urls = [mirror] if mirror else [f"{site}/{archive.name}" for site in archive.sites]
    is_users = bool(mirror) or file.exists()
    if not file.exists():
        _download(urls, file, None if is_users else archive.checksum)
    try:
        with whole_folder(folder) as partial:
            _extract(file, partial)
    except (tarfile.TarError, EOFError, zlib.error) as error:
        remedy = f"Delete it and run again, or replace it with {urls[0]}"
        raise InputError(f"cannot be unpacked ({error})", remedy, file) from None
    if is_users and not _has_checksum(file, archive.checksum):
        log.warning("%s is not the published archive, whose checksum is %s", file, archive.checksum)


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


def _download(urls: Sequence[str], archive: Path, checksum: str | None) -> None:
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".download.", dir=archive.parent) as scratch:
        partial = Path(scratch, archive.name)
        failures = []
        for url in urls:
            log.info("fetching %s", url)
            try:
                _copy(url, partial)
                if checksum and not _has_checksum(partial, checksum):
                    raise OSError(f"what came from {url} lacks the checksum {checksum}")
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


def _has_checksum(path: Path, checksum: str) -> bool:
    kind, _, expected = checksum.partition(":")
    digest = hashlib.new(kind, usedforsecurity=False)  # else a FIPS system has no MD5
    with open(path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest() == expected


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
