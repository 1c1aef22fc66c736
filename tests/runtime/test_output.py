"""Whatever happens, an output dir holds a whole result: the new one or the one before."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from speechsift import InputError, reorder_lexicon
from speechsift.runtime import output


@pytest.fixture
def lexicon(tmp_path, monkeypatch):
    folder = tmp_path / "a földer's $name"
    folder.mkdir()
    monkeypatch.chdir(folder)
    lines = (f"w{n} a b\nw{n} c{n % 7} d\n" for n in range(400))
    Path("lexicon.txt").write_text("".join(lines))
    return "lexicon.txt"


def command(*arguments):
    return [sys.executable, "-m", "speechsift", "reorder-lexicon", *arguments]


def test_an_input_is_never_the_output(lexicon, contents):
    reorder_lexicon(lexicon, "out")
    before = contents(Path("out"))
    Path("link").symlink_to("out")
    for source, target in [("out", "link"), ("out", "out/new"), ("out/lexicon.txt", "out")]:
        with pytest.raises(InputError, match=r"the output dir (is|is in|holds) the input"):
            reorder_lexicon(source, target)
    assert contents(Path("out")) == before


@pytest.mark.parametrize("earlier_run", [False, True])
def test_someone_elses_files_are_left_alone(lexicon, earlier_run):
    if earlier_run:
        reorder_lexicon(lexicon, "out")
    Path("out").mkdir(exist_ok=True)
    Path("out/thesis.tex").write_text("mine")
    with pytest.raises(InputError, match=r"did not write \(thesis.tex\)"):
        reorder_lexicon(lexicon, "out")
    assert Path("out/thesis.tex").read_text() == "mine"


@pytest.mark.parametrize("probability", ["1.0", "0.5"])
def test_the_lexicon_that_kaldi_adds_is_no_obstacle_unless_edited(lexicon, probability):
    reorder_lexicon(lexicon, "out")
    lines = Path("out/lexicon.txt").read_text().splitlines(keepends=True)
    added = Path("out/lexiconp.txt")
    added.write_text("".join(line.replace(" ", f" {probability}\t", 1) for line in lines))
    with contextlib.suppress(InputError):
        reorder_lexicon(lexicon, "out", method="last")
    assert added.exists() == (probability == "0.5")


def test_an_output_behind_a_link_stays_behind_it(lexicon):
    Path("big disk").mkdir()
    Path("out").symlink_to("big disk")
    reorder_lexicon(lexicon, "out")
    assert Path("out").is_symlink()
    assert Path("big disk/lexicon.txt").is_file()


def test_a_full_disk_gives_one_message_and_keeps_the_earlier_output(lexicon, cli, contents):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    reorder_lexicon(lexicon, "out", method="last")
    before = contents(Path("out"))
    result = cli(
        "reorder-lexicon", "--method", "first", lexicon, "out", status=1, preexec_fn=fill_disk
    )
    assert result.stderr.count("\n") == 1
    assert "Free some disk space" in result.stderr
    assert contents(Path("out")) == before
    assert sorted(os.listdir()) == ["lexicon.txt", "out"]


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_any_step_leaves_a_whole_output(lexicon, contents, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(output, "_exchange", lambda *_: False)
    reorder_lexicon(lexicon, "new", method="last")
    reorder_lexicon(lexicon, "out", method="first")
    old, new = contents(Path("out")), contents(Path("new"))
    assert old != new
    step = 0
    while killed_at_step(step := step + 1, lambda: reorder_lexicon(lexicon, "out", method="last")):
        # Between two renames the folder is absent, and the next run puts it back.
        if can_exchange or Path("out").exists():
            assert contents(Path("out")) in (old, new)
        reorder_lexicon(lexicon, "out", method="last")
        assert contents(Path("out")) == new
        reorder_lexicon(lexicon, "out", method="first")
    assert step > 10
    assert sorted(os.listdir()) == ["lexicon.txt", "new", "out"]


def killed_at_step(step, work):
    """Do the work in a child that gets SIGKILL before its nth change to the file system."""

    def count(event, arguments):
        nonlocal step
        creates = event == "open" and isinstance(arguments[2], int) and arguments[2] & os.O_CREAT
        if (creates or event in ("os.rename", "os.link", "shutil.rmtree")) and (
            step := step - 1
        ) == 0:
            os.kill(os.getpid(), signal.SIGKILL)

    if not (child := os.fork()):
        try:
            sys.addaudithook(count)
            work()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def test_a_second_run_waits_for_the_first(lexicon, contents):
    reorder_lexicon(lexicon, "expected", method="last")
    with output.SafeOutput(Path("out"), []):
        second = subprocess.Popen(
            command("--method", "last", lexicon, "out"), stderr=subprocess.PIPE, text=True
        )
        assert "waiting for another run" in second.stderr.readline()
        time.sleep(0.2)
        assert not Path("out").exists()
    second.communicate()
    assert contents(Path("out")) == contents(Path("expected"))


def test_runs_that_race_leave_one_whole_result(lexicon, contents):
    methods = ("first", "last", "random")
    runs = [subprocess.Popen(command("--method", m, lexicon, "out")) for m in methods]
    for method in methods:
        reorder_lexicon(lexicon, method, method=method)
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert contents(Path("out")) in [contents(Path(method)) for method in methods]
