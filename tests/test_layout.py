import re
from collections import Counter

from speechsift.runtime.registry import command_files
from tests.conftest import ROOT


def test_no_class_name_stands_twice():
    sources = (path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"(?m)^class (\w+)", source))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_script_in_steps_names_its_command():
    scripts = {path.stem: path.read_text("utf-8") for path in (ROOT / "steps").glob("*.sh")}
    for name in scripts.keys() - {"speechsift", "train_mapped_deltas"}:
        assert name in command_files()
        assert f'speechsift.sh" {name.replace("_", "-")} ' in scripts[name]
