"""The help and the completion, as a shell shows them."""

import re
import shutil
import subprocess

import pytest

from speechsift.cli.completion import SCRIPTS
from speechsift.cli.shell import run_from_shell
from speechsift.runtime.registry import command_files


@pytest.mark.parametrize("name", command_files())
def test_the_help_has_each_option_once_in_short_groups(name, capsys):
    function = command_files()[name].load()
    with pytest.raises(SystemExit):
        run_from_shell(function, ["--help"], name)
    groups = re.split(r"^(\w[\w ,-]*):$", capsys.readouterr().out, flags=re.MULTILINE)[1:]
    flags = [re.findall(r"^  (--[\w-]+)", group, re.MULTILINE) for group in groups[1::2]]
    assert set(groups[::2]) >= set(function.command.groups)
    assert max(map(len, flags)) <= 20
    listed = [flag for group in flags for flag in group]
    assert all(listed.count(p.flag) == 1 for p in function.command.parameters if not p.positional)


@pytest.fixture(scope="module")
def bash_script():
    return SCRIPTS["bash"]()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("speechsift select-u", "select-utts"),
        ("speechsift select-utts --num-u", "--num-utts --num-units"),
        ("speechsift select_utts --whole_speakers ''", "true false"),
        ("steps/select_utts.sh --method sw", "swap"),
        ("speechsift select-utts --lexicon da", ""),  # the shell then offers files
    ],
)
def test_bash_completes(bash_script, typed, offered):
    ask = "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _speechsift; echo ${COMPREPLY[*]}"
    script = f"{bash_script}\nCOMP_WORDS=({typed}); {ask}"
    assert subprocess.check_output(["bash"], input=script, text=True).strip() == offered


@pytest.mark.skipif(not shutil.which("fish"), reason="needs fish")
def test_fish_completes():
    script = f"{SCRIPTS['fish']()}\ncomplete -C 'speechsift select-utts --method sw'"
    assert subprocess.check_output(["fish"], input=script, text=True).split()[0] == "swap"
