"""All that a program could call at commit 1fbfe5b is still there. These tests only ever grow."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "stored" / "surface.json").read_bytes())
# What the local/*.py of that release's recipes import, and what its console script does.
IMPORTED = {
    "errors": "InputError SpeechsiftError UsageError",
    "formats.audio": "pipe_folder",
    "formats.data_dir": "DataDir write_speakers",
    "formats.data_subset": "write_subset",
    "formats.dict_dir": "make_dict_dir read_dict_dir with_unknown_word write_dict_dir",
    "formats.lexicon": "Entry Phones read_lexicon",
    "formats.summary": "Summary",
    "formats.tables": "locate read_table table_rows write_table",
    "formats.text": "read_lines write_lines",
    "normalize": "normalize",
    "progress": "log track",
    "runtime.command": "Run stage",
    "runtime.main": "main",
    "runtime.options": "Encoding Input Option OutputDir RunOption StrPath",
    "runtime.shell": "run_from_shell",
}


@pytest.fixture(scope="module")
def today():
    command = [sys.executable, HERE / "surface.py", *RELEASED["commands"]]
    return json.loads(subprocess.check_output(command))


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_options(today, name):
    then, now = RELEASED["commands"][name], today["commands"][name]
    assert now["arguments"] == then["arguments"]
    for flag, option in then["options"].items():
        kept = now["options"][flag]
        assert kept["default"] in (option["default"], None), flag  # None: the stage decides
        assert not kept["choices"] or set(kept["choices"]) >= set(option["choices"] or [None]), flag
    required = [flag for flag, option in now["options"].items() if option["required"]]
    assert all(then["options"][flag]["required"] for flag in required)


def test_the_public_names_keep_their_signatures(today):
    assert set(today["all"]) >= set(RELEASED["all"])
    for name, then in RELEASED["python"].items():
        now = today["python"][name]
        assert now["positional"][: len(then["positional"])] == then["positional"], name
        assert set(now["keywords"]) >= set(then["keywords"]), name
        assert set(now["required"]) <= set(then["required"]), name


def test_the_errors_keep_their_family_and_fields():
    import speechsift
    from speechsift.errors import InputError, SpeechsiftError, UsageError

    assert (InputError, UsageError) == (speechsift.InputError, speechsift.UsageError)
    assert issubclass(InputError, SpeechsiftError) and issubclass(UsageError, SpeechsiftError)
    error = InputError("is odd", "Mend it", "text", 3)
    assert (error.cause, error.remedy, error.path, error.line) == ("is odd", "Mend it", "text", 3)
    assert str(error) == "text:3: is odd. Mend it."


@pytest.mark.parametrize("module", IMPORTED)
def test_what_released_recipes_import_is_there(module):
    found = importlib.import_module(f"speechsift.{module}")
    assert [name for name in IMPORTED[module].split() if not hasattr(found, name)] == []


def test_python_dash_m_gives_the_version(cli):
    assert cli("--version").stdout.startswith("speechsift ")
