"""Makes data/local for run.sh: ``python -m local.prepare_corpus --help``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from local import an4, asterisk, own_corpus
from local.corpus import SETS, write_vocabulary
from speechsift.cli.shell import run_from_shell
from speechsift.errors import UsageError
from speechsift.formats.summary import Summary
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, RunOption, StrPath


@stage(example="python -m local.prepare_corpus --corpus an4 data/local")
def prepare_corpus(
    run: Run,
    output_dir: OutputDir,
    *,
    corpus: Annotated[Literal["asterisk", "an4"], Option("The corpus to get.")] = "asterisk",
    corpus_dir: Annotated[StrPath | None, Input("The corpus, already unpacked.")] = None,
    corpus_url: Annotated[str | None, RunOption("Another address of its archive.")] = None,
    downloads: Annotated[StrPath, RunOption("Folder that keeps what is fetched.")] = "downloads",
    data: Annotated[StrPath | None, Input("Your own data dir, in place of a corpus.")] = None,
    dict: Annotated[StrPath | None, Input("The dict dir or lexicon for --data.")] = None,
    encoding: Encoding = None,
) -> Summary:
    """Write the data dirs train, dev and test, which are disjoint, and the dict dir."""
    run.depends_on(*sorted(Path(__file__).parent.glob("*.py")))
    if data and dict and not corpus_dir:
        corpus_name, sizes = str(data), own_corpus.prepare(run, Path(data), Path(dict))
    elif data or dict:
        raise UsageError("--data and --dict go together, and without --corpus-dir.")
    else:
        recipe = asterisk if corpus == "asterisk" else an4
        source = Path(corpus_dir) if corpus_dir else recipe.obtain(Path(downloads), corpus_url)
        corpus_name, sizes = corpus, recipe.prepare(run, source)
    write_vocabulary(run.dir)
    counts = ", ".join(f"{sizes.get(name, 0):,} {name}" for name in SETS)
    lines = [f"{corpus_name}: {counts} utterances"]
    if sizes.get("left_out"):
        lines.append(f"{sizes['left_out']} left out: see {Path(output_dir, 'left_out.txt')}")
    return Summary(lines, after=sizes)


if __name__ == "__main__":
    run_from_shell(prepare_corpus, name="python -m local.prepare_corpus")
