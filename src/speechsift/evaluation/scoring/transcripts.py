"""References and hypotheses, from outputs of recognize, plain files or any corpus."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.base import Corpus
from speechsift.corpus.forms import is_manifest
from speechsift.errors import InputError, some
from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.sentences import detect_format
from speechsift.formats.summary import FILE_NAME, read_summary
from speechsift.formats.tables import read_table, table_rows
from speechsift.formats.trn import read_trn
from speechsift.recognizer.scores import HYPOTHESES, REFERENCES, require_words

Texts = dict[str, list[str]]

_SEED_FOLDER = re.compile(r"seed_?\d+").fullmatch
_NO_WORDS = frozenset(("<s>", "</s>", "<eps>"))


@dataclass(frozen=True)
class Truth:
    """Each utterance's words in the order of the ids, and its speaker where they are known."""

    words: Texts
    speakers: list[str] | None


def runs_of(system: Path) -> list[Path]:
    """A system is one run, or a folder of runs that are named seed0, seed1 and so on."""
    if not system.is_dir() or (system / HYPOTHESES).exists():
        return [system]
    return sorted(path for path in system.iterdir() if _SEED_FOLDER(path.stem)) or [system]


def scored_in(run: Path) -> Path:
    """The output with the run's references: that of evaluate has them for all its systems."""
    above = Path(os.path.abspath(run)).parents
    is_of_trial = len(above) > 2 and above[1].name == "systems" and run.is_dir()
    return above[2] if is_of_trial and not (run / REFERENCES).is_file() else run


def subword_units(run: Path) -> str | None:
    """`phone` or `letter`, if the run was decoded into those."""
    output = scored_in(run)
    units = read_summary(output).details.get("units") if (output / FILE_NAME).is_file() else None
    return units if units in ("phone", "letter") else None


def read_truth(path: Path) -> Truth:
    if path.is_dir() or _is_corpus(path):
        corpus = Corpus.read(path)
        if not corpus.gives("text"):
            raise corpus.lacks("text")
        words = _split(corpus.text)
        given = corpus.speakers() if corpus.gives("speaker") else ()
        speakers = dict(zip(corpus.stream_ids(), given, strict=False))
    else:
        words, table = _read_lines(path), path.with_name("utt2spk")
        speakers = {u: spk for _, u, spk in table_rows(table)} if table.is_file() else {}
    require_words(words, path)
    return Truth(words, [speakers.get(utt) or utt for utt in words] if speakers else None)


def own_truth(run: Path) -> Truth:
    """What recognize or evaluate scored this run against."""
    if not (path := scored_in(run) / REFERENCES).is_file():
        raise InputError(f"has no {REFERENCES} to score against", "Give --ref", run)
    words = _split(read_table(path, allow_empty=True))
    require_words(words, path)
    output = path.parent
    speakers = (output / FILE_NAME).is_file() and read_summary(output).details.get("speakers")
    fits = isinstance(speakers, list) and len(speakers) == len(words)
    return Truth(words, [str(speaker) for speaker in speakers or ()] if fits else None)


def read_hypotheses(run: Path, truth: Truth) -> list[list[str]]:
    """In the order of the references."""
    path = run / HYPOTHESES if run.is_dir() else run
    said = _split(_predictions(Corpus.read(path))) if _is_corpus(path) else _read_lines(path)
    if said and said.keys().isdisjoint(truth.words):
        raise InputError("has no utterance of the references", "Check the paths and ids", path)
    if extra := sorted(said.keys() - truth.words.keys()):
        log.warning("%s: not scored, for want of a reference: %s", path, some(extra))
    if missing := sorted(truth.words.keys() - said.keys()):
        log.warning("%s: scored as empty, for want of a line: %s", path, some(missing))
    return [said.get(utt, []) for utt in truth.words]


def _predictions(corpus: Corpus) -> dict[str, str]:
    """NeMo writes its hypotheses beside the references, which stay in `text`."""
    records = corpus.other_fields() or ()
    if not any("pred_text" in fields for fields in records):
        return corpus.text
    rows = zip(corpus.ids, records, strict=True)
    return {utt: str(fields.get("pred_text") or "") for utt, fields in rows}


def _is_corpus(path: Path) -> bool:
    """Whether a file names its fields. One that could be `id words` lines is read as those."""
    if is_manifest(path) or DelimitedTable.find(path, None):
        return True
    _, first, _ = next(table_rows(path), (0, "", ""))
    is_no_id = first.startswith("(") or first.endswith(":") or not {"|", ","}.isdisjoint(first)
    return is_no_id and detect_format(path) not in ("kaldi", "plain", "trn")


def _read_lines(path: Path) -> Texts:
    if (form := detect_format(path)) == "trn":
        return _split(read_trn(path))
    table = read_table(path, allow_empty=True)
    if form == "plain" and len(table) > 2 and all(map(str.isalpha, table)):
        log.warning("%s: the first word of each line is taken as its id: %s", path, some(table))
    return _split(table)


def _split(texts: dict[str, str]) -> Texts:
    return {utt: [w for w in texts[utt].split() if w not in _NO_WORDS] for utt in sorted(texts)}
