import numpy as np
import pytest
from kaldialign import edit_distance

from speechsift.stages.splitting.method.near_texts import Texts, near_pairs
from speechsift.text.ngrams import offsets


@pytest.mark.parametrize("vocabulary", [2, 6, 500])
def test_every_pair_within_a_fifth_is_found(vocabulary):
    rng, made = np.random.default_rng(vocabulary), set()
    for size in range(1, 22):
        text = list(rng.integers(vocabulary, size=size))
        for _ in range(7):
            made.add(tuple(map(int, text)))
            at = rng.integers(len(text))
            text[at : at + rng.integers(2)] = rng.integers(vocabulary, size=rng.integers(2))
            text = text or [0]
    texts = sorted(made)
    expected = {
        (i, j)
        for i, one in enumerate(texts)
        for j, other in enumerate(texts)
        if i != j and edit_distance(one, other)["total"] <= max(len(one), len(other)) // 5
    }
    table = Texts(np.concatenate(texts).astype(np.int32), offsets(list(map(len, texts))))
    table.words.flags.writeable = False  # as in use, so that it is compiled once
    every = np.arange(len(texts))
    assert {(i, j) for i, j in near_pairs(table, every, every, 999).tolist()} == expected
    assert len(expected) > 100
