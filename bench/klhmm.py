"""The KL-HMM with each tying, from five minutes of training speech up.

The posteriors never come from the target's own speech. AN4 gets those of speechocean's MLP. The
Spanish Asterisk prompts, with letters for phones, get those of an MLP of the English prompts.
As in the paper, the maps get the size that is best for the tree on dev. Finished steps are kept.
"""

import argparse
import re
import sys
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from corpora import NJ, an4, compare, once, speechocean, subset, with_interval
from frames_accuracy import System
from measure import ROOT, WORK, print_table

from speechsift import map_triphones
from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.kaldi.tree import read_tree
from speechsift.formats.summary import read_summary
from speechsift.formats.tables import write_table
from speechsift.formats.text import read_lines
from speechsift.recognizer.commands.compute_posteriors import compute_posteriors
from speechsift.recognizer.commands.force_align import force_align
from speechsift.recognizer.commands.make_features import make_features
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_klhmm import train_klhmm
from speechsift.recognizer.commands.train_mlp import train_mlp
from speechsift.recognizer.commands.train_monophones import train_monophones
from speechsift.recognizer.commands.train_triphones import train_triphones
from speechsift.text.normalize import normalize

sys.path.append(str(ROOT))
from local.corpus import Utterance, deal, shuffled, write_sets
from local.debian_packages import unpack_packages
from local.prepare_corpus import prepare_corpus

FOLDER = WORK / "klhmm"
SETS = ("train", "dev", "test")
TYINGS = {
    "monophone": "Monophones",
    "backoff": "Back-off",
    "tree": "Tree",
    "triphone": "Triphone map",
    "state": "State map",
}
SIZES = (200, 400, 800)
FRAMES_A_MINUTE = 6000


@dataclass(frozen=True)
class Task:
    """A target's features, the MLP that is borrowed, and how much of the training set is used."""

    name: str
    features: dict[str, Path]
    lexicon: Path
    mlp: Path
    minutes: int | None

    @property
    def folder(self):
        return FOLDER / self.name / str(self.minutes or "all")

    @property
    def lang(self):
        lang = FOLDER / self.name / "lang"
        return once(lang, make_lang, self.lexicon, position_dependent_phones=True)

    def posteriors(self, part):
        output = FOLDER / self.name / f"posteriors_{part}"
        return once(output, compute_posteriors, self.features[part], self.mlp, nj=NJ)

    def lengths(self):
        """The frames of each training utterance. A larger set holds the smaller ones."""
        data = DataDir(self.features["train"])
        frames, kept, total = data.numbers("utt2num_frames", data.utts), {}, 0
        for utt in shuffled(data.utts):
            if not self.minutes or total + frames[utt] <= self.minutes * FRAMES_A_MINUTE:
                kept[utt], total = frames[utt], total + frames[utt]
        return kept

    def klhmm(self, tying, size=None, **options):
        train = once(self.folder / "train", subset, self.posteriors("train"), self.lengths())
        output = self.folder / "_".join(map(str, [tying, size or "best", *options.values()]))
        if tying != "monophone":
            options["alignments"] = self.klhmm("monophone")
            options["tying"] = tying if tying == "backoff" else self._tied(train, tying, size)
        return once(output, train_klhmm, train, self.lang, nj=NJ, **options)

    def gmm(self):
        """For scale: tied triphone GMMs of the target's own features."""
        train = once(self.folder / "mfcc", subset, self.features["train"], self.lengths())
        mono = once(self.folder / "gmm_mono", train_monophones, train, self.lang, nj=NJ)
        tying = once(self.folder / "gmm_map", map_triphones, train, self.lang, mono, nj=NJ)
        return once(self.folder / "gmm", train_triphones, train, self.lang, mono, tying, nj=NJ)

    def decode(self, model):
        source = self.features.get if model.name == "gmm" else self.posteriors
        output = model.with_name(f"decode_{model.name}")
        return once(output, recognize, source("test"), self.lang, model, dev=source("dev"), nj=NJ)

    def _tied(self, train, method, size):
        size = size or min(SIZES, key=lambda n: dev_wer(self.decode(self.klhmm("tree", n))))
        options = {"method": method, "num_states": size, "posteriors": train, "nj": NJ}
        inputs = train, self.lang, self.klhmm("monophone")
        return once(self.folder / f"map_{method}_{size}", map_triphones, *inputs, **options)


def dev_wer(decoded):
    return read_summary(decoded).details["dev"]["error_rate"]


def states(folder):
    return read_tree(folder / "tree").num_pdfs


def features_of(prepared):
    return {s: once(prepared.with_name(s), make_features, prepared / s, nj=NJ) for s in SETS}


def english_mlp():
    folder = FOLDER / "english"
    prepared = once(folder / "local", prepare_corpus, downloads=FOLDER / "downloads")
    train, dev, _ = features_of(prepared).values()
    lang = once(folder / "lang", make_lang, prepared / "dict")
    mono = once(folder / "mono", train_monophones, train, lang, nj=NJ)
    dev_alignments = once(folder / "mono_ali_dev", force_align, dev, lang, mono, nj=NJ)
    return once(folder / "mlp", train_mlp, train, mono, dev, dev_alignments)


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


def tasks(target):
    if target == "an4":
        features = {part: getattr(an4(), part) for part in SETS}
        inputs = features, an4().dict_dir, System(speechocean()).model
        return [Task(target, *inputs, minutes) for minutes in (5, 15, None)]
    prepared = once(FOLDER / target / "local", prepare_spanish)
    inputs = features_of(prepared), prepared / "lexicon.txt", english_mlp()
    return [Task(target, *inputs, minutes) for minutes in (5, None)]


def tying_row(task):
    models = [*map(task.klhmm, TYINGS), task.gmm()]
    scores = compare(*map(task.decode, models))
    cells = [f"{with_interval(s)}, {states(m)}" for s, m in zip(scores, models, strict=True)]
    return f"{sum(task.lengths().values()) / FRAMES_A_MINUTE:.0f}", *cells


def option_rows(task):
    choices = [{}, {"divergence": "forward"}, {"divergence": "reverse"}]
    for options in [*choices, {"prior_frames": 0}, {"prior_frames": 20}]:
        decoded = task.decode(task.klhmm("state", **options))
        name = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
        yield (
            name or "Defaults",
            f"{dev_wer(decoded):.1f}",
            with_interval(read_summary(decoded).after),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--targets", nargs="+", choices=["an4", "spanish"], default=["an4", "spanish"]
    )
    for target in parser.parse_args().targets:
        sizes = tasks(target)
        decoded = sizes[0].decode(sizes[0].klhmm("monophone"))
        print(f"Intervals cover {read_summary(decoded).details['covers']}\n")
        print_table((f"{target}, minutes", *TYINGS.values(), "GMM"), list(map(tying_row, sizes)))
        print_table((f"{target}, 5 minutes", "Dev WER", "Test WER"), list(option_rows(sizes[0])))


if __name__ == "__main__":
    main()
