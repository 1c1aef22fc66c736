"""`final.mdl`: a transition model, then GMMs or a network."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import NO_PDF
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.formats.kaldi.stream import ObjectReader, Writer, create_object, open_object
from speechsift.formats.kaldi.topology import parse_topology, put_topology
from speechsift.formats.kaldi.tree import MAX_PDFS


def read_transition_model(path: str | Path) -> TransitionModel:
    """Read the start of a model of any kind: GMM, nnet3 or chain."""
    with open_object(path) as reader:
        return _parse_transitions(reader)


def has_gmms(path: str | Path) -> bool:
    """Whether GMMs follow the transition model, rather than a network or nothing."""
    with open_object(path) as reader:
        _parse_transitions(reader)
        return _at_gmms(reader)


def read_gmm_model(path: str | Path) -> tuple[TransitionModel, DiagGmms]:
    with open_object(path) as reader:
        transitions = _parse_transitions(reader)
        if not _at_gmms(reader):
            raise reader.error("is not a GMM model", "Give the folder of a GMM system")
        gmms = _parse_gmms(reader)
        if gmms.num_pdfs < transitions.num_pdfs:
            raise reader.error(f"has {gmms.num_pdfs} GMMs for {transitions.num_pdfs} pdfs")
    return transitions, gmms


def write_model(
    path: str | Path, transitions: TransitionModel, gmms: DiagGmms | None, *, binary: bool = True
) -> None:
    """Write a GMM model, or a transition model alone."""
    with create_object(path, binary=binary) as writer:
        _put_transitions(writer, transitions)
        if gmms is not None:
            _put_gmms(writer, gmms)


def _parse_transitions(reader: ObjectReader) -> TransitionModel:
    reader.expect("<TransitionModel>")
    topology = parse_topology(reader)
    width = 3 if reader.expect("<Triples>", "<Tuples>") == "<Triples>" else 4
    rows = reader.integers(width * reader.size(MAX_PDFS, "transition states")).reshape(-1, width)
    reader.expect("</Triples>", "</Tuples>")
    reader.expect("<LogProbs>")
    log_probs = reader.array()
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    num_ids = 0
    for phone, state, *pdfs in rows.tolist():
        hmm = topology.hmms.get(phone, ())
        if not 0 <= state < len(hmm) or hmm[state].pdf_class == NO_PDF:
            raise reader.error(f"has state {state} of phone {phone}, which its topology lacks")
        for pdf in pdfs:
            reader.within(pdf, MAX_PDFS, "pdfs")
        num_ids += len(hmm[state].transitions)
    if not num_ids or log_probs.shape != (num_ids + 1,):
        raise reader.error(f"has {log_probs.size - 1} probabilities for {num_ids} transitions")
    with np.errstate(over="ignore"):
        return TransitionModel(topology, rows[:, [0, 1, 2, -1]], log_probs.astype(np.float32))


def _at_gmms(reader: ObjectReader) -> bool:
    return not reader.at_end() and reader.token() == "<DIMENSION>"


def _parse_gmms(reader: ObjectReader) -> DiagGmms:
    dim = reader.integer()
    reader.expect("<NUMPDFS>")
    mixtures = [_parse_mixture(reader, dim) for _ in range(reader.size(MAX_PDFS, "pdfs"))]
    if not mixtures:
        raise reader.error("has no GMMs")
    with np.errstate(all="ignore"):
        weights, scaled_means, precisions = (
            np.concatenate(part, dtype=np.float64) for part in zip(*mixtures, strict=True)
        )
        means, variances = scaled_means / precisions, 1 / precisions
    finite = all(np.isfinite(part).all() for part in (weights, means, variances))
    if not finite or (weights < 0).any() or (variances <= 0).any():
        raise reader.error("has a Gaussian with an impossible weight, mean or variance")
    offsets = np.cumsum([0, *(len(mixture[0]) for mixture in mixtures)])
    return DiagGmms(offsets, weights, means, variances)


def _parse_mixture(reader: ObjectReader, dim: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    reader.expect("<DiagGMM>")
    if reader.expect("<GCONSTS>", "<WEIGHTS>") == "<GCONSTS>":
        reader.array()
        reader.expect("<WEIGHTS>")
    weights = reader.array()
    reader.expect("<MEANS_INVVARS>")
    scaled_means = np.atleast_2d(reader.array())
    reader.expect("<INV_VARS>")
    precisions = np.atleast_2d(reader.array())
    reader.expect("</DiagGMM>")
    if not weights.size or not scaled_means.shape == precisions.shape == (*weights.shape, dim):
        raise reader.error("has a GMM whose weights, means and variances differ in size")
    return weights, scaled_means, precisions


def _put_transitions(writer: Writer, model: TransitionModel) -> None:
    name, width = ("Tuples", 4) if model.topology.has_self_loop_pdfs else ("Triples", 3)
    writer.line("<TransitionModel>")
    put_topology(writer, model.topology)
    writer.line(f"<{name}>", len(model.tuples))
    for row in model.tuples[:, :width].tolist():
        writer.line(*row)
    writer.line(f"</{name}>", "<LogProbs>")
    writer.array(model.log_probs)
    writer.line("</LogProbs>", "</TransitionModel>")


def _put_gmms(writer: Writer, gmms: DiagGmms) -> None:
    parts = {
        "<GCONSTS>": gmms.gconsts(),
        "<WEIGHTS>": gmms.weights,
        "<MEANS_INVVARS>": gmms.means / gmms.variances,
        "<INV_VARS>": 1 / gmms.variances,
    }
    writer.put("<DIMENSION>", gmms.dim, "<NUMPDFS>", gmms.num_pdfs)
    for pdf in range(gmms.num_pdfs):
        writer.line("<DiagGMM>")
        for name, values in parts.items():
            writer.put(name)
            writer.array(values[gmms.span(pdf)])
        writer.line("</DiagGMM>")
