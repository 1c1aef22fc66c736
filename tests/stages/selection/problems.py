"""Small random problems, and their answers worked out from the definitions alone."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from speechsift.core.divergence import Target
from speechsift.stages.selection.method.rules import SubsetRules
from speechsift.text.ngrams import BREAK, Rows, count_ngrams, offsets


def ngrams(utts, order):
    return Counter(tuple(u[i : i + order]) for u in utts for i in range(len(u) - order + 1))


def naive_divergence(subset, pool, target, order, direction="symmetric"):
    support = ngrams(pool + target, order)
    p, q = (
        [(counts[g] + 0.1) / (counts.total() + 0.1 * len(support)) for g in support]
        for counts in (ngrams(target, order), ngrams(subset, order))
    )
    forward = sum(a * math.log(a / b) for a, b in zip(p, q, strict=True))
    reverse = sum(b * math.log(b / a) for a, b in zip(p, q, strict=True))
    return {"forward": forward, "reverse": reverse, "symmetric": (forward + reverse) / 2}[direction]


@dataclass
class Problem:
    pool: list
    sample: list
    orders: tuple
    rows: Rows
    target: Target

    @property
    def lengths(self):
        return np.array([len(utt) for utt in self.pool])

    def utts(self, chosen):
        return [utt for utt, wanted in zip(self.pool, chosen, strict=True) if wanted]

    def divergence(self, chosen, direction="symmetric"):
        sets = self.utts(chosen), self.pool, self.sample
        return np.mean([naive_divergence(*sets, order, direction) for order in self.orders])

    def least_divergence(self, rules, direction):
        """By trying every allowed subset."""
        counts = allowed_subsets(rules) @ self.dense()
        return min(self.target.divergence(row, direction) for row in counts)

    def dense(self):
        singles = np.eye(len(self.pool))
        return np.array([self.rows.totals(one, len(self.target.counts)) for one in singles])


def make_problem(seed, size, orders=(2,), num_units=4, longest=12):
    rng = np.random.default_rng(seed)

    def utterances(count):
        p = rng.dirichlet(np.full(num_units, 2.0))
        return [rng.choice(num_units, rng.integers(3, longest), p=p).tolist() for _ in range(count)]

    pool, sample = utterances(size // 2) + utterances(size - size // 2), utterances(3 + size // 10)
    both = pool + sample
    units = np.concatenate([[*utt, BREAK] for utt in both])
    rows, inventory = count_ngrams(units, offsets([len(utt) + 1 for utt in both]), orders)
    counts = rows.totals(np.arange(len(both)) >= size, len(inventory))
    target = Target(counts, inventory.spans, [1 / len(orders)] * len(orders))
    return Problem(pool, sample, orders, rows.take(np.arange(size)), target)


def make_rules(problem, kind):
    """Each kind of budget and constraint, at about 40% of the pool."""
    size, lengths = len(problem.pool), problem.lengths
    if kind == "utts":
        return SubsetRules.plain(np.ones(size), size * 2 // 5, size * 2 // 5)
    if kind == "hours":
        costs = np.random.default_rng(0).integers(10**6, 10**7, size)
        return SubsetRules.plain(costs, int(0.4 * costs.sum()))
    rules = SubsetRules.plain(lengths, int(0.4 * lengths.sum()))
    if kind == "filled":
        return rules._replace(floor=rules.ceiling - 7)
    if kind == "lists":
        return rules._replace(free=np.arange(size) % 5 != 1).keeping(np.arange(size) == 0)
    if kind == "groups":
        rules = rules.limiting(0, np.arange(size) // 4, 2)
        return rules.limiting(1, np.arange(size) % (size // 2), 1)
    return rules


KINDS = ["units", "utts", "hours", "filled", "lists", "groups"]


def is_allowed(rules, chosen):
    return bool(
        rules.floor <= rules.costs[chosen].sum() <= rules.ceiling
        and chosen[rules.kept].all()
        and not chosen[~rules.kept & ~rules.free].any()
        and all(n <= rules.limits[g] for g, n in Counter(rules.groups[chosen].ravel()).items())
    )


def allowed_subsets(rules):
    masks = np.array(list(product([False, True], repeat=len(rules.costs))))
    costs = masks @ rules.costs
    masks = masks[(rules.floor <= costs) & (costs <= rules.ceiling)]
    return np.array([mask for mask in masks if is_allowed(rules, mask)])
