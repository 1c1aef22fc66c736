import os
import re

from tests.release.tones import write_tones


def test_selection_needs_no_code_that_precompile_leaves_out(cli, tmp_path):
    def machine_code(*arguments):
        """What numba says that it saved or loaded, so that a warm cache hides nothing."""
        result = cli(*arguments, cwd=tmp_path, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"})
        return set(re.findall(r"data (?:saved to|loaded from) '(.*?)'", result.stdout))

    write_tones(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    prepared = machine_code("precompile")
    assert sorted(tmp_path.rglob("*")) == before
    options = ["--by", "both", "--lexicon", "lexicon.txt", "--target", "data", "--hours", 0.003]
    needed = machine_code("select-utts", *options, "--max-per-speaker", 2, "data", "out")
    assert needed and needed <= prepared
