"""Adapt vocabulary and language model to each story, by retrieval."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from speechsift.core.progress import log, track
from speechsift.corpus.stories import STORY_TABLE
from speechsift.errors import UsageError
from speechsift.formats.summary import Summary
from speechsift.formats.tables import write_table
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
from speechsift.stages.adaptation.choices import StoryChooser
from speechsift.stages.adaptation.collection import (
    Collection,
    CollectionFormatOption,
    Language,
    Normalize,
    Order,
    count_collection,
    normalizing_language,
)
from speechsift.stages.adaptation.dictionaries import Dictionaries
from speechsift.stages.adaptation.figures import Figures
from speechsift.stages.adaptation.method.retrieval import Method, make_scorer
from speechsift.stages.adaptation.method.vocabulary import WordRanker
from speechsift.stages.adaptation.sources import Sources, read_sources
from speechsift.stages.adaptation.stories import group_utterances, make_stories, read_transcripts
from speechsift.stages.adaptation.words import WordTable

DEFAULT_VOCAB_SIZE = 20_000


@stage(example="speechsift adapt-lm --vocab-size 5000 news.jsonl.gz exp/first_pass/text exp/adapt")
def adapt_lm(
    run: Run,
    collection: Collection,
    first_pass: Annotated[StrPath, Input("Recognised 'id words' lines, or a dir with that text.")],
    output_dir: OutputDir,
    *,
    vocab_size: Annotated[
        int | None,
        Option(
            "Words in each vocabulary; else --base-vocab and all the words retrieved, "
            f"else as many as --lm has, else {DEFAULT_VOCAB_SIZE:,}.",
            min=1,
        ),
    ] = None,
    order: Order = 3,
    num_docs: Annotated[int, Option("Most documents to retrieve for a story.", min=1)] = 1000,
    method: Annotated[Method, Option("How to retrieve; kld is the paper's distance.")] = "bm25",
    weighting: Annotated[
        Literal["rank", "equal"] | None,
        Option("How much each retrieved document counts; else by rank with bm25 alone."),
    ] = None,
    build_lm: Annotated[bool, Option("Write models, and not only documents and words.")] = True,
    stories: Annotated[
        StrPath | None,
        Input("Map such as utt2spk or segments that groups utterances; else each is a story."),
    ] = None,
    reference: Annotated[
        StrPath | None, Input("True transcripts, used only to report OOV rate and perplexity.")
    ] = None,
    base_vocab: Annotated[
        StrPath | None, Input("Word list, lexicon or dict dir whose words every story has.")
    ] = None,
    lexicon: Annotated[
        StrPath | None, Input("Lexicon or dict dir from which to write each story's dict dir.")
    ] = None,
    lm: Annotated[
        StrPath | None, Input("General model in ARPA form; else trained on the collection.")
    ] = None,
    heldout: Annotated[
        StrPath | None, Input("'story words' lines that set the weights; else the first pass does.")
    ] = None,
    cache_weight: Annotated[
        float, Option("Weight of a cache of the first pass's words.", min=0, max=0.9)
    ] = 0.0,
    retrieve_every: Annotated[
        int | None,
        Option("Adapt again after this many utterances of a story, to all said so far.", min=1),
    ] = None,
    index: Annotated[
        StrPath | None,
        RunOption("Folder that keeps the counts, so only new documents are counted."),
    ] = None,
    normalize: Normalize = None,
    language: Language = "en",
    collection_format: CollectionFormatOption = None,
    lexicon_format: LexiconFormatOption = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Retrieve the documents closest to each story's first pass, and adapt to them.

    Writes ID/docs.txt, ID/vocab.txt and ID/lm.arpa.gz for each story, and utt2story, which gives
    each utterance's folder for the second pass.
    """
    if retrieve_every and not stories:
        raise UsageError("--retrieve-every steps through a story's utterances. Give --stories.")
    if not build_lm and (heldout or cache_weight):
        raise UsageError("--heldout and --cache-weight shape models, so they need --build-lm true.")
    spoken = normalizing_language(Path(collection), normalize, language)
    recognized = read_transcripts(first_pass, spoken)
    if spoken and recognized.was_upper_case and not (lexicon or lm or base_vocab):
        remedy = "--lexicon or --normalize false keeps the recogniser's spelling"
        log.warning("%s: is in upper case, and the output will be lower; %s", first_pass, remedy)
    groups = group_utterances(recognized, stories)
    truth, tuning = (read_transcripts(p, spoken) if p else None for p in (reference, heldout))
    sources = read_sources(lm, base_vocab, lexicon, lexicon_format)
    document_ids, documents = count_collection(
        run, Path(collection), collection_format, spoken, Path(index) if index else None
    )
    words = sources.words(documents, recognized.documents)
    documents = words.renumbered(documents)
    all_stories = make_stories(groups, retrieve_every, words, recognized, truth, tuning)

    base = words.vocabulary(sources.base)
    size = _vocab_size(vocab_size, len(base), sources, words)
    by_rank = weighting == "rank" or (weighting is None and method == "bm25")
    scorer = make_scorer(method, documents.counts(), seed)
    ranker = WordRanker(documents, base, sources.unigram(words))
    chooser = StoryChooser(documents, scorer, ranker, num_docs, size, by_rank)
    figures = Figures(ranker, len(base), bool(reference), seed)
    dictionaries = Dictionaries(sources.dictionary, words) if sources.dictionary else None
    for story in track(all_stories, "retrieving"):
        choice = chooser.choose(story)
        choice.write(run.dir / story.path, document_ids, words)
        figures.add(choice)
        if dictionaries:
            dictionaries.write(run.dir / story.path, words.spellings(choice.vocabulary))
    figures.warn_of_shortfalls(vocab_size)
    if build_lm:
        from speechsift.stages.adaptation.models import build_models  # numba is slow to load

        fits = build_models(run, chooser, all_stories, sources.arpa, words, order, cache_weight)
        figures.fits.extend(track(fits, "adapting", len(all_stories)))

    write_table(run.dir / STORY_TABLE, {u: s.folder for s in all_stories for u in s.utts})
    figures.write_stories(run.dir / "stories.jsonl")
    summary = figures.summary()
    if dictionaries:
        dictionaries.report_missing(run.dir, summary)
    return summary


def _vocab_size(
    asked: int | None, base_size: int, sources: Sources, words: WordTable
) -> int | None:
    """None stands for the base and all the words retrieved."""
    if asked and asked < base_size:
        raise UsageError(f"--vocab-size {asked} is below the {base_size:,} words of --base-vocab.")
    if asked or base_size:
        return asked
    return (sources.arpa and len(words.vocabulary(sources.arpa.words))) or DEFAULT_VOCAB_SIZE
