from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from speechsift.core.divergence import Target
from speechsift.text.ngrams import BREAK, count_ngrams, merge_inventories, offsets

UNITS = st.sampled_from([BREAK, 0, 1, 2, 2**31 - 1])
UTTERANCES = st.lists(st.lists(UNITS, max_size=12), min_size=1, max_size=8)
ORDERS = st.lists(st.integers(1, 5), min_size=1, max_size=3, unique=True)


def counted(utts, orders):
    units = np.concatenate([[*utt, BREAK] for utt in utts])
    rows, inventory = count_ngrams(units, offsets([len(utt) + 1 for utt in utts]), orders)
    return rows, inventory, listed(inventory)


def listed(inventory):
    return [tuple(ngram) for table in inventory.tables for ngram in table.tolist()]


def naive(utts, orders):
    runs = (tuple(u[i : i + n]) for u in utts for n in orders for i in range(len(u) - n + 1))
    return Counter(run for run in runs if BREAK not in run)


def as_counter(rows, mask, names):
    return +Counter(dict(zip(names, rows.totals(np.array(mask), len(names)), strict=True)))


@given(UTTERANCES, ORDERS)
def test_each_row_has_its_utterances_ngrams_and_none_spans_a_break(utts, orders):
    rows, _, names = counted(utts, orders)
    for row, utt in enumerate(utts):
        assert as_counter(rows.take(np.array([row])), [1], names) == naive([utt], orders)
    assert len(rows.columns) == sum(len(naive([utt], orders)) for utt in utts)
    assert rows.dot(np.ones(len(names))).tolist() == [naive([u], orders).total() for u in utts]


@given(UTTERANCES, UTTERANCES, ORDERS)
def test_merged_inventories_are_sorted_and_keep_each_ngram(first, second, orders):
    parts = [counted(utts, orders) for utts in (first, second)]
    merged, columns = merge_inventories([inventory for _, inventory, _ in parts])
    names = listed(merged)
    assert names == sorted(naive(first + second, orders), key=lambda g: (orders.index(len(g)), g))
    for (_, _, own), numbers in zip(parts, columns, strict=True):
        assert [names[number] for number in numbers] == own


def test_merged_rows_sum_their_groups():
    utts = [[0, 1, 0], [1, 1], [2, 0, 1], [0, 1]]
    rows, _, names = counted(utts, (1, 2))
    merged = rows.merged(np.array([1, 0, -1, 1]), 2, len(names))
    assert as_counter(merged, [0, 1], names) == naive([utts[0], utts[3]], (1, 2))


def test_divergence_is_the_weighted_mean_of_smoothed_symmetric_kl():
    target, counts = np.array([3.0, 0, 1, 5, 5]), np.array([0.0, 2, 2, 9, 1])
    spans = [slice(0, 3), slice(3, 5)]
    pairs = [(target[span] + 0.1, counts[span] + 0.1) for span in spans]
    first, second = ((entropy(p, q) + entropy(q, p)) / 2 for p, q in pairs)
    aim = Target(target, spans, [0.25, 0.75])
    assert aim.divergence(counts) == pytest.approx(0.25 * first + 0.75 * second)
    assert aim.divergences(counts, "forward")[0] == pytest.approx(entropy(*pairs[0]))
    assert aim.coverage(counts) == 0.75
