"""Time and memory of selection by sound, beside faiss, scikit-learn and make-features.

python bench/selection_sound_speed.py [kmeans] [audio] [HOURS...]   # default: kmeans audio 100 1000
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
from measure import DATA, WORK, measure, peer_python, print_table, speechsift
from mixed import MIXED, with_features

from speechsift import Corpus
from speechsift.formats.tables import read_table, write_table
from speechsift.sound.feature_profile import stored_features
from speechsift.sound.frames import analysed

FOLDER = WORK / "sound_speed"
CENTRES, REPEATS = 512, 2

# Each defines learn(x) and assign(model, x), with its library's defaults, on one thread.
KMEANS = {
    "speechsift": """
from speechsift.core.kmeans import learn_centres, nearest
learn = lambda x: learn_centres(x, K, np.random.default_rng(0))
assign, centres = lambda model, x: nearest(x, model), lambda model: model
""",
    "faiss-cpu": """
import faiss
def learn(x):
    model = faiss.Kmeans(x.shape[1], K, seed=1)
    model.train(x)
    return model
assign, centres = lambda model, x: model.assign(x)[1], lambda model: model.centroids
""",
    "scikit-learn": """
from sklearn.cluster import MiniBatchKMeans
learn = lambda x: MiniBatchKMeans(K, batch_size=10_000, n_init=1, random_state=0).fit(x)
assign, centres = lambda model, x: model.predict(x), lambda model: model.cluster_centers_
""",
}
TIMED = """
import json, os, sys, time
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np
x, K, times = np.load(sys.argv[1]), {centres}, []
{library}
for _ in range({repeats}):
    started = time.process_time()
    model = learn(x)
    learnt = time.process_time()
    found = assign(model, x)
    times.append((learnt - started, time.process_time() - learnt))
distortion = np.square(x - centres(model)[found]).sum(axis=1).mean(dtype=float)
print(json.dumps([*np.min(times, axis=0), distortion]))
"""


def kmeans() -> None:
    features = stored_features(Corpus.read(with_features("pool")))
    frames = np.concatenate([analysed(x, "cepstra", 0.01)[0] for _, x in features.read()])
    np.save(FOLDER / "frames.npy", (frames - frames.mean(axis=0)) / frames.std(axis=0))
    rows = []
    for name, library in KMEANS.items():
        python = sys.executable if name == "speechsift" else peer_python(name, name)
        program = TIMED.format(centres=CENTRES, library=library, repeats=REPEATS)
        *times, distortion = json.loads(
            measure(python, "-c", program, FOLDER / "frames.npy").output
        )
        rows.append([name, *(f"{x:.2f}" for x in (*times, sum(times))), f"{distortion:.3f}"])
    print(f"{len(frames):,} frames of {frames.shape[1]} dimensions, {CENTRES} centres\n")
    print_table(["Library", "Learn, CPU s", "Assign", "Both", "Distortion"], rows)


def audio() -> None:
    """On AN4's FLAC files, since Opus is so slow to decode that it would hide the rest."""
    files = sorted((DATA / "an4").rglob("*.flac"))
    pool, rows = FOLDER / "audio", []
    pool.mkdir(exist_ok=True)
    write_table(pool / "wav.scp", {f"{copy}-{x.stem}": x for copy in range(3) for x in files})
    select = ("select-utts", "--target", MIXED / "data" / "an4_dev", "--fraction", 0.1)
    for command in (("make-features",), ("make-units",), select):
        run = speechsift(*command, pool, FOLDER / command[0])
        rows.append([command[0], f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}"])
    print_table(["From audio", "Seconds", "CPU s"], rows)


def repeated_pool(hours: float) -> Path:
    """The mixed pool over and over under new ids and speakers, all naming one archive."""
    pool, folder = with_features("pool"), FOLDER / f"pool_{hours:g}"
    copies = range(round(hours * 3600 / sum(Corpus.read(pool).durations())))
    folder.mkdir(exist_ok=True)
    for name in ("feats.scp", "text", "utt2dur", "utt2spk"):
        rows = read_table(pool / name).items()
        prefix = "{:04d}" if name == "utt2spk" else ""
        table = {f"{n:04d}{utt}": prefix.format(n) + value for n in copies for utt, value in rows}
        write_table(folder / name, table)
    return folder


def scale(sizes: list[float]) -> None:
    rows = []
    for hours in [1, *sizes]:  # the first run compiles
        run = speechsift(
            *("select-utts", repeated_pool(max(hours, 7)), FOLDER / "subset", "--by", "both"),
            *("--target", with_features("child_dev"), "--lexicon", MIXED / "lexicon.txt"),
            *("--hours", hours / 10, "--nj", 2),
        )
        figures = f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}"
        rows.append([f"{hours:,g}", *figures])
    print_table(["Hours of stored features", "Seconds", "CPU s", "MB"], rows[1:])


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    wanted = sys.argv[1:] or ["kmeans", "audio", "100", "1000"]
    for part in (kmeans, audio):
        if part.__name__ in wanted:
            part()
    if sizes := [float(word) for word in wanted if word[0].isdigit()]:
        scale(sizes)


if __name__ == "__main__":
    main()
