"""steps/train_mapped_deltas.sh on real Kaldi: in our own recipe, and installed in Kaldi's."""

import re
import shutil
import subprocess

import pytest

from speechsift.formats.kaldi.model import read_gmm_model
from speechsift.tools.commands.init import init
from speechsift.tools.commands.install import install

SCRIPT = "steps/train_mapped_deltas.sh"
FOLDERS = "data/train data/lang exp/mono_ali exp/tri"
QUICK = "--num-iters 5 --max-iter-inc 2 --realign-iters 3"


def shell(recipe, command, status=0):
    result = subprocess.run(
        ["bash", "-c", command], cwd=recipe, capture_output=True, text=True, check=False
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def copy_an4(shared_data, folder):
    an4 = shared_data / "kaldi/an4"
    for name in ("data", "exp/mono_ali"):
        shutil.copytree(an4 / name, folder / name)
    shell(folder, "chmod -R u+w .")
    (folder / "mfcc").symlink_to(an4 / "mfcc")
    return folder


@pytest.fixture
def recipe(kaldi, shared_data, tmp_path):
    init(tmp_path)
    return copy_an4(shared_data, tmp_path)


def word_error(kaldi, recipe):
    printed = kaldi(
        """apply-cmvn --utt2spk=ark:data/test/utt2spk scp:data/test/{cmvn,feats}.scp ark:- |
          add-deltas ark:- ark:- |
          gmm-latgen-faster --acoustic-scale=0.06 --beam=11 --lattice-beam=1 --allow-partial \
            exp/tri/final.mdl exp/tri/HCLG.fst ark:- ark:/dev/null ark:said
        awk 'NR == FNR { id[$1] = $2; next } { for (i = 2; i <= NF; i++) $i = id[$i]; print }' \
          data/lang/words.txt data/test/text >truth
        copy-int-vector ark:said ark,t:- | compute-wer --text ark:truth ark:-""",
        recipe,
    )
    return float(re.search(r"%WER (\S+)", printed)[1])


def test_kaldi_trains_and_decodes_with_the_state_map(kaldi, recipe):
    shell(recipe, f"{SCRIPT} {QUICK} 200 600 {FOLDERS}")
    _, gmms = read_gmm_model(recipe / "exp/tri/final.mdl")
    assert (gmms.num_pdfs, gmms.num_gaussians) == (200, pytest.approx(600, abs=10))
    kaldi(
        "compile-graph --read-disambig-syms=data/lang/phones/disambig.int --self-loop-scale=0.1 "
        "exp/tri/{tree,final.mdl} data/lang/{L_disambig,G}.fst exp/tri/HCLG.fst",
        recipe,
    )
    assert word_error(kaldi, recipe) < 25


def test_it_runs_among_kaldis_scripts(kaldi, kaldi_scripts, shared_data, tmp_path):
    recipe = copy_an4(shared_data, tmp_path)
    for name in ("steps", "utils"):
        (recipe / name).symlink_to(kaldi_scripts / name)
    (recipe / "path.sh").write_text("export LC_ALL=C PATH=$PWD/utils:$PATH\n")
    install(recipe)
    shell(recipe, f"local/speechsift/train_mapped_deltas.sh {QUICK} 200 600 {FOLDERS}")
    kaldi("utils/mkgraph.sh data/lang exp/tri exp/tri/graph; mv exp/tri/{graph/,}HCLG.fst", recipe)
    assert word_error(kaldi, recipe) < 25


def test_spas_clones_mixtures(recipe):
    options = "--method triphone --init spas --biphone-iters 1 --num-iters 3"
    shell(recipe, f"{SCRIPT} {options} 200 1200 {FOLDERS}")
    _, gmms = read_gmm_model(recipe / "exp/tri/final.mdl")
    assert 5 * gmms.num_pdfs < gmms.num_gaussians <= 1200


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("200 600", 2, "six arguments"),
        (f"many 600 {FOLDERS}", 2, "not a number"),
        (f"--init spas 200 600 {FOLDERS}", 2, "needs --method triphone"),
        (f"200 600 {FOLDERS}';touch ran'", 1, "cannot take the path"),
        ("200 600 data/train data/lang exp/mono_ali exp/mono_ali", 1, "is an input"),
        ("200 600 data/train data/lang exp/none exp/tri", 1, "no such file"),
    ],
)
def test_bad_arguments_stop_it_before_it_writes(recipe, arguments, status, message):
    assert message in shell(recipe, f"{SCRIPT} {arguments}", status)
    assert not (recipe / "exp/tri").exists()
