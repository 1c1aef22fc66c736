"""Finds the files that a manifest names, and keeps them within reach of a subset."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Final
from unicodedata import normalize

from speechsift.errors import InputError, some
from speechsift.formats.audio import Recording
from speechsift.formats.tables import base_folders

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".mp3", ".ogg", ".oga", ".opus", ".sph", ".nist", ".m4a", ".aac"),
    *(".aif", ".aiff", ".au", ".caf", ".w64", ".wma", ".webm", ".mp4", ".amr"),
)
PATH_FIELDS = r"(?:\w+[_ -]|audio|wav)?(?:wav|audio|path|file(?:[_ -]?(?:path|name))?)s?"
_FORMS: Final = ("NFC", "NFD")
UTT_LIST = "utt_list"
# What stages write beside a subset, and what would make its folder pass for a Kaldi data dir.
_RESERVED = re.compile(
    r"summary\.json|(target_)?utt_list|script_order|unknown_words\.txt|spm\.model|sentences\.\w+"
    r"|(text|utt2spk|segments|feats\.scp|wav\.scp)(\.gz)?|nested|scores|log|q|split\d+(utt|reco)?|\..*"
)
# SpeechBrain's `{data_root}/` or `$data_root/`.
_PLACEHOLDER = re.compile(r"^(\$?\{\w+\}|\$\w[\w.]*)/+")


def is_audio(name: str) -> bool:
    return name.lower().endswith(AUDIO_SUFFIXES)


def is_reserved(name: str) -> bool:
    """Whether a file or folder of this name would clash with our own in an output dir."""
    return bool(_RESERVED.fullmatch(name))


class FileFinder:
    """Relative paths are tried from `first`, and then as those of a Kaldi table are."""

    def __init__(self, manifest: Path, first: Sequence[Path] = ()) -> None:
        self._manifest = manifest
        folders = [*first, *base_folders(manifest), Path(os.path.realpath(manifest)).parent]
        self._bases = list(dict.fromkeys(map(os.path.realpath, folders)))
        self.find = lru_cache(1024)(self._find)

    def _find(self, name: str, may_be_folder: bool = False) -> str | None:
        """The absolute path of a file that exists."""
        exists = os.path.exists if may_be_folder else os.path.isfile
        if os.path.isabs(name):
            return name if exists(name) else None
        if not name or "\0" in name:
            return None
        plain = _PLACEHOLDER.sub("", os.path.expanduser(name).replace("\\", "/"))
        # macOS and its archives take accents apart in the names of files.
        for spelling in dict.fromkeys((name, plain, *(normalize(x, plain) for x in _FORMS))):
            for base in self._bases:
                if exists(path := os.path.join(base, spelling)):
                    # `..` after a link leads elsewhere than it seems to.
                    folder, file = os.path.split(path)
                    tidy = os.path.realpath if ".." in spelling else os.path.normpath
                    return os.path.join(tidy(folder), file)
        return None

    def absolute(self, name: str, may_be_folder: bool = False) -> str:
        """A path that holds from anywhere. What names no file stays as it is."""
        return name if os.path.isabs(name) else self.find(name, may_be_folder) or name

    def recording(self, id_: str, name: str, line: int | None) -> Recording:
        """A manifest's path is data, which must never be taken for a command."""
        if name.rstrip().endswith("|"):
            cause = f"has '{some([name])}' where a file is expected, and its commands are not run"
            remedy = "Name the audio file, or put the command in the wav.scp of a data dir"
            raise InputError(cause, remedy, self._manifest, line)
        return Recording(self._manifest, id_, self.absolute(name), line or None)


def link_below(folder: Path, name: str, file: str) -> str:
    """Link to a file from below the folder, as `name` if that can be. Returns the link's name."""
    target, top = os.path.realpath(file), os.path.normpath(name).partition("/")[0]
    is_plain = top and not is_reserved(top) and "\\" not in name and ".." not in name.split("/")
    if not is_plain or (
        os.path.lexists(folder / name) and os.path.realpath(folder / name) != target
    ):
        parent, base = os.path.split(file)
        name = f"audio/{zlib.crc32(os.fsencode(parent)):08x}/{base}"
    if not os.path.lexists(link := folder / name):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(target)
    return name
