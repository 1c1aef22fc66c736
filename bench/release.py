"""Each stage beside an earlier commit of it: the same bytes, and the time and memory as ratios.

python bench/release.py [--commit 1fbfe5b] [--repeats 3] [NAME...]
"""

from __future__ import annotations

import argparse
import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

from measure import DATA, ROOT, WORK, Measurement, measure, print_table
from selection_scale import made_pool

FOLDER = WORK / "release"
AN4, OCEAN = DATA / "kaldi" / "an4", DATA / "kaldi" / "speechocean"


def cases() -> dict[str, list[object]]:
    """Each command without its output dir. A later one may read what an earlier one wrote."""
    texts, news = DATA / "selection", DATA / "documents"
    phones = ["--lexicon", texts / "lexicon.txt", "--target", texts / "target"]
    train, lang = AN4 / "data/train", AN4 / "data/lang"
    return {
        "select": ["select-utts", *phones, "--num-utts", 3000, texts / "pool"],
        "select_hours": [
            *("select-utts", "--lexicon", DATA / "mixed/lexicon.txt", "--hours", 1),
            *("--target", DATA / "mixed/data/books_dev", "--max-per-speaker", 20),
            DATA / "mixed/data/pool",
        ],
        "select_list": [
            *("select-utts", "--fraction", 0.2, "--max-repeats", 1),
            DATA / "sentences/ljspeech_filelist.txt",
        ],
        "select_large": ["select-utts", *phones, "--num-utts", 15_000, made_pool(300_000)],
        "lexicon": ["reorder-lexicon", DATA / "lexicons/cmudict-0.7b"],
        "prompts": ["design-prompts", DATA / "grammars/brown1991/G3.txt"],
        "train_lm": ["train-lm", DATA / "documents/state_union"],
        "adapt": [
            *("adapt-lm", "--build-lm", "false", "--vocab-size", 10_000),
            *(news / "reuters_collection.txt.gz", news / "reuters_first_pass.txt"),
        ],
        "frames": [
            *("balance-frames", "--data", OCEAN / "data/train", "--write-frames", "true"),
            OCEAN / "exp/tri1_ali",
        ],
        "frames_ctm": ["balance-frames", DATA / "alignments/jsut_phones.ctm.gz"],
        "map": ["map-triphones", "--num-states", 256, train, lang, AN4 / "exp/mono_ali"],
        "features": ["make-features", DATA / "mixed/data/child_test"],
        "monophones": ["train-monophones", "--num-iters", 8, train, lang],
        "recognize": ["recognize", AN4 / "data/test", lang, FOLDER / "monophones"],
    }


def sources_of(commit: str) -> Path:
    folder = FOLDER / f"commit_{commit}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "src"])
        folder.mkdir(parents=True)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    return folder / "src"


def digest_of(path: Path) -> bytes:
    """Read in blocks, since a child's peak memory starts at its parent's."""
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def run(sources: Path, command: list[object], output: Path) -> tuple[Measurement, dict[str, bytes]]:
    shutil.rmtree(output, ignore_errors=True)
    # Both keep their bytecode, as an installed package does.
    environment = ("env", "-u", "PYTHONDONTWRITEBYTECODE", f"PYTHONPATH={sources}")
    python = (*environment, sys.executable, "-m", "speechsift")
    measured = measure(*python, *command, output)
    files = {str(path.relative_to(output)): path for path in output.rglob("*") if path.is_file()}
    return measured, {
        name: digest_of(path)
        for name, path in files.items()
        if not name.startswith("log/") and name != "summary.json"
    }


def row(name: str, command: list[object], earlier: Path, repeats: int) -> list[object]:
    """The two take turns, and the best run counts, which leaves out the one that compiles."""
    turns = [
        [run(sources, command, FOLDER / name) for sources in (earlier, ROOT / "src")]
        for _ in range(repeats)
    ]
    (_, their_files), (_, our_files) = turns[-1]
    changed = [file for file, digest in their_files.items() if our_files.get(file) != digest]
    cells: list[object] = [name, ", ".join(changed[:3]) or f"{len(their_files)} the same"]
    for figure, form in (("cpu_seconds", ".2f"), ("megabytes", ".0f")):
        then, now = (min(getattr(turn[side][0], figure) for turn in turns) for side in (0, 1))
        cells += [format(then, form), f"{now / then:.2f}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="1fbfe5b")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("names", nargs="*")
    given = parser.parse_args()
    earlier = sources_of(given.commit)
    wanted = (case for case in cases().items() if case[0] in given.names or not given.names)
    header = ["Run", "Data files", "CPU s then", "Ratio now", "MB then", "Ratio now"]
    print_table(header, (row(*case, earlier, given.repeats) for case in wanted))


if __name__ == "__main__":
    main()
