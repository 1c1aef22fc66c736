"""CMU's AN4 corpus, with its own dictionary and test set. Dev is held-out training speakers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import soundfile

from local.corpus import Utterance, shuffled, write_sets
from local.download import Archive, fetch_archive
from speechsift import InputError
from speechsift.prep import Run, read_lines, write_dict_dir

ARCHIVE = Archive(
    "an4_sphere.tar.gz",
    "sha256:a0525579493735d32b60fb6fa5975dd0eaacde087b0a4eeb7f13b7ef33077b12",
    (  # the copies that NeMo and ESPnet use
        "https://dldata-public.s3.us-east-2.amazonaws.com",
        "https://huggingface.co/datasets/espnet/an4/resolve/main",
    ),
)
SPEAKERS_PER_DEV_SPEAKER = 8

# (an251-fash-b), or (cen8-fash-b) for the eighth census question.
_TRANSCRIPT = re.compile(
    r"(?P<words>.*)\((?P<name>(?P<family>cen\d+|an)\d*-(?P<speaker>\w+)-\w+)\)"
)


def obtain(downloads: Path, url: str | None) -> Path:
    folder = downloads / "an4"
    if not folder.exists():
        fetch_archive(ARCHIVE, downloads, folder, url)
    return folder


def prepare(run: Run, source: Path) -> dict[str, int]:
    root = next((path for path in (source, source / "an4") if (path / "etc").is_dir()), None)
    if root is None:
        raise InputError(
            "has no etc folder", f"Give the folder where {ARCHIVE.name} is unpacked", source
        )
    dictionary = root / "etc" / "an4.dic"
    run.depends_on(dictionary)
    sets = dealt(run, root)
    write_dict_dir(run.dir / "dict", dictionary, "<UNK>")
    return write_sets(run.dir, sets)


def dealt(run: Run, root: Path) -> list[tuple[str, Utterance]]:
    """Each utterance with its set."""
    train, test = (list(_utterances(run, root, part)) for part in ("train", "test"))
    dev_speakers = shuffled(u.speaker for u in train)[::SPEAKERS_PER_DEV_SPEAKER]
    sets = [("dev" if u.speaker in dev_speakers else "train", u) for u in train]
    return [*sets, *(("test", u) for u in test)]


def _utterances(run: Run, root: Path, part: str) -> Iterator[Utterance]:
    recordings = {path.stem: path for path in sorted(root.glob("wav/*/*/*.*"))}
    table = root / "etc" / f"an4_{part}.transcription"
    run.depends_on(table)
    for number, line in read_lines(table):
        if not (found := _TRANSCRIPT.fullmatch(line)):
            raise InputError("is not 'words (id)'", "Mend the line", table, number)
        name, speaker = found["name"], found["speaker"]
        if name not in recordings:
            cause = f"{name} has no recording under {root / 'wav'}"
            raise InputError(cause, "Unpack the whole corpus", table, number)
        words = tuple(word for word in found["words"].split() if word not in ("<s>", "</s>"))
        utt = f"{speaker}-{name.replace(f'-{speaker}', '')}"
        yield Utterance(utt, speaker, found["family"], words, _as_wav(run, recordings[name]))


def _as_wav(run: Run, recording: Path) -> Path:
    """Kaldi reads only WAV, and a copy spares its users a pipe through sph2pipe or flac."""
    run.depends_on(recording)
    if recording.suffix == ".wav":
        return recording
    name = Path("wav", f"{recording.stem}.wav")
    (run.dir / "wav").mkdir(exist_ok=True)
    try:
        samples, rate = soundfile.read(recording, dtype="int16")
    except soundfile.SoundFileError:
        raise InputError("is not readable audio", "Unpack the corpus again", recording) from None
    soundfile.write(run.dir / name, samples, rate)
    return run.final_dir / name
