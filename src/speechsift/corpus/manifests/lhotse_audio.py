"""The audio of lhotse's recordings and cuts, as lhotse would load it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from speechsift.corpus.audio import AudioEffect, Clip, Mix, Track
from speechsift.corpus.manifests.files import FileFinder
from speechsift.errors import InputError, some
from speechsift.formats.audio import Recording
from speechsift.formats.records import Fields
from speechsift.formats.tables import Seconds

_WHOLE: Seconds = 1e-3  # a cut this close to its recording's length is all of it
_SAVE = "Store the audio first, as lhotse's CutSet.save_audios does"


def audible(tracks: Iterable[Fields]) -> list[Fields]:
    return [track for track in tracks if not track.get("mute")]


def cut_seconds(cut: Fields) -> Seconds:
    if "tracks" not in cut:
        return cut["duration"]
    ends = (track.get("offset", 0) + cut_seconds(track["cut"]) for track in audible(cut["tracks"]))
    return round(max(ends), 8)


def has_audio(cut: Fields) -> bool:
    if "tracks" in cut:
        return any(has_audio(track["cut"]) for track in cut["tracks"])
    return bool(cut.get("recording") or cut.get("num_samples"))


@dataclass(frozen=True)
class ClipMaker:
    """For the record on one line."""

    finder: FileFinder
    path: Path
    line: int

    def of_cut(self, cut: Fields) -> Clip | None:
        if not has_audio(cut):
            return None
        if cut.get("recording"):
            return self.of_recording(cut["recording"], cut)
        name = Recording(self.path, str(cut["id"]), "", self.line)
        if "tracks" not in cut:
            return Clip(name, mix=Mix((), cut["duration"], cut["sampling_rate"]))
        tracks = cut["tracks"]
        if older := cut.get("snr_reference"):
            tracks = [*tracks, {**older, "is_snr_reference": True, "mute": True}]
        sounding = [x for x in tracks if "tracks" in x["cut"] or x["cut"].get("recording")]
        marked = [x for x in sounding if x.get("is_snr_reference")]
        reference = next(iter(marked + [x for x in sounding if x.get("snr") is None]), None)
        mix = Mix(
            tuple(
                Track(clip, track.get("offset", 0.0), track.get("snr"))
                for track in audible(sounding)
                if (clip := self.of_cut(track["cut"]))
            ),
            cut_seconds(cut),
            _rate(cut),
            self.of_cut(reference["cut"]) if reference else None,
        )
        return Clip(name, effects=self._effects(cut), mix=mix)

    def of_recording(self, recording: Fields, part: Fields) -> Clip:
        """`part` is a cut or a supervision. Of several channels, the first is read."""
        channels = part.get("channel", 0)
        channels = channels if isinstance(channels, list) else [channels]
        source = next((x for x in recording["sources"] if channels[0] in x["channels"]), None)
        if source is None:
            cause = f"is on channel {channels[0]}, which the recording {recording['id']} lacks"
            raise InputError(cause, "Mend the record", self.path, self.line)
        effects, speed = self._effects(recording), 1.0
        for effect in effects:
            speed *= effect.value if effect.kind == "speed" else 1
        start, end = part.get("start", 0), part.get("start", 0) + part["duration"]
        if start < 0 or not end >= start:
            cause = f"lasts from {start} to {end} s, which is not in its recording"
            raise InputError(cause, "Mend its start and duration", self.path, self.line)
        is_whole = not start and abs(end - recording["duration"]) <= _WHOLE
        return Clip(
            self._recording(str(recording["id"]), source),
            start * speed,
            None if is_whole else round(end * speed, 8),
            source["channels"].index(channels[0]),
            effects,
            leaves_channels=not set(source["channels"]).issubset(channels),
        )

    def _recording(self, name: str, source: Fields) -> Recording:
        kind, value = source["type"], source["source"]
        if kind in ("file", "url"):  # a URL names no file here, and is never fetched
            return self.finder.recording(name, value, self.line)
        if kind == "command":
            return Recording(self.path, name, f"{value} |", self.line)
        if kind == "memory" and isinstance(value, bytes):
            return Recording(self.path, name, "", self.line, value)
        cause = f"has audio of the type {some([kind])}, which is not read here"
        raise InputError(cause, _SAVE, self.path, self.line)

    def _effects(self, owner: Fields) -> tuple[AudioEffect, ...]:
        effects = []
        for transform in owner.get("transforms") or ():
            name, settings = transform["name"], transform["kwargs"]
            if name == "Resample":
                effects.append(AudioEffect("rate", float(settings["target_sampling_rate"])))
            elif name in ("Speed", "Volume"):
                effects.append(AudioEffect(name.lower(), float(settings["factor"])))
            else:
                cause = f"has the transform {some([name])}, which only lhotse can apply"
                raise InputError(cause, _SAVE, self.path, self.line)
            kind, value = effects[-1]
            if not {"speed": 0.01 <= value <= 100, "rate": 1 <= value <= 1e6}.get(kind, True):
                raise ValueError(f"{name} {value}")
        return tuple(effects)


def _rate(cut: Fields) -> int:
    if "tracks" in cut:
        return next(_rate(track["cut"]) for track in cut["tracks"] if has_audio(track["cut"]))
    return int((cut.get("recording") or cut)["sampling_rate"])
