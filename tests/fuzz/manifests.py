"""Small manifests of every form. They name the audio files `a.wav` and `b.wav`."""

import json


def lines(*records):
    return "".join(f"{json.dumps(record, ensure_ascii=False)}\n" for record in records)


def recording(name, **more):
    sources = [{"type": "file", "channels": [0], "source": f"{name}.wav"}]
    sizes = {"sampling_rate": 8000, "num_samples": 800, "duration": 0.1}
    return {"id": name, "sources": sources, **sizes, **more}


def supervision(name, **more):
    place = {"recording_id": name, "start": 0, "duration": 0.1, "channel": 0}
    return {"id": f"{name}-1", **place, "text": "thé vert", "speaker": "ann", **more}


def cut(name, **more):
    place = {"id": f"cut-{name}", "start": 0, "duration": 0.1, "channel": 0}
    parts = {"supervisions": [supervision(name)], "recording": recording(name)}
    return {**place, **parts, "type": "MonoCut", **more}


FASTER = recording("b", transforms=[{"name": "Speed", "kwargs": {"factor": 1.1}}])
TRACKS = [{"cut": cut("a"), "offset": 0.0}, {"cut": cut("b"), "offset": 0.05, "snr": 10}]
MANIFESTS = {
    "cuts.jsonl": lines(cut("a", custom={"topic": "tea"}), cut("b", recording=FASTER)),
    "mixed.jsonl": lines({"id": "mix", "tracks": TRACKS, "type": "MixedCut"}, cut("b")),
    "supervisions.jsonl": lines(supervision("a", gender="f"), supervision("b")),
    "recordings.jsonl": lines(recording("a"), FASTER),
    "nemo.json": lines(
        {"audio_filepath": "a.wav", "duration": 0.1, "text": "one", "lang": "en"},
        {"audio_filepath": "b.wav", "offset": 0.02, "duration": 0.05, "text": "two"},
    ),
    "data.list": lines(
        {"key": "u1", "wav": "a.wav", "txt": "一"},
        {"key": "u2", "wav": "b.wav", "txt": "二", "start": 0.0, "end": 0.05},
    ),
    "array.json": json.dumps(
        [{"id": n, "audio": {"path": "a.wav"}, "text": "one", "speaker": 7} for n in (1, 2)],
        indent=1,
    ),
    "keyed.json": json.dumps(
        {
            "u1": {"wav": "{data_root}/a.wav", "length": 0.1, "words": "one"},
            "u2": {"wav": {"file": "b.wav", "start": 8, "stop": 400}, "words": "two"},
        }
    ),
    "speechbrain.csv": "ID,duration,wav,start,stop,spk_id,wrd\n"
    'u1,0.1,a.wav,0,800,ann,"one, two"\nu2,0.05,b.wav,0,400,bob,three\n',
    "metadata.csv": "file_name,transcription\na.wav,one\nb.wav,two\n",
    "train.tsv": "client_id\tpath\tsentence\tage\nann\ta.wav\tOne.\t\nbob\tb.wav\tTwo.\tteens\n",
}
