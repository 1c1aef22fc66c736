"""The MLP and the KL-HMM on a made-up language, whose frames say plainly which letter they are."""

import csv
import shutil
import sys

import kaldiio
import numpy as np
import pytest

from speechsift import InputError, UsageError, balance_frames, map_triphones
from speechsift.formats.kaldi.alignments import AlignmentDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.neural_models import read_mlp
from speechsift.recognizer.acoustic_model import read_system
from speechsift.recognizer.commands.compute_posteriors import compute_posteriors
from speechsift.recognizer.commands.force_align import force_align
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.commands.recognize import recognize
from speechsift.recognizer.commands.train_klhmm import train_klhmm
from speechsift.recognizer.commands.train_mlp import train_mlp
from speechsift.recognizer.neural import fit

WORDS = ["añb", "ba", "bca", "cab", "ñc", "ac"]
SOUNDS = "-abcñx"
SMALL = {"hidden_size": 24, "num_layers": 1, "context": 1, "batch_size": 64, "max_epochs": 3}


def spoken(words, rng):
    """Each frame's sound. As in many a spelling, `c` sounds otherwise before `a`."""
    sounds = "-" + "-".join(word.replace("ca", "xa") for word in words) + "-"
    return np.repeat([SOUNDS.index(sound) for sound in sounds], rng.integers(6, 12, len(sounds)))


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Data dirs whose features are another network's posteriors, and a monophone KL-HMM."""
    root, rng = tmp_path_factory.mktemp("letters ñ"), np.random.default_rng(0)
    (root / "lexicon.txt").write_text("".join(f"{w} {' '.join(w)}\n" for w in WORDS), "utf-8")
    make_lang(root / "lexicon.txt", root / "lang", position_dependent_phones=True)
    for name, size in (("train", 40), ("dev", 8)):
        text = {f"{name}{n:02}": rng.choice(WORDS, 3) for n in range(size)}
        (root / f"raw_{name}").mkdir()
        lines = (f"{utt} {' '.join(words)}\n" for utt, words in text.items())
        (root / f"raw_{name}/text").write_text("".join(lines), "utf-8")
        peaks = {utt: 20 * np.eye(len(SOUNDS))[spoken(text[utt], rng)] for utt in text}
        logs = {u: np.log([rng.dirichlet(row + 0.5) for row in peaks[u]]) for u in text}
        kaldiio.save_ark(str(root / f"{name}.ark"), logs)
        compute_posteriors(root / f"raw_{name}", root / f"{name}.ark", root / name)
    train_klhmm(root / "train", root / "lang", root / "mono")
    force_align(root / "dev", root / "lang", root / "mono", root / "ali_dev")
    return root


@pytest.fixture(scope="module")
def train(corpus):
    pytest.importorskip("torch")
    inputs = [corpus / name for name in ("train", "mono", "dev", "ali_dev")]
    return lambda output, **options: train_mlp(*inputs, output, **(SMALL | options))


@pytest.fixture(scope="module")
def mlp(corpus, train):
    train(corpus / "mlp")
    return corpus / "mlp"


def wer(corpus, model, output):
    return recognize(corpus / "dev", corpus / "lang", model, output).after["error_rate"]


@pytest.mark.parametrize("divergence", ["symmetric", "forward", "reverse"])
def test_a_klhmm_learns_letters_from_a_flat_start(corpus, tmp_path, divergence):
    summary = train_klhmm(corpus / "train", corpus / "lang", tmp_path / "kl", divergence=divergence)
    assert summary.after["divergence"] < 0.7 * summary.before["divergence"]
    assert wer(corpus, tmp_path / "kl", tmp_path / "decode") < 10  # one model has both sounds of c


@pytest.mark.parametrize("method", ["backoff", "tree", "triphone", "state"])
def test_triphones_tell_the_two_sounds_of_a_letter_apart(corpus, tmp_path, method):
    data, lang, mono = (corpus / name for name in ("train", "lang", "mono"))
    tying = "backoff" if method == "backoff" else tmp_path / "map"
    if method != "backoff":
        map_triphones(data, lang, mono, tying, method=method, posteriors=data, min_count=5)
    train_klhmm(data, lang, tmp_path / "kl", tying=tying, alignments=mono)
    system, ids = read_system(tmp_path / "kl", LangDir(lang)), LangDir(lang).phone_ids
    frames = np.eye(len(SOUNDS))[[SOUNDS.index("c"), SOUNDS.index("x")]] * 0.94 + 0.01
    for window, sound in (
        ([ids["a_B"], ids["c_E"], 1], 0),
        ([ids["b_B"], ids["c_I"], ids["a_E"]], 1),
    ):
        scores = system.model.scores(frames, system.hmms.tree.lookup(window, 1))[:, 0]
        assert scores[sound] > scores[1 - sound] + 1
    assert wer(corpus, tmp_path / "kl", tmp_path / "decode") == 0


