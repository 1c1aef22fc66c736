"""List the speakers, recordings, transcripts and audio that sets share."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from speechsift.corpus.base import Corpus
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.summary import Summary
from speechsift.runtime.command import FailedCheckError, tool
from speechsift.runtime.jobs import Jobs
from speechsift.runtime.options import Encoding, Input, NumJobs, Option, StrPath
from speechsift.runtime.output import SafeOutput
from speechsift.stages.splitting.options import Kind, counted

if TYPE_CHECKING:
    from speechsift.stages.splitting.overlap import Sets, Shared


@tool(example="speechsift check-overlap --fail true data/train data/dev data/test", reusable=True)
def check_overlap(
    data: Annotated[Sequence[StrPath], Input("Two or more corpora, of any form.")],
    *,
    by: Annotated[
        Sequence[Kind] | None, Option("What to compare; else all that the sets give.")
    ] = None,
    fail: Annotated[bool, Option("Exit with 1 if anything is shared.")] = False,
    top: Annotated[int, Option("Examples to show of each kind.", min=0)] = 5,
    nj: NumJobs = 1,
    encoding: Encoding = None,
) -> Summary:
    """Print what each set shares with each set before it.

    Transcripts are compared without case and punctuation, and are nearly equal if at most one word
    in five differs. Audio is the same under another name, gain, sample rate or codec.
    """
    from speechsift.stages.splitting.overlap import Sets

    if len(data) < 2:
        raise UsageError("Give at least two sets to compare.")
    corpora = [Corpus.read(path) for path in data]
    found: list[Shared] = []
    compared, notes = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        SafeOutput(Path(folder, "unused"), []) as output,
        Jobs(output, nj, None, None) as jobs,
    ):
        sets = Sets(corpora, jobs.map)
        for kind in dict.fromkeys(by or get_args(Kind)):
            able = sets.can_compare(kind)
            lacking = [path for path, can in zip(data, able, strict=True) if not can]
            if by and lacking:
                raise InputError(
                    f"cannot be compared by {kind}", "Leave it out of --by", lacking[0]
                )
            if sum(able) > 1:
                compared.append(kind)
                found += sets.shared(kind)
            is_unreadable = kind == "audio" and any(corpus.gives(kind) for corpus in corpora)
            if lacking and (any(able) or is_unreadable):
                notes.append(f"Not compared by {kind}: {some(lacking)}")
    if not compared:
        cause = "has nothing that the other sets can be compared by"
        raise InputError(cause, "Give audio or transcripts for both", data[0])
    if "audio" in compared and (count := sets.num_unheard()):
        notes.append(f"Not compared by audio: {counted(count, 'utterance')}, which cannot be read")
    found.sort(key=lambda shared: (shared.earlier, shared.later))
    rows = [_row(sets, shared, data, top) for shared in found]
    headline = "The sets overlap" if rows else "No overlap"
    lines = [f"{headline}; compared by {', '.join(compared)}", *_lines(rows), *notes]
    summary = Summary(lines, details={"compared": compared, "shared": rows})
    if fail and rows:
        kinds = ", ".join(dict.fromkeys(row["kind"] for row in rows))
        message = f"The sets overlap in {kinds}. Remove what they share, or leave it out of --by."
        raise FailedCheckError(message, summary)
    return summary


def _row(sets: Sets, shared: Shared, paths: Sequence[StrPath], top: int) -> dict[str, Any]:
    import numpy as np

    firsts = np.sort(np.unique(shared.keys, return_index=True)[1])
    examples = [
        {
            "ids": [sets.ids[utt] for utt in pair],
            "shared": list(dict.fromkeys(sets.name(shared.kind, utt) for utt in pair)),
        }
        for pair in zip(shared.partners[firsts[:top]], shared.utts[firsts[:top]], strict=True)
    ]
    return {
        "sets": [str(paths[shared.earlier]), str(paths[shared.later])],
        "kind": shared.kind,
        "count": len(firsts),
        "utterances": len(shared.utts),
        "of": len(sets.corpora[shared.later].ids),
        "examples": examples,
    }


def _lines(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    for row in rows:
        earlier, later = row["sets"]
        yield (
            f"{later} shares {counted(row['count'], row['kind'])} with {earlier}, "
            f"in {row['utterances']:,} of its {counted(row['of'], 'utterance')}"
        )
        for example in row["examples"]:
            what = " / ".join(some([x]) for x in example["shared"] if x not in example["ids"])
            yield "  " + " and ".join(example["ids"]) + (what and f": {what}")
