import shlex
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift import InputError
from speechsift.formats.config import read_config


def test_assignments_mean_what_they_do_to_bash(tmp_path):
    (tmp_path / "conf").write_text(
        "# settings\n"
        "a=1 # one\n"
        'export b="two words"; c=${a}0\n'
        "d='$a #'x\n"
        "e=\n"
        "f=a\\ b#c\n"
        'g="C:\\data \\"$b\\""\n'
    )
    settings = read_config(tmp_path / "conf")
    script = '. ./conf; printf "%s\\n" "$a" "$b" "$c" "$d" "$e" "$f" "$g"'
    printed = subprocess.check_output(["bash", "-c", script], cwd=tmp_path, text=True)
    assert settings == dict(zip("abcdefg", printed.splitlines(), strict=True))


@pytest.mark.parametrize("line", ["a=$(touch ran)", "a=`touch ran`", "touch ran", "a='open"])
def test_nothing_is_run(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf").write_text(f"b=1\n{line}\n")
    with pytest.raises(InputError, match="conf:2: "):
        read_config(tmp_path / "conf")
    assert not (tmp_path / "ran").exists()


@given(st.text(st.characters(categories=["L", "N", "P", "S"], include_characters=" ")))
def test_quoted_values_round_trip(tmp_path, value):
    (tmp_path / "conf").write_text(f"a={shlex.quote(value)}\n", encoding="utf-8")
    assert read_config(tmp_path / "conf") == {"a": value}


@given(st.text("a=$'\"\\;# {}\n~", max_size=20))
def test_any_text_gives_settings_or_our_error(tmp_path, content):
    (tmp_path / "conf").write_text(content)
    try:
        assert all(name.isidentifier() for name in read_config(tmp_path / "conf"))
    except InputError as error:
        assert error.line
