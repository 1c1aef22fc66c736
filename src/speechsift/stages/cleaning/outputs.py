"""The tables, clips and summary of a check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.resampling import resampled
from speechsift.corpus.audio import Clip, read_clips
from speechsift.corpus.base import Corpus, Stretch
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
from speechsift.formats.tsv import write_tsv
from speechsift.stages.cleaning.findings import Findings
from speechsift.stages.cleaning.method.faults import Fault
from speechsift.stages.cleaning.speech import Speech
from speechsift.stages.cleaning.wording import Wording

_COLUMNS = ("id", "score", "kind", "start", "end", "words", "heard", "note", "also", "text")
_EXCERPTS, _BINS = 12, 60
_CLIP_RATE, _CLIP_LEAD, _CLIP_SECONDS = 16_000, 2.5, 8.0
_NOTHING = "▢"  # stands where words are missing


def write_tables(folder: Path, corpus: Corpus, wording: Wording, found: Findings) -> None:
    names = dict(zip(corpus.ids, corpus.listed(corpus.ids), strict=True))
    write_table(folder / "utt2score", {names[u]: f"{x:.4f}" for u, x in found.scores.items()})

    def row(utt: str) -> tuple[object, ...]:
        (chief, *others), text = found.faults[utt], wording.texts[utt]
        words, also = text[wording.typed(utt, chief.first, chief.last)], map(_described, others)
        where = (chief.kind, chief.start, chief.end, words, chief.heard, chief.note)
        return names[utt], round(found.scores[utt], 4), *where, "; ".join(also), text

    write_tsv(folder / "suspects.tsv", _COLUMNS, map(row, found.suspects))


def _described(fault: Fault) -> str:
    when = f" at {fault.start:.2f}-{fault.end:.2f} s" if fault.start is not None else ""
    heard = f", heard: {fault.heard}" if fault.heard else ""
    return f"{fault.kind}{when}{heard}" + (f" ({fault.note})" if fault.note else "")


def stretches(wording: Wording, found: Findings) -> Iterator[Stretch]:
    """The sound pieces, but for any that ends inside what was typed as one word."""
    for utt in sorted(found.pieces):
        words = wording.words[utt]
        for first, last, start, end in found.pieces[utt]:
            edges = (at for at in (first, last) if 0 < at < len(words))
            if all(words[at - 1].end <= words[at].start for at in edges):
                yield Stretch(utt, wording.texts[utt][wording.typed(utt, first, last)], start, end)


def write_excerpts(
    folder: Path, corpus: Corpus, wording: Wording, speech: Speech | None, found: Findings
) -> list[dict[str, Any]]:
    """The worst of each kind in turn, so that the report is not filled by one kind."""
    seen: Counter[str] = Counter()
    turns = {}
    for utt in found.suspects:
        seen[kind := found.faults[utt][0].kind] += 1
        turns[utt] = seen[kind]
    chosen = set(sorted(turns, key=turns.__getitem__)[:_EXCERPTS])
    clips = corpus.clips() if speech and speech.signals else {}
    excerpts = []
    for number, utt in enumerate(filter(chosen.__contains__, turns), 1):
        own, name = found.faults[utt], None
        notes = list(map(_described, own))
        if speech and utt in speech.signals and utt in speech.frames:
            name = f"clips/{number:02}.flac"
            spare = max(0.0, speech.signals[utt].seconds - _CLIP_SECONDS)
            start = min(max((own[0].start or 0) - _CLIP_LEAD, 0), spare)
            _write_clip(folder / name, clips[utt], start)
            notes += [f"The clip starts at {start:.2f} s."] * (start > 0)
        words, score = list(_marked(wording, utt, own)), round(found.scores[utt], 1)
        excerpts.append({"id": utt, "score": score, "words": words, "notes": notes, "clip": name})
    return excerpts


def _marked(wording: Wording, utt: str, faults: list[Fault]) -> Iterator[tuple[str, bool]]:
    text, done = wording.texts[utt], 0
    spans = [wording.typed(utt, x.first, x.last) for x in faults if x.last or x.heard]
    for span in sorted(spans, key=lambda span: (span.start, span.stop)):
        if span.start >= done:
            yield from ((word, False) for word in text[done : span.start].split())
            yield text[span] or _NOTHING, True
            done = span.stop
    yield from ((word, False) for word in text[done:].split())


def _write_clip(path: Path, clip: Clip, start: float) -> None:
    import soundfile

    ((samples, rate),) = read_clips([clip])
    part = samples[round(start * rate) :][: round(_CLIP_SECONDS * rate)]
    rounded = np.clip(np.rint(resampled(part, rate, _CLIP_RATE)), -32768, 32767).astype(np.int16)
    path.parent.mkdir(exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, rounded, _CLIP_RATE, format="FLAC")


def summarise(
    found: Findings,
    seconds: Mapping[str, float],
    pieces: Mapping[str, Stretch] | None,
    basis: str,
    excerpts: list[dict[str, Any]],
) -> Summary:
    total, flagged = len(found.scores), len(found.faults)
    kinds = Counter(own[0].kind for own in found.faults.values()).most_common()
    saved = sum(piece.end - piece.start for piece in (pieces or {}).values())
    kept = saved + sum(length for utt, length in seconds.items() if utt not in found.faults)
    hours = [sum(seconds.values()) / 3600, kept / 3600] if seconds else [None, None]
    lines = [f"{flagged:,} of {total:,} utterances are suspect ({flagged / total:.1%})"]
    lines += [", ".join(f"{kind} {count:,}" for kind, count in kinds)] * bool(kinds)
    lines.append(f"Checked against {basis}; the threshold is {found.threshold:.2f}")
    lines.append(f"clean/ has {total - flagged:,} utterances")
    if pieces is not None:
        lines[-1] += f" and {len(pieces):,} sound stretches of the suspects ({saved / 60:.1f} min)"
    if seconds:
        lines[-1] += f": {hours[1]:,.3g} of {hours[0]:,.3g} hours"
    scores = np.array(list(found.scores.values()))
    is_suspect = np.array([utt in found.faults for utt in found.scores])
    edges = np.histogram_bin_edges(scores, _BINS)
    details = {
        "threshold": found.threshold,
        "kinds": dict(kinds),
        "pieces": len(pieces or {}),
        "bin_edges": edges.round(4),
        "kept_by_bin": np.histogram(scores[~is_suspect], edges)[0],
        "suspects_by_bin": np.histogram(scores[is_suspect], edges)[0],
        "excerpts": excerpts,
    }
    before = {"utterances": total, "suspects": flagged, "hours": hours[0]}
    return Summary(lines, before, {"utterances": total - flagged, "hours": hours[1]}, details)
