"""Adapt vocabulary and language model to each story, by retrieval."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from speechsift.core.progress import log, track
from speechsift.corpus.stories import STORY_TABLE
from speechsift.errors import UsageError
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
from speechsift.formats.text import write_lines
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    RunOption,
    Seed,
    StrPath,
)
from speechsift.runtime.shared_options import LexiconFormatOption
from speechsift.stages.adaptation.choices import (
    DEFAULT_NUM_DOCS,
    DEFAULT_NUM_HOTWORDS,
    DEFAULT_VOCAB_SIZE,
    RetrievalSettings,
    StoryChooser,
    Weighting,
)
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
from speechsift.stages.adaptation.figures import AdaptationFigures
from speechsift.stages.adaptation.method.mixture import ModelSettings
from speechsift.stages.adaptation.method.retrieval import Method
from speechsift.stages.adaptation.resources import read_resources
from speechsift.stages.adaptation.stories import group_utterances, make_stories, read_transcripts


@stage(
    example="speechsift adapt-lm --vocab-size 5000 news.jsonl.gz exp/first_pass/text exp/adapt",
    groups={
        "Stories": "stories",
        "Retrieval": "num_docs",
        "Vocabularies": "vocab_size",
        "Models": "build_lm",
        "Reading the inputs": "normalize",
        "Running": "seed",
    },
)
def adapt_lm(
    run: Run,
    collection: Collection,
    first_pass: Annotated[
        StrPath, Input("Recognised 'id words' lines, a dir with them, or any corpus.")
    ],
    output_dir: OutputDir,
    *,
    stories: Annotated[
        StrPath | None,
        Input("Map such as utt2spk or segments that groups utterances; else each is a story."),
    ] = None,
    retrieve_every: Annotated[
        int | None,
        Option("Adapt again after this many utterances of a story, to all said so far.", min=1),
    ] = None,
    reference: Annotated[
        StrPath | None, Input("True transcripts, used only to report OOV rate and perplexity.")
    ] = None,
    num_docs: Annotated[
        int, Option("Most documents to retrieve for a story.", min=1)
    ] = DEFAULT_NUM_DOCS,
    method: Annotated[
        Method, Option("How to retrieve; kld is the distance of Bigi et al. (2004).")
    ] = "bm25",
    weighting: Annotated[
        Weighting | None,
        Option("How much each retrieved document counts; else by rank with bm25 alone."),
    ] = None,
    index: Annotated[
        StrPath | None,
        RunOption("Folder that keeps the counts, so only new documents are counted."),
    ] = None,
    vocab_size: Annotated[
        int | None,
        Option(
            "Words in each vocabulary; else --base-vocab and all the words retrieved, "
            f"else as many as --lm has, else {DEFAULT_VOCAB_SIZE:,}.",
            min=1,
        ),
    ] = None,
    base_vocab: Annotated[
        StrPath | None, Input("Word list, lexicon or dict dir whose words every story has.")
    ] = None,
    lexicon: Annotated[
        StrPath | None, Input("Lexicon or dict dir from which to write each story's dict dir.")
    ] = None,
    g2p: G2p = None,
    num_hotwords: Annotated[
        int, Option("Most new words in each story's hotwords.txt.", min=0)
    ] = DEFAULT_NUM_HOTWORDS,
    build_lm: Annotated[bool, Option("Write models, and not only documents and words.")] = True,
    lm: Annotated[
        StrPath | None, Input("General model in ARPA form; else trained on the collection.")
    ] = None,
    order: Order = 3,
    max_ngrams: MaxNgrams = None,
    heldout: Annotated[
        StrPath | None, Input("'story words' lines that set the weights; else the first pass does.")
    ] = None,
    cache_weight: Annotated[
        float, Option("Weight of a cache of the first pass's words.", min=0, max=0.9)
    ] = 0.0,
    normalize: Normalize = None,
    language: Language = None,
    collection_format: CollectionFormatOption = None,
    text_column: TextColumn = None,
    lexicon_format: LexiconFormatOption = None,
    encoding: Encoding = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
) -> Summary:
    """Retrieve the documents closest to each story's first pass, and adapt to them.

    Writes ID/docs.txt, ID/vocab.txt, ID/hotwords.txt and ID/lm.arpa.gz for each story, and
    utt2story, which gives each utterance's folder for the second pass.
    """
    if retrieve_every and not stories:
        raise UsageError("--retrieve-every steps through a story's utterances. Give --stories.")
    if not build_lm and (heldout or cache_weight or max_ngrams is not None):
        shaping = "--heldout, --cache-weight and --max-ngrams"
        raise UsageError(f"{shaping} shape models, so they need --build-lm true.")
    guesser = open_g2p(run, g2p, bool(lexicon))
    stream = open_collection(Path(collection), collection_format, text_column, normalize, language)
    resources = read_resources(lm, base_vocab, lexicon, lexicon_format)
    spoken, edges = stream.language, resources.edges()
    recognized = read_transcripts(first_pass, spoken, edges)
    if spoken and recognized.was_upper_case and not (lexicon or lm or base_vocab):
        remedy = "--lexicon or --normalize false keeps the recogniser's spelling"
        log.warning("%s: is in upper case, and the output will be lower; %s", first_pass, remedy)
    groups = group_utterances(recognized, stories)
    truth, tuning = (
        read_transcripts(p, spoken, edges) if p else None for p in (reference, heldout)
    )
    document_ids, documents = count_collection(run, stream, edges, Path(index) if index else None)
    words = resources.words(documents, recognized.documents)
    documents = words.renumbered(documents)
    all_stories = make_stories(groups, retrieve_every, words, recognized, truth, tuning)

    settings = RetrievalSettings(vocab_size, num_docs, method, weighting, seed)
    chooser = StoryChooser(documents, words, resources, settings)
    figures = AdaptationFigures(chooser.ranker, len(chooser.base), bool(reference), seed)
    dictionaries = DictDirWriter(resources.dictionary, words) if resources.dictionary else None
    if dictionaries and guesser:
        needed = (w for s in all_stories for w in words.spellings(chooser.choose(s).vocabulary))
        dictionaries.add_guesses(guesser, needed, run.dir)
    for story in track(all_stories, "retrieving"):
        choice = chooser.choose(story)
        choice.write(run.dir / story.path, document_ids, words)
        if num_hotwords:
            hotwords = chooser.hotwords(choice, words, num_hotwords)
            write_lines(run.dir / story.path / "hotwords.txt", map(recognized.in_case, hotwords))
        figures.add(choice)
        if dictionaries:
            dictionaries.write(run.dir / story.path, words.spellings(choice.vocabulary))
    figures.warn_of_shortfalls(vocab_size)
    if build_lm:
        from speechsift.stages.adaptation.models import build_models  # numba is slow to load

        modelling = ModelSettings(order, cache_weight, max_ngrams)
        fits = build_models(run, chooser, all_stories, resources.arpa, words, modelling)
        figures.fits.extend(track(fits, "adapting", len(all_stories)))

    write_table(run.dir / STORY_TABLE, {u: s.folder for s in all_stories for u in s.utts})
    figures.write_stories(run.dir / "stories.jsonl")
    summary = figures.summary(pruned=max_ngrams is not None)
    if dictionaries:
        dictionaries.report(run.dir, summary)
    return summary
