"""utils/run_slurm.sh on a real cluster. What a job was given is what Slurm says of it."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.conftest import ROOT

LAUNCHER = ROOT / "utils/run_slurm.sh"
DESCRIBE = ["sh", "describe.sh"]


@pytest.fixture(autouse=True)
def recipe(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "conf", "conf")
    Path("describe.sh").write_text('scontrol show job "$SLURM_JOB_ID"\n')


@pytest.fixture(scope="module")
def partition(slurm):
    return subprocess.check_output(["sinfo", "-h", "-o", "%R"], text=True).split()[0]


def launch(options, *command, status=0, launcher=LAUNCHER):
    words = [launcher, *shlex.split(options), "log/JOB.log", *command]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    assert result.returncode == status, result.stderr
    return result.stderr


def described(job=1):
    text = Path(f"log/{job}.log").read_text()
    return dict(re.findall(r"(\S+?)=(\S*)", text)) | dict(re.findall(r"(Comment)=(.*?) ?\n", text))


def test_every_form_of_option_reaches_slurm(partition):
    options = f"""-p {partition} --nice=100 -t7 --comment 'a_b $(touch ran)' --mem=90M -J mine
        --num_threads 2 --gpu 0 --time_min 3 -Q --max-jobs-run 5 --no-requeue JOB=1:2"""
    launch(options, *DESCRIBE)
    expected = {"Partition": partition, "Nice": "100", "TimeLimit": "00:07:00", "Requeue": "0"}
    expected |= {"Comment": "a_b $(touch ran)", "MinMemoryNode": "90M", "JobName": "mine"}
    expected |= {"CPUs/Task": "2", "TimeMin": "00:03:00", "ArrayTaskThrottle": "5"}
    assert described(1).items() >= expected.items()
    assert sorted(os.listdir("log")) == ["1.log", "2.log"]


def test_a_flag_leaves_the_next_word_alone():
    launch("--no-requeue --nice 7 JOB=3 --requeue", *DESCRIBE)
    assert described(3).items() >= {"Requeue": "1", "Nice": "7"}.items()


def test_the_released_form_of_the_config_file(partition):
    lines = ["# a", "--export=ALL", f"-p {partition} # b", "--time 9", "--nice=5", "--no-requeue"]
    Path("conf/slurm.conf").write_text("\r\n".join(lines), encoding="utf-8-sig")
    assert launch("--nice=6 --mem 80M JOB=1", *DESCRIBE) == ""
    expected = {"Partition": partition, "TimeLimit": "00:09:00", "Nice": "6", "Requeue": "0"}
    assert described().items() >= (expected | {"MinMemoryNode": "80M"}).items()


@pytest.mark.parametrize("whose", ["ours", pytest.param("Kaldi", marks=pytest.mark.kaldi_scripts)])
def test_kaldis_form_of_the_config_file(request, whose):
    launcher = LAUNCHER
    if whose == "Kaldi":
        launcher = request.getfixturevalue("kaldi_scripts") / "utils/parallel/slurm.pl"
    Path("path.sh").touch()
    Path("site.conf").write_text(
        "command sbatch --export=ALL --comment 'two words'\n"
        "option mem=* --mem-per-cpu $0  # for each core\n"
        "default gpu=0\noption gpu=0 --nice=4\noption gpu=* -p gpu --gres=gpu:$0\n"
        "option wall_time=* -t $0\noption wall_time=short -t 2\n"
    )
    launch("--config site.conf --mem 70M --wall-time short JOB=1", *DESCRIBE, launcher=launcher)
    expected = {"Comment": "two words", "MinMemoryCPU": "70M", "Nice": "4", "TimeLimit": "00:02:00"}
    assert described().items() >= expected.items()


def test_job_numbers_past_the_clusters_largest_index():
    settings = subprocess.check_output(["scontrol", "show", "config"], text=True)
    limit = int(re.search(r"MaxArraySize *= *(\d+)", settings)[1])
    launch(f"JOB={limit - 1}:{limit}", "touch", "ran.JOB")
    assert {path.name for path in Path().glob("ran.*")} == {f"ran.{limit - 1}", f"ran.{limit}"}


@pytest.mark.parametrize(
    ("settings", "arrays"),
    [
        ("MaxArraySize = 2", 2),
        ("SchedulerParameters = max_array_tasks=2", 2),
        ("MaxArraySize = 0", 3),
    ],
)
def test_more_jobs_than_an_array_holds(tmp_path, monkeypatch, settings, arrays):
    Path("scontrol").write_text(f"#!/bin/sh\necho '{settings}'\n")
    Path("scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    Path("id.sh").write_text('echo "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}"\n')
    launch("JOB=1:3", "sh", "id.sh", ">id.JOB")
    assert len({Path(f"id.{job}").read_text() for job in (1, 2, 3)}) == arrays


def test_a_refused_submission_says_why_and_shows_no_old_log():
    Path("log").mkdir()
    Path("log/1.log").write_text("an earlier run\n")
    said = launch("-p no_such_partition JOB=1:2", "true", status=1)
    assert "invalid partition" in said.lower() and "earlier" not in said
    assert os.listdir("log") == ["1.log"]


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_a_signal_cancels_the_jobs(tmp_path, kill):
    def queued():
        rows = subprocess.check_output(["squeue", "-h", "-t", "PD,R", "-o", "%Z"], text=True)
        return str(tmp_path) in rows.splitlines()

    command = [LAUNCHER, "--hold", "--job-name", "mine", "JOB=1:2", "log/JOB.log", "true"]
    with subprocess.Popen(command, start_new_session=True) as process:
        while not queued():
            assert process.poll() is None
            time.sleep(0.05)
        kill(process.pid, signal.SIGTERM)
    assert process.returncode == 1
    assert not queued()
