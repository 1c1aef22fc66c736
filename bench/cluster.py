"""The mixed pool selected by sound and evaluated, in one process and through Slurm: the same bytes?

python bench/cluster.py [LAUNCHER]   # default: run_slurm.sh; .ci/slurm.sh starts a one-node cluster

Both runs start from the audio, and share nothing. It exits with 1 if any file differs.
"""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path

from measure import ROOT, WORK, print_table, speechsift
from mixed import LEXICON, MIXED

FOLDER = WORK / "cluster"
STAGES = {"select": "`select-utts --by sound`", "evaluate": "`evaluate`"}
MINUTES = 25


def run(name: str, *options: object) -> Path:
    """Outputs hold their inputs' paths, so each run works in one place, and is then moved."""
    here, kept = FOLDER / "running", FOLDER / name
    for folder in (here, kept):
        shutil.rmtree(folder, ignore_errors=True)
    pool, dev, test = (MIXED / "data" / part for part in ("pool", "an4_dev", "an4_test"))
    choice = "--by", "sound", "--target", dev, "--hours", MINUTES / 60
    speechsift("select-utts", *options, *choice, pool, here / "select")
    trial = "--pool", pool, "--test", test, "--lexicon", LEXICON
    print(speechsift("evaluate", *options, *trial, here / "select", here / "evaluate").output)
    return here.rename(kept)


def contents(folder: Path) -> dict[Path, bytes]:
    files = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if name.parts[0] != "log"}


def main(launcher: str) -> None:
    alone, spread = run("alone"), run("spread", "--nj", 4, "--cmd", launcher)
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
