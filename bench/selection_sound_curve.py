"""Learning curves on the mixed pool: is a tenth, chosen by sound and text, as good as all of it?

python bench/selection_sound_curve.py [NUM_SEEDS]   # default: 3

Each training set is trained at several model sizes, and each target's dev set chooses among them.
"""

from __future__ import annotations

import sys
from functools import cache

from measure import print_table
from mixed import TARGETS
from selection_sound import chosen, decoded, difference_text, errors_on

from speechsift.recognizer.engine.intervals import Errors

SEEDS = range(int(sys.argv[1]) if sys.argv[1:] else 3)
TENTH, WHOLE = 42.7, 428
# Minutes, and the numbers of Gaussians to try.
SIZES = {TENTH: (2500, 5000), 107: (4000, 8000), WHOLE: (8000, 16_000)}


@cache
def at_best_size(method: str, target: str, minutes: float) -> tuple[Errors, int]:
    served = TARGETS if method == "random" else (target,)
    sets = tuple(f"{name}_{part}" for name in served for part in ("dev", "test"))
    runs = {
        size: [decoded(chosen(method, served[0], s, minutes), sets, s, size) for s in SEEDS]
        for size in SIZES[minutes]
    }
    best = min(runs, key=lambda size: errors_on(f"{target}_dev", runs[size]).rates.mean())
    return errors_on(f"{target}_test", runs[best]), best


def row(method: str, minutes: float) -> list[str]:
    cells = []
    for target in TARGETS:
        errors, size = at_best_size(method, target, minutes)
        cells.append(f"{errors.rates.mean():.1f} ({size:,})")
    return ["all" if minutes == WHOLE else method, f"{minutes:g}", *cells]


def main() -> None:
    tenths, wholes = (
        [at_best_size(method, target, minutes)[0] for target in TARGETS]
        for method, minutes in (("both", TENTH), ("random", WHOLE))
    )
    print_table(TARGETS, [map(difference_text, wholes, tenths)])
    rows = [row("random", minutes) for minutes in SIZES]
    rows.append(row("both", TENTH))
    print_table(["Training set", "Minutes", *TARGETS], rows)


if __name__ == "__main__":
    main()
