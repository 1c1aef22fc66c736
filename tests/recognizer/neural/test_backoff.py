from itertools import product

import numpy as np

from speechsift.core.hmm.topology import standard_topology
from speechsift.recognizer.neural.backoff import backoff_tree

PLACES = {"B": "begin", "I": "internal", "E": "end", "S": "singleton"}
NAMES = ["<eps>", "sil", *(f"{letter}_{place}" for letter in "abc" for place in PLACES)]


def test_windows_share_states_just_when_their_word_internal_models_are_the_same():
    sentences = ["sil a_B b_I c_E a_S b_B a_E sil", "c_B b_I c_E"]
    seen = {"a+b", "a-b+c", "b-c", "b+a", "b-a", "c+b", "c-b+c"}
    tree = backoff_tree(
        (np.array([NAMES.index(name) for name in sentence.split()]) for sentence in sentences),
        standard_topology(range(2, 14), [1]),
        [[1], [2, 3, 4, 5], [6, 7, 8, 9], [10, 11, 12, 13]],
        {phone: PLACES[NAMES[phone][-1]] for phone in range(2, 14)},
        [1],
    )
    pdfs = {}
    for window in product(range(14), range(1, 14), range(14)):
        left, centre, right = (NAMES[phone].partition("_") for phone in window)
        model = f"{left[0]}-" * (centre[2] in ("I", "E")) + centre[0]
        model += f"+{right[0]}" * (centre[2] in ("B", "I"))
        pdfs.setdefault(model if model in seen else centre[0], []).append(window)
    found = [set(tree.lookup(windows, 1).tolist()) for windows in pdfs.values()]
    assert all(len(one) == 1 for one in found)
    assert len(set.union(*found)) == len(seen) + 4
    assert tree.num_pdfs == 5 + 3 * (3 + len(seen))
