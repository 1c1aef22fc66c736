import os
import re
import subprocess
import sys
from pathlib import Path

from tests.fuzz.targets import TARGETS

ROOT = Path(__file__).parents[2]
PLANTED = """
import sys
from tests.fuzz import __main__, harness, targets

def parse(path):
    size = path.stat().st_size
    while size == 0:
        pass
    return bytearray(1 << 31) if size == 2 else 1 / (size - 3)

harness.CPU_SECONDS_PER_INPUT = 0.05
targets.TARGETS["planted"] = lambda _: [targets.Sample("file", b"1", parse)]
sys.exit(__main__.main())
"""


def run(tmp_path, *arguments):
    command, names = [sys.executable, *arguments], {"TMPDIR": str(tmp_path)}
    return subprocess.run(command, cwd=ROOT, env=os.environ | names, capture_output=True, text=True)


def test_a_short_seeded_run_finds_no_fault(tmp_path):
    result = run(tmp_path, "-m", "tests.fuzz", *TARGETS, "--inputs", "300")
    assert result.returncode == 0, result.stderr
    counts = re.findall(r": 300 inputs .* (\d+) read, (\d+) refused", result.stdout)
    assert len(counts) == len(TARGETS) and all(int(n) > 0 for pair in counts for n in pair)


def test_a_traceback_a_hang_and_too_much_memory_are_found(tmp_path):
    result = run(tmp_path, "-c", PLANTED, "planted", "--inputs", "60")
    assert result.returncode == 1
    assert all(fault in result.stderr for fault in ("ZeroDivisionError", "Hang", "MemoryError"))
