"""The pages that stand apart from the recipe. Its own test runs the examples of the others."""

import os
import re
import subprocess
import sys

from speechsift import Corpus
from speechsift.formats.summary import read_summary
from speechsift.formats.tables import read_table
from tests.conftest import ROOT

DOCS = ROOT / "docs"


def test_the_index_of_commands_is_current():
    printed = subprocess.check_output([sys.executable, DOCS / "index_commands.py"], text=True)
    assert printed == (DOCS / "commands.md").read_text("utf-8")


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name}" not in readme] == []


def lay_out(mixed, name, folder, num_speakers):
    """The first speakers of a data dir, as a folder of audio and text."""
    text, audio, speakers = (
        read_table(mixed / "data" / name / table) for table in ("text", "wav.scp", "utt2spk")
    )
    wanted = sorted(set(speakers.values()))[:num_speakers]
    for utt in (utt for utt in text if speakers[utt] in wanted):
        path = folder / speakers[utt] / f"{utt}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(mixed / audio[utt])
        path.with_suffix(".txt").write_text(text[utt])


def test_the_walkthrough_runs_as_printed(shared_data, tmp_path):
    lay_out(shared_data / "mixed", "pool", tmp_path / "pool", 20)
    lay_out(shared_data / "mixed", "an4_dev", tmp_path / "users", 4)
    steps = re.findall(r"(?ms)^```sh\n(.*?)^```", (DOCS / "walkthrough.md").read_text("utf-8"))
    environment = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-ec", "".join(steps)], cwd=tmp_path, env=environment, check=True)

    chosen = (tmp_path / "exp/select/utt_list").read_text().split()
    assert list(Corpus.read(tmp_path / "data/train_selected").ids) == chosen
    assert len(list((tmp_path / "exp/select").glob("*/*.flac"))) == len(chosen)
    assert read_summary(tmp_path / "exp/evaluate").details["systems"][0]["against_random"]
    assert "exp/select" in (tmp_path / "report.html").read_text("utf-8")
