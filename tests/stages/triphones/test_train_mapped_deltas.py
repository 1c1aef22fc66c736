"""steps/train_mapped_deltas.sh, installed in a Kaldi recipe and run on real Kaldi."""

import re
import shlex
import shutil
import subprocess

import pytest

from speechsift.formats.kaldi.model import read_gmm_model
from speechsift.tools.commands.install import install

SCRIPT = "local/speechsift/train_mapped_deltas.sh"
FOLDERS = "data/train data/lang exp/mono_ali exp/tri"
QUICK = "--num-iters 5 --max-iter-inc 2 --realign-iters 3"


def shell(recipe, command, status=0):
    result = subprocess.run(
        ["bash", "-c", command], cwd=recipe, capture_output=True, text=True, check=False
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture
def recipe(kaldi_root, shared_data, tmp_path):
    an4 = shared_data / "kaldi/an4"
    for name in ("data", "exp/mono_ali"):
        shutil.copytree(an4 / name, tmp_path / name)
    shell(tmp_path, "chmod -R u+w .")
    (tmp_path / "mfcc").symlink_to(an4 / "mfcc")
    for name in ("steps", "utils"):
        (tmp_path / name).symlink_to(kaldi_root / "egs/wsj/s5" / name)
    tools = [*kaldi_root.glob("src/*bin"), kaldi_root / "tools/openfst/bin", tmp_path / "utils"]
    path = shlex.quote(":".join(map(str, tools)))
    (tmp_path / "path.sh").write_text(f"export LC_ALL=C PATH={path}:$PATH\n")
    install(tmp_path)
    return tmp_path


def test_kaldi_trains_and_decodes_with_the_state_map(recipe):
    shell(recipe, f"{SCRIPT} {QUICK} 200 600 {FOLDERS}")
    _, gmms = read_gmm_model(recipe / "exp/tri/final.mdl")
    assert (gmms.num_pdfs, gmms.num_gaussians) == (200, pytest.approx(600, abs=10))
    output = shell(
        recipe,
        """. ./path.sh && set -e -o pipefail
        utils/mkgraph.sh data/lang exp/tri exp/tri/graph
        apply-cmvn --utt2spk=ark:data/test/utt2spk scp:data/test/{cmvn,feats}.scp ark:- |
          add-deltas ark:- ark:- |
          gmm-latgen-faster --acoustic-scale=0.06 --beam=11 --lattice-beam=1 --allow-partial \
            exp/tri/final.mdl exp/tri/graph/HCLG.fst ark:- ark:/dev/null ark,t:- |
          utils/int2sym.pl -f 2- data/lang/words.txt | compute-wer --text ark:data/test/text ark:-
        """,
    )
    assert float(re.search(r"%WER (\S+)", output)[1]) < 25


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
