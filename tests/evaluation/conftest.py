"""A language of tones, spoken by low and by high voices: only a voice's own kind teaches it."""

import numpy as np
import pytest
import soundfile

from speechsift.formats.tables import write_table

RATE = 8000
PITCHES = {"low": {"a": 300, "b": 700, "c": 1300}, "high": {"a": 1700, "b": 2300, "c": 3000}}
WORDS = ("ab", "bc", "ca", "cb")


def speak(folder, speakers, each, seed):
    random, tables = np.random.default_rng(seed), {"text": {}, "utt2spk": {}, "wav.scp": {}}
    folder.mkdir()
    for speaker in speakers:
        for number in range(each):
            utt, words = f"{speaker}-{number}", random.choice(WORDS, 3)
            notes = [0, *map(PITCHES[speaker[:-2]].get, "".join(words)), 0]
            pitches = np.repeat(notes, random.integers(500, 900, len(notes)))
            tone = 0.2 * np.sin(2 * np.pi * pitches * np.arange(len(pitches)) / RATE)
            soundfile.write(folder / f"{utt}.wav", tone + random.normal(0, 0.1, len(tone)), RATE)
            values = " ".join(words), speaker, folder / f"{utt}.wav"
            for table, value in zip(tables.values(), values, strict=True):
                table[utt] = value
    for name, table in tables.items():
        write_table(folder / name, table)
    return list(tables["text"])


@pytest.fixture(scope="session")
def voices(tmp_path_factory):
    """`pool` is mostly low voices, and `dev` and `test` are high. `high` and `low` list ids."""
    root = tmp_path_factory.mktemp("voices")
    speakers = [*(f"low{n:02}" for n in range(10)), "high00", "high01", "high02"]
    utts = speak(root / "pool", speakers, 6, 0)
    speak(root / "dev", ["high10", "high11"], 2, 1)
    speak(root / "test", [f"high2{n}" for n in range(5)], 3, 2)
    for kind in PITCHES:
        chosen = [utt for utt in utts if utt.startswith(kind)][:18]
        (root / kind).write_text("".join(f"{utt}\n" for utt in chosen))
    (root / "lexicon.txt").write_text("".join(f"{word} {' '.join(word)}\n" for word in WORDS))
    return root
