import os
import resource
import subprocess
import sys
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


@pytest.fixture(scope="session")
def shared_data():
    """The public corpora and the output of real Kaldi that tests compare against."""
    folder = Path(os.environ.get("SPEECHSIFT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no test data at {folder}; set SPEECHSIFT_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def kaldi_root():
    if not os.environ.get("KALDI_ROOT"):
        pytest.skip("needs a compiled Kaldi; set KALDI_ROOT")
    return Path(os.environ["KALDI_ROOT"])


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
