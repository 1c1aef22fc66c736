"""Selection towards a target's phone trigrams: each method, and three peers.

All run on one core, and are timed in CPU seconds.
"""

from __future__ import annotations

import json
import re
from pathlib import Path

from measure import DATA, WORK, measure, peer_python, print_table, speechsift

SELECTION = DATA / "selection"
OUT = WORK / "selection" / "subset"
PHONES, SENTENCES = 64_200, 1900
PEERS = {
    "apricot": ("apricot-select==0.6.1", "scikit-learn"),
    "text-selection": ("text-selection==0.0.3", "numpy<2"),
    "corpusgen": ("corpusgen==0.1.7",),
}


def select(*options: object) -> dict:
    run = speechsift(
        *("select-utts", SELECTION / "pool", OUT, "--json", "true", *options),
        *("--lexicon", SELECTION / "lexicon.txt", "--target", SELECTION / "target"),
    )
    summary, log = json.loads(run.output), (OUT / "log" / "select_utts.log").read_text()
    picking = re.search(r"the (?:search|swap) took ([\d.]+) CPU s", log)
    return summary["after"] | {
        "bound": summary["details"].get("lower_bound"),
        "picking": float(picking[1]) if picking else None,
        "seconds": run.cpu_seconds,
        "megabytes": run.megabytes,
    }


def peer(name: str, picks: int) -> dict:
    script = Path(__file__).with_name("selection_peers.py")
    run = measure(peer_python(name, *PEERS[name]), script, name, SELECTION, picks)
    return json.loads(run.output) | {"megabytes": run.megabytes}


def apricot() -> dict:
    """Its picks are scored by keeping exactly them."""
    run, picks = peer("apricot", SENTENCES), WORK / "selection" / "apricot.txt"
    picks.write_text("".join(f"{utt}\n" for utt in run["utts"]))
    scored = select("--num-utts", SENTENCES, "--keep", picks, "--method", "random")
    return scored | {"picking": run["seconds"], "seconds": None, "megabytes": run["megabytes"]}


def main() -> None:
    select("--num-units", 1000)  # so that no timed run compiles
    select("--num-utts", 1, "--method", "swap")
    results = {
        "`random`": select("--num-units", PHONES, "--method", "random"),
        "`swap`, of Gouvêa and Davel": select("--num-units", PHONES, "--method", "swap"),
        "`search`": select("--num-units", PHONES),
        "`search --effort 10`": select("--num-units", PHONES, "--effort", 10),
        f"`search --num-utts {SENTENCES}`": select("--num-utts", SENTENCES),
        "apricot-select, lazy greedy": apricot(),
    }
    for name, picks in ("text-selection", 2), ("corpusgen", 3):
        seconds = peer(name, picks)["seconds_a_pick"]
        label = f"{name}, extrapolated from {picks} picks of {seconds:.1f} s"
        results[label] = {"picking": seconds * SENTENCES}
    columns = {
        "Utterances": ("num_utts", ",d"),
        "Phones": ("num_units", ",d"),
        "Divergence": ("divergence", ".4f"),
        "Lower bound": ("bound", ".4f"),
        "Picking, CPU s": ("picking", ",.2f"),
        "Whole command, CPU s": ("seconds", ".2f"),
        "MB": ("megabytes", ",.0f"),
    }
    print_table(
        ["Method", *columns],
        (
            [
                name,
                *(format(row[key], form) if row.get(key) else "" for key, form in columns.values()),
            ]
            for name, row in results.items()
        ),
    )
    ours, swap = results["`search`"], results["`swap`, of Gouvêa and Davel"]
    theirs = results["apricot-select, lazy greedy"]["picking"]
    print(f"apricot's picking / our whole command: {theirs / ours['seconds']:.1f}")
    print(f"swap / search: {swap['picking'] / ours['picking']:.1f}")


if __name__ == "__main__":
    main()
