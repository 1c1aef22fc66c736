import os
import subprocess
import sys

MODULES = {
    "__init__": "",
    "scale": "FACTOR = 2",
    "inner": "from toy.scale import FACTOR\n@compiled\ndef inner(x): return FACTOR * x",
    "outer": "from toy import (\n inner,\n)\n@compiled\ndef outer(x): return inner.inner(x) + 1",
    "other": "",
}


def test_the_cache_lasts_until_anything_that_it_holds_changes(tmp_path):
    def write(name, source):
        (tmp_path / "toy" / f"{name}.py").write_text(
            f"from speechsift.core.compiled import compiled\n{source}\n"
        )

    def result_and_hits():
        script = "from toy.outer import outer; print(outer(10), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        printed = subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment
        )
        return tuple(map(int, printed.split()))

    (tmp_path / "toy").mkdir()
    for name, source in MODULES.items():
        write(name, source)
    assert result_and_hits() == (21, 0)
    write("other", "unrelated = True")
    assert result_and_hits() == (21, 1)
    write("inner", MODULES["inner"].replace("*", "+"))
    assert result_and_hits() == (13, 0)
    write("scale", "FACTOR = 5")
    assert result_and_hits() == (16, 0)
