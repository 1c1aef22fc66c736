import json

import numpy as np
import pytest

from speechsift import InputError, Summary
from speechsift.formats.summary import read_summary, write_summary

VERSION_1 = {
    "format_version": 1,
    "lines": ["divergence 0.4 -> 0.1"],
    "before": {"divergence": 0.4},
    "after": {"divergence": 0.1},
    "details": {},
    "stage": "select_utts",
    "inputs": {"data": "data/train"},
    "options": {"seed": 0},
    "files": ["utt_list"],
}


def test_version_1_opens_whole(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps(VERSION_1))
    assert {"format_version": 1, **vars(read_summary(tmp_path))} == VERSION_1


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format_version": 2}, "Upgrade"), ({"lines": 3}, "not a speechsift summary")],
)
def test_newer_and_foreign_files_are_refused(tmp_path, change, cause):
    (tmp_path / "summary.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(InputError, match=cause):
        read_summary(tmp_path)


def test_arrays_and_infinities_become_strict_json(tmp_path):
    write_summary(tmp_path, Summary(details={"curve": np.array([1.0, np.inf]), "n": np.int64(3)}))
    assert read_summary(tmp_path).details == {"curve": [1.0, None], "n": 3}
