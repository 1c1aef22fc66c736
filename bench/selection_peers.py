"""Runs one peer of `selection.py`, in that peer's own environment, and prints JSON.

Each gets the target's distribution and the n-grams ready made, and only its picking is timed,
in CPU seconds.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path


def read_phones(folder, name):
    lexicon = {}
    for line in (folder / "lexicon.txt").read_text().splitlines():
        word, *phones = line.split()
        lexicon.setdefault(word, phones)
    rows = [line.split() for line in (folder / name / "text").read_text().splitlines()]
    return {utt: [phone for word in words for phone in lexicon[word]] for utt, *words in rows}


def ngrams(phones, order):
    return ["-".join(phones[i : i + order]) for i in range(len(phones) - order + 1)]


def counted(pool, target, order):
    """The pool as a sparse matrix, and the target's smoothed counts."""
    import numpy as np
    from scipy.sparse import csr_matrix

    columns, rows, entries = {}, [], []
    for row, phones in enumerate(pool.values()):
        for ngram in ngrams(phones, order):
            rows.append(row)
            entries.append(columns.setdefault(ngram, len(columns)))
    wanted = Counter(ngram for phones in target.values() for ngram in ngrams(phones, order))
    matrix = csr_matrix((np.ones(len(rows)), (rows, entries)))
    return matrix, np.array([wanted[ngram] + 0.1 for ngram in columns])


def apricot(pool, target, picks):
    """Lazy greedy on Σ sqrt(target × count), which is greatest where the two are in proportion."""
    from apricot import FeatureBasedSelection

    matrix, wanted = counted(pool, target, 3)
    matrix.data *= wanted[matrix.indices]
    started = time.process_time()
    ranking = FeatureBasedSelection(picks, "sqrt", optimizer="lazy").fit(matrix).ranking
    utts = list(pool)
    return {"seconds": time.process_time() - started, "utts": [utts[row] for row in ranking]}


def text_selection(pool, target, picks):
    """Its matrix is dense, so it gets diphones: trigrams would take 10 GB a copy."""
    import numpy as np
    from ordered_set import OrderedSet
    from text_selection.kld.optimized_kld_iterator import OptimizedKldIterator
    from text_selection.selection import FirstKeySelector

    matrix, wanted = counted(pool, target, 2)
    data, rows = matrix.astype(np.uint32).toarray(), OrderedSet(range(len(pool)))
    picker = OptimizedKldIterator(data, rows, 0 * data[0], wanted, FirstKeySelector())
    started = time.process_time()
    for _ in range(picks):
        next(picker)
    return {"seconds_a_pick": (time.process_time() - started) / picks}


def corpusgen(pool, target, picks, candidates=300):
    """Timed on a few candidates; its work is the same for each."""
    from corpusgen.select.distribution import DistributionAwareSelector

    wanted = Counter(ngram for phones in target.values() for ngram in ngrams(phones, 3))
    selector = DistributionAwareSelector(dict(wanted), unit="triphone")
    utts = list(pool)[:candidates]
    started = time.process_time()
    selector.select(utts, [pool[utt] for utt in utts], set(wanted), max_sentences=picks)
    return {"seconds_a_pick": (time.process_time() - started) / picks / candidates * len(pool)}


if __name__ == "__main__":
    peer = {"apricot": apricot, "text-selection": text_selection, "corpusgen": corpusgen}
    name, folder, picks = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
    print(json.dumps(peer[name](read_phones(folder, "pool"), read_phones(folder, "target"), picks)))
