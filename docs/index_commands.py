"""Prints the index of commands from their signatures.

python docs/index_commands.py >docs/commands.md
"""

from __future__ import annotations

from itertools import groupby

from speechsift.runtime.options import REQUIRED
from speechsift.runtime.registry import CommandFile, command_files

OPENING = """\
# Commands

Each is `speechsift NAME`, and its `--help` gives the options and an example. A link leads to the
page that describes it. `speechsift completion bash|zsh|fish` prints a completion script to source.
This page is written by `docs/index_commands.py`."""

# A command that is not here has a page of its own name.
PAGES = {
    "adapt_lm": ["train_lm"],
    "corpora": ["convert"],
    "design_prompts": ["analyze_grammar"],
    "kaldi": ["install"],
    "neural": ["add_noise", "compute_posteriors", "train_clusters", "train_klhmm", "train_mlp"],
    "recipe": ["init", "precompile", "report"],
    "recognizer": [
        *("force_align", "make_features", "make_lang", "recognize", "score"),
        *("train_monophones", "train_triphones"),
    ],
    "select_utts": ["compare_sets"],
    "sound": ["make_units"],
    "split_data": ["check_overlap"],
}


def row(file: CommandFile) -> str:
    name = file.path.stem
    page = next((page for page, names in PAGES.items() if name in names), name)
    arguments = []
    for parameter in sorted(vars(file.load())["command"].parameters, key=lambda p: p.positional):
        word = parameter.name.upper() + "..." * parameter.many
        if parameter.default is REQUIRED:
            arguments.append(word if parameter.positional else f"{parameter.flag} {word}")
        elif parameter.positional:
            arguments.append(f"[{word}]")
    usage = f"`{' '.join(arguments)}`" if arguments else ""
    return f"| [`{name.replace('_', '-')}`]({page}.md) | {usage} | {file.purpose()} |"


def index() -> str:
    lines = [OPENING]
    for title, files in groupby(command_files().values(), key=lambda file: file.group):
        lines += ["", f"## {title}", "", "| Command | Needs | Does |", "|---|---|---|"]
        lines += map(row, files)
    return "\n".join(lines)


if __name__ == "__main__":
    print(index())
