"""The KL-HMM against a GMM, each trained on five minutes of speech, over three random draws.

The posteriors are over clusters of wav2vec 2.0's middle layer, which has heard only English. The
Spanish prompts have letters for phones. Each kind of system tries all its settings on the first
draw, and the three that were best on dev on the others; each draw's best on dev is tested.
Finished steps and the encoder's outputs are kept. Needs the `encoder` extra.
"""

import argparse
import hashlib
import re
import sys
import unicodedata
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from corpora import an4, compare, once, subset, with_difference, with_interval
from measure import ROOT, WORK, print_table

from speechsift import map_triphones
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.summary import read_summary
from speechsift.formats.tables import write_table
from speechsift.formats.text import read_lines
from speechsift.recognizer.commands.compute_posteriors import compute_posteriors
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_clusters import train_clusters
from speechsift.recognizer.commands.train_klhmm import train_klhmm
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones
from speechsift.recognizer.neural.encoder import Encoder
from speechsift.text.normalize import normalize

sys.path.append(str(ROOT))
from local.corpus import SETS, Utterance, deal, shuffled, write_sets
from local.debian_packages import unpack_packages

FOLDER = WORK / "klhmm"
ENCODER = "facebook/wav2vec2-base-960h"
FRAMES = 5 * 6000
FINALISTS = 3
SETTINGS = {
    "gmm": list(product((150, 250, 400), (500, 1000, 3000), (None, 40))),
    "klhmm": [(200,), (400,), (800,)],
}


@dataclass(frozen=True)
class Draw:
    """Five minutes of a target's training set, and the systems that they make."""

    target: str
    features: dict[str, Path]
    lexicon: Path
    seed: int

    @property
    def folder(self):
        return FOLDER / self.target / f"draw{self.seed}"

    @property
    def lang(self):
        lang = FOLDER / self.target / "lang"
        return once(lang, make_lang, self.lexicon, position_dependent_phones=True)

    def data(self, part):
        if part != "train":
            return self.features[part]
        data, kept, total = DataDir(self.features[part]), [], 0
        frames = data.numbers("utt2num_frames", data.utts)
        for utt in map(str.strip, shuffled(utt + " " * self.seed for utt in data.utts)):
            if total + frames[utt] <= FRAMES:
                kept.append(utt)
                total += frames[utt]
        return once(self.folder / "train", subset, data.path, kept)

    def posteriors(self, part, source="clusters"):
        output = self.folder / source / part
        if source == "ctc":
            options = {"encoder": ENCODER, "repeat_frames": 2}
            return once(output, compute_posteriors, self.data(part), "ctc", **options)
        options = {"encoder": ENCODER, "seed": self.seed}
        clusters = once(output.with_name("model"), train_clusters, self.data("train"), **options)
        return once(output, compute_posteriors, self.data(part), clusters)

    def gmm(self, states, gaussians, lda_dim):
        inputs, folder = (self.data("train"), self.lang), self.folder / "gmm"
        mono = once(folder / "mono", train_monophones, *inputs, seed=self.seed)
        tying = once(folder / f"map_{states}", map_triphones, *inputs, mono, num_states=states)
        options = {"num_gaussians": gaussians, "lda_dim": lda_dim, "seed": self.seed}
        output = folder / f"{states}_{gaussians}_{lda_dim}"
        return once(output, train_triphones, *inputs, mono, tying, **options)

    def klhmm(self, states, source="clusters"):
        train = self.posteriors("train", source)
        inputs, folder = (train, self.lang), train.parent
        mono = once(folder / "mono", train_klhmm, *inputs, divergence="reverse")
        options = {"num_states": states, "posteriors": train}
        tying = once(folder / f"map_{states}", map_triphones, *inputs, mono, **options)
        options = {"alignments": mono, "tying": tying, "divergence": "reverse"}
        return once(folder / str(states), train_klhmm, *inputs, **options)

    def tuned(self, kind, setting):
        """The weights for dev. Only one training utterance is decoded with them."""
        model, train = getattr(self, kind)(*setting), self._input(kind, setting, "train")
        one = once(model.with_name("one"), subset, train, DataDir(train).utts[:1])
        output, dev = model.with_name(f"dev_{model.name}"), self._input(kind, setting, "dev")
        return once(output, recognize, one, self.lang, model, dev=dev)

    def dev_wer(self, kind, setting):
        return read_summary(self.tuned(kind, setting)).details["dev"]["error_rate"]

    def ranked(self, kind, settings):
        return sorted(settings, key=lambda setting: self.dev_wer(kind, setting))

    def test(self, kind, setting):
        inputs = self._input(kind, setting, "test"), self.lang, getattr(self, kind)(*setting)
        output = FOLDER / self.target / f"decode_{kind}" / f"seed{self.seed}"
        return once(output, recognize, *inputs, weights_from=self.tuned(kind, setting))

    def _input(self, kind, setting, part):
        return self.data(part) if kind == "gmm" else self.posteriors(part, *setting[1:])


