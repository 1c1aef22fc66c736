"""A language of chords, with a corpus in it whose faults and word times are known."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import speechsift
from speechsift.formats.tables import write_table

RATE = 8000
PITCHES = dict(zip("abdeiklo", np.geomspace(250, 2600, 8), strict=True))
WORDS = ("bad", "dike", "lob", "kilo", "abel", "idea", "oak", "bole", "elk", "doli")


def sound_of(words, random, voice):
    """The samples, and each word's start and end in seconds."""
    parts, times = [np.zeros(random.integers(1200, 2400))], []
    for word in words:
        start = sum(map(len, parts))
        for letter in word:
            phase = (
                np.arange(random.integers(600, 1000)) * 2 * np.pi * PITCHES[letter] * voice / RATE
            )
            parts.append(0.2 * np.sin(phase) + 0.1 * np.sin(1.3 * phase))
        times.append((start / RATE, sum(map(len, parts)) / RATE))
        parts.append(np.zeros(random.integers(900, 1500)))
    samples = np.concatenate(parts)
    return samples + random.normal(0, 0.02, len(samples)), times


@pytest.fixture(scope="session")
def chords(tmp_path_factory):
    root, random = tmp_path_factory.mktemp("chords"), np.random.default_rng(0)
    said, sounds, times = {}, {}, {}
    for number in range(84):
        utt = f"s{number // 14}-{number % 14:02}"
        said[utt] = random.choice(WORDS, 6, replace=False).tolist()
        sounds[utt], times[utt] = sound_of(said[utt], random, 1 + number // 14 / 100)
    text = {utt: list(words) for utt, words in said.items()}
    unused = {utt: [word for word in WORDS if word not in said[utt]] for utt in said}
    text["s0-01"] = [*unused["s0-01"], *unused["s0-01"][:2]]
    text["s1-02"][3] = unused["s1-02"][0]
    del text["s2-03"][3]
    text["s3-04"].insert(3, unused["s3-04"][0])
    sounds["s4-05"] = sounds["s4-05"][: round(RATE * (times["s4-05"][3][0] + 0.12))]
    text["s5-06"] *= 12
    sounds["s0-07"] = np.zeros(3 * RATE)
    sounds["s1-08"] = np.clip(sounds["s1-08"] * 9, -1, 1)
    text["s2-09"][0] += "\ufffd <script>"
    sounds["s3-10"], text["s3-10"] = sounds["s3-09"] / 2, text["s3-09"]
    (data := root / "data").mkdir()
    for utt, samples in sounds.items():
        soundfile.write(root / f"{utt}.wav", samples, RATE)
    (root / "s4-11.wav").write_bytes(b"not audio")
    soundfile.write(root / "s5-12.wav", sounds["s5-12"].repeat(2), 2 * RATE)
    write_table(data / "text", {utt: " ".join(words) for utt, words in text.items()})
    write_table(data / "wav.scp", {utt: root / f"{utt}.wav" for utt in text})
    write_table(data / "utt2spk", {utt: utt[:2] for utt in text})
    write_table(data / "utt2lang", dict.fromkeys(text, "chords"))
    write_table(root / "said", {utt: " ".join(words) for utt, words in said.items()})
    (root / "lexicon.txt").write_text("".join(f"{w} {' '.join(w.upper())}\n" for w in WORDS))
    kinds = {
        "s0-01": "other transcript",
        "s1-02": "wrong words",
        "s2-03": "missing words",
        "s3-04": "extra words",
        "s4-05": "audio cut short",
    }
    plain = {
        "s5-06": "too many letters",
        "s0-07": "silent audio",
        "s1-08": "clipped audio",
        "s2-09": "stray characters",
        "s3-10": "same audio",
        "s4-11": "unreadable audio",
        "s5-12": "odd sample rate",
    }
    return SimpleNamespace(
        root=root, data=data, said=said, text=text, times=times, kinds=kinds, plain=plain
    )


@pytest.fixture(scope="session")
def checked(chords):
    """On letters, with --trim."""
    speechsift.check_transcripts(chords.data, chords.root / "checked", trim=True)
    return chords.root / "checked"
