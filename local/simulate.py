"""Gives a clean corpus a target that differs from its pool: ``python -m local.simulate --help``.

The conditions are simulated. They stand in for a pool that was recorded in several places.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Annotated

import numpy as np
import soundfile

from local.corpus import SETS, shuffled
from speechsift import Summary, UsageError
from speechsift.prep import (
    Input,
    Option,
    Run,
    RunOption,
    read_table,
    run_from_shell,
    stage,
    write_tables,
)

Condition = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]


def _room(speech: np.ndarray, rate: int, random: np.random.Generator) -> np.ndarray:
    """A far microphone: echoes that fall by 60 dB in 0.6 s, with four times the direct power."""
    length = int(0.6 * rate)
    response = random.standard_normal(length) * 1000.0 ** -np.linspace(0, 1, length)
    response[0] = np.linalg.norm(response) / 2
    size = 1 << (len(speech) + length).bit_length()
    echoed = np.fft.irfft(np.fft.rfft(speech, size) * np.fft.rfft(response, size))
    return echoed[: len(speech)]


def _car(speech: np.ndarray, rate: int, random: np.random.Generator) -> np.ndarray:
    """A rumble, 5 dB below the speech."""
    noise = _filtered(random.standard_normal(len(speech)), rate, lambda hz: 1 / (100 + hz))
    return _mixed(speech, noise, 5)


def _radio(speech: np.ndarray, rate: int, random: np.random.Generator) -> np.ndarray:
    """A two-way radio: 500 to 2,500 Hz, overdriven, with hiss 15 dB down."""
    narrow = _filtered(speech, rate, lambda hz: (hz > 500) & (hz < 2500))
    return _mixed(np.tanh(narrow / _level(narrow)), random.standard_normal(len(speech)), 15)


CONDITIONS: dict[str, Condition] = {
    "clean": lambda speech, *_: speech,
    "room": _room,
    "car": _car,
    "radio": _radio,
}


@stage(example="python -m local.simulate data/local data/simulated")
def simulate(
    run: Run,
    corpus: Annotated[str | Path, Input("Output of local.prepare_corpus.")],
    output_dir: Annotated[str | Path, RunOption("Folder to write.")],
    *,
    target: Annotated[str, Option("The condition of dev and test.")] = "car",
) -> Summary:
    """Write train with an equal share in each condition, and dev and test in the target's."""
    if target not in CONDITIONS:
        raise UsageError(f"--target is one of {', '.join(CONDITIONS)}, not {target!r}.")
    run.depends_on(Path(__file__))
    (run.dir / "wav").mkdir()
    for name in SETS:
        text = read_table(Path(corpus, name, "text"))
        audio, utt2spk = (read_table(Path(corpus, name, table)) for table in ("wav.scp", "utt2spk"))
        tables: dict[str, dict[str, object]] = {}
        conditions = cycle(CONDITIONS if name == "train" else [target])
        for utt, condition in zip(shuffled(text), conditions, strict=False):
            file = Path("wav", f"{condition}-{utt}.wav")
            _record(Path(audio[utt]), CONDITIONS[condition], utt, run.dir / file)
            row = {
                "text": text[utt],
                "wav.scp": run.final_dir / file,
                "utt2spk": f"{condition}-{utt2spk[utt]}",  # so that each has its own cepstral mean
                "utt2condition": condition,
            }
            for table, value in row.items():
                tables.setdefault(table, {})[file.stem] = value
        write_tables(run.dir / name, tables)
    return Summary([f"Simulated {', '.join(CONDITIONS)} for the pool, and {target} for the target"])


def _record(source: Path, condition: Condition, utt: str, target: Path) -> None:
    """As loud as the original, so that the level gives no condition away."""
    speech, rate = soundfile.read(source)
    heard = condition(speech, rate, np.random.default_rng(zlib.crc32(utt.encode())))
    soundfile.write(target, (heard * _level(speech) / _level(heard)).clip(-1, 1), rate)


def _filtered(
    samples: np.ndarray, rate: int, gain: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    size = 1 << len(samples).bit_length()
    spectrum = np.fft.rfft(samples, size) * gain(np.fft.rfftfreq(size, 1 / rate))
    return np.fft.irfft(spectrum)[: len(samples)]


def _mixed(speech: np.ndarray, noise: np.ndarray, decibels: float) -> np.ndarray:
    return speech + noise * _level(speech) / _level(noise) / 10 ** (decibels / 20)


def _level(samples: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(samples)))) or 1.0


if __name__ == "__main__":
    run_from_shell(simulate, name="python -m local.simulate")
