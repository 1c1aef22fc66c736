import numpy as np
import pytest

from speechsift import InputError, UsageError, map_triphones, tie_states
from speechsift.formats.kaldi.tree import read_tree
from tests.stages.triphones.test_map_triphones import make_toy


@pytest.mark.parametrize("method", ["state", "tree"])
def test_the_function_ties_what_the_command_ties(tmp_path, method):
    toy = make_toy(tmp_path)
    (toy.lang / "phones/sets.txt").write_text("sil\n")
    summary = map_triphones(*toy.inputs, method=method, num_states=20 + 9)
    phones = {utt: toy.model.phone[ali] for utt, ali in toy.alis.items()}
    states = {utt: toy.model.hmm_state[ali] for utt, ali in toy.alis.items()}
    # The command also has three states for a phone that is in its lang dir and is never heard.
    tied = tie_states(toy.feats, phones, states, method=method, num_states=26, silence_phones=[1])
    tree = read_tree(toy.out / "tree")
    pairs = {
        (int(tree.lookup([left or 0, phone, right or 0], state)[0]), pdf)
        for (left, phone, right, state), pdf in tied.items()
    }
    assert len(tied) == 17 * 6 * 6
    assert len(pairs) == len(dict(pairs)) == tied.num_states == 26
    assert tied.summary.after["log_likelihood"] == summary.after["log_likelihood"]


def test_a_context_that_changes_the_sound_gets_its_own_state():
    rng = np.random.default_rng(0)
    said = rng.choice(["a", "b", "c"], (30, 20))
    shift = (said == "a") & (np.roll(said, 1, axis=1) == "b") & (np.arange(20) > 0)
    features = rng.normal(5.0 * shift.repeat(2, axis=1))[..., None]
    tied = tie_states(features, said.repeat(2, axis=1), np.tile([0, 1], (30, 20)), num_states=9)
    for state in (0, 1):
        assert tied["b", "a", "c", state] == tied["b", "a", None, state]
        assert (
            tied["b", "a", "c", state] != tied["c", "a", "c", state] == tied[None, "a", "a", state]
        )
    assert ("x", "a", "a", 0) not in tied and ("a", "a", "a", -1) not in tied


FRAMES = [np.zeros((2, 1))]


@pytest.mark.parametrize(
    ("features", "phones", "states", "options", "error", "message"),
    [
        (FRAMES, [["a"]], [[0]], {}, InputError, "has 2 rows, and its labels are for 1"),
        (FRAMES, [["a", "a"]], [[0]], {}, InputError, "has 1 labels, and phones 2"),
        (FRAMES, [["a", "a"]], [[0, -1]], {}, InputError, "not numbers from 0"),
        (FRAMES, [["a", "a"]], [[0, 10**9]], {}, InputError, "the limit is"),
        (FRAMES, {"u": ["a", "a"]}, [[0, 0]], {}, InputError, "features has nothing for"),
        ([[[np.nan]]], [["a"]], [[0]], {}, InputError, "NaN"),
        ([[1.0]], [["a"]], [[0]], {}, InputError, "not a matrix"),
        (FRAMES, [["a", "a"]], [[0, 1]], {"num_states": 1}, UsageError, "at least 3"),
        (FRAMES, [["a", "a"]], [[0, 1]], {"method": "triphone"}, UsageError, "state, tree"),
    ],
)
def test_bad_input_is_explained(features, phones, states, options, error, message):
    with pytest.raises(error, match=message):
        tie_states(features, phones, states, **options)
