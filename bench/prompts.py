"""Prompt design against Brown et al.'s heuristic, the lower bounds and OpenFst's sampler.

python bench/prompts.py [cover] [budget] [sampling] [GRAMMAR...]    (default: all of each)
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import grammars
from measure import ROOT, WORK, Measurement, measure, print_table, speechsift

from speechsift.formats.grammar import read_grammar
from speechsift.formats.text import write_lines
from speechsift.stages.prompts.method.determinize import minimal

FOLDER = WORK / "prompts"
GRAMMARS = {
    "flights": lambda: (ROOT / "conf" / "flights.gram").read_text().splitlines(),
    "patterns": grammars.patterns,
    "layers": grammars.layers,
    "word-pairs": grammars.word_pairs,
}
BUDGETS = {"flights": 100, "patterns": 1600, "layers": 1600, "word-pairs": 200}
SAMPLE_SIZE = 1_000_000


def design(grammar: Path, *options: object) -> tuple[dict[str, Any], Measurement]:
    run = speechsift("design-prompts", "--json", "true", *options, grammar, FOLDER / "out")
    return json.loads(run.output), run


def totals(summary: dict[str, Any], method: str, *names: str) -> list[str]:
    return [f"{summary['details']['curves'][method][name][-1]:,}" for name in names]


def timing(summary: dict[str, Any], run: Measurement) -> str:
    cut_short = ", time limit hit" if summary["details"]["time_limit_hit"] else ""
    return f"{run.seconds:.1f} ({run.cpu_seconds:.1f}){cut_short}"


def cover(paths: dict[str, Path]) -> None:
    rows = []
    for name, path in paths.items():
        summary, run = design(path)
        size, bounds = summary["details"]["grammar"], summary["details"]["bounds"]
        value, bound = bounds["sentences"]["value"], bounds["sentences"]["bound"]
        rows.append(
            [
                name,
                *(f"{size[key]:,}" for key in ("states", "arcs", "vocabulary", "bigrams")),
                " / ".join(totals(summary, "bigram", "sentences", "words")),
                " / ".join(totals(summary, "optimal", "sentences", "words")),
                f"{bound:,} / {bounds['words']['bound']:,}",
                f"{value / bound - 1:.2%}",
                timing(summary, run),
            ]
        )
    sizes = ["Grammar", "States", "Arcs", "Words", "Bigrams"]
    print_table([*sizes, "`bigram`", "`optimal`", "Lower bounds", "Gap", "Seconds (CPU)"], rows)


def budget(paths: dict[str, Path]) -> None:
    rows = []
    for name, path in paths.items():
        summary, run = design(path, "--num-sentences", BUDGETS[name])
        curves, bound = summary["details"]["curves"], summary["details"]["bounds"]["units"]["bound"]
        rows.append(
            [
                name,
                f"{BUDGETS[name]:,}",
                *(
                    " / ".join(totals(summary, method, "units", "vocabulary", "words"))
                    for method in ("markov", "bigram", "optimal")
                ),
                f"{bound:,}",
                f"{curves['optimal']['units'][-1] / curves['bigram']['units'][-1] - 1:+.0%}",
                timing(summary, run),
            ]
        )
    methods = ["`markov`", "`bigram`", "`optimal`"]
    print_table(
        ["Grammar", "Sentences", *methods, "Upper bound", "Over `bigram`", "Seconds (CPU)"], rows
    )


def sampling(paths: dict[str, Path]) -> None:
    """Both read one binary FST. fstrandgen writes an FST, which fstprint must turn into text."""
    rows = []
    for name in (name for name in ("patterns", "layers") if name in paths):
        fst, sample, text = compiled_fst(paths[name]), FOLDER / "sample.fst", FOLDER / "sample.txt"
        summary, ours = design(fst, "--method", "markov", "--num-sentences", SAMPLE_SIZE)
        drawn = measure("fstrandgen", f"--npath={SAMPLE_SIZE}", "--seed=1", fst, sample)
        table = f"--isymbols={fst.with_name('words.txt')}"
        printed = measure("fstprint", "--acceptor", table, sample, text)
        with open(text, "rb") as lines:
            their_words = sum(line.count(b"\t") == 2 and b"<eps>" not in line for line in lines)
        sample.unlink()
        text.unlink()
        rows.append(
            [
                name,
                f"{summary['after']['words']:,} / {their_words:,}",
                *(f"{run.cpu_seconds:.1f} s, {run.megabytes:,.0f} MB" for run in (ours, drawn)),
                f"{drawn.cpu_seconds / ours.cpu_seconds:.1f}",
                f"{(drawn.cpu_seconds + printed.cpu_seconds) / ours.cpu_seconds:.1f}",
            ]
        )
    header = ["Grammar", "Words, ours / theirs", "`markov`", "`fstrandgen`", "Times faster"]
    print_table([*header, "With `fstprint`"], rows)


def compiled_fst(path: Path) -> Path:
    grammar, folder = minimal(read_grammar(path).acceptor), FOLDER / f"{path.stem}_lang"
    words = ["<eps>", *grammar.words]
    write_lines(folder / "words.txt", (f"{word} {number}" for number, word in enumerate(words)))
    arcs = zip(grammar.source, grammar.target, grammar.label + 1, strict=True)
    lines = [f"{source} {target} {label}" for source, target, label in arcs]
    write_lines(folder / "G.txt", [*lines, *map(str, grammar.is_final.nonzero()[0])])
    measure("fstcompile", "--acceptor", folder / "G.txt", folder / "G.fst")
    return folder / "G.fst"


def main() -> None:
    paths = {name: FOLDER / f"{name}.txt" for name in GRAMMARS}
    for name, path in paths.items():
        write_lines(path, GRAMMARS[name]())
    design(paths["flights"], "--num-sentences", 20)  # so that no run pays for compiling
    asked = sys.argv[1:]
    paths = {name: path for name, path in paths.items() if name in asked} or paths
    parts = (cover, budget, sampling)
    for part in [part for part in parts if part.__name__ in asked] or parts:
        part(paths)


if __name__ == "__main__":
    main()
