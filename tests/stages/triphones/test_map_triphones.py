import re
from itertools import islice, product
from types import SimpleNamespace

import numpy as np
import pytest

from speechsift import InputError, UsageError, map_triphones
from speechsift.core.hmm.gmm import DiagGmms
from speechsift.core.hmm.topology import standard_topology
from speechsift.core.hmm.transitions import TransitionModel
from speechsift.core.hmm.tree import monophone_tree
from speechsift.formats.kaldi.alignments import write_alignments
from speechsift.formats.kaldi.archive import write_ark, write_matrix
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.model import write_model
from speechsift.formats.kaldi.symbols import write_symbols
from speechsift.formats.kaldi.topology import write_topology
from speechsift.formats.kaldi.tree import read_tree
from speechsift.formats.tables import read_table, write_table
from speechsift.stages.triphones import gather, refining

METHODS = ["state", "triphone", "tree"]
NAMES = ["<eps>", "sil", "a1", "a2", "b", "é", "unheard"]


def make_toy(root, silence_states=5):
    """A recipe in which b sounds different after é, and a has two tones that sound different."""
    rng = np.random.default_rng(0)
    toy = SimpleNamespace(
        data=root / "data", lang=root / "my lang", ali=root / "ali", out=root / "out"
    )
    topology = standard_topology(range(2, 7), [1], 3, silence_states)
    write_topology(toy.lang / "topo", topology)
    write_symbols(toy.lang / "phones.txt", {name: i for i, name in enumerate(NAMES)})
    (toy.lang / "phones").mkdir()
    (toy.lang / "phones/silence.txt").write_text("sil\n")
    (toy.lang / "phones/sets.txt").write_text("sil\na1 a2\n")
    model = TransitionModel.from_tree(
        topology, monophone_tree(topology, LangDir(toy.lang).phone_sets)
    )
    count = model.num_pdfs
    gmms = DiagGmms(
        np.arange(count + 1), np.ones(count), rng.normal(size=(count, 2)), np.ones((count, 2))
    )
    write_model(toy.ali / "final.mdl", model, gmms)
    (toy.ali / "delta_opts").write_text("--delta-order=0\n")
    (toy.ali / "cmvn_opts").write_text("--norm-means=false\n")
    toy.alis, toy.feats = {}, {}
    for number in range(40):
        said = rng.integers(1, 6, 20)
        steps = model.next_state - model.hmm_state
        paths = [np.flatnonzero((model.phone == p) & (steps == 1)) for p in said]
        ali = toy.alis[f"utt{number:02}"] = np.concatenate(paths)
        shifts = 4 * ((said == 3) | (said == 4) & (np.append(0, said[:-1]) == 5))
        means = gmms.means[model.pdf[ali]] + shifts.repeat(list(map(len, paths)))[:, None]
        toy.feats[f"utt{number:02}"] = rng.normal(means)
    toy.model, toy.inputs = model, (toy.data, toy.lang, toy.ali, toy.out)
    save(toy)
    return toy


def save(toy):
    write_alignments(toy.ali, [toy.alis.items()])
    write_ark(toy.data / "raw.ark", toy.feats.items(), scp=toy.data / "feats.scp")


@pytest.fixture
def toy(tmp_path):
    return make_toy(tmp_path)


def pdfs_of(toy, *names):
    return read_tree(toy.out / "tree").lookup([NAMES.index(name) for name in names], 1)[0]


