"""Our launchers keep to the conventions of Kaldi's, which pass the same tests."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest


def launch(launcher, *arguments):
    return subprocess.run([*shlex.split(launcher), *arguments], capture_output=True, text=True)


def test_job_is_replaced_and_bash_parses_the_command_again(launcher):
    command = ["echo", "two  words", "nJOB", "|", "tr", "n", "N", ">out.JOB"]
    assert launch(launcher, "JOB=1:3", "log/echo.JOB.log", *command).returncode == 0
    written = [Path(f"out.{job}").read_text() for job in (1, 2, 3)]
    assert written == [f"two  words N{job}\n" for job in (1, 2, 3)]


def test_one_failed_job_fails_the_launcher(launcher):
    command = ["echo", "said-JOB", ">&2", ";", "test", "JOB", "!=", "2"]
    result = launch(launcher, "JOB=1:3", "log/test.JOB.log", *command)
    assert result.returncode == 1
    assert "\nsaid-2\n" in Path("log/test.2.log").read_text()


def test_max_jobs_run_limits_the_jobs_at_a_time(local_launcher, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alone = ["mkdir", "busy", "&&", "sleep", "0.1", "&&", "rmdir", "busy"]
    for limit, status in (("1", 0), ("3", 1)):
        arguments = ["--max-jobs-run", limit, "JOB=1:3", "JOB.log", *alone]
        assert launch(shlex.quote(local_launcher), *arguments).returncode == status


@pytest.mark.skipif(not shutil.which("pgrep"), reason="needs pgrep")
def test_a_stopped_local_run_leaves_no_job_running(local_launcher, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    job = ["(", "echo", "begun", ";", "sleep", "20", ";", "echo", "went on", ")", ">pipe"]
    launcher = subprocess.Popen([local_launcher, "log", *job], cwd=tmp_path)
    with launcher, open(tmp_path / "pipe") as pipe:
        assert pipe.readline() == "begun\n"
        launcher.terminate()
        assert pipe.read() == ""
    assert launcher.returncode == 1


@pytest.mark.parametrize(
    "options",
    [
        "--requeue JOB=1:2",
        "JOB=1:2 --exclusive",
        "--nice=100 -p cpu JOB=1:2 -H",
        "--export A=1 JOB=1:2",
        "-l gpu=1 -pe smp 2 -V -sync y JOB=1:2 -hold_jid 7",
    ],
)
def test_a_local_run_passes_over_a_schedulers_options(local_launcher, tmp_path, options):
    command = [local_launcher, *options.split(), "log.JOB", "touch", "ran.JOB"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert sorted(os.listdir(tmp_path)) == ["log.1", "log.2", "ran.1", "ran.2"]
