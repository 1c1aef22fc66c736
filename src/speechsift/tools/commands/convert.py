"""Write a corpus in another toolkit's form."""

from __future__ import annotations

from typing import Annotated, Literal

from speechsift.corpus.base import Corpus
from speechsift.corpus.export import Export
from speechsift.corpus.forms import CorpusFormat
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.corpus.kaldi.export import write_kaldi
from speechsift.corpus.manifests.huggingface import write_huggingface
from speechsift.corpus.manifests.lhotse_export import write_lhotse
from speechsift.corpus.manifests.nemo import write_nemo
from speechsift.corpus.manifests.wenet import write_wenet
from speechsift.formats.summary import Summary
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import Encoding, Input, Option, OutputDir, StrPath

Form = Literal["kaldi", "lhotse", "nemo", "wenet", "huggingface"]

WRITERS = {
    "kaldi": write_kaldi,
    "lhotse": write_lhotse,
    "nemo": write_nemo,
    "wenet": write_wenet,
    "huggingface": write_huggingface,
}


@stage(
    example="""
    speechsift convert --to lhotse data/train data/manifests/train
    speechsift convert --to kaldi corpus/en/validated.tsv data/validated
    """
)
def convert(
    run: Run,
    data: Annotated[StrPath, Input("A data dir, a manifest or a folder of audio.")],
    output_dir: OutputDir,
    *,
    to: Annotated[Form, Option("The form to write.")] = "kaldi",
    data_format: Annotated[
        CorpusFormat | None, Option("Format of DATA if it is a file; else told from its content.")
    ] = None,
    text_column: Annotated[str | None, Option("Field or column that has the text.")] = None,
    encoding: Encoding = None,
) -> Summary:
    """Write a corpus's ids, text, speakers, durations, labels and audio in another form.

    Audio is named where it lies. What the form cannot name, such as a pipe for NeMo or a segment
    for Hugging Face, is written to `audio/`.
    """
    corpus = Corpus.read(data, data_format, text_column=text_column)
    export = Export(corpus, run.dir, run.final_dir)
    if to != "kaldi" and not corpus.gives("audio"):
        raise corpus.lacks("audio")
    if to == "kaldi" and isinstance(corpus, DataDir):
        corpus.write_subset(corpus.ids, run.dir)  # which keeps features and side files
    else:
        WRITERS[to](export)
    lines = [f"Wrote {len(corpus):,} utterances in the form of {to}"]
    if written := export.files_written:
        lines.append(f"The audio of {written:,} of them cannot be named there, and is in audio/")
    return Summary(
        lines, details={"form": corpus.form, "utterances": len(corpus), "audio_files": written}
    )
