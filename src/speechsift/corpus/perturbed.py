"""Tells the original of a perturbed copy from its name."""

from __future__ import annotations

import re
from collections.abc import Iterable

# As Kaldi's and ESPnet's scripts and lhotse name the copies that they make.
_SPEED = re.compile(r"^sp\d\.\d+-|[-_][stv]p\d\.\d+")
_NOISE = re.compile(r"^rev\d+[-_]|^(reverb|noise|music|babble)-|-(reverb|noise|music|babble)$")


def originals_by_name(ids: Iterable[str], others: Iterable[str] = ()) -> list[str]:
    """The name `street-noise` is only a copy's if there is a `street`, perhaps in `others`."""
    originals = [_SPEED.sub("", name) if "." in name else name for name in ids]
    if not any(map(_NOISE.search, originals)):
        return originals
    there = {*originals, *others}
    bare = (_SPEED.sub("", _NOISE.sub("", name)) for name in originals)
    return [short if short in there else name for short, name in zip(bare, originals, strict=True)]
