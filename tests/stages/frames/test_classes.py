import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from speechsift.stages.frames.method.classes import (
    FrameUnits,
    cut_into_thirds,
    inside_speech,
    make_classes,
)

UNITS = FrameUnits(
    ["", "SIL", "a_B", "a_B", "a_E", "_S"],
    np.array([0, 0, 0, 1, 1, 0]),
    np.array([0, 2, 0, 1, 3, 3]),
)


def test_word_positions_are_merged():
    classes = make_classes(UNITS, "phone-state", ["sil"])
    assert classes.names == ["SIL_0", "a_0", "a_1", "_S_0"]
    assert classes.of_unit.tolist() == [-1, 0, 1, 2, 2, 3]
    assert classes.is_silence[1:].tolist() == [True, False, False, False, False]


def test_phones_and_pdfs():
    assert make_classes(UNITS, "phone", []).names == ["SIL", "a", "_S"]
    assert make_classes(UNITS, "pdf", []).of_unit.tolist() == [-1, 2, 0, 1, 3, 3]


@given(st.integers(1, 200))
def test_thirds_are_in_order_and_differ_by_a_frame_at_most(length):
    units = cut_into_thirds(np.array([[0, length, 0]], np.int32), length, -1)
    counts = np.bincount(units, minlength=4)[1:]
    assert counts.sum() == length
    assert np.ptp(counts) <= 1
    assert (np.diff(units) >= 0).all()


def test_gaps_have_no_unit_unless_a_phone_is_named_for_them():
    phones = np.array([[1, 4, 0], [7, 10, 1]], np.int32)
    assert cut_into_thirds(phones, 11, -1).tolist() == [0, 1, 2, 3, 0, 0, 0, 4, 5, 6, 0]
    assert cut_into_thirds(phones, 9, 2).tolist() == [8, 1, 2, 3, 7, 8, 9, 4, 5]


@given(st.lists(st.lists(st.booleans(), max_size=6), min_size=1, max_size=6))
def test_only_silence_at_the_edges_is_trimmed(utterances):
    expected = [
        not all(silent[: t + 1]) and not all(silent[t:])
        for silent in utterances
        for t in range(len(silent))
    ]
    is_silence = np.array([frame for silent in utterances for frame in silent], bool)
    assert inside_speech(is_silence, np.cumsum([0, *map(len, utterances)])).tolist() == expected
