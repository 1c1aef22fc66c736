import shutil

import pytest

from tests.conftest import ROOT

LAUNCHERS = {
    "run_local.sh": [],
    "run_slurm.sh": [pytest.mark.slurm],
    "run.pl": [pytest.mark.kaldi_scripts],
    "slurm.pl": [pytest.mark.kaldi_scripts, pytest.mark.slurm],
    "queue.pl": [pytest.mark.kaldi_scripts],
}


@pytest.fixture(params=[pytest.param(name, marks=marks) for name, marks in LAUNCHERS.items()])
def launcher(request, tmp_path, monkeypatch):
    """A value for `cmd`, in a recipe folder that is set up for it, with our conf/slurm.conf."""
    name = request.param
    needed = {mark.name: request.getfixturevalue(mark.name) for mark in LAUNCHERS[name]}
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.sh").write_text("export LC_ALL=C\n")
    shutil.copytree(ROOT / "conf", tmp_path / "conf")
    if name.endswith(".sh"):
        return f"'{ROOT}/utils/{name}' --mem 100M"
    (tmp_path / "conf/queue.conf").write_text("command ./qsub\noption mem=* -l mem_free=$0\n")
    (tmp_path / "qsub").write_text(GRID_ENGINE)
    (tmp_path / "qsub").chmod(0o755)
    return f"'{needed['kaldi_scripts']}/utils/parallel/{name}' --mem 100M"


# As much of qsub as queue.pl needs: run the last argument once for each task of -t FIRST:LAST.
GRID_ENGINE = """#!/bin/bash
while (($# > 1)); do [[ $1 == -t ]] && range=$2; shift; done
for task in $(seq ${range/:/ }); do SGE_TASK_ID=$task bash "$1"; done
echo "Your job-array 1.1-2:1 has been submitted"
"""
