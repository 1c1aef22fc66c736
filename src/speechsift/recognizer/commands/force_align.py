"""Align transcripts to their audio with a trained model."""

from __future__ import annotations

import shutil

from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.kaldi.feature_options import write_feature_options
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.symbols import write_symbols
from speechsift.formats.summary import Summary
from speechsift.recognizer.acoustic_model import read_system
from speechsift.recognizer.arguments import Lang, Model, TranscribedData
from speechsift.recognizer.training_set import TrainingSet
from speechsift.recognizer.transcripts import pronounced, read_transcripts
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Cmd, Encoding, NumJobs, OutputDir

_MODEL_FILES = ("final.mdl", "final.alimdl", "final.occs", "tree")


@stage(example="speechsift force-align data/dev data/lang exp/mono exp/mono_ali_dev")
def force_align(
    run: Run,
    data_dir: TranscribedData,
    lang_dir: Lang,
    model_dir: Model,
    output_dir: OutputDir,
    *,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Write an alignment dir as Kaldi's align_si.sh does.

    Each word takes the pronunciation that fits best, and silence is optional around each.
    """
    data, lang = DataDir(data_dir), LangDir(lang_dir)
    system = read_system(model_dir, lang)
    words = pronounced(read_transcripts(data, lang, run.dir), lang.pronunciations)
    corpus, transitions = TrainingSet(run, system.features(data)), system.hmms.transitions
    graphs = corpus.graphs(system.hmms, words, lang.optional_silence)
    alignment, fit = corpus.align(graphs, transitions, system.model, system.align_weight)
    aligned = corpus.write(alignment, transitions)
    for name in _MODEL_FILES:
        if (system.folder / name).is_file():
            shutil.copyfile(system.folder / name, run.dir / name)
    write_symbols(run.dir / "phones.txt", lang.phone_ids)
    write_feature_options(run.dir, corpus.features.options)
    total = len(corpus.utts)
    return Summary(
        [f"Aligned {aligned:,} of {total:,} utterances; log-likelihood per frame {fit:.2f}"],
        before={"utterances": total},
        after={"utterances": aligned},
        details={"log_likelihood": round(fit, 4)},
    )
