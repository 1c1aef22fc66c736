"""A command's options, from Python and from the shell, and when it is run again."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import pytest

import speechsift
from speechsift import Summary, UsageError
from speechsift.cli.shell import run_from_shell
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Input, NumJobs, Option, OutputDir, StrPath
from speechsift.runtime.registry import command_files

calls = []


@stage(example="repeat in out")
def repeat(
    run: Run,
    source: Annotated[StrPath, Input("A file.")],
    output_dir: OutputDir,
    *,
    num_copies: Annotated[int, Option("How many.", min=1)] = 1,
    case: Annotated[Literal["same", "upper"], Option("Which.")] = "same",
    strip: Annotated[bool, Option("Whether.")] = False,
    orders: Annotated[Sequence[int], Option("Several.")] = (3,),
    nj: NumJobs = 1,
) -> Summary:
    """Repeat a file."""
    calls.append(source)
    (run.dir / "copy").write_text(Path(source).read_text() * num_copies)
    return Summary(["done"])


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_text("x")
    calls.clear()

    def run(*options):
        with pytest.raises(SystemExit) as stop:
            run_from_shell(repeat, [*options, "in", "out"], "repeat")
        return stop.value.code

    return run


def test_the_shell_and_python_give_the_same_summary(shell):
    assert shell("--num_copies", "2", "--strip", "true", "--orders", "1,2", "--nj", "3") == 0
    from_shell = Path("out/summary.json").read_bytes()
    repeat(Path("in"), "out", num_copies=2, strip=True, orders=[1, 2])
    assert Path("out/summary.json").read_bytes() == from_shell
    assert "nj" not in json.loads(from_shell)["options"]


def test_the_command_line_wins_over_the_config(shell):
    Path("conf").write_text("num_copies=3\ncase=upper\n")
    assert shell("--num-copies", "2", "--config", "conf") == 0
    options = json.loads(Path("out/summary.json").read_bytes())["options"]
    assert (options["num_copies"], options["case"]) == (2, "upper")


@pytest.mark.parametrize(
    "options", [("--num-copies", "0"), ("--case", "x"), ("--strip", "maybe"), ("--what", "1")]
)
def test_bad_usage_exits_with_2(shell, options):
    assert shell(*options) == 2
    assert not Path("out").exists()


def test_python_callers_get_the_same_checks(shell):
    with pytest.raises(UsageError, match="--num-copies takes int"):
        repeat("in", "out", num_copies="2")


def test_a_missing_input_exits_with_1_and_one_line(shell, capsys):
    Path("in").unlink()
    assert shell() == 1
    assert capsys.readouterr().err == "repeat: error: in: no such file or folder. Check SOURCE.\n"


@pytest.mark.parametrize(
    ("change", "options", "redone"),
    [
        (lambda: None, (), False),
        (lambda: None, ("--nj", "2"), False),
        (lambda: Path("in").write_text("x"), (), False),
        (lambda: Path("in").write_text("y"), (), True),
        (lambda: None, ("--num-copies", "2"), True),
        (lambda: Path("out/copy").unlink(), (), True),
    ],
)
def test_reuse_redoes_a_stage_only_after_a_change(shell, change, options, redone):
    assert shell("--reuse", "true") == 0
    change()
    assert shell("--reuse", "true", *options) == 0
    assert len(calls) == 1 + redone


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_the_overview_imports_nothing_heavy(cli):
    assert not {"numpy", "click"} & imported_by("import speechsift.cli.main")
    overview = cli("--help").stdout
    assert all(f"  {name.replace('_', '-')} " in overview for name in command_files())


def test_no_stage_imports_torch():
    assert "torch" not in imported_by("from speechsift import *")


@pytest.mark.parametrize("name", command_files())
def test_every_command_has_help_with_an_example(name, capsys):
    function = command_files()[name].load()
    with pytest.raises(SystemExit):
        run_from_shell(function, ["--help"], name)
    assert "Example:" in capsys.readouterr().out
    assert all(parameter.option.help for parameter in function.command.parameters)


def test_a_misspelt_command_gets_a_hint(cli):
    assert "Did you mean select-utts?" in cli("select-uts", status=2).stderr


def test_the_public_names_resolve():
    assert all(callable(getattr(speechsift, name)) for name in speechsift.__all__)
