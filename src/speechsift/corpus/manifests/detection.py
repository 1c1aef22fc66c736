"""Tells a manifest's form from its first record, and finds the manifest of a folder."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from speechsift.core.progress import log
from speechsift.corpus.manifests.audio_folder import AudioFolder, walk
from speechsift.corpus.manifests.base import Manifest
from speechsift.corpus.manifests.common_voice import CommonVoiceTable
from speechsift.corpus.manifests.files import is_audio, is_reserved
from speechsift.corpus.manifests.flat import FlatManifest
from speechsift.corpus.manifests.huggingface import METADATA_NAMES, HuggingFaceFolder
from speechsift.corpus.manifests.lhotse import (
    SHAR_NAME,
    LhotseCuts,
    LhotseRecordings,
    LhotseSupervisions,
    shar_error,
)
from speechsift.corpus.manifests.nemo import NemoManifest
from speechsift.corpus.manifests.speechbrain import SpeechBrainManifest
from speechsift.corpus.manifests.table import TableManifest
from speechsift.corpus.manifests.wenet import WenetList
from speechsift.errors import InputError, some
from speechsift.formats.arrow_records import ParquetFile
from speechsift.formats.columns import column_key
from speechsift.formats.record_files import is_usual_name, open_records
from speechsift.formats.records import Fields, RecordFile, Records
from speechsift.formats.table_records import TableRecords

_FLAT: dict[str, type[FlatManifest]] = {
    kind.form: kind
    for kind in (NemoManifest, WenetList, HuggingFaceFolder, SpeechBrainManifest, CommonVoiceTable)
}
_MAX_CANDIDATES = 50  # more of them in a folder describe single recordings
_ROWS_SAMPLED = 20


def open_file(records: RecordFile, form: str | None, text_column: str | None) -> Manifest | None:
    """A file that was named itself, as a manifest. None if it is a table of sentences alone."""
    manifest = _open(records, form, text_column)
    if isinstance(manifest, TableManifest):
        manifest.is_given_as_file = True
    return manifest


def _open(records: RecordFile, form: str | None, text_column: str | None) -> Manifest | None:
    if form in _FLAT:
        return _FLAT[form](records, text_column)
    first = next(iter(records), (0, {}))[1]
    is_table = isinstance(records, TableRecords)
    if not is_table and (found := _lhotse(records, first, text_column)) is not None:
        return found
    if form == "lhotse":
        return None
    manifest = _flat_kind(records, first)(records, text_column)
    names = manifest.names(first)
    if is_table:
        files = (x[names.audio] for _, x in islice(records, _ROWS_SAMPLED) if names.audio)
        return manifest if any(map(is_audio, files)) else None
    # One object with a text is a recogniser's output, or a model's settings.
    has_text = names.text and (names.id or names.audio or len(list(islice(records, 2))) > 1)
    audio = first.get(names.audio)
    has_audio = is_audio(audio) if isinstance(audio, str) else bool(audio)
    if has_text or has_audio or isinstance(manifest, NemoManifest | WenetList):
        return manifest
    kind = "Parquet" if isinstance(records, ParquetFile) else "JSON"
    cause = f"is {kind}, but not a manifest that we know: its first record has {some(first, 12)}"
    remedy = "Give a manifest of utterances, or name the field of their text with --text-column"
    raise InputError(cause, remedy, records.path)


def open_folder(folder: Path, text_column: str | None = None) -> Manifest | None:
    """The one manifest that a folder holds, or else its audio."""
    files = sorted(file for file in folder.iterdir() if not is_reserved(file.name))
    if any(SHAR_NAME.fullmatch(file.name) for file in files):
        raise shar_error(folder)
    if found := _manifests_among(files, text_column):
        return _only(found, folder)
    has_audio, below = False, []
    for parent, names in walk(folder):
        has_audio = has_audio or any(map(is_audio, names))
        below += [Path(parent, name) for name in names if name in METADATA_NAMES]
        if {"wav.scp", "utt2spk"}.intersection(names) and parent != str(folder):
            raise InputError("holds data dirs", f"Give one of them, such as {parent}", folder)
    if found := _manifests_among(below, text_column):
        return _only(found, folder)
    return AudioFolder(folder) if has_audio else None


def _manifests_among(files: list[Path], text_column: str | None) -> list[Manifest]:
    """A file with an unusual name is looked at only if no other is a manifest."""
    recorded = {file.stem for file in files if is_audio(file.name)}
    files = [x for x in files if x.stem not in recorded and x.is_file()]
    usual = list(filter(is_usual_name, files))
    found: list[Manifest] = []
    for candidates in (usual, sorted(set(files).difference(usual))):
        for file in () if found or len(candidates) > _MAX_CANDIDATES else candidates:
            try:
                records = open_records(file, text_column)
                if (
                    records is not None
                    and (manifest := _open(records, None, text_column)) is not None
                ):
                    found.append(manifest)
            except InputError as error:
                # What is merely no manifest has no line to blame.
                if file.name in METADATA_NAMES or (error.line and candidates is usual):
                    raise
    return found


def _only(manifests: list[Manifest], folder: Path) -> Manifest:
    """Cuts hold all that supervisions do, and those are read with their recordings."""
    found = list({manifest.path: manifest for manifest in manifests}.values())
    kinds = sorted(found, key=lambda manifest: isinstance(manifest, LhotseRecordings))
    if list(map(type, kinds)) == [LhotseSupervisions, LhotseRecordings]:
        return LhotseSupervisions(kinds[0].records, kinds[0].text_column, kinds[1].records)
    if len(found) > 1 and any(isinstance(manifest, LhotseCuts) for manifest in found):
        found = [x for x in found if not isinstance(x, LhotseSupervisions | LhotseRecordings)]
        if len(found) == 1:
            log.info("%s is read as its cuts, %s", folder, found[0].path.name)
    if len(found) > 1:
        names = some(manifest.path.relative_to(folder) for manifest in found)
        raise InputError(f"holds several manifests: {names}", "Give one of them", folder)
    return found[0]


def _lhotse(records: Records, first: Fields, text_column: str | None) -> Manifest | None:
    if "id" not in first:
        return None
    if str(first.get("type")).endswith("Cut") or {"supervisions", "tracks"} & first.keys():
        return LhotseCuts(records, text_column)
    if {"recording_id", "start", "duration"} <= first.keys() and not _names_audio(first):
        return LhotseSupervisions(
            records, text_column, _sibling(records.path, "supervision", "recording")
        )
    if "sources" in first and "sampling_rate" in first:
        supervisions = _sibling(records.path, "recording", "supervision")
        if supervisions is None:
            return LhotseRecordings(records)
        return LhotseSupervisions(supervisions, text_column, records)
    return None


def _names_audio(first: Fields) -> bool:
    return any(
        isinstance(value, str) and is_audio(value)
        for key, value in first.items()
        if key not in ("id", "recording_id")
    )


def _sibling(path: Path, word: str, other: str) -> Records | None:
    """The file whose name has the other word, as `recordings_dev` for `supervisions_dev`."""
    before, found, after = path.name.rpartition(word)
    name = before + other + after
    stem = re.sub(r"\.jsonl?(\.gz)?$", "", name)
    for choice in (name, *(stem + end for end in (".jsonl.gz", ".jsonl", ".json.gz", ".json"))):
        if found and (file := path.with_name(choice)).is_file():
            return open_records(file)
    return None


def _flat_kind(records: Records, first: Fields) -> type[FlatManifest]:
    keys = set(map(column_key, first))
    is_table = isinstance(records, TableRecords)
    if any(key.endswith("file_name") for key in keys) or isinstance(records, ParquetFile):
        return HuggingFaceFolder
    if (
        is_table
        and "path" in keys
        and ("client_id" in keys or (records.path.parent / "clips").is_dir())
    ):
        return CommonVoiceTable
    if ("ID" in first and "wav" in keys) or getattr(records, "is_keyed", False):
        return SpeechBrainManifest
    if is_table:
        return TableManifest
    if keys & {"audio_filepath", "audio_filename"}:
        return NemoManifest
    return WenetList if {"key", "wav"} <= keys else FlatManifest
