"""A made-up language whose frames come from known Gaussians, so that the truth is known."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from speechsift.core.hmm.tree import NOWHERE, tree_from_map
from speechsift.formats.kaldi.archive import write_ark
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.tree import write_tree
from speechsift.formats.tables import write_table
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.train_monophones import train_monophones

LEXICON = {
    "cab": ["k a b"],
    "bad": ["b a d"],
    "dock": ["d o k"],
    "bob": ["b o b"],
    "ado": ["a d o", "o d o"],
    "café": ["k o f"],
}
SOUNDS = dict(
    zip(["sil", *"abdfko"], np.random.default_rng(0).normal(0, 4, (7, 3, 6)), strict=True)
)


@dataclass
class Toy:
    root: Path

    def __post_init__(self):
        self.lang, self.mono, self.tree = (self.root / name for name in ("lang", "mono", "tree"))
        self.train, self.dev, self.test = (self.root / name for name in ("train", "dev", "test"))
        self.phone_of_frame = {}

    def speak(self, folder, sentences, seed=0):
        """Write a data dir in which each sentence is said, with a pause now and then."""
        random, frames = np.random.default_rng(seed), {}
        for utt, sentence in sentences.items():
            phones = ["sil"]
            for word in sentence.split():
                phones += random.choice(LEXICON[word]).split() + ["sil"] * (random.random() < 0.2)
            lengths = random.integers(2, 6, (len(phones) + 1, 3))
            means = np.concatenate([SOUNDS[phone] for phone in [*phones, "sil"]])
            frames[utt] = random.normal(np.repeat(means, lengths.ravel(), 0)).astype(np.float32)
            self.phone_of_frame[utt] = np.repeat([*phones, "sil"], lengths.sum(1))
        write_ark(folder / "feats.ark", frames.items(), scp=folder / "feats.scp")
        no_shift = np.array([[0.0] * 6 + [1], [1.0] * 6 + [0]])
        write_ark(folder / "cmvn.ark", [("s", no_shift)], scp=folder / "cmvn.scp")
        write_table(folder / "text", sentences)
        write_table(folder / "utt2spk", dict.fromkeys(sentences, "s"))
        return folder


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    toy = Toy(tmp_path_factory.mktemp("toy") / "a café")
    toy.root.mkdir()
    lines = [f"{word} {phones}\n" for word in LEXICON for phones in LEXICON[word]]
    (toy.root / "lexicon.txt").write_text("".join(lines), encoding="utf-8")
    make_lang(toy.root / "lexicon.txt", toy.lang, position_dependent_phones=True)
    random = np.random.default_rng(1)
    for seed, (folder, count) in enumerate([(toy.train, 80), (toy.dev, 8), (toy.test, 8)]):
        said = (random.choice(list(LEXICON), random.integers(1, 5)) for _ in range(count))
        toy.speak(folder, {f"{folder.name}{n:02}": " ".join(s) for n, s in enumerate(said)}, seed)
    train_monophones(toy.train, toy.lang, toy.mono, num_iters=8, num_gaussians=60)
    write_tree(toy.tree, _random_tying(LangDir(toy.lang)))
    return toy


def _random_tying(lang):
    """Two states for each phone state, chosen at random by both neighbours."""
    random, size = np.random.default_rng(2), len(lang.phone_sets) + 1
    groups = np.full(max(lang.topology.phones) + 1, NOWHERE)
    groups[0], pdfs, used = 0, {}, 0
    for group, phones in enumerate(lang.phone_sets, 1):
        groups[phones] = group
        states, ways = lang.topology.num_pdf_classes(phones[0]), 2 - (phones[0] in lang.silence)
        table = random.integers(ways, size=(states, size, size))
        pdfs |= dict.fromkeys(phones, used + table + ways * np.arange(states)[:, None, None])
        used += ways * states
    return tree_from_map(pdfs, groups)
