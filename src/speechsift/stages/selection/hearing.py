"""Decides whether sound is to be matched, and gets the sound of the pool and the target."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.errors import InputError
from speechsift.runtime.command import Run
from speechsift.runtime.options import StrPath
from speechsift.sound.options import SoundSettings, has_sound
from speechsift.stages.selection.options import SetFormat, refuse

if TYPE_CHECKING:
    from speechsift.sound.sound_set import SoundSet

By = Literal["text", "sound", "both"]
SOUND_UNIT = "sound unit"
_TAG = re.compile(r"<\S+>|\[\S+\]").fullmatch


@dataclass(frozen=True)
class SoundInputs:
    settings: SoundSettings
    unit_dir: StrPath | None
    tokens: Sequence[StrPath]
    embeddings: Sequence[StrPath]

    def __post_init__(self) -> None:
        ways = (self.settings != SoundSettings(), self.unit_dir, self.tokens or self.embeddings)
        refuse(
            (
                sum(map(bool, ways)) > 1,
                "Give only one of --sound-units, your own --tokens and --embeddings, "
                "and the options that make units.",
            ),
            (
                max(len(self.tokens), len(self.embeddings)) > 2,
                "--tokens and --embeddings take one file, or two as POOL,TARGET.",
            ),
        )

    @property
    def are_given(self) -> bool:
        return self != SoundInputs(SoundSettings(), None, (), ())

    def hear(self, run: Run, pool: Corpus, target: Corpus | None, seed: int) -> list[SoundSet]:
        """The pool's sound, and the target's if there is one."""
        from speechsift.sound.front_end import FrontEnd
        from speechsift.sound.own_units import read_own_units
        from speechsift.sound.unit_dir import read_unit_dir
        from speechsift.sound.units import find_units, learn_units

        if self.tokens or self.embeddings:
            files = [list(map(Path, paths)) for paths in (self.tokens, self.embeddings)]
            return read_own_units([pool] if target is None else [pool, target], *files)
        if self.unit_dir:
            model, sound = read_unit_dir(Path(self.unit_dir), pool)
            front_end = model.front_end
        else:
            front_end = FrontEnd.choose(self.settings, pool, target)
        if target is not None:
            front_end.check(target)
        if not self.unit_dir:
            model, sound = learn_units(run, pool, front_end, self.settings.num_clusters, seed)
        return [sound] if target is None else [sound, find_units(run, target, model)]


@dataclass(frozen=True)
class SoundRequest:
    inputs: SoundInputs
    target: Corpus | None  # None is the pool itself
    text_weight: float


def as_corpus(target: Any, form: SetFormat | None, text_column: str | None) -> Corpus | None:
    """The target's utterances, unless it is an alignment dir or a table of counts."""
    from speechsift.stages.selection.sources import holds_counts, is_aligned

    is_untold_file = not form and isinstance(target, str | Path) and not Path(target).is_dir()
    if is_aligned(target) or form == "counts" or (is_untold_file and holds_counts(Path(target))):
        return None
    return Corpus.read(target, form, text_column=text_column)


def is_transcribed(corpus: Corpus) -> bool:
    """Tools that insist on a transcript are given empty ones, or one tag such as `<unk>`."""
    if not corpus.gives("text"):
        return False
    texts = filter(None, map(str.strip, corpus.texts()))
    first = next(texts, None)
    return first is not None and (not _TAG(first) or any(text != first for text in texts))


def settle(by: By | None, inputs: SoundInputs, sets: Sequence[Corpus]) -> By:
    """What to match: text where all have it, unless an option for sound says otherwise."""
    refuse((by == "text" and inputs.are_given, "The options for sound do not go with --by text."))
    if by == "text":
        return by
    untranscribed = [corpus for corpus in sets if not is_transcribed(corpus)]
    if by is None and inputs.are_given:
        by = "sound" if sets[0] in untranscribed else "both"
    elif by is None:
        by = "sound" if untranscribed and all(map(has_sound, sets)) else "text"
        if by == "sound":
            log.info("%s has no transcripts, so selection is by sound", untranscribed[0].path)
    if by == "both" and sets[0] in untranscribed:
        log.warning("%s has no transcripts, so selection is by sound alone", sets[0].path)
        return "sound"
    if by != "text" and not (inputs.tokens or inputs.embeddings):
        for corpus in sets[bool(inputs.unit_dir) :]:
            if not has_sound(corpus):
                remedy = "Give its audio or feats.scp, or select --by text"
                raise InputError("has no sound to select by", remedy, corpus.path)
    return by


def pointers(by: By | None, target: object, sets: Sequence[Corpus]) -> list[str]:
    """What to tell a user who got text by default, though there is sound."""
    if target is None and has_sound(sets[0]):
        log.warning(
            "with no --target, each n-gram is wanted equally often, which has trained worse "
            "systems than a random subset. To train on the subset, give --by both and a --target: "
            "your dev set, or pool"
        )
    if by is None and len(sets) > 1 and all(map(has_sound, sets)):
        return ["Only the text was matched. --by both also matches voices and recordings"]
    return []
