import subprocess

import pytest

from tests.conftest import ROOT

SCRIPT = """set -euo pipefail
stop_stage=9 cmd= neural=true help_message=Usage
. "$0"
printf '%s|' "$stop_stage" "$cmd" "$neural" "$@"
"""


def parse(*arguments):
    command = ["bash", "-c", SCRIPT, ROOT / "utils" / "parse_options.sh", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    return result.returncode, result.stdout


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        ([], "9||true|"),
        (["--stop-stage", "2", "a b", "--cmd"], "2||true|a b|--cmd|"),
        (["--stop_stage=2", "--neural", "false"], "2||false|"),
        (["--cmd", "queue.pl --mem 4G $(exit 1)"], "9|queue.pl --mem 4G $(exit 1)|true|"),
        (["--help"], "Usage\n"),
    ],
)
def test_options_set_their_variables(arguments, printed):
    assert parse(*arguments) == (0, printed)


@pytest.mark.parametrize(
    "arguments",
    [["--what", "1"], ["--PATH", "x"], ["--cmd"], ["--neural", "no"], ["--config", "missing"]],
)
def test_bad_usage_exits_with_2(arguments):
    assert parse(*arguments) == (2, "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_the_command_line_wins_over_the_config(tmp_path, encoding):
    (tmp_path / "conf").write_text("stop_stage=3\ncmd='a b'\n", encoding, newline="\r\n")
    assert parse("--stop-stage", "2", "--config", tmp_path / "conf") == (0, "2|a b|true|")
