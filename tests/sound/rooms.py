"""Made-up speech: vowels from voices that differ a little, in three rooms that differ much."""

import numpy as np
import soundfile
from scipy.signal import lfilter, resample_poly

from speechsift.formats.tables import write_table

RATE = 16_000
# The pitch, the stretch of the formants, and the pole that colours the noise.
ROOMS = {"hall": (110, 1.0, 0.95), "school": (280, 1.3, 0.0), "car": (180, 0.85, -0.8)}
VOWELS = {"aa": (700, 1200), "ee": (300, 2200), "oo": (330, 800), "eh": (520, 1800)}


def spoken(words, room, voice, rng):
    pitch, stretch, pole = ROOMS[room]
    time, parts = np.arange(RATE // 6) / RATE, [np.zeros(RATE // 8)]
    harmonics = pitch * voice * rng.uniform(0.97, 1.03) * np.arange(1, 13)
    for word in words:
        formants = np.array(VOWELS[word])[:, None] * stretch * voice
        levels = (1 / (1 + ((harmonics - formants) / 120) ** 2)).sum(axis=0)
        parts.append(levels @ np.sin(2 * np.pi * harmonics[:, None] * time) * np.hanning(len(time)))
    speech = 0.1 * np.concatenate([*parts, parts[0]])
    return speech + lfilter([1], [1, -pole], rng.normal(0, 0.002, len(speech)))


def write_rooms(folder, speakers, seed, utts_each=8, rates=(RATE,), words=tuple(VOWELS)):
    """A data dir with so many `speakers` in each room. Its ids do not tell the room."""
    rng = np.random.default_rng(seed)
    tables = {name: {} for name in ("text", "utt2spk", "wav.scp", "utt2room")}
    folder.mkdir(parents=True)
    rooms = rng.permutation([room for room, count in speakers.items() for _ in range(count)])
    for number, room in enumerate(rooms):
        speaker, voice = f"s{seed}x{number:02}", rng.uniform(0.93, 1.07)
        for turn in range(utts_each):
            utt, rate = f"{speaker}-{turn}", rates[turn % len(rates)]
            said = rng.choice(words, 1).repeat(2).tolist() + rng.choice(words, 2).tolist()
            samples = resample_poly(spoken(said, room, voice, rng), rate, RATE)
            soundfile.write(folder / f"{utt}.wav", samples, rate)
            values = " ".join(said), speaker, folder / f"{utt}.wav", room
            for table, value in zip(tables.values(), values, strict=True):
                table[utt] = value
    for name, table in tables.items():
        write_table(folder / "data" / name, table)
    return folder / "data"
