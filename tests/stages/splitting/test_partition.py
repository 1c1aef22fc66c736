from itertools import product

import numpy as np
import pytest
from scipy import sparse

from speechsift.core.divergence import divergence, smoothed
from speechsift.stages.splitting.method.partition import Partition, summed

SHARES = np.array([0.5, 0.25, 0.25])


def split(keys, shares=SHARES):
    keys = [np.unique(column, return_inverse=True)[1] for column in keys]
    return Partition(keys, np.ones(len(keys[0])), np.array(shares), np.zeros(len(shares)), 0)


def assert_disjoint(keys, sides):
    for column in keys:
        kept = set(zip(column[sides >= 0], sides[sides >= 0], strict=True))
        assert len(kept) == len({key for key, _ in kept})


def loss_and_error(sides):
    """For each row: the utterances left out, and the sizes' errors beyond 2%."""
    counts = np.stack([(sides == side).sum(axis=-1) for side in range(3)], axis=-1)
    wanted = SHARES * np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    errors = np.maximum(abs(np.log(counts.clip(0.1) / wanted)) - 0.02, 0).sum(axis=-1)
    return (sides < 0).sum(axis=-1), np.where(counts.all(axis=-1), errors, np.inf)


@pytest.mark.parametrize("seed", range(25))
def test_no_split_with_sizes_as_good_leaves_out_fewer(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(10, 24)
    speakers, texts = rng.integers(5, size=count), rng.integers(5, size=count)
    sides = split([speakers, texts]).sides
    assert_disjoint([speakers, texts], sides)
    every = np.array(list(product(range(3), repeat=10)), np.int8)
    tried = np.where(every[:, speakers] == every[:, 5 + texts], every[:, speakers], -1)
    (losses, errors), (loss, error) = loss_and_error(tried), loss_and_error(sides)
    assert np.isfinite(error) == np.isfinite(errors).any()
    assert np.isinf(error) or loss == losses[errors <= error + 1e-9].min()


def test_everyone_reads_every_prompt():
    speakers, texts = np.divmod(np.arange(40 * 100), 100)
    sides = split([speakers, texts], [0.8, 0.1, 0.1]).sides
    assert_disjoint([speakers, texts], sides)
    counts = np.bincount(sides[sides >= 0])
    assert counts / counts.sum() == pytest.approx([0.8, 0.1, 0.1], rel=0.02)
    # A side's speakers and prompts go by the square root of its share.
    assert counts.sum() >= 0.99 * 4000 / np.sqrt([0.8, 0.1, 0.1]).sum() ** 2


def test_one_connected_group_is_cut_where_it_is_thin():
    rng = np.random.default_rng(0)
    speakers = np.repeat(np.arange(40), 25)
    texts = speakers // 4 * 30 + rng.integers(30, size=1000)  # ten classes, each with its book
    texts[::100] = (texts[::100] + 30) % 300  # and one sentence of the next class's
    sides = split([speakers, texts], [0.8, 0.1, 0.1]).sides
    assert_disjoint([speakers, texts], sides)
    assert (sides < 0).sum() <= 4


def test_three_kinds_lose_only_what_conflicts():
    rng = np.random.default_rng(1)
    keys = [rng.integers(limit, size=200) for limit in (20, 60, 120)]
    sides = split(keys).sides
    assert_disjoint(keys, sides)
    for utt in np.flatnonzero(sides < 0):
        assert len({s for column in keys for s in sides[column == column[utt]]} - {-1}) > 1


def test_matching_beats_random_speakers_and_keeps_the_size():
    rng = np.random.default_rng(0)
    counts = np.array([rng.multinomial(50, p) for p in rng.dirichlet(np.ones(30) / 3, 60)])
    partition = split([np.arange(60)], [0.8, 0.2])
    rows = summed(sparse.csr_matrix(counts, dtype=np.float32), partition.atom_of)
    partition.resemble_whole([rows], [1.0], range(1, 2))

    def distance(chosen):
        return divergence(smoothed(counts.sum(axis=0)), smoothed(counts[chosen].sum(axis=0)))

    assert partition.sides.sum() == 12
    assert distance(partition.sides == 1) < min(
        distance(rng.permutation(60)[:12]) for _ in range(1000)
    )
