"""The mixed pool selected by sound and evaluated, in one process and through Slurm: the same bytes?

python bench/cluster.py [LAUNCHER]   # default: run_slurm.sh; .ci/slurm.sh starts a one-node cluster

Both runs start from the audio, and share nothing. It exits with 1 if any file differs.
"""

from __future__ import annotations

import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import ROOT, WORK, measure, print_table
from mixed import LEXICON, MIXED

FOLDER = WORK / "cluster"
STAGES = {"select": "`select-utts --by sound`", "evaluate": "`evaluate`"}
MINUTES = 25


def run(name: str, *options: object) -> Path:
    """Outputs name their inputs, so each run has a working dir of its own, with the same names."""
    here = FOLDER / name
    here.mkdir(parents=True, exist_ok=True)
    pool, dev, test = (MIXED / "data" / part for part in ("pool", "an4_dev", "an4_test"))
    choice = "--by", "sound", "--target", dev, "--hours", MINUTES / 60, pool
    trial = "--pool", pool, "--test", test, "--lexicon", LEXICON, "--seeds", 2, "select/utt_list"
    for command in (("select-utts", *choice, "select"), ("evaluate", *trial, "evaluate")):
        print(measure(sys.executable, "-m", "speechsift", *command, *options, cwd=here).output)
    return here


def contents(folder: Path) -> dict[Path, bytes]:
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if name.parts[0] != "log"}


def main(launcher: str) -> None:
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(run, "spread", "--nj", 4, "--cmd", launcher)
        alone, spread = run("alone"), waiting.result()
    rows = []
    for stage, title in STAGES.items():
        first, second = contents(alone / stage), contents(spread / stage)
        differing = [str(name) for name in first | second if first.get(name) != second.get(name)]
        jobs = len(list((spread / stage / "log").glob("*.[0-9]*.log")))
        size = f"{sum(map(len, first.values())):,}"
        rows.append([title, jobs, len(first), size, ", ".join(differing) or "none"])
    print_table(["Stage", "Jobs", "Files", "Bytes", "Files that differ"], rows)
    sys.exit(any(row[-1] != "none" for row in rows))


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else shlex.quote(str(ROOT / "utils" / "run_slurm.sh")))
