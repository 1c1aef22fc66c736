"""Train a Kneser-Ney n-gram model, and write it as ARPA."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np

from speechsift.corpus.stories import LM_FILE
from speechsift.errors import InputError, UsageError
from speechsift.formats.arpa_writer import write_arpa
from speechsift.formats.dict_dir import read_dict_dir
from speechsift.formats.summary import Summary
from speechsift.formats.text import write_lines
from speechsift.formats.word_list import read_word_list
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, Option, OutputDir, StrPath
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.adaptation.collection import (
    Collection,
    CollectionFormatOption,
    Language,
    MaxNgrams,
    Normalize,
    Order,
    TextColumn,
    count_collection,
    open_collection,
)
from speechsift.stages.adaptation.dictionaries import DictDirWriter, G2p, open_g2p
from speechsift.stages.adaptation.method.arpa_models import to_arpa
from speechsift.stages.adaptation.method.backoff import restrict
from speechsift.stages.adaptation.method.documents import FIRST_WORD
from speechsift.stages.adaptation.method.kneser_ney import kneser_ney
from speechsift.stages.adaptation.method.pruning import pruned
from speechsift.stages.adaptation.method.vocabulary import WordRanking, with_markers
from speechsift.stages.adaptation.word_edges import WordEdges
from speechsift.stages.adaptation.words import WordTable


@stage(
    example="speechsift train-lm --vocab data/local/dict data/train exp/lm",
    groups={"The model": "order", "Reading the collection": "normalize", "Running": "nj"},
)
def train_lm(
    run: Run,
    collection: Collection,
    output_dir: OutputDir,
    *,
    order: Order = 3,
    vocab: Annotated[
        StrPath | None,
        Input("Word list, lexicon or dict dir whose words the model has; else the text's."),
    ] = None,
    vocab_size: Annotated[int | None, Option("Keep this many commonest words.", min=1)] = None,
    max_ngrams: MaxNgrams = None,
    lexicon: Annotated[
        StrPath | None, Input("Lexicon or dict dir from which to write the model's dict dir.")
    ] = None,
    g2p: G2p = None,
    normalize: Normalize = None,
    language: Language = None,
    collection_format: CollectionFormatOption = None,
    text_column: TextColumn = None,
    lexicon_format: LexiconFormatOption = None,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Train an interpolated modified Kneser-Ney model, the general model of adapt-lm.

    Writes lm.arpa.gz and vocab.txt. The probability of the words left out goes to <unk>.
    """
    if vocab and vocab_size:
        raise UsageError("Give --vocab or --vocab-size, not both.")
    listed = read_word_list(vocab) if vocab else []
    guesser = open_g2p(run, g2p, bool(lexicon))
    dictionary = read_dict_dir(lexicon, lexicon_format) if lexicon else None
    pronounced = list(dictionary.lexicon.first) if dictionary else []
    stream = open_collection(Path(collection), collection_format, text_column, normalize, language)
    _, documents = count_collection(run, stream, WordEdges(pronounced or listed, listed))
    words = WordTable([pronounced, listed], documents.words, listed)
    dictionaries = DictDirWriter(dictionary, words) if dictionary else None
    text = words.renumbered(documents).tokens
    counts = np.bincount(text[text >= FIRST_WORD], minlength=len(words))
    kept = words.vocabulary(listed) if vocab else WordRanking(counts).top(vocab_size or len(words))
    if not counts[kept].any():
        raise InputError(f"has none of the words of {collection}", "Check --vocab", vocab)

    ids = with_markers(kept)
    model = pruned(restrict(kneser_ney(text, len(words), order), ids), max_ngrams)
    arpa = to_arpa(model, words.spellings(ids))
    write_arpa(run.dir / LM_FILE, arpa)
    write_lines(run.dir / "vocab.txt", words.spellings(kept))

    sizes = [len(ngrams.ids) for ngrams in arpa.orders]
    outside = 1 - counts[kept].sum() / counts.sum()
    lines = [
        f"Trained on {counts.sum():,} words: {sum(sizes):,} n-grams up to order {len(sizes)}.",
        f"The vocabulary has {len(kept):,} words; {outside:.2%} of the text is outside it.",
    ]
    details = {"num_ngrams": sizes, "vocab_size": len(kept), "oov_rate": outside}
    summary = Summary(lines, details=details)
    if dictionaries:
        if guesser:
            dictionaries.add_guesses(guesser, words.spellings(kept), run.dir)
        dictionaries.write(run.dir, words.spellings(kept))
        dictionaries.report(run.dir, summary)
    return summary