@pytest.fixture(scope="module")
def doubtful(corpus):
    """The corpus heard by a network that is sure of a wrong sound in most frames."""
    rng = np.random.default_rng(1)
    for name in ("train", "dev"):
        frames = {u: rows.copy() for u, rows in kaldiio.load_ark(str(corpus / f"{name}.ark"))}
        for rows in frames.values():
            wrong = rng.random(len(rows)) < 0.6
            rows[wrong] = np.log(rng.dirichlet([0.03] * len(SOUNDS), wrong.sum()) + 1e-9)
        kaldiio.save_ark(str(archive := corpus / f"doubtful_{name}.ark"), frames)
        compute_posteriors(corpus / name, archive, corpus / f"doubtful_{name}")
    return corpus / "doubtful_train", corpus / "doubtful_dev"


def test_dev_chooses_the_cost_that_recognises_best(corpus, doubtful, tmp_path):
    (data, dev), lang, start = doubtful, corpus / "lang", {"alignments": corpus / "mono"}
    chosen, rates = train_klhmm(data, lang, tmp_path / "chosen", dev=dev, **start), {}
    for cost in ("symmetric", "forward", "reverse"):
        train_klhmm(data, lang, tmp_path / cost, divergence=cost, **start)
        decoded = recognize(dev, lang, tmp_path / cost, tmp_path / "decode", dev=dev)
        rates[cost] = decoded.details["dev"]["error_rate"]
    best = min(rates, key=rates.get)
    assert chosen.details["dev_error_rates"] == pytest.approx(rates)
    assert chosen.details["divergence"] == best != "symmetric"
    for name in ("klhmm.npz", "final.mdl", "ali.1.gz"):
        assert (tmp_path / "chosen" / name).read_bytes() == (tmp_path / best / name).read_bytes()


def test_a_dev_set_that_cannot_choose(corpus, tmp_path):
    inputs = corpus / "train", corpus / "lang", tmp_path / "out"
    with pytest.raises(UsageError, match="not both"):
        train_klhmm(*inputs, dev=corpus / "dev", divergence="reverse")
    halves = {f"dev{n:02}": np.full((9, 2), 0.5) for n in range(8)}
    kaldiio.save_ark(str(tmp_path / "two.ark"), halves)
    compute_posteriors(corpus / "dev", tmp_path / "two.ark", tmp_path / "two")
    with pytest.raises(InputError, match="has 2 classes, and the training set 6"):
        train_klhmm(*inputs, dev=tmp_path / "two")


def test_jobs_do_not_change_a_klhmm(corpus, tmp_path, contents, local_launcher, monkeypatch):
    monkeypatch.setattr("speechsift.recognizer.commands.train_klhmm._FRAMES_PER_TASK", 1000)
    results = []
    for jobs in ({}, {"nj": 2}, {"cmd": local_launcher}):
        train_klhmm(corpus / "train", corpus / "lang", tmp_path, num_iters=1, **jobs)
        results.append(contents(tmp_path))
    assert results[0] == results[1] == results[2]


def test_what_a_klhmm_cannot_be_trained_on(corpus, tmp_path):
    data, out = corpus / "train", tmp_path / "out"
    with pytest.raises(UsageError, match="needs --alignments"):
        train_klhmm(data, corpus / "lang", out, tying="backoff")
    make_lang(corpus / "lexicon.txt", tmp_path / "lang")
    train_klhmm(data, tmp_path / "lang", tmp_path / "mono", num_iters=1)
    with pytest.raises(InputError, match="position-dependent"):
        train_klhmm(data, tmp_path / "lang", out, tying="backoff", alignments=tmp_path / "mono")
    with pytest.raises(InputError, match="aligns no utterance"):
        train_klhmm(data, corpus / "lang", out, tying="backoff", alignments=corpus / "ali_dev")
    with pytest.raises(InputError, match="no posteriors for train00"):
        compute_posteriors(data, corpus / "dev.ark", out)


def test_cepstra_are_not_taken_for_posteriors(shared_data, tmp_path):
    recipe = shared_data / "kaldi/an4"
    with pytest.raises(InputError, match=r"feats\.scp: .* neither probabilities"):
        train_klhmm(recipe / "data/test", recipe / "data/lang", tmp_path)