@pytest.mark.parametrize("method", [*METHODS, "refined", "best"])
@pytest.mark.parametrize(("silence_states", "max_contexts"), [(1, 64), (3, 3), (5, 64)])
def test_tree_and_table_give_every_triphone_the_same_states(
    tmp_path, method, silence_states, max_contexts, caplog, monkeypatch
):
    monkeypatch.setattr("speechsift.stages.triphones.method.questions.MAX_CONTEXTS", max_contexts)
    toy = make_toy(tmp_path, silence_states)
    summary = map_triphones(*toy.inputs, method=method, num_states=30)
    tree, used = read_tree(toy.out / "tree"), set()
    contexts = {
        p: name
        for name, phones in read_table(toy.out / "contexts.txt").items()
        for p in phones.split()
    }
    rows = map(str.split, (toy.out / "triphone_map.txt").read_text("utf-8").splitlines())
    table = {tuple(row[:3]): list(map(int, row[3:])) for row in rows}
    for left, centre, right in product(range(7), range(1, 7), range(7)):
        size = silence_states if centre == 1 else 3
        pdfs = tree.lookup([[left, centre, right]] * size, range(size)).tolist()
        assert pdfs == table[contexts[NAMES[left]], NAMES[centre], contexts[NAMES[right]]]
        used.update(pdfs)
    assert len(set(contexts.values())) == min(5, max_contexts)
    assert used == set(range(summary.after["states"]))
    assert summary.before["states"] < summary.after["states"] <= 30
    assert "held-out frame" in summary.lines[0]
    assert "no frames, so their states stay whole: unheard" in caplog.text


@pytest.mark.parametrize("method", ["state", "tree", "refined"])
def test_with_no_size_the_true_differences_get_states(toy, method):
    summary = map_triphones(*toy.inputs, method=method)
    assert summary.after["states"] == summary.before["states"] + 6
    assert summary.after["log_likelihood"] > summary.before["log_likelihood"] + 0.3
    assert pdfs_of(toy, "b", "a1", "b") != pdfs_of(toy, "b", "a2", "b")
    assert pdfs_of(toy, "é", "b", "b") == pdfs_of(toy, "é", "b", "unheard")
    assert pdfs_of(toy, "é", "b", "b") != pdfs_of(toy, "a1", "b", "b")
    grid = next(grid for grid in summary.details["grids"] if grid["phone"] == "b")
    assert set(grid["pdfs"][grid["left"].index("é")]) == {pdfs_of(toy, "é", "b", "b")}


@pytest.mark.parametrize("distance", ["kl", "htk"])
def test_tiedlist_agrees_with_the_tree(toy, distance):
    summary = map_triphones(*toy.inputs, method="triphone", distance=distance, min_count=15)
    rows = [line.split() for line in (toy.out / "tiedlist").read_text("utf-8").splitlines()]
    physical = [row[0] for row in rows if len(row) == 1]
    assert [row[0] for row in rows[: len(physical)]] == physical
    assert len(rows) == 1 + 4 * 5 * 5
    assert summary.after["states"] == 5 + 3 * (len(physical) - 1)
    for logical, target in rows[len(physical) :]:
        assert target in physical
        assert pdfs_of(toy, *re.split("[-+]", logical)) == pdfs_of(toy, *re.split("[-+]", target))


@pytest.mark.parametrize("method", METHODS)
def test_posteriors_take_the_place_of_features(toy, tmp_path, method):
    hard = {utt: np.eye(2)[(frames[:, 0] > 2).astype(int)] for utt, frames in toy.feats.items()}
    write_ark(tmp_path / "post.ark", hard.items(), scp=tmp_path / "post.scp")
    (toy.data / "raw.ark").unlink()
    summary = map_triphones(
        *toy.inputs, method=method, min_count=5, posteriors=tmp_path / "post.scp"
    )
    assert summary.before["log_likelihood"] < summary.after["log_likelihood"] < 0
    assert pdfs_of(toy, "é", "b", "a1") != pdfs_of(toy, "a1", "b", "a1")
    with pytest.raises(InputError, match=r"not an \.scp table"):
        map_triphones(*toy.inputs, posteriors=tmp_path / "post.ark")


