"""A recipe passes over a step without starting it, until anything that it rests on changes."""

import os
import shutil
import subprocess
import sys

import pytest

from speechsift.core import receipts
from tests.release.tones import write_tones

FEATURES = ["make-features", "--config", "conf", "--reuse", "true", "data", "out"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    write_tones(tmp_path, 2)
    (tmp_path / "data/wav.scp").write_text("s0-00 s0-00.wav\ns0-01 s0-01.wav\n")
    (tmp_path / "conf").write_text("seed=1\n")
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(receipts.FOLDER_VARIABLE, str(tmp_path / "elsewhere"))
    return tmp_path


def replayed(*arguments):
    command = [sys.executable, "-S", receipts.__file__, "-m", "speechsift", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 or result.stdout + result.stderr == ""
    return None if result.returncode else (result.stdout, result.stderr)


def edit_by_stealth(path):
    """Neither the size nor the time of modification changes."""
    status, content = path.stat(), path.read_bytes()
    path.write_bytes(content.replace(b" ", b"\t", 1))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_receipt_says_what_the_step_would_for_that_command_line_alone(folder, cli):
    assert not replayed(*FEATURES)
    cli(*FEATURES)
    said = replayed(*FEATURES)
    again = cli(*FEATURES)
    assert said == (again.stdout, again.stderr) and "up to date" in again.stderr
    assert not replayed(*FEATURES, "--dither", "2")
    (receipt,) = (folder / "elsewhere").iterdir()
    receipt.write_bytes(receipt.read_bytes()[:-9])
    assert not replayed(*FEATURES)


def test_any_change_voids_it(folder, cli):
    changes = {
        "an input": lambda: edit_by_stealth(folder / "data/text"),
        "a new input": lambda: (folder / "data/spk2gender").write_text("s0 f\n"),
        "audio that a table names": (folder / "s0-01.wav").touch,
        "the settings": lambda: (folder / "conf").write_text("seed=2\n"),
        "an output": (folder / "out/feats.ark").unlink,
        "all outputs": lambda: shutil.rmtree(folder / "out"),
    }
    for name, change in changes.items():
        cli(*FEATURES)
        assert replayed(*FEATURES), name
        change()
        assert not replayed(*FEATURES), name


def test_a_step_that_failed_or_may_not_reuse_leaves_none(folder, cli):
    cli("make-features", "--reuse", "false", "data", "out")
    cli("check-overlap", "--by", "speaker", "--fail", "true", "data", "data", status=1)
    assert not list((folder / "elsewhere").iterdir())
