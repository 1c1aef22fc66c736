"""The files of a model dir that every kind of acoustic model has."""

from __future__ import annotations

from pathlib import Path

from speechsift.core.feature_transforms import FeatureOptions
from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import NO_PDF, Topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.errors import InputError
from speechsift.formats.kaldi.alignments import require_same_phones
from speechsift.formats.kaldi.feature_options import write_feature_options
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import read_transition_model, write_model
from speechsift.formats.kaldi.symbols import write_symbols
from speechsift.formats.kaldi.tree import read_tree, write_tree
from speechsift.recognizer.engine.hmm_set import HmmSet


def read_hmms(folder: Path, lang: LangDir | None) -> HmmSet:
    if missing := [name for name in ("final.mdl", "tree") if not (folder / name).is_file()]:
        cause = f"is not a model dir: it has no {' or '.join(missing)}"
        raise InputError(cause, "Give a folder such as exp/mono", folder)
    hmms = HmmSet(read_tree(folder / "tree"), read_transition_model(folder / "final.mdl"))
    if lang:
        require_same_phones(folder, hmms.transitions, lang)
    require_plain_topology(hmms.transitions.topology, folder / "final.mdl")
    if hmms.tree.num_pdfs != hmms.transitions.num_pdfs:
        cause = f"has {hmms.tree.num_pdfs} pdfs, and final.mdl has {hmms.transitions.num_pdfs}"
        raise InputError(cause, "Restore the tree that the model was trained with", folder / "tree")
    return hmms


def read_tying(path: Path, topology: Topology, lang: LangDir) -> HmmSet:
    """Untrained HMMs for a tree file, or for a folder that has one."""
    file = path / "tree" if path.is_dir() else path
    if not file.is_file():
        raise InputError("has no tree", "Give the output of map-triphones, or a Kaldi tree", path)
    tree = read_tree(file)
    pdfs = tree.possible_pdfs(topology)
    used = {pdf for found in pdfs.values() for pdf in found}
    if not all(pdfs.values()) or len(used) != tree.num_pdfs:
        cause = f"was not made for the phones and topology of {lang.path}"
        raise InputError(cause, "Make it with the same lang dir", file)
    hmms = HmmSet(tree, TransitionModel.from_tree(topology, tree))
    if path.is_dir():
        require_same_phones(path, hmms.transitions, lang)
    return hmms


def require_plain_topology(topology: Topology, path: Path) -> None:
    states = (state for hmm in topology.hmms.values() for state in hmm[:-1])
    if topology.has_self_loop_pdfs or any(state.pdf_class == NO_PDF for state in states):
        cause = "has a chain topology, or HMM states that emit nothing"
        raise InputError(cause, "This recogniser takes only the HMMs of GMM systems", path)


def write_model_dir(
    folder: Path, hmms: HmmSet, gmms: DiagGmms | None, options: FeatureOptions, lang: LangDir
) -> None:
    write_model(folder / "final.mdl", hmms.transitions, gmms)
    write_tree(folder / "tree", hmms.tree, binary=True)
    write_symbols(folder / "phones.txt", lang.phone_ids)
    write_feature_options(folder, options)
