import os
import resource
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Each of these fixtures is also a mark: `-m kaldi`, `-m "not slurm"`.
NEEDS = {"kaldi": "Kaldi's programs", "kaldi_scripts": "Kaldi's scripts", "slurm": "Slurm"}


def pytest_addoption(parser):
    advice = "Fail, in place of skipping, any test that needs only these."
    parser.addoption("--require", action="append", choices=NEEDS, default=[], help=advice)


def pytest_configure(config):
    for name, need in NEEDS.items():
        config.addinivalue_line("markers", f"{name}: needs {need}")
    # Where path.sh looks for Kaldi, for a pytest that is started without it.
    root = Path(os.environ.get("KALDI_ROOT") or ROOT / "no Kaldi").resolve()
    folders = [*sorted(root.glob("src/*bin")), root / "tools/openfst/bin", ROOT / ".kaldi/bin"]
    found = [str(folder) for folder in folders if folder.is_dir()]
    os.environ["PATH"] = os.pathsep.join([*found, os.environ["PATH"]])


def pytest_make_parametrize_id(val, argname):
    # Packed bytes can hold the time of day, and xdist's workers must agree on each test's name.
    if isinstance(val, bytes):
        return argname
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for name in NEEDS.keys() & item.fixturenames:
            item.add_marker(name)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    report.needs = [name for name in NEEDS if item.get_closest_marker(name)]
    if report.skipped and set() < set(report.needs) <= set(item.config.option.require):
        report.outcome, report.longrepr = "failed", f"--require forbids this: {report.longrepr[2]}"
    return report


def pytest_terminal_summary(terminalreporter):
    counts = defaultdict(Counter)
    for outcome in ("passed", "failed", "error", "skipped"):
        for report in terminalreporter.stats.get(outcome, []):
            if needs := getattr(report, "needs", None):
                counts[" and ".join(NEEDS[name] for name in needs)][outcome] += 1
    for needs, outcomes in sorted(counts.items()):
        said = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
        terminalreporter.write_line(f"With {needs}: {said}")


@pytest.fixture(scope="session")
def shared_data():
    """The public corpora and the output of real Kaldi that tests compare against."""
    folder = Path(os.environ.get("SPEECHSIFT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no test data at {folder}; set SPEECHSIFT_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def kaldi():
    """Run a line of bash that calls Kaldi's programs, and return what it prints."""
    if not shutil.which("gmm-est"):
        pytest.skip("needs Kaldi's programs: run utils/setup.sh kaldi")

    def run(line, cwd=None):
        command = ["bash", "-e", "-o", "pipefail", "-c", f"export LC_ALL=C\n{line}"]
        result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


@pytest.fixture(scope="session")
def kaldi_scripts():
    """The folder with Kaldi's steps/ and utils/, which are in its source and in no package."""
    folder = Path(os.environ.get("KALDI_ROOT", ""), "egs/wsj/s5")
    if not folder.is_dir():
        pytest.skip("needs Kaldi's scripts: set KALDI_ROOT to its source, compiled or not")
    return folder.resolve()


@pytest.fixture(scope="session")
def slurm():
    if not (os.environ.get("SLURM_CONF") and shutil.which("sbatch")):
        pytest.skip("needs a Slurm cluster; see .ci/slurm.sh")


@pytest.fixture(scope="session")
def local_launcher():
    """A value for `cmd` that sends jobs through a Kaldi-style launcher."""
    return str(ROOT / "utils" / "run_local.sh")


@pytest.fixture(scope="session")
def cli():
    """Run `speechsift ARGUMENTS...` as a user would, and check its exit status."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "speechsift", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == status, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def contents():
    """The bytes of each file of an output dir, its logs aside."""

    def read(folder):
        files = {
            str(path.relative_to(folder)): path for path in folder.rglob("*") if path.is_file()
        }
        return {
            name: path.read_bytes() for name, path in files.items() if not name.startswith("log/")
        }

    return read


@pytest.fixture(scope="session")
def capped_cli(cli):
    """As `cli`, with the heap capped at 1.5 GB, so that a claimed size cannot be allocated."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20, 1500 << 20))

    def run(*arguments, status=0, **options):
        result = cli(*arguments, status=status, preexec_fn=cap, **options)
        assert "Out of memory" not in result.stderr
        return result

    return run
