import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError
from speechsift.corpus.posteriors import as_posteriors
from speechsift.formats import neural_models as models
from speechsift.formats.arrays import save_arrays

ONES = np.ones((4, 6), np.float32)
COUNTS = np.array([3, 0])
MLP = models.StoredMlp([(ONES, ONES[:, 0]), (ONES[:2, :4], ONES[0, :2])], 1, COUNTS, COUNTS)
KLHMM = models.StoredKlHmm(ONES[:2] / 6, "reverse")
KINDS = [
    (MLP, models.MLP_FILE, models.write_mlp, models.read_mlp),
    (KLHMM, models.KLHMM_FILE, models.write_klhmm, models.read_klhmm),
]
each_kind = pytest.mark.parametrize(("model", "name", "write", "read"), KINDS)
odd_values = st.sampled_from(
    [None, -1, 1.0, 7, "x", [], [()], [(ONES, ONES)], ONES, ONES[0], ONES * np.nan, -COUNTS, {}]
)


@each_kind
def test_round_trip(tmp_path, model, name, write, read):
    write(tmp_path, model)
    np.testing.assert_equal(read(tmp_path, 2), model)
    with pytest.raises(InputError, match=rf"{name}: has 2 states"):
        read(tmp_path, 3)


@each_kind
def test_newer_versions_and_pickles_are_refused(tmp_path, model, name, write, read):
    save_arrays(tmp_path / name, {"format_version": 2})
    with pytest.raises(InputError, match="Upgrade"):
        read(tmp_path, 2)
    (tmp_path / name).write_bytes(f"cos\nmkdir\n(V{tmp_path / 'ran'}\ntR.".encode())
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, 2)
    assert not (tmp_path / "ran").exists()


@each_kind
@given(value=odd_values, data=st.data())
def test_any_other_value_in_a_field_is_refused(tmp_path, model, name, write, read, value, data):
    write(tmp_path, model._replace(**{data.draw(st.sampled_from(model._fields)): value}))
    with pytest.raises(InputError, match=name):
        read(tmp_path, 2)


@pytest.mark.parametrize("stored", [lambda p: p, lambda p: np.log(p + 1e-30), lambda p: p - 0.001])
def test_posteriors_may_be_logarithms_or_compressed(stored):
    posteriors = np.array([[0.25, 0.75, 0], [0, 0, 1]])
    found = as_posteriors("u", stored(posteriors), "a.ark")
    assert found == pytest.approx(posteriors, abs=0.002)
    assert found.min() > 0


@pytest.mark.parametrize("rows", [[[3, -2]], [[2, 5]], [[-9, -8]], [[np.nan, 1]], [[]]])
def test_other_matrices_are_not_posteriors(rows):
    with pytest.raises(InputError, match="neither probabilities"):
        as_posteriors("u", np.array(rows, float), "a.ark")


CLUSTERS = models.StoredClusters("an/encoder", 6, -ONES[0], ONES[0], ONES[:3], 2, 0.06)


def test_clusters_round_trip(tmp_path):
    models.write_clusters(tmp_path, CLUSTERS)
    np.testing.assert_equal(models.read_clusters(tmp_path), CLUSTERS)


@pytest.mark.parametrize("field", CLUSTERS._fields)
def test_clusters_with_an_odd_field_are_refused(tmp_path, field):
    for value in (None, -1, 0.0, [], ONES[:0], ONES[0, :2], ONES[0] * np.nan, ONES * np.nan):
        models.write_clusters(tmp_path, CLUSTERS._replace(**{field: value}))
        with pytest.raises(InputError, match=models.CLUSTERS_FILE):
            models.read_clusters(tmp_path)
