"""The recipe folders that commit 1fbfe5b's `init` and `install` wrote run on today's package."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

ENVIRONMENT = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}


@pytest.fixture
def recipe(tmp_path):
    parts = ["run.sh", "path.sh", "cmd.sh", "conf", "local", "steps", "utils"]
    command = ["git", "-C", ROOT, "archive", "1fbfe5b", *parts]
    archive = subprocess.run(command, capture_output=True) if shutil.which("git") else None
    if not archive or archive.returncode:
        pytest.skip("needs the git history")
    subprocess.run(["tar", "x", "-C", tmp_path], input=archive.stdout, check=True)
    (tmp_path / "steps" / "python.txt").write_text(f"{sys.executable}\n")
    return tmp_path


def run(folder, *command):
    result = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_whole_recipe_runs_on_the_users_data(recipe, tones):
    data = ["--data", tones / "data", "--dict", tones / "lexicon.txt"]
    run(recipe, "./run.sh", *data, "--neural", "false", "--num-gaussians", "60", "--nj", "1")
    assert "Utterance selection" in (recipe / "report.html").read_text("utf-8")


def test_it_prepares_an4(recipe, shared_data):
    corpus = ["--corpus", "an4", "--corpus-dir", shared_data / "an4"]
    assert "130 test utterances" in run(recipe, "./run.sh", *corpus, "--stop-stage", "1")


def test_installed_scripts_run_and_are_upgraded(recipe, tones, cli):
    theirs = recipe / "theirs"
    folder = shutil.copytree(recipe / "steps", theirs / "local" / "speechsift")
    run(theirs, folder / "select_utts.sh", "--num_utts", "3", tones / "data", "subset")
    assert len((theirs / "subset" / "wav.scp").read_bytes().splitlines()) == 3
    assert cli("install", theirs).stderr == ""
    for script in (recipe / "steps").glob("*.sh"):
        assert (folder / script.name).read_bytes() == (ROOT / "steps" / script.name).read_bytes()
