"""Feeds a parser damaged files. Each must give a result or one clear InputError."""

import hashlib
import logging
import random
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError
from tests.fuzz.mutations import mutated

MEMORY_BYTES = 1500 << 20
CPU_SECONDS_PER_INPUT = 20  # a sound manifest of 20,000 rows has as many files to measure
_KEPT_PER_OUTCOME = 4
_KEPT_BYTES = 5000


class Hang(BaseException):
    """Not an Exception, so that no parser can catch it."""


@dataclass
class Tally:
    outcomes: Counter = field(default_factory=Counter)  # "read", "refused" or "fault"
    faults: dict = field(default_factory=dict)  # for each place in the code, a file and its story


def limit_process():
    """Cap the heap, and raise on a slow input, a numeric warning, a command or a connection."""

    def hang(*_):
        raise Hang(f"no answer in {CPU_SECONDS_PER_INPUT} s")

    def forbid(event, _):
        if event in ("subprocess.Popen", "os.system", "socket.connect"):
            raise AssertionError(f"a damaged file led to {event}")

    sys.addaudithook(forbid)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("error", RuntimeWarning)
    log.addHandler(logging.NullHandler())


def fuzz(samples, folder, seed, seconds, max_inputs):
    """Damage the `samples`, and also inputs that were read or that drew a new message."""
    rng, tally, seen, kept = random.Random(seed), Tally(), Counter(), []
    for sample in samples:
        (folder / sample.name).write_bytes(sample.content)
    for sample in samples:
        sample.read(folder / sample.name)  # a sample that is refused would test nothing
    deadline = time.monotonic() + seconds
    while tally.outcomes.total() < max_inputs and time.monotonic() < deadline:
        sample, content = rng.choice(kept) if kept and rng.random() < 0.5 else _pick(rng, samples)
        content = mutated(rng, content, rng.choice(samples).content)
        (path := folder / sample.name).write_bytes(content)
        outcome, error = _attempt(sample.read, path)
        path.write_bytes(sample.content)  # other samples may name this one
        tally.outcomes[outcome] += 1
        place = _place(error) if error else hashlib.sha1(content).digest()[0] % 16
        if outcome == "fault":
            if place not in tally.faults:
                saved = folder / f"fault{len(tally.faults) + 1}.{sample.name}"
                saved.write_bytes(content)
                story = "".join(traceback.format_exception(error, limit=-4))
                tally.faults[place] = saved, story[:3000]
        elif len(content) < _KEPT_BYTES and seen[sample.name, place] < _KEPT_PER_OUTCOME:
            seen[sample.name, place] += 1
            kept.append((sample, content))
    return tally


def _pick(rng, samples):
    sample = rng.choice(samples)
    return sample, sample.content


def _attempt(read, path):
    try:
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_PER_INPUT)
        # Compiled code never returns to a handler. This ends the process, with the input in place.
        signal.setitimer(signal.ITIMER_VIRTUAL, 10 * CPU_SECONDS_PER_INPUT)
        try:
            read(path)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    except InputError as error:
        return "refused" if error.path and error.cause and error.remedy else "fault", error
    except (Exception, Hang) as error:
        return "fault", error
    return "read", None


def _place(error):
    """The kind of error, and the last lines of ours that it passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [(Path(frame.f_code.co_filename), line) for frame, line in frames]
    return type(error), *[line for line in lines if "speechsift" in line[0].parts][-2:]
