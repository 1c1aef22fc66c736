"""Kaldi's nnet1 and chain programs use the weights and counts as the manual says."""

import re

import kaldiio
import numpy as np
import pytest

from speechsift import balance_frames
from speechsift.formats.tables import read_table, write_table

PDFS = "ali-to-pdf ali/final.mdl 'ark:gunzip -c ali/ali.*.gz |'"


@pytest.fixture
def recipe(shared_data, tmp_path):
    """A tenth of AN4 to train on, and a few utterances for cross-validation."""
    an4 = shared_data / "kaldi/an4"
    for name, source in {"mfcc": "mfcc", "lang": "data/lang", "ali": "exp/tri1_ali"}.items():
        (tmp_path / name).symlink_to(an4 / source)
    for table in ("feats.scp", "utt2spk", "utt2num_frames"):
        rows = list(read_table(an4 / "data/train" / table).items())
        write_table(tmp_path / "data/train" / table, dict(rows[::10]))
        write_table(tmp_path / "data/cv" / table, dict(rows[1::50]))
    return tmp_path


def balance(recipe, tables="frames", **options):
    train, cv = recipe / "data/train", recipe / "data/cv"
    balance_frames(
        recipe / "ali", recipe / "frames", data=train, cv_data=cv, frames_per_class=20, **options
    )
    return dict(kaldiio.load_ark(str(recipe / tables / "frame_weights.ark")))


def vector(text):
    return np.array(text.split()[1:-1], float)


def test_the_counts_are_kaldis_without_the_cross_validation_frames(kaldi, recipe):
    balance(recipe)
    counted = "analyze-counts --counts-dim=256 --frame-weights=scp:{} ark:pdfs -"
    kaldi(f"{PDFS} ark:pdfs; cut -d' ' -f1 data/train/utt2spk >utts", recipe)
    kaldi("grep -wFf utts frames/frame_weights.scp >train.scp", recipe)
    ours = vector(kaldi("copy-vector --binary=false frames/ali_train_pdf.counts -", recipe))
    assert ours.tolist() == vector(kaldi(counted.format("train.scp"), recipe)).tolist()
    assert ours.min() == 0.5
    # This is what steps/nnet/train.sh counts, and why its file must be replaced.
    assert vector(kaldi(counted.format("frames/frame_weights.scp"), recipe)).sum() > 2 * ours.sum()
    priors = vector(kaldi("copy-vector --binary=false frames/pdf_priors.vec -", recipe))
    assert priors == pytest.approx((ours - 0.5) / (ours - 0.5).sum(), rel=1e-4)


def test_kaldi_finds_the_weights_in_a_folder_with_a_space(kaldi, recipe):
    summary = balance_frames(recipe / "ali", recipe / "my frames", frames_per_class=5)
    printed = kaldi("copy-vector 'scp:my frames/frame_weights.scp' ark,t:-", recipe)
    assert printed.split().count("1") == summary.after["frames"] == 5 * 102


@pytest.mark.parametrize(("epochs", "tables"), [(None, "frames"), (2, "frames/epochs/2")])
def test_nnet1_learns_from_the_chosen_frames_alone(kaldi, recipe, epochs, tables):
    weights = balance(recipe, tables, epochs=epochs)
    (recipe / "proto").write_text(
        "<AffineTransform> <InputDim> 13 <OutputDim> 256 <ParamStddev> 0.01\n"
        "<Softmax> <InputDim> 256 <OutputDim> 256\n"
    )
    rows = map(
        str.split, kaldi(f"nnet-initialize proto 0.nnet; {PDFS} ark,t:-", recipe).splitlines()
    )
    pdfs = {utt: np.array(row, int) for utt, *row in rows if utt in weights}

    def trained(spoilt_weight):
        labels = {u: np.where(weights[u] == spoilt_weight, 0, pdfs[u]) for u in pdfs}
        write_table(recipe / "labels", {u: " ".join(map(str, row)) for u, row in labels.items()})
        kaldi(
            "nnet-train-frmshuff --use-gpu=no --randomize=false --learn-rate=1e-5 "
            f"--frame-weights=scp:{tables}/frame_weights.scp scp:data/train/feats.scp "
            "'ark:ali-to-post ark:labels ark:- |' 0.nnet 1.nnet",
            recipe,
        )
        return (recipe / "1.nnet").read_bytes()

    assert trained(spoilt_weight=0) == trained(spoilt_weight=None) != trained(spoilt_weight=1)


def test_chain_examples_carry_the_weights_of_their_frames(kaldi, recipe):
    weights = balance(recipe, frame_subsampling_factor=3)
    printed = kaldi(
        """ali-to-phones --write-lengths ali/final.mdl 'ark:gunzip -c ali/ali.1.gz |' ark:phones
        chain-get-supervision --frame-subsampling-factor=3 --left-tolerance=5 --right-tolerance=5 \\
          ali/tree ali/final.mdl ark:phones ark:supervision
        nnet3-chain-get-egs --frame-subsampling-factor=3 --num-frames=60 \\
          --deriv-weights-rspecifier=scp:frames/frame_weights.scp \\
          scp:data/train/feats.scp ark:supervision ark,t:-""",
        recipe,
    )
    examples = re.findall(r"(\S+)-(\d+) <Nnet3ChainEg>.*?<DW2> +(\[.*?])", printed, re.DOTALL)
    assert len({utt for utt, _, _ in examples}) > 25
    for utt, first, theirs in examples:
        ours = weights[utt][int(first) // 3 :][:20]
        # Where two examples overlap, each has a share of the weight.
        assert np.array_equal(np.ceil(vector(theirs)), ours)
    assert sum(vector(theirs).sum() for _, _, theirs in examples) > 100
