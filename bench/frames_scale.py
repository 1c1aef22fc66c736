"""Time and memory of balance-frames on up to 100 million frames, beside imbalanced-learn.

The corpus is speechocean's triphone alignments, repeated under new ids. The peer is handed the
labels as an array and writes the chosen indices; it decodes no alignments and writes no tables.
"""

import argparse
import gzip
import json
import shutil
import sys

import numpy as np
from measure import DATA, WORK, measure, peer_python, print_table, speechsift

from speechsift.formats.kaldi.alignments import AlignmentDir, write_alignments
from speechsift.stages.frames.method.classes import FrameUnits, make_classes

SOURCE = DATA / "kaldi/speechocean"
JOBS = 8
FRAMES_PER_COPY_AND_CLASS = 900  # about a tenth of the frames

LOAD = """
import sys, time, numpy as np
labels, each = np.tile(np.load(sys.argv[1]), int(sys.argv[2])), int(sys.argv[3])
"""
PEER = """
from imblearn.under_sampling import RandomUnderSampler
started = time.perf_counter()
quotas = {label: min(count, each) for label, count in enumerate(np.bincount(labels)) if count}
sampler = RandomUnderSampler(sampling_strategy=quotas, random_state=0)
sampler.fit_resample(np.zeros((len(labels), 1), np.int8), labels)
print(time.perf_counter() - started, len(sampler.sample_indices_))
np.save(sys.argv[4], sampler.sample_indices_)
"""
DRAW_ALONE = """
from speechsift.stages.frames.method.draw import draw
started = time.perf_counter()
counts = np.bincount(labels)
chosen = draw(labels, counts, np.minimum(counts, each), np.random.default_rng(0))
print(time.perf_counter() - started, chosen.sum())
"""


def repeated_alignments(source, copies):
    folder = WORK / "frames_scale" / f"ali_{copies}"
    if not (folder / "num_jobs").exists():
        entries = list(source.read())
        jobs = (
            ((f"{copy:03}-{utt}", ali) for copy in job for utt, ali in entries)
            for job in np.array_split(range(copies), JOBS)
        )
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("final.mdl", "phones.txt"):
            shutil.copyfile(source.path / name, folder / name)
        write_alignments(folder, jobs)
    return folder


def repeated_ctm(copies):
    path = WORK / "frames_scale" / f"phones_{copies}.ctm"
    if not path.exists():
        lines = gzip.decompress((SOURCE / "expected/tri1_ali.phones.ctm.gz").read_bytes())
        with open(path, "wb") as file:
            for copy in range(copies):
                file.writelines(b"%03d-%b" % (copy, line) for line in lines.splitlines(True))
    return path


def saved_labels(source):
    model = source.transitions
    phones = [source.phone_names.get(phone, "") for phone in model.phone.tolist()]
    classes = make_classes(FrameUnits(phones, model.hmm_state), "phone-state", [])
    path = WORK / "frames_scale" / "labels.npy"
    np.save(path, classes.of_unit[np.concatenate([ali for _, ali in source.read()])])
    return path


def row(name, frames, chosen, run):
    figures = (f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}")
    return name, f"{frames:,}", f"{chosen:,}", *figures


def ours(name, alignments, copies, nj):
    size = ("--frames-per-class", copies * FRAMES_PER_COPY_AND_CLASS)
    output = WORK / "frames_scale" / "out"
    run = speechsift("balance-frames", *size, "--nj", nj, alignments, output)
    summary = json.loads((output / "summary.json").read_text())
    shutil.rmtree(output)
    return row(name, summary["before"]["frames"], summary["after"]["frames"], run)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=98, help="each is 1.03 million frames")
    copies = parser.parse_args().copies
    source = AlignmentDir(SOURCE / "exp/tri1_ali")
    small, large = (repeated_alignments(source, n) for n in (copies // 10, copies))
    rows = [
        ours("balance-frames --nj 1", small, copies // 10, 1),
        ours("balance-frames --nj 1", large, copies, 1),
        ours("balance-frames --nj 2", large, copies, 2),
        ours("balance-frames --nj 2, from one CTM", repeated_ctm(copies), copies, 2),
    ]
    labels = saved_labels(source)
    arguments = (labels, copies, copies * FRAMES_PER_COPY_AND_CLASS, labels.with_stem("chosen"))
    peer = measure(peer_python("imblearn", "imbalanced-learn"), "-c", LOAD + PEER, *arguments)
    draw = measure(sys.executable, "-c", LOAD + DRAW_ALONE, *arguments)
    (peer_seconds, chosen), (seconds, _) = (map(float, r.output.split()) for r in (peer, draw))
    rows.append(row("RandomUnderSampler", copies * len(np.load(labels)), int(chosen), peer))
    print_table(("", "Frames", "Chosen", "Seconds", "CPU seconds", "Peak MB"), rows)
    print(f"The draw alone, on labels in memory: {seconds:.1f} s against {peer_seconds:.1f} s.")


if __name__ == "__main__":
    main()
