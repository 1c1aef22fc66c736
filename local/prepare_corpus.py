"""Makes data/local for run.sh: ``python -m local.prepare_corpus --help``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from local import an4, asterisk, mixed, own_corpus
from local.corpus import SETS, write_vocabulary
from speechsift import Summary, UsageError
from speechsift.prep import Input, Option, Run, RunOption, run_from_shell, stage

StrPath = str | Path


@stage(example="python -m local.prepare_corpus --corpus an4 data/local")
def prepare_corpus(
    run: Run,
    output_dir: Annotated[StrPath, RunOption("Folder to write.")],
    *,
    corpus: Annotated[
        Literal["asterisk", "an4", "mixed"], Option("The corpus to get.")
    ] = "asterisk",
    target: Annotated[mixed.Target | None, Option("Of the mixed pool; else child.")] = None,
    corpus_dir: Annotated[StrPath | None, Input("The corpus, already unpacked.")] = None,
    corpus_url: Annotated[str | None, RunOption("Another address of its archive.")] = None,
    downloads: Annotated[StrPath, RunOption("Folder that keeps what is fetched.")] = "downloads",
    data: Annotated[StrPath | None, Input("Your own data dir, in place of a corpus.")] = None,
    dict: Annotated[StrPath | None, Input("The dict dir or lexicon for --data.")] = None,
    encoding: Annotated[str | None, Option("Encoding of the files that are not Unicode.")] = None,
) -> Summary:
    """Write the data dirs train, dev and test, which are disjoint, and the dict dir."""
    run.depends_on(*sorted(Path(__file__).parent.glob("*.py")))
    if data and dict and not corpus_dir:
        corpus_name, sizes = str(data), own_corpus.prepare(run, Path(data), Path(dict))
    elif data or dict:
        raise UsageError("--data and --dict go together, and without --corpus-dir.")
    else:
        recipe = {"asterisk": asterisk, "an4": an4, "mixed": mixed}[corpus]
        source = Path(corpus_dir) if corpus_dir else recipe.obtain(Path(downloads), corpus_url)
        choices = {"target": target or "child"} if recipe is mixed else {}
        corpus_name, sizes = corpus, recipe.prepare(run, source, **choices)
    write_vocabulary(run.dir)
    counts = ", ".join(f"{sizes.get(name, 0):,} {name}" for name in SETS)
    lines = [f"{corpus_name}: {counts} utterances"]
    if sizes.get("left_out"):
        lines.append(f"{sizes['left_out']} left out: see {Path(output_dir, 'left_out.txt')}")
    return Summary(lines, after=sizes)


if __name__ == "__main__":
    run_from_shell(prepare_corpus, name="python -m local.prepare_corpus")
