"""What a balanced frame set does to a hybrid MLP's word error rate and training time.

Every system is `train-mlp` with its defaults, on the monophones' alignments. The LM weight and the
insertion penalty are tuned on dev for each system and condition. Finished steps are kept.
"""

import argparse
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from corpora import NJ, Corpus, an4, compare, once, speechocean, with_difference, with_interval
from measure import WORK, print_table

import speechsift.recognizer.neural.training  # noqa: F401  (torch loads before any clock starts)
from speechsift import balance_frames
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.archive import write_integer_ark
from speechsift.formats.summary import read_summary
from speechsift.recognizer.commands.add_noise import add_noise
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_mlp import train_mlp

NOISES = [f"{noise} {snr}" for noise in ("white", "babble") for snr in (12, 9, 6, 3)]
# speechocean's weak LM leaves so many paths open that the usual search takes twice as long.
SEARCH = {"speechocean": {"beam": 10, "max_active": 1000}}


@dataclass(frozen=True)
class System:
    corpus: Corpus
    kind: str = "all"
    percent: float = 100
    context: int = 4

    @property
    def name(self):
        names = {"all": "All frames", "default": "Balanced, default"}
        return names.get(self.kind, f"{self.kind.title()} {self.percent:g}%")

    @property
    def folder(self):
        return WORK / "frames" / self.corpus.name / f"{self.kind}{self.percent:g}_{self.context}"

    @property
    def model(self):
        return once(self.folder / "mlp", self._train)

    @property
    def seconds(self):
        return float((self.model.parent / "seconds").read_text())

    def decode(self, condition="clean", priors="train"):
        dev, test = (noisy(self.corpus, part, condition) for part in ("dev", "test"))
        counts = self.corpus.alignments("test") if priors == "test" else priors
        return self._recognize(f"{condition} {priors}", test, dev=dev, priors=counts)

    def decode_dev(self):
        return self._recognize("dev", self.corpus.dev, weights_from=self.decode())

    def _recognize(self, name, data, **options):
        output, inputs = self.folder / name.replace(" ", "_"), (data, self.corpus.lang, self.model)
        return once(
            output, recognize, *inputs, nj=NJ, **options, **SEARCH.get(self.corpus.name, {})
        )

    def _train(self, output):
        corpus, frames = self.corpus, self.folder / "frames"
        inputs = corpus.train, corpus.mono, corpus.dev, corpus.alignments("dev")
        if self.kind == "balanced":
            balance_frames(corpus.mono, frames, fraction=self.percent / 100)
        elif self.kind == "default":
            balance_frames(corpus.mono, frames)
        elif self.kind == "random":
            write_random_frames(corpus.mono, frames, self.percent / 100)
        started = time.process_time()
        train_mlp(*inputs, output, frames=frames if frames.exists() else None, context=self.context)
        (self.folder / "seconds").write_text(str(time.process_time() - started))


def write_random_frames(alignments, path, fraction):
    lengths = {utt: len(ali) for utt, ali in AlignmentDir(alignments).read()}
    total = sum(lengths.values())
    marks = np.random.default_rng(0).permutation(total) < round(fraction * total)
    chosen = map(np.flatnonzero, np.split(marks, np.cumsum(list(lengths.values()))[:-1]))
    write_integer_ark(path, zip(lengths, chosen, strict=True), binary=False)


def noisy(corpus, part, condition):
    """A set's features under a condition. Babble is made of training speech."""
    if condition == "clean":
        return getattr(corpus, part)
    noise, snr = condition.split()
    folder = WORK / "frames" / corpus.name / f"{part}_{noise}{snr}"
    talkers = corpus.train if noise == "babble" else None
    options = {
        "noise": noise,
        "snr": float(snr),
        "babble_data": talkers,
        "seed": int(part == "dev"),
    }
    audio = once(folder / "audio", add_noise, getattr(corpus, part), **options)
    return once(folder / "features", make_features, audio, nj=NJ)


def sizes(corpus):
    systems = [System(corpus), System(corpus, "default")]
    systems += [System(corpus, "balanced", percent) for percent in (6.5, 13, 25, 50)]
    systems += [System(corpus, "random", percent) for percent in (6.5, 13)]
    devs = compare(*(system.decode_dev() for system in systems))
    tests = compare(*(system.decode() for system in systems))
    rows = []
    for system, dev, test in zip(systems, devs, tests, strict=True):
        details = read_summary(system.model).details
        speed = f"{system.seconds:.1f} ({systems[0].seconds / system.seconds:.1f}×)"
        training = (f"{details['frames']:,}", speed, f"{details['frame_error_rate']:.1f}")
        scores = (f"{dev['error_rate']:.1f}", with_difference(dev), with_interval(test))
        rows.append((system.name, *training, *scores, with_difference(test)))
    header = ("Frames", "CPU seconds", "Dev frame error", "Dev WER", "Against all", "Test WER")
    print(f"Test intervals cover {tests[0]['covers']}\n")
    print_table((corpus.name, *header, "Against all"), rows)


def noise(corpus):
    systems = [System(corpus), System(corpus, "default")]
    systems += [System(corpus, "balanced", percent) for percent in (6.5, 13)]
    systems.append(System(corpus, "random", 13))
    rows = [(f"{c} dB", *(wer(system.decode(c)) for system in systems)) for c in NOISES]
    print_table((corpus.name, *(system.name for system in systems)), rows)


def priors(corpus, conditions):
    kinds = ("none", "train", "dev", "test")
    rows = [
        (system.name, condition, *(wer(system.decode(condition, kind)) for kind in kinds))
        for system in (System(corpus), System(corpus, "balanced", 13))
        for condition in conditions
    ]
    print_table((corpus.name, "Condition", *(f"Priors: {kind}" for kind in kinds)), rows)


def context(corpus, conditions, makers):
    widths = (0, 1, 2, 4)
    rows = [
        (make().name, condition, *(wer(make(context=n).decode(condition)) for n in widths))
        for make in makers
        for condition in conditions
    ]
    print_table((corpus.name, "Condition", *(f"Window of {2 * n + 1}" for n in widths)), rows)


def wer(decoded):
    return with_interval(read_summary(decoded).after)


def main():
    tables = ["sizes", "noise", "priors", "context"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", nargs="+", default=["an4", "speechocean"])
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    arguments = parser.parse_args()
    for corpus in (an4(), speechocean()):
        if corpus.name not in arguments.corpora:
            continue
        has_audio = corpus.name == "an4"
        conditions = ["clean", "white 6", "babble 6"] if has_audio else ["clean"]
        balanced = partial(System, corpus, "balanced", 13)
        if "sizes" in arguments.tables:
            sizes(corpus)
        if "noise" in arguments.tables and has_audio:
            noise(corpus)
        if "priors" in arguments.tables:
            priors(corpus, conditions)
        if "context" in arguments.tables:
            context(corpus, conditions, [partial(System, corpus), balanced][not has_audio :])


if __name__ == "__main__":
    main()
