"""A tiny corpus in which each phone is a tone, so that every stage can run on it in a moment."""

import numpy as np
import soundfile

RATE = 8000
PITCHES = {"a": 300, "b": 700, "c": 1300, "d": 2100}
WORDS = ("ab", "bc", "cd", "da", "ac", "db")


def write_tones(folder, num_utts=28):
    """Write `data`, `lexicon.txt` and `news.txt`. The legacy generator never changes its stream."""
    rng, tables = np.random.RandomState(0), {"text": [], "utt2spk": [], "wav.scp": []}
    (folder / "data").mkdir(parents=True)
    for number in range(num_utts):
        utt, words = f"s{number // 4}-{number:02}", rng.choice(WORDS, 3)
        pitches = np.repeat([0, *(PITCHES[phone] for phone in "".join(words)), 0], RATE // 8)
        tone = 0.3 * np.sin(2 * np.pi * pitches * np.arange(len(pitches)) / RATE)
        soundfile.write(folder / f"{utt}.wav", tone + rng.normal(0, 0.01, len(tone)), RATE)
        for name, value in zip(
            tables, (" ".join(words), utt[:2], f"{folder / utt}.wav"), strict=True
        ):
            tables[name].append(f"{utt} {value}\n")
    for name, lines in tables.items():
        (folder / "data" / name).write_text("".join(lines))
    (folder / "lexicon.txt").write_text("".join(f"{word} {' '.join(word)}\n" for word in WORDS))
    news = (f"doc{number} {' '.join(rng.choice(WORDS, 8))}\n" for number in range(6))
    (folder / "news.txt").write_text("".join(news))