def test_the_reported_figure_does_not_reward_overfitting(toy):
    rng = np.random.default_rng(1)
    toy.feats = {utt: rng.normal(size=(len(frames), 30)) for utt, frames in toy.feats.items()}
    save(toy)
    summary = map_triphones(*toy.inputs, method="tree", min_count=10)
    assert summary.after["log_likelihood"] < summary.before["log_likelihood"]


@pytest.mark.parametrize("winner", ["state", "tree", "refined"])
def test_best_writes_what_the_winning_method_would(toy, monkeypatch, winner):
    scores = dict.fromkeys(["state", "tree", "refined"], -2.0) | {winner: -1.0}
    judge = refining.Refiner._judge
    monkeypatch.setattr(refining.Refiner, "_judge", lambda *given: (judge(*given)[0], scores))
    trees = {}
    for method in ("state", "tree", "refined", "best"):
        summary = map_triphones(*toy.inputs, method=method, num_states=45)
        trees[method] = (toy.out / "tree").read_bytes()
    assert summary.details["method"] == winner
    assert [method for method in trees if trees[method] == trees["best"]] == [winner, "best"]


def test_best_judges_by_frames_that_it_did_not_fit_at_any_frame_rate(toy):
    def scores():
        return map_triphones(*toy.inputs, method="best").details["held_out"]

    plain = scores()
    toy.feats = {utt: frames.repeat(3, axis=0)[:-1] for utt, frames in toy.feats.items()}
    for frames in toy.feats.values():
        frames[np.arange(len(frames)) % 3 > 0] = 50
    (toy.ali / "frame_subsampling_factor").write_text("3\n")
    save(toy)
    assert scores() == plain
    for utt in sorted(toy.feats)[9::10]:
        toy.feats[utt] += 30
    save(toy)
    assert max(scores().values()) < min(plain.values()) - 100


def test_jobs_do_not_change_the_bytes(toy, tmp_path, monkeypatch, local_launcher, contents):
    monkeypatch.setattr(gather, "FRAMES_PER_TASK", 1000)
    map_triphones(*toy.inputs, method="best")
    for name, options in {
        "workers": {"nj": 3},
        "launched": {"nj": 2, "cmd": local_launcher},
    }.items():
        map_triphones(toy.data, toy.lang, toy.ali, tmp_path / name, method="best", **options)
        assert contents(tmp_path / name) == contents(toy.out)


def test_a_klhmm_without_its_posteriors_gets_a_warning(toy, caplog):
    (toy.ali / "klhmm.npz").touch()
    map_triphones(*toy.inputs)
    assert "without --posteriors" in caplog.text


def test_features_follow_the_alignment_dir(toy):
    plain = map_triphones(*toy.inputs).before["log_likelihood"]
    (toy.ali / "splice_opts").write_text("--left-context=1 --right-context=0\n")
    write_matrix(toy.ali / "final.mat", np.array([[0, 0, 3.0, 0], [0, 0, 0, 3]]))
    scaled = map_triphones(*toy.inputs).before["log_likelihood"]
    assert scaled == pytest.approx(plain - 2 * np.log(3), abs=1e-3)


def test_a_subsampled_network_system_falls_back_to_the_htk_distance(toy):
    plain = map_triphones(*toy.inputs, method="triphone", distance="htk", min_count=15)
    toy.feats = {utt: frames.repeat(3, axis=0)[:-1] for utt, frames in toy.feats.items()}
    save(toy)
    (toy.ali / "frame_subsampling_factor").write_text("3\n")
    write_model(toy.ali / "final.mdl", toy.model, None)
    assert map_triphones(*toy.inputs, method="triphone", min_count=15).lines == plain.lines
    with pytest.raises(InputError, match="no Gaussian mixtures"):
        map_triphones(*toy.inputs, method="triphone", distance="kl")


