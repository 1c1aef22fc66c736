"""Put first the pronunciations that let a flat start hear every phone."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from speechsift.corpus.base import Corpus
from speechsift.errors import UsageError
from speechsift.formats.dict_dir import make_dict_dir, read_dict_dir
from speechsift.formats.lexicon import Lexicon, paused_collector
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, Seed, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.lexicon.method.order import Method, choose_order
from speechsift.stages.lexicon.outputs import Reordering
from speechsift.stages.lexicon.summary import summarize


@stage(example="speechsift reorder-lexicon --text data/train data/local/dict exp/lexicon")
@paused_collector()
def reorder_lexicon(
    run: Run,
    lexicon: Annotated[
        StrPath, Input("Dict dir, or a Kaldi, CMUdict, Sphinx, HTK, MFA or Festival lexicon.")
    ],
    output_dir: OutputDir,
    *,
    method: Annotated[Method, Option("Which pronunciation of a word comes first.")] = "max-entropy",
    text: Annotated[
        StrPath | None,
        Input("Data dir, manifest or sentence list that weighs the words; else all are equal."),
    ] = None,
    single_pass: Annotated[
        bool, Option("Stop after Gouvêa and Davel's one pass, which may leave a phone out.")
    ] = False,
    seed: Seed = 0,
    text_column: Annotated[str | None, Option("Column of --text, if it is a table.")] = None,
    normalize: Annotated[
        bool | None, Option("Turn --text into spoken words; else only if it is prose.")
    ] = None,
    language: Annotated[
        str | None, Option("Language of --text, such as de; else English if it seems so.")
    ] = None,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
) -> Reordering:
    """Reorder each word's pronunciations so that the first ones have every phone, evenly.

    Writes the reordered dict dir, and in flat_start/ the same with one pronunciation a word.
    """
    if single_pass and method != "max-entropy":
        raise UsageError("--single-pass true goes with --method max-entropy only.")
    if isinstance(lexicon, Lexicon):
        dictionary, source = make_dict_dir(lexicon), None
    else:
        dictionary, source = read_dict_dir(lexicon, lexicon_format), Path(lexicon)
    words = dictionary.lexicon.pronunciations
    weights = matches = None
    if text is not None and text != "":
        from speechsift.stages.lexicon.weights import word_weights

        corpus = Corpus.read(text, text_column=text_column)
        weights, matches = word_weights(corpus, words, normalize, language)
    order = choose_order(words, weights, method, single_pass=single_pass, seed=seed)
    searched = method == "max-entropy" and not single_pass
    summary = summarize(dictionary, order, weighted=weights is not None, searched=searched)
    return Reordering(dictionary, order.moves, matches, summary, source)
