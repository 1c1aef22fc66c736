import os
import select
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pytest

from speechsift import SpeechsiftError, Summary, UsageError
from speechsift.formats.text import read_text
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, NumJobs, Option, OutputDir

NAMES = ["a", "b c", "$(touch ran)", "JOB", "é"]


@stage(example="")
def gather(
    run: Run,
    names: Annotated[Sequence[str], Option("Files, read by one task each.")],
    output_dir: OutputDir,
    *,
    nj: NumJobs = 1,
    cmd: Cmd = None,
) -> Summary:
    return Summary(list(run.map("read", read_text, [(name,) for name in names])))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in NAMES:
        Path(name).write_text(f"{name}\n", encoding="utf-8")


@pytest.mark.parametrize("nj", [1, 2, 9])
def test_local_workers_keep_the_order(nj):
    assert gather(NAMES, "out", nj=nj).lines == [f"{name}\n" for name in NAMES]


def test_a_workers_error_reaches_the_caller():
    with pytest.raises(SpeechsiftError, match="missing: cannot be read"):
        gather([*NAMES, "missing"], "out", nj=2)


def test_launchers_give_the_same_result_in_an_awkward_folder(launcher, contents):
    awkward = Path("JOB's $(touch ran) é")
    gather(NAMES, "expected")
    gather(NAMES, awkward, nj=2, cmd=launcher)
    assert contents(awkward) == contents(Path("expected"))
    assert (awkward / "log" / "read.2.log").is_file()
    assert not Path("ran").exists()


def test_a_failed_job_shows_its_log_and_only_it_is_redone(local_launcher):
    with pytest.raises(SpeechsiftError, match=r"(?s)Job 2 of 2 .*late: cannot be read"):
        gather(["a", "late"], "out", nj=2, cmd=local_launcher)
    assert not Path("out").exists()
    Path("a").unlink()  # so the rerun can only succeed with the first job's result
    Path("late").write_text("here now\n")
    assert gather(["a", "late"], "out", nj=2, cmd=local_launcher).lines == ["a\n", "here now\n"]


def test_an_unknown_launcher_is_a_usage_error():
    with pytest.raises(UsageError, match="no such launcher"):
        gather(NAMES, "out", cmd="no_such.pl --mem 4G")


def test_a_jobs_warning_reaches_the_user_once(local_launcher, caplog):
    Path("old").write_bytes(b"caf\xe9\n")
    gather(["old", "a", "old"], "out", nj=2, cmd=local_launcher)
    assert caplog.text.count("old:1: not UTF-8") == 1


def test_a_stage_that_is_stopped_stops_its_launcher():
    os.mkfifo("pipe")
    Path("launcher").write_text("#!/bin/sh\nexec >pipe\necho begun\nexec sleep 30\n")
    Path("launcher").chmod(0o755)
    code = "from tests.runtime.test_jobs import gather; gather(['a'], 'out', cmd='./launcher')"
    start = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); {code}"
    with subprocess.Popen([sys.executable, "-c", start]) as process, open("pipe") as pipe:
        assert pipe.readline() == "begun\n"
        process.terminate()
        assert select.select([pipe], [], [], 20)[0] and pipe.read() == ""
    assert process.returncode == 128 + signal.SIGTERM
    assert not Path("out").exists()
