"""Phone coverage, entropy and time of each lexicon order, on three published lexicons.

The yardstick for time is the `cmudict` package, which only loads its lexicon.
"""

from __future__ import annotations

import sys

from measure import DATA, WORK, Measurement, measure, print_table, speechsift

from speechsift.formats.summary import read_summary

LEXICONS = DATA / "lexicons"
CASES = {
    "CMUdict 0.7b": [LEXICONS / "cmudict-0.7b"],
    "MFA English": [LEXICONS / "english_us_mfa.dict"],
    "MFA Mandarin": [LEXICONS / "mandarin_china_mfa.dict"],
    "MFA English, weighted by 500 sentences": [
        *("--text", DATA / "selection/target/text"),
        LEXICONS / "english_us_mfa.dict",
    ],
}
ORDERS = {
    "first": ["--method", "first"],
    "last": ["--method", "last"],
    "random": ["--method", "random"],
    "one pass": ["--single-pass", "true"],
    "default": [],
}


def cost(run: Measurement) -> list[str]:
    return [f"{run.seconds:.2f}", f"{run.cpu_seconds:.2f}", f"{run.megabytes:.0f}"]


def main() -> None:
    output, rows, costs = WORK / "lexicon_order", [], []
    for name, inputs in CASES.items():
        cells = []
        for options in ORDERS.values():
            run = speechsift("reorder-lexicon", *options, *inputs, output)
            summary = read_summary(output)
            lost = len(summary.details["missing_phones"] + summary.details["unheard_phones"])
            cells.append(f"{summary.after['entropy']:.4f} ({lost})")
        rows.append([name, *cells])
        costs.append([f"reorder_lexicon, {name}", *cost(run)])
    print("Entropy in nats (phones that a flat start would not hear)\n")
    print_table(["Lexicon", *ORDERS], rows)
    loading = measure(sys.executable, "-c", "import cmudict; cmudict.dict()")
    costs.append(["`cmudict.dict()`, loading alone", *cost(loading)])
    print_table(["Whole command", "Seconds", "CPU seconds", "MB"], costs)


if __name__ == "__main__":
    main()