def test_a_hybrid_recognises_without_torch(corpus, mlp, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert wer(corpus, mlp, tmp_path) == 0


def test_frame_errors_are_those_of_the_written_posteriors(corpus, mlp, tmp_path):
    summary = compute_posteriors(corpus / "dev", mlp, tmp_path, alignments=corpus / "ali_dev")
    source = AlignmentDir(corpus / "ali_dev")
    written = dict(kaldiio.load_ark(str(tmp_path / "posteriors.ark")))
    wrong = [written[utt].argmax(1) != source.transitions.pdf[ali] for utt, ali in source.read()]
    assert summary.details["frame_error_rate"] == round(100 * np.concatenate(wrong).mean(), 3)
    assert (tmp_path / "states.tsv").read_bytes() == (mlp / "states.tsv").read_bytes()
    with open(mlp / "states.tsv", encoding="utf-8") as file:
        assert "ñ_2" in [row["name"] for row in csv.DictReader(file, delimiter="\t")]


def test_priors_are_those_of_the_frames_that_were_trained_on(corpus, train, tmp_path):
    balance_frames(corpus / "mono", tmp_path / "frames", frames_per_class=20)
    summary = train(tmp_path / "mlp", frames=tmp_path / "frames", max_epochs=1)
    counts = read_mlp(tmp_path / "mlp", summary.details["states"]).train_counts
    priors = np.array((tmp_path / "frames/pdf_priors.vec").read_text().split()[1:-1], float)
    assert counts.max() == 20
    assert counts / counts.sum() == pytest.approx(priors, rel=1e-4)


def test_each_epoch_trains_on_its_own_draw(corpus, train, tmp_path, monkeypatch):
    from speechsift.recognizer.neural.training import _Batches

    drawn = balance_frames(corpus / "mono", tmp_path / "frames", fraction=0.3, epochs=3)
    seen, noisy = [], _Batches.noisy

    def watched(batches, rows, *others):
        seen.append(batches._starts[rows].tolist())
        return noisy(batches, rows, *others)

    monkeypatch.setattr(_Batches, "noisy", watched)
    summary = train(tmp_path / "mlp", frames=tmp_path / "frames", learning_rate=0.02)
    assert list(map(len, seen)) == [drawn.after["frames"]] * 3
    assert len(set().union(*seen)) == drawn.after["frames_in_any_epoch"] > 2 * len(seen[0])
    assert summary.details["frames"] == drawn.after["frames_in_any_epoch"]
    assert wer(corpus, tmp_path / "mlp", tmp_path / "decode") < 10


def test_prior_scaling(corpus, mlp):
    def priors(source):
        return read_system(mlp, LangDir(corpus / "lang"), source).model.log_priors

    assert np.array_equal(priors("train"), priors(corpus / "mono"))
    assert np.array_equal(priors("dev"), priors(corpus / "ali_dev"))
    assert not np.array_equal(priors("dev"), priors("train"))
    assert len(set(priors("none")) - {0}) == 1
    with pytest.raises(UsageError, match="is for an MLP"):
        read_system(corpus / "mono", LangDir(corpus / "lang"), "none")


def test_an_interrupted_training_resumes_to_the_same_bytes(
    train, mlp, tmp_path, contents, monkeypatch
):
    saved, save = [], fit.save_arrays

    def fail_at_second(path, progress):
        saved.append(len(progress.dev_losses))
        if saved == [1, 2]:
            raise KeyboardInterrupt
        save(path, progress)

    monkeypatch.setattr(fit, "save_arrays", fail_at_second)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "mlp")
    train(tmp_path / "mlp")
    assert saved == [1, 2, 2, 3]
    assert contents(tmp_path / "mlp") == contents(mlp)


def test_training_as_a_job_gives_the_same_bytes(train, mlp, tmp_path, contents, local_launcher):
    train(tmp_path, cmd=local_launcher)
    assert contents(tmp_path) == contents(mlp)


def test_dev_utterances_are_never_trained_on(corpus, train, tmp_path):
    shutil.copytree(corpus / "train", tmp_path / "dev", ignore=shutil.ignore_patterns("*2*"))
    for name in ("text", "feats.scp"):
        lines = (tmp_path / "dev" / name).read_text("utf-8").splitlines(keepends=True)
        (tmp_path / "dev" / name).write_text("".join(lines[:5]), "utf-8")
    data, mono = corpus / "train", corpus / "mono"
    summary = train_mlp(data, mono, tmp_path / "dev", mono, tmp_path / "mlp", **SMALL)
    lengths = [len(ali) for _, ali in AlignmentDir(mono).read()]
    assert summary.details["frames"] == sum(lengths[5:])
    with pytest.raises(InputError, match="separate dev set"):
        train_mlp(data, mono, data, mono, tmp_path / "mlp")


@pytest.mark.parametrize(
    ("line", "message"), [("train00 9999", "outside the"), ("other 1", "no frame of the training")]
)
def test_a_frame_list_of_other_data(train, tmp_path, line, message):
    (tmp_path / "frames.txt").write_text(line)
    with pytest.raises(InputError, match=message):
        train(tmp_path / "mlp", frames=tmp_path / "frames.txt")


@pytest.mark.parametrize("place", ["", "frames.txt.gz"])
def test_frames_counted_at_a_subsampled_rate_are_refused(corpus, train, tmp_path, place):
    balance_frames(corpus / "mono", tmp_path / "frames", frame_subsampling_factor=3)
    with pytest.raises(InputError, match="at a subsampled rate"):
        train(tmp_path / "mlp", frames=tmp_path / "frames" / place)


def test_the_extra_is_named_where_it_is_missing(corpus, tmp_path, cli):
    (tmp_path / "torch.py").write_text("raise ImportError('not installed')")
    inputs = [corpus / name for name in ("train", "mono", "dev", "ali_dev")]
    result = cli("train-mlp", *inputs, "mlp", status=1, cwd=tmp_path)
    assert "pip install 'speechsift[neural]'" in result.stderr
