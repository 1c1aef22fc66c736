"""Small runs of the stages on made-up speech, which compile their inner loops on the way.

A loop that none of them reaches is compiled on first use, as all are without a rehearsal.
"""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numba.extending import is_jitted

from speechsift.core.progress import log
from speechsift.formats.tables import write_table
from speechsift.formats.text import write_lines
from speechsift.runtime.registry import command_files

_RATE = 8000
_PITCHES = {"a": 300, "b": 700, "c": 1300, "d": 2100}  # each phone is a tone
_WORDS = ("ab", "bc", "cd", "da", "ac", "db")
_SPEAKERS, _UTTERANCES = 8, 32

Step = tuple[str, list[Any], dict[str, Any]]  # a command, its arguments and its options

# The steps of a list run in turn. The lists share few loops, so they run side by side.
REHEARSALS: list[list[Step]] = [
    [
        ("make_features", ["data", "features"], {}),
        ("make_lang", ["lexicon.txt", "lang"], {}),
        ("train_monophones", ["features", "lang", "mono"], {"num_iters": 4}),
        ("check_transcripts", ["features", "checked"], {"lexicon": "lang", "model": "mono"}),
        ("balance_frames", ["mono", "frames"], {"fraction": 0.5}),
    ],
    [
        ("check_overlap", [["data", "data"]], {}),
        ("split_data", ["data", "split"], {}),
    ],
    [
        ("select_utts", ["data", "text"], {"num_utts": 8, "effort": 0.1}),
        ("select_utts", ["data", "swap"], {"num_utts": 8, "method": "swap", "effort": 0.1}),
        ("select_utts", ["data", "both"], {"num_utts": 8, "by": "both", "target": "text"}),
        ("select_utts", ["data", "own"], {"num_utts": 8, "by": "sound", "tokens": ["tokens"]}),
    ],
    [
        ("design_prompts", ["grammar.gram", "prompts"], {}),
        ("design_prompts", ["grammar.gram", "drawn"], {"method": "markov", "num_sentences": 5}),
        ("train_lm", ["data/text", "lm"], {}),
    ],
]


def rehearse(folder: Path, workers: Executor) -> Iterator[set[str]]:
    """As each step ends, yields the folders that hold its machine code."""
    _write_inputs(folder)
    running = {workers.submit(_perform, folder, *first): rest for first, *rest in REHEARSALS}
    while running:
        for job in wait(running, return_when=FIRST_COMPLETED).done:
            yield job.result()
            if rest := running.pop(job):
                running[workers.submit(_perform, folder, *rest[0])] = rest[1:]


def _perform(folder: Path, command: str, arguments: list[Any], options: dict[str, Any]) -> set[str]:
    log.setLevel(logging.ERROR)  # what the stages make of tones is of no interest
    os.chdir(folder)
    command_files()[command].load()(*arguments, **options)
    modules = [module for name, module in sys.modules.items() if name.startswith("speechsift.")]
    kernels = filter(is_jitted, (value for module in modules for value in vars(module).values()))
    return {cached for kernel in kernels if (cached := kernel.stats.cache_path)}


def _write_inputs(folder: Path) -> None:
    rng, data = np.random.default_rng(0), folder / "data"
    data.mkdir()
    said = {f"s{n % _SPEAKERS}-{n:02}": rng.choice(_WORDS, 6) for n in range(_UTTERANCES)}
    for utt, words in said.items():
        pitches = np.repeat([0, *(_PITCHES[phone] for phone in "".join(words)), 0], _RATE // 8)
        tones = 0.3 * np.sin(2 * np.pi * pitches * np.arange(len(pitches)) / _RATE)
        soundfile.write(folder / f"{utt}.wav", tones + rng.normal(0, 0.01, len(tones)), _RATE)
    write_table(data / "text", {utt: " ".join(words) for utt, words in said.items()})
    write_table(data / "utt2spk", {utt: utt.partition("-")[0] for utt in said})
    write_table(data / "wav.scp", {utt: f"{utt}.wav" for utt in said})
    tokens = {utt: " ".join(map(str, rng.integers(9, size=20))) for utt in said}
    write_table(folder / "tokens", tokens)
    write_table(folder / "lexicon.txt", {word: " ".join(word) for word in _WORDS})
    rules = f"<word> = {' | '.join(_WORDS)};", "public <sentence> = <word> <word> <word> [<word>];"
    write_lines(folder / "grammar.gram", ["#JSGF V1.0;", "grammar tones;", *rules])
