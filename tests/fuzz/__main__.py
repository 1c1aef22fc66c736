"""Fuzz parsers: `python -m tests.fuzz NAME... --seconds 600`. Exits with 1 if one has a fault."""

import argparse
import math
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread's buffer would count against the cap

from tests.fuzz.harness import fuzz, limit_process
from tests.fuzz.targets import TARGETS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("names", nargs="+", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600, help="by the clock, for each name")
    parser.add_argument("--inputs", type=int, default=math.inf, help="stop after this many")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    limit_process()
    return max([run(name, options) for name in options.names])


def run(name, options):
    folder, start = Path(tempfile.mkdtemp(prefix=f"fuzz-{name}-")), time.process_time()
    print(f"{name}: in {folder}", file=sys.stderr, flush=True)
    tally = fuzz(TARGETS[name](folder), folder, options.seed, options.seconds, options.inputs)
    for path, story in tally.faults.values():
        print(f"{path}\n{story}", file=sys.stderr)
    counts = tally.outcomes
    print(
        f"{name}: {counts.total()} inputs in {time.process_time() - start:.0f} s of CPU: "
        f"{counts['read']} read, {counts['refused']} refused, {counts['fault']} faults",
        flush=True,
    )
    if not tally.faults:
        shutil.rmtree(folder)
    return int(bool(tally.faults))


if __name__ == "__main__":
    sys.exit(main())
