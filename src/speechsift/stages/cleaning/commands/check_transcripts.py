"""Find wrong transcripts and bad audio, and write the corpus without them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import CorpusFormat, is_manifest
from speechsift.errors import InputError, UsageError, some
from speechsift.formats.summary import Summary
from speechsift.formats.tables import read_table
from speechsift.formats.text import write_lines
from speechsift.formats.trn import is_trn, read_trn
from speechsift.runtime.command import Run, stage
from speechsift.runtime.options import (
    Cmd,
    Encoding,
    Input,
    NumJobs,
    Option,
    OutputDir,
    Seed,
    StrPath,
)
from speechsift.sound.options import has_sound
from speechsift.stages.cleaning import findings, outputs
from speechsift.stages.cleaning.models import given_listener, trained_listener
from speechsift.stages.cleaning.pieces import named, write_with_pieces
from speechsift.stages.cleaning.speech import read_speech, speakers_of
from speechsift.stages.cleaning.wording import Wording


@stage(
    example="""
    speechsift check-transcripts --lexicon data/local/dict --nj 8 data/train exp/checked
    speechsift check-transcripts --trim true corpus/train.json exp/checked
    """
)
def check_transcripts(
    run: Run,
    data: Annotated[StrPath, Input("A data dir, a manifest or a folder, with audio and text.")],
    output_dir: OutputDir,
    *,
    lexicon: Annotated[
        StrPath | None, Input("A lexicon, a dict dir or a lang dir; else letters stand for sounds.")
    ] = None,
    model: Annotated[
        StrPath | None, Input("A trained model dir; else a model is trained on DATA itself.")
    ] = None,
    hypotheses: Annotated[
        StrPath | None,
        Input("Another recogniser's words, as a table, trn or manifest, to judge by as well."),
    ] = None,
    trim: Annotated[bool, Option("Keep the sound stretches of the suspects as segments.")] = False,
    threshold: Annotated[
        float | None, Option("Flag the scores above this; else it comes from the data.")
    ] = None,
    language: Annotated[
        str | None, Option("Language in which digits are read, such as de; else English or none.")
    ] = None,
    data_format: Annotated[
        CorpusFormat | None, Option("Format of DATA if it is a file; else told from its content.")
    ] = None,
    text_column: Annotated[str | None, Option("Field or column that has the text.")] = None,
    seed: Seed = 0,
    nj: NumJobs = 1,
    cmd: Cmd = None,
    encoding: Encoding = None,
) -> Summary:
    """Rank the utterances by how likely their transcript is wrong, and say what is wrong.

    Writes `utt2score`, the ranked `suspects.tsv`, and `clean/` in the form that DATA has.
    """
    if model and not lexicon:
        raise UsageError("--model needs the --lexicon that it was trained with.")
    corpus = Corpus.read(data, data_format, text_column=text_column)
    if not corpus.gives("text"):
        raise corpus.lacks("text")
    if not has_sound(corpus) and (trim or model or not hypotheses):
        raise corpus.lacks("audio")
    corpus.check()
    said = _read_hypotheses(Path(hypotheses), corpus) if hypotheses else {}
    wording = Wording(corpus.text, corpus.text_path, Path(lexicon) if lexicon else None, language)
    speech = read_speech(run, corpus, prefer_stored=bool(model)) if has_sound(corpus) else None
    plain = list(findings.plain_faults(wording, speech, corpus.is_prose))

    listener = None
    if speech:
        if not any(wording.pronunciations):
            raise InputError("has no word that can be pronounced", "Check it", corpus.text_path)
        if model and lexicon:
            listener = given_listener(Path(model), Path(lexicon), corpus, speech, wording)
        else:
            sound = speech.frames.keys() - {utt for utt, _ in plain}
            listener = trained_listener(run, speech, wording, sorted(sound or speech.frames), seed)
    found = findings.judge(run, wording, speakers_of(corpus), listener, said, threshold)
    for utt, fault in plain:
        found.add_sure(utt, fault)
    for utt, fault in findings.copies(corpus, speech, found) if speech else ():
        found.add_sure(utt, fault)
    found.scores = dict.fromkeys(corpus.ids, min([0.0, *found.scores.values()])) | found.scores

    outputs.write_tables(run.dir, corpus, wording, found)
    if wording.unknown:
        write_lines(run.dir / "unknown_words.txt", wording.unknown)
    whole = [utt for utt in corpus.ids if utt not in found.faults]
    pieces = named(outputs.stretches(wording, found), corpus.text) if trim else None
    (run.dir / "clean").mkdir()
    if pieces and speech:
        write_with_pieces(corpus, whole, pieces, speech, (run.dir, run.final_dir))
    else:
        corpus.write_subset(whole, run.dir / "clean")
    units = "phones" if lexicon else "letters"
    witnesses = [speech and (model or f"a model of {units} trained on the corpus"), hypotheses]
    basis = " and ".join(str(witness) for witness in witnesses if witness)
    excerpts = outputs.write_excerpts(run.dir, corpus, wording, speech, found)
    return outputs.summarise(found, speech.seconds if speech else {}, pieces, basis, excerpts)


def _read_hypotheses(path: Path, corpus: Corpus) -> dict[str, str]:
    """A folder is an output of `recognize`, or a corpus."""
    path = path / "text" if (path / "text").is_file() else path
    if path.is_dir() or is_manifest(path):
        said = Corpus.read(path).text
    else:
        said = read_trn(path) if is_trn(path) else read_table(path, allow_empty=True)
    missing = [utt for utt in corpus.ids if utt not in said]
    if 2 * len(missing) > len(corpus.ids):
        cause = f"has no hypothesis for most utterances of {corpus.path}: {some(missing)}"
        raise InputError(cause, "Give lines of an id and its words, with the corpus's ids", path)
    if missing:
        log.warning("%s lacks %s, whose words are not checked", path, some(missing))
    return {utt: said[utt] for utt in corpus.ids if utt in said}