def keep_encodings():
    """Every draw has its own clusters, but the encoder need hear an utterance only once."""
    encode, folder = Encoder.__call__, FOLDER / "encoded"
    folder.mkdir(parents=True, exist_ok=True)

    def kept(encoder, samples):
        digest = hashlib.sha256(samples.astype(np.float32).tobytes()).hexdigest()
        path = folder / f"{encoder.layers}_{digest}.npy"
        if not path.exists():
            np.save(path, encode(encoder, samples))
        return np.load(path)

    Encoder.__call__ = kept


def spanish_words(text):
    """The transcripts use accents only now and then, so all are dropped but the tilde of ñ."""
    spoken = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", text)
    words = " ".join(word for sentence in normalize(spoken, "es") for word in sentence)
    plain = re.sub("[\u0301\u0308]", "", unicodedata.normalize("NFD", words))
    return tuple(unicodedata.normalize("NFC", plain).split())


def prepare_spanish(output):
    """Leaves out prompts with spelled letters, long numbers or keys, as letters do not fit them."""
    source = FOLDER / "downloads" / "es"
    if not source.exists():
        unpack_packages(["asterisk-core-sounds-es", "asterisk-core-sounds-es-wav"], source)
    sounds, utterances = source / "usr/share/asterisk/sounds/es_MX_f_Allison", []
    for _, line in read_lines(next(source.rglob("core-sounds-es.txt*"))):
        name, _, text = line.partition(":")
        words, audio = spanish_words(text), sounds / f"{name}.wav"
        sayable = all(word.isalpha() and re.search("[aeiouy]", word) for word in words)
        if audio.is_file() and words and sayable and not re.search(r"\d{3}|[*#]", text):
            utt = f"allison-{name.replace('/', '-')}"
            utterances.append(Utterance(utt, "allison", re.split("[-/]", name)[0], words, audio))
    set_of = deal({" ".join(u.words): u.family for u in utterances}, source)
    write_sets(output, ((set_of[" ".join(u.words)], u) for u in utterances))
    write_table(output / "lexicon.txt", {w: " ".join(w) for u in utterances for w in u.words})


def draws_of(target, count):
    if target == "an4":
        features, lexicon = {part: getattr(an4(), part) for part in SETS}, an4().dict_dir
    else:
        prepared = once(FOLDER / target / "local", prepare_spanish)
        features = {s: once(prepared.with_name(s), make_features, prepared / s) for s in SETS}
        lexicon = prepared / "lexicon.txt"
    return [Draw(target, features, lexicon, seed) for seed in range(count)]


def tested(draws, kind):
    """The folder of each draw's test results."""
    finalists = draws[0].ranked(kind, SETTINGS[kind])[:FINALISTS]
    for draw in draws:
        best = draw.ranked(kind, finalists)[0]
        decoded = draw.test(kind, best)
        rates = draw.dev_wer(kind, best), read_summary(decoded).after["error_rate"]
        print(draw.target, draw.seed, kind, best, "dev {:.1f}, test {:.1f}".format(*rates))
    return decoded.parent


def row(draws):
    gmm, klhmm = compare(*(tested(draws, kind) for kind in SETTINGS))
    gain = 1 - klhmm["error_rate"] / gmm["error_rate"]
    cells = with_interval(gmm), with_interval(klhmm), with_difference(klhmm), f"{gain:.0%}"
    return draws[0].target, *cells, klhmm["covers"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    targets = ["an4", "spanish"]
    parser.add_argument("--targets", nargs="+", choices=targets, default=targets)
    parser.add_argument("--draws", type=int, default=3)
    args = parser.parse_args()
    keep_encodings()
    draws = [draws_of(target, args.draws) for target in args.targets]
    header = "Five minutes", "GMM", "KL-HMM", "Difference", "Fewer errors", "Intervals cover"
    print_table(header, list(map(row, draws)))
    sources = "clusters", "ctc"
    rows = [
        (first.target, *(f"{first.dev_wer('klhmm', (400, source)):.1f}" for source in sources))
        for first, *_ in draws
    ]
    print_table(("Dev WER, first draw, 400 states", *sources), rows)


if __name__ == "__main__":
    main()
