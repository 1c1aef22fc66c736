"""Unpacks Debian packages into a folder: no root is needed, and the system does not change."""

from __future__ import annotations

import logging
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from local.download import whole_folder
from speechsift import SpeechsiftError

log = logging.getLogger("speechsift")

# The system's hooks would refresh its own caches after our private update. The signed index has
# each package's checksum.
_SETTINGS = """
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Update::Post-Invoke-Stats;
APT::Get::AllowUnauthenticated "false";
Acquire::AllowInsecureRepositories "false";
Acquire::Languages "none";
Acquire::IndexTargets::deb::DEP-11::DefaultEnabled "false";
Acquire::IndexTargets::deb::Contents-deb::DefaultEnabled "false";
"""


def has_apt() -> bool:
    return all(map(shutil.which, ("apt-get", "dpkg-deb")))


def unpack_packages(packages: Sequence[str], folder: Path) -> None:
    log.info("fetching %s with apt-get download", " and ".join(packages))
    with tempfile.TemporaryDirectory() as scratch, whole_folder(folder) as partial:
        private = Path(scratch)
        (private / "lists" / "partial").mkdir(parents=True)
        (private / "apt.conf").write_text(_SETTINGS)
        apt = ["apt-get", "-qq", "-c", str(private / "apt.conf")]
        apt += ["-o", f"Dir::State::lists={private / 'lists'}", "-o", f"Dir::Cache={private}"]
        # One dead source fails the update, though another may have the packages.
        subprocess.run([*apt, "update"], capture_output=True, check=False)
        _run([*apt, "download", *packages], private)
        for package in sorted(private.glob("*.deb")):
            _run(["dpkg-deb", "--extract", package.name, str(partial.absolute())], private)


def _run(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    if result.returncode:
        said = result.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SpeechsiftError(f"{command[0]} failed: {said}")
