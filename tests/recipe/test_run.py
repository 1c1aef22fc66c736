"""Runs the whole recipe on real speech, and then the examples of the manual on its results."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from local.asterisk import PACKAGES
from local.debian_packages import has_apt, unpack_packages
from speechsift.formats.summary import read_summary
from speechsift.tools.commands.init import init
from tests.conftest import ROOT

HAS_TORCH = importlib.util.find_spec("torch") is not None
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(bash|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
STAGE_OUTPUTS = ("lexicon", "select", "map", "frames", "prompts", "adapt")


def run(folder, *command):
    environment = os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def finish_times(recipe):
    return {path.parent.name: path.stat().st_mtime_ns for path in recipe.glob("exp/*/summary.json")}


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    """A folder where the default run has finished."""
    folder = tmp_path_factory.mktemp("recipe") / "a récipe"
    init(folder)
    if (ROOT / "downloads" / "asterisk").is_dir():
        shutil.copytree(ROOT / "downloads" / "asterisk", folder / "downloads" / "asterisk")
    elif has_apt():  # called here, so that a failure does not go on to the internet
        unpack_packages(PACKAGES, folder / "downloads" / "asterisk")
    else:
        pytest.skip("needs the corpus: run ./run.sh --stop-stage 1")
    result = run(folder.parent, folder / "run.sh")
    (folder / "printed.txt").write_text(result.stdout, encoding="utf-8")
    return folder


def test_the_run_ends_with_its_results(recipe):
    ending = (recipe / "printed.txt").read_text(encoding="utf-8").split("Lexicon order: ")[1]
    assert all(f"exp/{name}\n" in ending for name in STAGE_OUTPUTS)
    assert re.search(r"^tri_map +\d+\.\d +\d", ending, re.MULTILINE)
    assert (recipe / "report.html").stat().st_size > 0


def test_a_report_comes_before_the_neural_stages(recipe):
    first, rest = (recipe / "printed.txt").read_text("utf-8").split("The results so far are in")
    assert "MLP" not in first and ("MLP" in rest) == HAS_TORCH


def test_a_rerun_with_nothing_to_do_starts_no_step(recipe):
    result = run(recipe.parent, "env", "PYTHONPROFILEIMPORTTIME=1", recipe / "run.sh")
    assert re.search(r"(?m)\| +zlib$", result.stderr) and "click" not in result.stderr
    assert result.stdout.endswith((recipe / "printed.txt").read_text("utf-8")[-500:])


@pytest.mark.parametrize(
    ("name", "figure", "sign"),
    [
        ("lexicon", "entropy", 1),
        ("select", "divergence", -1),
        ("map", "log_likelihood", 1),
        ("frames", "largest_share", -1),
        ("prompts", "units", 1),
        ("adapt", "perplexity", -1),
    ],
)
def test_each_stage_improves_its_figure(recipe, name, figure, sign):
    summary = read_summary(recipe / "exp" / name)
    assert sign * (summary.after[figure] - summary.before[figure]) > 0


def test_every_system_recognises_speech(recipe):
    systems = [read_summary(path) for path in (recipe / "exp" / "decode").iterdir()]
    assert len(systems) == (10 if HAS_TORCH else 6)
    assert all(system.after["error_rate"] < 50 for system in systems)


def test_selection_beats_random_subsets(recipe):
    selected = read_summary(recipe / "exp" / "evaluate").details["systems"][0]
    assert selected["against_random"]["interval_without_luck"][1] < 0


def test_the_report_pairs_each_stage_with_its_baseline(recipe):
    printed = (recipe / "printed.txt").read_text("utf-8")
    pairs = dict(re.findall(r"(?m): exp/(\w+)\n  .*\n  .ER .*: (\w+ against \w+)", printed))
    assert pairs["lexicon"] == "mono against mono_unordered"
    assert pairs["select"] == "select against random"
    assert pairs["map"] == "tri_map against tri_tree"
    assert pairs["adapt"] == "pass2 against pass1"
    assert pairs.get("frames") == ("mlp_balanced against mlp" if HAS_TORCH else None)


def test_a_rerun_redoes_only_what_changed(recipe):
    before = finish_times(recipe)
    summary = (recipe / "exp/select/summary.json").read_bytes()
    run(recipe, "./run.sh", "--stop_stage", "7", "--select-fraction", "0.3")
    assert [name for name, time in finish_times(recipe).items() if time != before[name]] == [
        "select"
    ]
    assert json.loads((recipe / "exp/select/summary.json").read_bytes()) != json.loads(summary)
    run(recipe, "./run.sh", "--stage", "4", "--stop-stage", "4")
    assert (recipe / "exp/select/summary.json").read_bytes() == summary


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_run(recipe, page):
    if page.name == "neural.md" and not HAS_TORCH:
        pytest.skip("needs the extra neural")
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "bash":
            run(recipe, "bash", "-c", f". ./path.sh; . ./cmd.sh; set -euo pipefail\n{code}")
        elif "torch" not in code or HAS_TORCH:
            run(recipe, sys.executable, "-c", code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
