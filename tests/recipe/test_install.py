import os
import subprocess
import sys
import zipfile

import pytest

from speechsift import InputError
from speechsift.tools.commands.init import init
from speechsift.tools.commands.install import install
from speechsift.tools.recipe_files import recipe_files
from tests.conftest import ROOT

BARE_ENVIRONMENT = {"PATH": "/usr/bin:/bin"}


@pytest.fixture
def recipe(tmp_path):
    """A recipe with linked steps/ and utils/, and a Python of its own that lacks speechsift."""
    folder = tmp_path / "their récipe"
    for path in (folder / "bin", folder / "modules", tmp_path / "template"):
        path.mkdir(parents=True)
    for name in ("steps", "utils"):
        (folder / name).symlink_to(tmp_path / "template")
    (folder / "bin" / "python3").write_text("#!/bin/sh\nexit 1\n")
    (folder / "bin" / "their.pl").write_text('#!/bin/bash\ntouch launched\nexec "$LAUNCHER" "$@"\n')
    for script in (folder / "bin").iterdir():
        script.chmod(0o755)
    (folder / "modules" / "numpy.py").write_text("raise ImportError('their numpy')")
    (folder / "path.sh").write_text(
        'echo hello\nexport PATH="$PWD/bin:$PATH" PYTHONPATH="$PWD/modules:$UNSET" LC_ALL=C\n'
    )
    (folder / "sentences").write_text("a Šárka\nb voilà\nc third\n", encoding="utf-8")
    return folder


def test_installed_scripts_work_with_the_recipes_path_and_launcher(recipe, local_launcher):
    printed = "\n".join(install(recipe).lines)
    assert os.listdir(recipe / "steps") == []
    scripts = [word for word in printed.split() if word.startswith("local/speechsift/")]
    assert scripts
    assert all(os.access(recipe / script, os.X_OK) for script in scripts)
    data = recipe / "data"
    data.mkdir()
    (recipe / "sentences").rename(data / "text")
    options = ["--num-utts", "2", "--target", "uniform", "--nj", "2", "--cmd", "their.pl --mem 1G"]
    command = ["local/speechsift/select_utts.sh", *options, "data", "subset"]
    subprocess.run(
        command, cwd=recipe, env=BARE_ENVIRONMENT | {"LAUNCHER": local_launcher}, check=True
    )
    assert len((recipe / "subset" / "utt_list").read_bytes().splitlines()) == 2
    assert (recipe / "launched").exists()


def test_install_can_be_repeated_but_replaces_nobodys_files(recipe):
    install(recipe)
    install(recipe)
    (recipe / "local" / "speechsift" / "python.txt").unlink()
    with pytest.raises(InputError, match="did not write"):
        install(recipe)


def test_init_writes_a_recipe_that_finds_its_python(tmp_path):
    init(tmp_path / "new récipe")
    script = '"$0/run.sh" --stop-stage 0 && . "$0/path.sh" && command -v speechsift'
    command = ["bash", "-c", script, tmp_path / "new récipe"]
    found = subprocess.check_output(command, env=BARE_ENVIRONMENT, text=True).splitlines()[-1]
    assert os.path.dirname(found) == os.path.dirname(sys.executable)
    assert not (tmp_path / "new récipe" / ".venv").exists()


def test_init_replaces_nothing(recipe, tmp_path):
    with pytest.raises(InputError, match="its own steps, utils"):
        init(recipe)
    init(tmp_path / "new")
    (tmp_path / "new" / "cmd.sh").write_text("mine")
    with pytest.raises(InputError, match=r"its own cmd\.sh"):
        init(tmp_path / "new")


def test_the_wheel_carries_the_whole_recipe(tmp_path, contents):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory"]
    subprocess.run([*build, tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert all(name.startswith("speechsift") for name in wheel.namelist())
        wheel.extractall(tmp_path / "site")
    command = [sys.executable, "-m", "speechsift", "init", tmp_path / "from_wheel"]
    subprocess.run(command, cwd=tmp_path / "site", check=True)
    init(tmp_path / "from_checkout")
    assert contents(tmp_path / "from_wheel") == contents(tmp_path / "from_checkout")


def test_install_keeps_edited_scripts_and_renews_the_others(recipe, monkeypatch, caplog):
    install(recipe)
    folder = recipe / "local" / "speechsift"
    (folder / "select_utts.sh").write_text("mine")
    newer = {name: content + b"# newer\n" for name, content in recipe_files().items()}
    monkeypatch.setitem(install.__wrapped__.__globals__, "recipe_files", lambda: newer)
    for _ in range(2):
        assert install(recipe).details["kept"] == ["select_utts.sh"]
    assert (folder / "select_utts.sh").read_text() == "mine"
    assert (folder / "adapt_lm.sh").read_text().endswith("# newer\n")
    assert "select_utts.sh" in caplog.text
