"""Whether an encoder finds a target's domain better than MFCCs, on a tenth of the mixed pool.

python bench/selection_sound_encoder.py [MODEL]   # default: openai/whisper-tiny

This is the quick look. `selection_sound.py sound encoder` gives the error rates on the whole pool.
"""

from __future__ import annotations

import sys
import time

from measure import print_table
from mixed import MIXED, TARGETS
from selection_sound import ENCODER, FOLDER

from speechsift import Corpus, select
from speechsift.formats.tables import read_table
from speechsift.stages.sound_units.commands.make_units import make_units


def every(step: int, name: str) -> Corpus:
    whole, folder = Corpus.read(MIXED / "data" / name), FOLDER / "samples" / name
    folder.mkdir(parents=True, exist_ok=True)
    audio = read_table(whole.path / "wav.scp")
    whole.write_subset(ids := whole.ids[::step], folder)
    (folder / "wav.scp").write_text("".join(f"{utt} {MIXED / audio[utt]}\n" for utt in ids))
    return Corpus.read(folder)


def row(encoder: str | None) -> list[str]:
    pool, units, domains = every(10, "pool"), FOLDER / "samples/units", MIXED / "utt2domain"
    seconds, domain = dict(zip(pool.ids, pool.durations(), strict=True)), read_table(domains)
    started = time.process_time()
    make_units(pool.path, units, encoder=encoder)
    cells = [f"{time.process_time() - started:.0f}"]
    for target in TARGETS:
        dev = every(4, f"{target}_dev")
        ids = select(pool, dev, by="sound", sound_units=units, hours=2.5 / 60).ids
        right = sum(seconds[utt] for utt in ids if domain[utt] == target)
        cells.append(f"{right / sum(map(seconds.get, ids)):.0%}")
    return [encoder or "MFCCs", *cells]


if __name__ == "__main__":
    rows = [row(None), row(sys.argv[1] if sys.argv[1:] else ENCODER)]
    print_table(["Units from", "make-units, CPU s", *TARGETS], rows)
