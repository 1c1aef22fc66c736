"""Recording scripts: every diphone or triphone in the fewest phones, beside plain greedy."""

from __future__ import annotations

import heapq
import json
import time
from collections import Counter

from measure import DATA, WORK, print_table, speechsift
from selection_peers import ngrams, read_phones

SELECTION = DATA / "selection"


def greedy(pool: list[list[str]], order: int, times: int) -> int:
    """The phones in a script made by always taking the most needed n-grams for the length."""
    rows = [Counter(ngrams(phones, order)) for phones in pool]
    needed: Counter[str] = Counter()
    for row in rows:
        needed.update(row)
    needed = Counter({ngram: min(count, times) for ngram, count in needed.items()})

    def worth(row: int) -> float:
        return sum(min(n, needed[ngram]) for ngram, n in rows[row].items()) / len(pool[row])

    heap, length = sorted((-worth(row), row) for row in range(len(rows))), 0
    while heap:
        stale, row = heapq.heappop(heap)
        if (fresh := worth(row)) and fresh == -stale:
            length += len(pool[row])
            needed.subtract({ngram: min(n, needed[ngram]) for ngram, n in rows[row].items()})
        elif fresh:
            heapq.heappush(heap, (-fresh, row))
    return length


def cover(order: int, times: int) -> tuple[dict, float]:
    run = speechsift(
        *("select-utts", SELECTION / "pool", WORK / "selection" / "cover", "--json", "true"),
        *("--lexicon", SELECTION / "lexicon.txt", "--method", "cover"),
        *("--order", order, "--min-count", times),
    )
    return json.loads(run.output), run.cpu_seconds


def main() -> None:
    pool, rows = list(read_phones(SELECTION, "pool").values()), []
    cover(1, 1)  # so that no timed run compiles
    for name, order, times in ("Diphones", 2, 1), ("Diphones, 5 times", 2, 5), ("Triphones", 3, 1):
        summary, seconds = cover(order, times)
        bound, started = summary["details"]["lower_bound"], time.process_time()
        lengths = summary["after"]["num_units"], greedy(pool, order, times)
        ours, plain = (f"{length:,} (+{length / bound - 1:.2%})" for length in lengths)
        greedy_seconds = time.process_time() - started
        rows.append([name, f"{bound:,}", ours, f"{seconds:.1f}", plain, f"{greedy_seconds:.1f}"])
    header = [
        "To cover",
        "Lower bound",
        "`cover`",
        "Whole command, CPU s",
        "Greedy",
        "Picking, CPU s",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
