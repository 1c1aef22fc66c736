"""Phone coverage, entropy and time of each lexicon order, on three published lexicons.

The yardstick for time is the `cmudict` package, which only loads its lexicon.
"""

from __future__ import annotations

import sys

from measure import DATA, WORK, measure, print_table, speechsift

from speechsift.formats.summary import read_summary

LEXICONS = ("cmudict-0.7b", "english_us_mfa.dict", "mandarin_china_mfa.dict")
ORDERS = {
    "first (as published)": ["--method", "first"],
    "last": ["--method", "last"],
    "random": ["--method", "random"],
    "the paper's single pass": ["--single-pass", "true"],
    "default": [],
}


def main() -> None:
    output, rows = WORK / "lexicon_order", []
    for name in LEXICONS:
        for order, options in ORDERS.items():
            run = speechsift("reorder-lexicon", *options, DATA / "lexicons" / name, output)
            summary = read_summary(output)
            covered = f"{summary.after['phones_covered']} of {len(summary.details['phones'])}"
            entropy = f"{summary.after['entropy']:.5f}"
            rows.append(
                [name, order, covered, entropy, f"{run.seconds:.2f}", f"{run.megabytes:.0f}"]
            )
    print_table(["Lexicon", "Order", "Phones covered", "Entropy (nats)", "Seconds", "MB"], rows)
    loading = measure(sys.executable, "-c", "import cmudict; cmudict.dict()")
    print(f"Loading CMUdict with the cmudict package takes {loading.seconds:.2f} s.")


if __name__ == "__main__":
    main()
