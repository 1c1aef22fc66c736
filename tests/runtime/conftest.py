import os
import shutil

import pytest

from tests.conftest import ROOT


@pytest.fixture(params=["run_local.sh", "run_slurm.sh", "run.pl", "slurm.pl", "queue.pl"])
def launcher(request, tmp_path, monkeypatch):
    """A value for `cmd`, in a recipe folder that is set up for it."""
    name = request.param
    if "slurm" in name and not (os.environ.get("SLURM_CONF") and shutil.which("sbatch")):
        pytest.skip("needs a Slurm cluster; see .ci/slurm.sh")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.sh").write_text("export LC_ALL=C\n")
    if name.endswith(".sh"):
        return f"'{ROOT}/utils/{name}' --mem 100M"
    kaldi = request.getfixturevalue("kaldi_root")
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/slurm.conf").write_text(
        "command sbatch --export=PATH,SLURM_CONF\noption mem=* --mem $0\n"
    )
    (tmp_path / "conf/queue.conf").write_text("command ./qsub\noption mem=* -l mem_free=$0\n")
    (tmp_path / "qsub").write_text(GRID_ENGINE)
    (tmp_path / "qsub").chmod(0o755)
    return f"'{kaldi}/egs/wsj/s5/utils/parallel/{name}' --mem 100M"


# As much of qsub as queue.pl needs: run the last argument once for each task of -t FIRST:LAST.
GRID_ENGINE = """#!/bin/bash
while (($# > 1)); do [[ $1 == -t ]] && range=$2; shift; done
for task in $(seq ${range/:/ }); do SGE_TASK_ID=$task bash "$1"; done
echo "Your job-array 1.1-2:1 has been submitted"
"""
