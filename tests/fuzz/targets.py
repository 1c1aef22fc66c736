"""For each parser, sound files and how they are read. A target may write in its folder."""

import io
import shutil
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import soundfile

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree, tree_from_map
from speechsift.corpus.base import Corpus
from speechsift.formats.arpa import is_arpa, read_arpa
from speechsift.formats.audio import Recording, read_recording, recording_shape
from speechsift.formats.grammar import read_grammar
from speechsift.formats.kaldi.archive import (
    read_integer_ark,
    write_ark,
    write_integer_ark,
)
from speechsift.formats.kaldi.feature_options import read_feature_options
from speechsift.formats.kaldi.model import read_gmm_model, write_model
from speechsift.formats.kaldi.scp import MatrixTable, read_matrices
from speechsift.formats.kaldi.symbols import read_symbols
from speechsift.formats.kaldi.tree import read_tree, write_tree
from speechsift.formats.textgrid import is_textgrid, read_phone_tiers
from speechsift.formats.vector_fst import Fst, to_bytes
from tests.fuzz import texts
from tests.fuzz.manifests import MANIFESTS

TOPOLOGY = standard_topology([2], [1])
FORMS = {"binary": True, "text": False}


class Sample(NamedTuple):
    name: str
    content: bytes
    read: Callable


def typed(files, read):
    return [Sample(name, text.encode(), read) for name, text in files.items()]


def written(folder, pattern, read):
    return [Sample(path.name, path.read_bytes(), read) for path in sorted(folder.glob(pattern))]


def kaldi(folder):
    transitions = TransitionModel.from_tree(TOPOLOGY, monophone_tree(TOPOLOGY))
    size = transitions.num_pdfs
    gmms = DiagGmms(np.arange(size + 1), np.ones(size), np.ones((size, 2)), np.ones((size, 2)))
    for form, binary in FORMS.items():
        write_model(folder / f"{form}.mdl", transitions, gmms, binary=binary)
        write_integer_ark(folder / f"{form}.ali", [("a", np.arange(5))] * 2, binary=binary)
    write_ark(folder / "float.ark", [("a", np.eye(3)), ("b", np.ones(2))])
    write_ark(folder / "double.ark", [("a", np.eye(2))], double=True)
    header = struct.pack("<ffii", 0, 1, 2, 1)
    (folder / "packed.ark").write_bytes(
        b"a \0BCM %b\0\0\1\0\2\0\3\0xyb \0BCM2 %bwxyzc \0BCM3 %bxy" % (header, header, header)
    )
    (folder / "text.ark").write_text("a [\n 1 2\n 3 4 ]\nb [ 1 2 ]\n")
    (folder / "feats.scp").write_text("a float.ark:2[0:1,1:2]\nb packed.ark:2\nc text.ark:2[1:1]\n")

    def matrices(path):
        table = MatrixTable.from_scp(folder / "feats.scp")
        return list(table.num_rows(table.places)), list(table.read()), list(read_matrices(path))

    options = {"cmvn_opts": "--norm-means=true --norm-vars=false", "delta_opts": "--delta-order=2"}
    return [
        *written(folder, "*.mdl", read_gmm_model),
        *written(folder, "*.ali", lambda path: list(read_integer_ark(path))),
        *written(folder, "*.ark", matrices),
        *written(folder, "*.scp", matrices),
        *typed({"phones.txt": "<eps> 0\na 1\n#0 2\n"}, read_symbols),
        *typed(options, lambda path: read_feature_options(path.parent)),
    ]


def tree(folder):
    pdfs = {1: np.zeros((1, 2, 2), int), 2: np.arange(1, 9).reshape(2, 2, 2)}
    trees = {"mono": monophone_tree(TOPOLOGY), "tri": tree_from_map(pdfs, np.array([0, 0, 1]))}
    for name, made in trees.items():
        for form, binary in FORMS.items():
            write_tree(folder / f"{name}.{form}.tree", made, binary=binary)

    def read(path):
        found = read_tree(path)
        found.lookup(found.windows([1, 2, 2]), 0)
        found.possible_pdfs(TOPOLOGY)

    return written(folder, "*.tree", read)


def fst(folder):
    arcs = np.array([(0, 1, 1, 1), (0, 2, 0, 2), (1, 2, 2, 2)], np.int32)
    finals = np.array([np.inf, np.inf, 0.5], "<f4")
    vector = to_bytes(Fst(0, finals, *arcs.T, np.array([0.5, 0, 1])))

    def string(text):
        return struct.pack("<i", len(text)) + text

    const = b"".join(
        [
            *(vector[:4], string(b"const"), string(b"log")),
            struct.pack("<iiQqqq", 2, 2, 0, 0, 2, 1),  # flag 2: a table of output symbols follows
            *(struct.pack("<i", 2125658996), string(b"words"), struct.pack("<qq", 2, 2)),
            *(string(word) + struct.pack("<q", n) for n, word in enumerate([b"<eps>", b"tea"])),
            struct.pack("<f4if4i", np.inf, 0, 1, 0, 0, 0, 1, 0, 0, 0),
            struct.pack("<iifi", 1, 1, 0.5, 1),
        ]
    )
    return [
        Sample("vector.fst", vector, read_grammar),
        Sample("const.fst", const, read_grammar),
        *typed(texts.FSTS, read_grammar),
        *typed(texts.WORDS, lambda _: read_grammar(folder / "vector.fst")),
    ]


def audio(folder):
    """Our readers of headers and frames, and libsndfile behind them."""

    def read(path):
        recording = Recording(path, "r", path.name)
        return recording_shape(recording), read_recording(recording)

    samples = []
    for form in ("WAV", "RF64", "W64", "AIFF", "AU", "NIST", "FLAC", "OGG", "MP3"):
        soundfile.write(file := io.BytesIO(), np.sin(np.arange(400)) / 2, 8000, format=form)
        samples.append(Sample(f"sound.{form}", file.getvalue(), read))
    return samples


def manifests(folder):
    for name in ("a.wav", "b.wav"):
        soundfile.write(folder / name, np.zeros(800), 8000)

    def read(path):
        corpus, subset = Corpus.read(path), folder / "subset"
        shutil.rmtree(subset, ignore_errors=True)
        subset.mkdir()
        corpus.check()
        corpus.write_subset(corpus.ids[-1:], subset, run_pipes=False)
        columns = [corpus, corpus.originals() or (), *corpus.labels().values()]
        return [list(column) for column in columns]

    return typed(MANIFESTS, read)


TARGETS = {
    "manifests": manifests,
    "audio": audio,
    "kaldi": kaldi,
    "tree": tree,
    "fst": fst,
    "arpa": lambda _: typed(texts.ARPAS, lambda path: (is_arpa(path), read_arpa(path))),
    "jsgf": lambda _: typed(texts.JSGFS, read_grammar),
    "networks": lambda _: typed(texts.NETWORKS, read_grammar),
    "textgrid": lambda _: typed(
        texts.TEXTGRIDS, lambda path: (is_textgrid(path), read_phone_tiers(path))
    ),
}
