"""One small corpus, written by hand in each form as that form's own tools lay it out."""

import csv
import gzip
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from speechsift.corpus.audio import read_clips

RATE = 16000
_TEXTS = """the ferry left before noon; a grey cat slept on the wall; bring two more chairs;
snow closed the upper road; my uncle keeps bees; the lamp needs a new wick;
she rowed across the lake; nobody heard the last bell"""


class Said(NamedTuple):
    id: str
    text: str
    speaker: str
    seconds: float

    @property
    def samples(self):
        rng = np.random.default_rng(list(self.id.encode()))
        return rng.integers(-3000, 3000, round(self.seconds * RATE)).astype(np.int16)


CORPUS = [
    Said(f"{speaker}-{number}", text.strip(), speaker, 0.25 + number / 20)
    for number, text in enumerate(_TEXTS.split(";"))
    for speaker in ["ann" if number < 4 else "bob"]
]
SHUFFLED = [CORPUS[place] for place in (5, 0, 7, 2, 1, 6, 3, 4)]


def write_audio(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, "PCM_16")
    return path


def write_jsonl(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(f"{json.dumps(record)}\n" for record in records).encode()
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def read_jsonl(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def write_csv(path, header, rows, delimiter=","):
    with open(path, "w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([header.split(), *rows])
    return path


def _files(folder, below="wavs"):
    for said in SHUFFLED:
        write_audio(folder / below / f"{said.id}.wav", said.samples)
    return [(said, f"{below}/{said.id}.wav") for said in SHUFFLED]


def kaldi(folder):
    files = sorted(_files(folder))
    (folder / "wav.scp").write_text("".join(f"{x.id} {folder / name}\n" for x, name in files))
    (folder / "text").write_text("".join(f"{x.id} {x.text}\n" for x in CORPUS))
    (folder / "utt2spk").write_text("".join(f"{x.id} {x.speaker}\n" for x in CORPUS))
    return folder


def nemo(folder):
    records = (
        {"audio_filepath": name, "duration": x.seconds, "text": x.text, "speaker": x.speaker}
        for x, name in _files(folder)
    )
    return write_jsonl(folder / "train.json", records)


def wenet(folder):
    records = (
        {"key": x.id, "wav": name, "txt": x.text, "speaker": x.speaker}
        for x, name in _files(folder)
    )
    return write_jsonl(folder / "data.list", records)


def _recording(said, name):
    return {
        "id": f"rec-{said.id}",
        "sources": [{"type": "file", "channels": [0], "source": name}],
        "sampling_rate": RATE,
        "num_samples": len(said.samples),
        "duration": said.seconds,
    }


def _supervision(said):
    times = {"start": 0, "duration": said.seconds, "channel": 0}
    said_so = {"text": said.text, "speaker": said.speaker}
    return {"id": said.id, "recording_id": f"rec-{said.id}", **times, **said_so}


def _cuts(folder):
    return [
        {"id": x.id, "start": 0, "duration": x.seconds, "channel": 0, "type": "MonoCut"}
        | {"supervisions": [_supervision(x)], "recording": _recording(x, name)}
        for x, name in _files(folder)
    ]


def cuts(folder):
    return write_jsonl(folder / "cuts_train.jsonl.gz", _cuts(folder))


def cuts_in_a_list(folder):
    (folder / "cuts.json").write_text(json.dumps(_cuts(folder), indent=2))
    return folder / "cuts.json"


def supervisions(folder):
    write_jsonl(folder / "x_recordings_a.jsonl.gz", (_recording(*x) for x in _files(folder)))
    return write_jsonl(folder / "x_supervisions_a.jsonl.gz", map(_supervision, SHUFFLED))


def supervisions_folder(folder):
    return supervisions(folder).parent


def huggingface_csv(folder):
    rows = ([name, x.text, x.speaker] for x, name in _files(folder))
    return write_csv(folder / "metadata.csv", "file_name transcription speaker_id", rows).parent


def huggingface_jsonl(folder):
    records = ({"file_name": n, "text": x.text, "speaker": x.speaker} for x, n in _files(folder))
    return write_jsonl(folder / "metadata.jsonl", records).parent


def common_voice(folder):
    _files(folder, "clips")
    rows = ([x.speaker, f"{x.id}.wav", x.text, 2, ""] for x in SHUFFLED)
    return write_csv(folder / "train.tsv", "client_id path sentence up_votes age", rows, "\t")


def speechbrain_csv(folder):
    rows = ([x.id, x.seconds, f"$data_root/{n}", x.speaker, x.text] for x, n in _files(folder))
    return write_csv(folder / "train.csv", "ID duration wav spk_id wrd", rows)


def speechbrain_json(folder):
    records = {
        x.id: {"wav": f"{{data_root}}/{n}", "length": x.seconds, "words": x.text}
        | {"spk_id": x.speaker}
        for x, n in _files(folder)
    }
    (folder / "train.json").write_text(json.dumps(records, indent=2))
    return folder / "train.json"


def audio_folder(folder):
    for place, said in enumerate(CORPUS):
        file = write_audio(folder / said.speaker / f"{said.id}.flac", said.samples)
        file.with_suffix(".lab" if place % 2 else ".txt").write_text(f"{said.text}\r\n")
    return folder


FORMS = [
    *(kaldi, nemo, wenet, cuts, cuts_in_a_list, supervisions, supervisions_folder),
    *(huggingface_csv, huggingface_jsonl, common_voice, speechbrain_csv, speechbrain_json),
    audio_folder,
]


def assert_holds(corpus, expected):
    """The corpus has these utterances, down to their samples."""
    found = list(corpus)
    assert [x[:3] for x in found] == [x[:3] for x in expected]
    assert np.allclose([x.duration for x in found], [x.seconds for x in expected])
    for said, (samples, rate) in zip(expected, read_clips(x.audio for x in found), strict=True):
        assert rate == RATE
        np.testing.assert_array_equal(samples, said.samples)
