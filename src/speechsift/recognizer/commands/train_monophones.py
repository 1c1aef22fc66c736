"""Train a monophone GMM-HMM from a flat start, and align with it."""

from __future__ import annotations

from typing import Annotated

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.core.progress import log, track
from speechsift.corpus.features import features_with
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.errors import InputError, some
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.lexicon import read_lexicon
from speechsift.formats.summary import Summary
from speechsift.recognizer.arguments import Lang, TranscribedData
from speechsift.recognizer.engine.hmm_set import HmmSet
from speechsift.recognizer.engine.training import growth
from speechsift.recognizer.gmm_training import NumGaussians, NumIters, Trainer
from speechsift.recognizer.model_dir import require_plain_topology
from speechsift.recognizer.training_set import TrainingSet
from speechsift.recognizer.transcripts import (
    Pronunciations,
    base_names,
    pronounced,
    read_transcripts,
    spoken_words,
)
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, Input, NumJobs, OutputDir, Seed, StrPath
from speechsift.text.spelling import Speller


@stage(example="speechsift train-monophones data/train data/lang exp/mono")
def train_monophones(
    run: Run,
    data_dir: TranscribedData,
    lang_dir: Lang,
    output_dir: OutputDir,
    *,
    flat_start: Annotated[
        StrPath | None,
        Input("Dict dir or lexicon whose first pronunciations begin training; else the lang's."),
    ] = None,
    num_gaussians: NumGaussians = 1000,
    num_iters: NumIters = 16,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Train monophones on MFCCs with deltas. The output is also an alignment dir.

    Training starts from equal shares of each utterance's frames. The first quarter of the passes
    has one Gaussian a state and one pronunciation a word.
    """
    data, lang = DataDir(data_dir), LangDir(lang_dir)
    require_plain_topology(lang.topology, lang.path / "topo")
    transcripts = read_transcripts(data, lang, run.dir)
    used = sorted({word for words in transcripts.values() for word in words})
    first = pronounced(transcripts, _first_pronunciations(lang, used, flat_start))
    tree = monophone_tree(lang.topology, lang.phone_sets)
    hmms = HmmSet(tree, TransitionModel.from_tree(lang.topology, tree))
    corpus = TrainingSet(run, features_with(data, FeatureOptions()))

    silence = lang.optional_silence
    trainer = Trainer.flat_start(corpus, hmms, first, silence, seed)
    steady = num_iters // 4
    sizes = growth(tree.num_pdfs, num_gaussians, num_iters, steady=steady)
    for done, size in enumerate(track(sizes, "Training")):
        if done in (0, steady):
            words = first if done < steady else pronounced(transcripts, lang.pronunciations)
            graphs = corpus.graphs(hmms, words, silence)
        trainer.train(size, graphs)
    return trainer.finish(lang, "Monophones")


def _first_pronunciations(lang: LangDir, words: list[int], path: StrPath | None) -> Pronunciations:
    first = {word: lang.pronunciations[word][:1] for word in words}
    if path is None:
        return first
    lexicon, names = read_lexicon(path), base_names(lang)
    speller, missing = Speller(lexicon.first), []
    for word, number in spoken_words(lang).items():
        if number not in first:
            continue
        choices = {
            tuple(names[p] for p in phones): phones for phones in lang.pronunciations[number]
        }
        if (known := speller.match(word)) is None:
            missing += [word] * (len(choices) > 1)
        elif lexicon.first[known] in choices:
            first[number] = [choices[lexicon.first[known]]]
        else:
            line = next(entry.line for entry in lexicon.entries if entry.word == known)
            cause = f"the first pronunciation of {some([known])} is not one that {lang.path} has"
            raise InputError(cause, "Make the lang dir from the same lexicon", lexicon.path, line)
    if missing:
        log.warning("%s lacks %s, so the lang dir's order is used", lexicon.path, some(missing))
    return first