@pytest.mark.parametrize("method", [*METHODS, "refined", "best"])
def test_one_utterance_of_constant_features_is_enough(toy, method, caplog):
    caplog.set_level("INFO", "speechsift")
    toy.feats = {"utt00": np.ones_like(toy.feats["utt00"]), "extra": np.ones((5, 2))}
    save(toy)
    summary = map_triphones(*toy.inputs, method=method, num_states=1000)
    assert np.isfinite(summary.after["log_likelihood"])
    assert (toy.out / "unaligned.txt").read_text() == "extra\n"
    assert "39 aligned utterances are not in the data dir" in caplog.text
    assert "allows only" in caplog.text


def shorten_features(toy):
    toy.feats["utt07"] = toy.feats["utt07"][:-1]
    save(toy)


def rename_utterances(toy):
    toy.feats = {f"x{utt}": frames for utt, frames in toy.feats.items()}
    save(toy)


def cut(path):
    path.write_bytes(path.read_bytes()[:-20])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shorten_features, r"utt07 has \d+ frames here, and \d+ in its alignment"),
        (rename_utterances, "aligns no utterance"),
        (lambda toy: cut(toy.data / "raw.ark"), "raw.ark: the entry utt39 is cut short"),
        (lambda toy: cut(toy.ali / "ali.1.gz"), "cut short"),
        (lambda toy: write_alignments(toy.ali, [toy.alis.items()] * 2), "utt00 twice"),
        (lambda toy: write_alignments(toy.ali, [[("utt00", np.array([999]))]]), "not made with"),
        (
            lambda toy: write_topology(toy.lang / "topo", standard_topology(range(2, 6), [1])),
            "another phone set",
        ),
        (
            lambda toy: write_topology(toy.lang / "topo", standard_topology(range(2, 7), [1], 2)),
            "gives a1 2 pdf classes",
        ),
    ],
)
def test_a_fault_gets_one_message_and_keeps_the_earlier_output(toy, contents, damage, message):
    map_triphones(*toy.inputs)
    earlier = contents(toy.out)
    damage(toy)
    with pytest.raises(InputError, match=message):
        map_triphones(*toy.inputs)
    assert contents(toy.out) == earlier


def test_sizes_past_the_limits_are_refused(toy, capped_cli):
    toy.feats = {"utt00": np.ones((len(toy.alis["utt00"]), 2001))}
    save(toy)
    assert "limit is 2,000" in capped_cli("map-triphones", *toy.inputs, status=1).stderr
    write_topology(toy.lang / "topo", topology := standard_topology(range(2, 8000), [1]))
    write_symbols(toy.lang / "phones.txt", {f"p{phone}": phone for phone in range(8000)})
    tuples = toy.model.tuples
    write_model(toy.ali / "final.mdl", TransitionModel(topology, tuples, toy.model.log_probs), None)
    assert "limit is 20,000" in capped_cli("map-triphones", *toy.inputs, status=1).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_states": 50, "min_count": 5}, "not both"),
        ({"num_states": 5}, "at least 17"),
        ({"distance": "kl"}, "belongs to --method triphone"),
        ({"method": "triphone", "distance": "categorical"}, "needs --posteriors"),
    ],
)
def test_contradictory_options(toy, options, message):
    with pytest.raises(UsageError, match=message):
        map_triphones(*toy.inputs, **options)


def test_a_position_dependent_kaldi_system_gets_a_total_tree(shared_data, tmp_path):
    recipe = shared_data / "kaldi/speechocean"
    table = dict(islice(read_table(recipe / "data/train/feats.scp").items(), 300))
    write_table(tmp_path / "data/feats.scp", {utt: recipe / at for utt, at in table.items()})
    lang = LangDir(recipe / "data/lang")
    map_triphones(
        tmp_path / "data", lang.path, recipe / "exp/tri1_ali", tmp_path / "map", num_states=250
    )
    pdfs = read_tree(tmp_path / "map/tree").possible_pdfs(lang.topology)
    assert set().union(*pdfs.values()) == set(range(250))
    assert all(pdfs.values())
    assert all(len(pdfs[phone, 2]) == 1 for phone in lang.silence)
