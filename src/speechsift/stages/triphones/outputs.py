"""What every method writes, and the summary of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from speechsift.core.hmm.tree import EDGE
from speechsift.core.progress import log
from speechsift.errors import some
from speechsift.formats.kaldi.tree import write_tree
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.formats.triphone_map import group_names, write_contexts, write_triphone_map
from speechsift.stages.triphones.gather import AlignmentUsage, TyingInputs
from speechsift.stages.triphones.method.densities import Categorical
from speechsift.stages.triphones.method.phones import PhoneSet
from speechsift.stages.triphones.method.statistics import ContextStatistics
from speechsift.stages.triphones.method.triphone_map import count_triphones
from speechsift.stages.triphones.method.tying import Tying

_GRIDS = 4
_GRID_CONTEXTS = 24


class PhoneNames:
    """What the files call each phone, root and context."""

    def __init__(self, phones: PhoneSet, phone_names: dict[int, str]) -> None:
        self.phones = {EDGE: "<eps>"} | phone_names
        self.roots = group_names([[phone_names[p] for p in root.phones] for root in phones.roots])
        first_roots = np.unique(phones.contexts, return_index=True)[1]
        self.contexts = [self.roots[root] for root in first_roots]


def report_gaps(
    folder: Path, inputs: TyingInputs, usage: AlignmentUsage, names: PhoneNames
) -> None:
    """Warn of utterances without an alignment, and of phones without frames."""
    if utts := usage.unaligned:
        write_lines(folder / "unaligned.txt", utts)
        log.warning("No alignment for %s; unaligned.txt lists them", some(utts))
    heard = set(inputs.stats.cells[:, 0].tolist())
    if unheard := [name for root, name in enumerate(names.roots) if root not in heard]:
        log.warning("These phones have no frames, so their states stay whole: %s", some(unheard))


def write_tying(folder: Path, tying: Tying, names: PhoneNames) -> None:
    write_tree(folder / "tree", tying.to_tree())
    pdfs = {names.phones[phone]: table for phone, table in sorted(tying.by_phone().items())}
    write_triphone_map(folder / "triphone_map.txt", pdfs, names.contexts)
    groups = [
        [names.phones[int(phone)] for phone in np.flatnonzero(tying.phones.context_of == context)]
        for context in range(len(names.contexts))
    ]
    write_contexts(folder / "contexts.txt", names.contexts, groups)


def summarize(tying: Tying, trial: Tying, inputs: TyingInputs, names: PhoneNames) -> Summary:
    """`trial` was made as `tying` was, but without the held-out frames."""
    stats, density = inputs.stats, inputs.density
    fitted, scored = inputs.trial or (stats, stats)
    monophones = Tying.from_labels(tying.phones, {})
    before, after = (
        {
            "states": final.num_pdfs,
            "log_likelihood": round(tried.log_likelihood(fitted, scored, density), 4),
        }
        for final, tried in ((monophones, monophones), (tying, trial))
    )
    counts = count_triphones(stats, tying.phones)
    seen = sum(int(np.count_nonzero(table)) for table in counts.values())
    possible = sum(table.size for table in counts.values())
    figure = "KL-HMM score" if isinstance(density, Categorical) else "log-likelihood"
    lines = [
        f"Tied states: {before['states']:,} -> {after['states']:,}; {figure} per "
        f"{'held-out' if inputs.trial else 'training'} frame: "
        f"{before['log_likelihood']:.3f} -> {after['log_likelihood']:.3f}",
        f"All {possible:,} triphones have their states; {seen:,} of them occur in the "
        f"{int(stats.moments[:, 0].sum()):,} frames",
    ]
    frequent = sorted(counts, key=lambda root: -counts[root].sum())[:_GRIDS]
    grids = [
        _grid(tying, stats, names, root, counts[root]) for root in frequent if counts[root].any()
    ]
    details = {"seen_triphones": seen, "possible_triphones": possible, "grids": grids}
    return Summary(lines, before, after, details)


def _grid(
    tying: Tying, stats: ContextStatistics, names: PhoneNames, root: int, counts: np.ndarray
) -> dict[str, Any]:
    """The middle state of a phone's commonest variant, with alike contexts side by side."""
    pdf_class = tying.phones.roots[root].num_classes // 2
    own = stats.of_state(root, pdf_class)
    variant = np.bincount(own.triphones[0], own.visits, 1).argmax()
    left, right = (np.argsort(-counts.sum(axis), kind="stable")[:_GRID_CONTEXTS] for axis in (1, 0))
    pdfs = tying.pdfs[root][pdf_class, variant]
    shown = pdfs[np.ix_(left, right)]
    left, right = (
        side[np.argsort(shown.mean(axis), kind="stable")] for side, axis in ((left, 1), (right, 0))
    )
    return {
        "phone": names.phones[tying.phones.roots[root].phones[variant]],
        "state": pdf_class,
        "left": [names.contexts[context] for context in left],
        "right": [names.contexts[context] for context in right],
        "pdfs": pdfs[np.ix_(left, right)],
        "counts": counts[np.ix_(left, right)],
    }
