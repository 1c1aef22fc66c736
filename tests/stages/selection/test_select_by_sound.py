"""Selection by sound, on made-up speech whose true room is known."""

import shutil
from collections import Counter
from types import SimpleNamespace

import kaldiio
import numpy as np
import pytest
import soundfile

from speechsift import Corpus, InputError, UsageError, select, select_utts
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from speechsift.recognizer.commands.make_features import make_features
from speechsift.sound.feature_profile import FeatureProfile
from speechsift.stages.selection.method.joined import JoinedRows, labelled_rows
from speechsift.stages.sound_units.commands.make_units import make_units
from tests.sound.rooms import write_rooms

QUICK = {"effort": 0.1}


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rooms")
    audio = write_rooms(folder / "audio", {"hall": 12, "school": 6, "car": 6}, 0)
    school = write_rooms(folder / "school", {"school": 2}, 1)
    make_features(audio, folder / "pool")
    make_features(school, folder / "target")
    make_units(folder / "pool", folder / "units")
    made = {name: folder / name for name in ("pool", "target", "units")}
    return SimpleNamespace(audio=audio, school=school, room=read_table(audio / "utt2room"), **made)


def choose(sets, target=None, **options):
    defaults = {"sound_units": sets.units, "by": "sound", "num_utts": 24, **QUICK}
    return select(sets.pool, target or sets.target, **defaults | options)


def rooms(sets, ids):
    return Counter(map(sets.room.get, ids))


def without(data, folder, *names):
    return shutil.copytree(data, folder, ignore=shutil.ignore_patterns(*names))


def with_changed_features(data, folder, change):
    without(data, folder, "*.ark", "cmvn.scp")
    changed = {utt: change(x) for utt, x in kaldiio.load_scp(str(data / "feats.scp")).items()}
    kaldiio.save_ark(str(folder / "feats.ark"), changed, scp=str(folder / "feats.scp"))
    return folder


@pytest.mark.parametrize("by", ["sound", "both"])
@pytest.mark.parametrize("options", [{}, {"num_shards": 3}, {"method": "swap"}])
def test_the_targets_room_is_chosen_with_all_its_speakers(sets, by, options):
    chosen = choose(sets, by=by, **options)
    assert rooms(sets, chosen.ids) == {"school": 24}
    assert len({utt.split("-")[0] for utt in chosen.ids}) == 6
    assert chosen.summary.details.get("lower_bound", 0) <= chosen.summary.after["divergence"]


def test_audio_alone_is_enough_and_sound_is_then_the_default(sets, tmp_path):
    pool = without(sets.audio, tmp_path / "pool", "text", "utt2*")
    target = without(sets.school, tmp_path / "target", "text", "utt2*")
    summary = select_utts(pool, tmp_path / "out", target=target, hours=20 / 3600, **QUICK)
    chosen = read_table(tmp_path / "out" / "wav.scp")
    assert summary.details["by"] == "sound" and rooms(sets, chosen) == {"school": 21}


def test_a_mixed_target_keeps_its_proportions(sets, tmp_path):
    target = write_rooms(tmp_path / "mixed", {"school": 3, "hall": 1}, 2)
    found = rooms(sets, choose(sets, target).ids)
    assert found["car"] == 0 and 4 <= found["hall"] <= 9


def test_without_a_target_the_subset_stands_for_the_pool(sets):
    chosen = select(sets.pool, by="both", sound_units=sets.units, num_utts=24, **QUICK)
    assert rooms(sets, chosen.ids) == {"hall": 12, "school": 6, "car": 6}
    assert chosen.summary.inputs["target"] == "pool" and not chosen.weights


def test_both_follows_the_words_within_the_room(sets, tmp_path):
    target = write_rooms(tmp_path / "ee", {"school": 2}, 3)
    write_table(target / "text", dict.fromkeys(read_table(target / "text"), "ee ee"))
    text, counts = read_table(sets.pool / "text"), {}
    for by in ("sound", "both"):
        ids = choose(sets, target, by=by, num_utts=12, units="word", order=1).ids
        assert rooms(sets, ids) == {"school": 12}
        counts[by] = sum(text[utt].count("ee") for utt in ids)
    assert counts["both"] > 1.5 * counts["sound"]


@pytest.mark.parametrize("rates", [(8000,), (44_100,)])
def test_rates_may_be_mixed(tmp_path, rates):
    pool = write_rooms(tmp_path / "pool", {"hall": 4, "car": 4}, 4, 4, (16_000, 8000, 22_050))
    target = write_rooms(tmp_path / "target", {"car": 2}, 5, 4, rates)
    room = read_table(pool / "utt2room")
    assert {room[utt] for utt in select(pool, target, by="sound", num_utts=8, **QUICK).ids} == {
        "car"
    }


def test_a_target_of_mixed_rates_is_compared_in_the_band_that_all_of_it_has(sets, tmp_path, caplog):
    target = write_rooms(tmp_path / "target", {"car": 2}, 5, 4, (16_000, 8000))
    usual, narrow = (
        select(sets.audio, target, by="sound", sample_rate=rate, num_utts=8, **QUICK)
        for rate in (None, 8000)
    )
    assert usual.weights == narrow.weights and "--sample-rate" not in caplog.text
    make_units(sets.audio, tmp_path / "units", num_clusters=16)
    choose(sets, target, sound_units=tmp_path / "units")
    assert "--sample-rate 8000" in caplog.text


def test_stored_units_give_the_same_subset_and_serve_a_part_of_the_pool(sets, tmp_path):
    assert choose(sets).ids == choose(sets, sound_units=None).ids
    select_utts(sets.pool, tmp_path / "half", by="text", method="random", num_utts=96)
    shutil.rmtree(tmp_path / "half" / "log")
    (tmp_path / "half" / "feats.scp").unlink()
    half = select(tmp_path / "half", sets.target, sound_units=sets.units, num_utts=10, **QUICK)
    assert rooms(sets, half.ids) == {"school": 10}
    with pytest.raises(InputError, match="has no units for s1x00-0"):
        select(sets.target, sound_units=sets.units, num_utts=2)


def test_units_do_not_depend_on_the_jobs(sets, tmp_path, contents, local_launcher):
    make_units(sets.audio, tmp_path / "one")
    make_units(sets.audio, tmp_path / "two", nj=2, cmd=local_launcher)
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_damaged_or_newer_units_are_refused(sets, tmp_path):
    units = without(sets.units, tmp_path / "units")
    tokens = np.load(units / "tokens.npy")
    for damaged in (tokens[:-1], tokens + 600):
        np.save(units / "tokens.npy", damaged)
        with pytest.raises(InputError, match="is damaged"):
            choose(sets, sound_units=units)
    save_arrays(units / "units.npz", load_arrays(units / "units.npz") | {"format_version": 2})
    with pytest.raises(InputError, match="format version 2"):
        choose(sets, sound_units=units)


@pytest.mark.parametrize(
    ("change", "sign"),
    [
        (lambda x: x[:, :12], "12 dimensions against 13"),
        (lambda x: x - x.mean(axis=0), "mean subtracted"),
        (lambda x: x / np.linspace(1, 10, 13, dtype=np.float32), "times the scale"),
    ],
)
def test_features_that_were_made_differently_are_an_error(sets, tmp_path, change, sign):
    target = with_changed_features(sets.target, tmp_path / "target", change)
    for units in (None, sets.units):
        with pytest.raises(InputError, match=f"made differently: .*{sign}"):
            choose(sets, target, sound_units=units)
    from_audio = choose(sets, target, sound_units=None, sound_from="audio")
    assert rooms(sets, from_audio.ids) == {"school": 24}


def test_another_rate_or_conf_is_an_error(sets, tmp_path):
    make_features(sets.school, tmp_path / "narrow", sample_rate=8000)
    with pytest.raises(InputError, match="8000 Hz against 16000 Hz"):
        choose(sets, tmp_path / "narrow")
    pool, target = without(sets.pool, tmp_path / "pool"), without(sets.target, tmp_path / "target")
    write_lines(pool / "conf" / "mfcc.conf", ["--use-energy=false # as usual"])
    write_lines(target / "conf" / "mfcc.conf", ["--use-energy=false", "--low-freq=200"])
    with pytest.raises(InputError, match=r"mfcc\.conf differs in --low-freq=200\."):
        select(pool, target, by="sound", num_utts=5)


def test_the_rate_of_others_features_is_told_by_their_audio_or_conf(sets, tmp_path):
    make_features(write_rooms(tmp_path / "8k", {"car": 1}, 8, 4, (8000,)), tmp_path / "ours")
    (tmp_path / "ours" / "summary.json").unlink()
    with pytest.raises(InputError, match="8000 Hz against 16000 Hz"):
        choose(sets, tmp_path / "ours")
    (tmp_path / "ours" / "wav.scp").unlink()
    write_lines(tmp_path / "ours" / "conf" / "mfcc.conf", ["--sample-frequency=8000"])
    with pytest.raises(InputError, match="8000 Hz against 16000 Hz"):
        choose(sets, tmp_path / "ours")


def test_audio_that_kaldi_resampled_has_the_rate_of_its_conf(tmp_path):
    make_features(
        write_rooms(tmp_path / "8k", {"car": 1}, 8, 4, (8000,)), data := tmp_path / "data"
    )
    (data / "summary.json").unlink()
    write_lines(data / "conf/mfcc.conf", ["--allow-upsample=true"])
    assert FeatureProfile.of_data(Corpus.read(data)).sample_rate == 16000


def own_descriptions(sets, folder):
    """Tokens and embeddings that put each utterance in its room, with noise."""
    rng, room = np.random.default_rng(0), sets.room | read_table(sets.target / "utt2room")
    kind = {utt: ["hall", "school", "car"].index(name) for utt, name in room.items()}
    tokens = {utt: " ".join(map(str, rng.integers(9, size=40) + 4 * k)) for utt, k in kind.items()}
    write_table(folder / "tokens", tokens)
    vectors = {utt: (np.eye(3, 20)[k] + rng.normal(0, 0.1, 20)) for utt, k in kind.items()}
    mixing = rng.normal(size=(20, 20))
    kaldiio.save_ark(str(folder / "embeddings"), {utt: x @ mixing for utt, x in vectors.items()})
    return tokens


@pytest.mark.parametrize("names", [["tokens"], ["embeddings"], ["tokens", "embeddings"]])
def test_users_bring_their_own_tokens_or_embeddings(sets, tmp_path, names):
    own_descriptions(sets, tmp_path)
    options = {name: tmp_path / name for name in names}
    assert rooms(sets, choose(sets, sound_units=None, **options).ids) == {"school": 24}


def test_tokens_may_be_lists_or_a_binary_archive(sets, tmp_path):
    rows = {u: list(map(int, x.split())) for u, x in own_descriptions(sets, tmp_path).items()}
    write_table(tmp_path / "lists", rows)
    arrays = {utt: np.array(row, np.int32) for utt, row in rows.items()}
    kaldiio.save_ark(str(tmp_path / "t.ark"), arrays, scp=str(tmp_path / "t.scp"))
    names = ("tokens", "lists", "t.ark")
    plain, *others = (choose(sets, sound_units=None, tokens=tmp_path / x).scores for x in names)
    assert others == [plain, plain]
    with pytest.raises(InputError, match="points into an archive"):
        choose(sets, sound_units=None, tokens=tmp_path / "t.scp")


@pytest.mark.parametrize(("each", "noise"), [(4, 0.05), (30, 0)])
def test_a_pool_of_few_voices_and_no_durations(tmp_path, each, noise):
    rng, ids = np.random.default_rng(0), [f"{kind}-{n}" for kind in range(3) for n in range(each)]
    kinds = rng.normal(size=(3, 8))
    vectors = {utt: kinds[int(utt[0])] + rng.normal(0, noise, 8) for utt in [*ids, "0-new"]}
    kaldiio.save_ark(str(tmp_path / "x.ark"), vectors)
    pool, target = ([{"id": utt, "text": "a"} for utt in own] for own in (ids, ["0-new"]))
    chosen = select(pool, target, by="sound", embeddings=tmp_path / "x.ark", num_utts=3, **QUICK)
    assert {utt[0] for utt in chosen.ids} == {"0"}
    lines = "\n".join(chosen.summary.lines)
    assert "already matches" not in lines and "hours" not in lines and " 5 s" not in lines


@pytest.mark.parametrize("text", ["", "<unk>"])
def test_placeholders_are_no_transcripts(sets, tmp_path, text):
    pool, target = without(sets.pool, tmp_path / "pool"), without(sets.target, tmp_path / "target")
    for data in (pool, target):
        write_table(data / "text", dict.fromkeys(read_table(data / "text"), text))
    assert select(pool, sets.target, num_utts=5, **QUICK).summary.details["by"] == "sound"
    assert rooms(sets, choose(sets, target, by="both").ids) == {"school": 24}


def test_ranking_takes_the_best_by_the_contrastive_score(sets, tmp_path):
    tokens = {utt: line.split() for utt, line in own_descriptions(sets, tmp_path).items()}
    pool, target = (
        Counter(token for utt in read_table(data / "text") for token in tokens[utt])
        for data in (sets.pool, sets.target)
    )
    ratio = {x: target[x] / target.total() / (n / pool.total()) for x, n in pool.items()}
    expected = {u: np.mean([np.log(0.9 * ratio[x] + 0.1) for x in tokens[u]]) for u in sets.room}
    options = {"by": "sound", "method": "rank", "tokens": tmp_path / "tokens", "num_utts": 9}
    select_utts(sets.pool, tmp_path / "out", target=sets.target, **options)
    scores = read_table(tmp_path / "out" / "scores" / "utt2score")
    assert {utt: float(x) for utt, x in scores.items()} == pytest.approx(expected, abs=1e-5)
    best = sorted(expected, key=expected.get)[-9:]
    assert (tmp_path / "out" / "utt_list").read_text().split() == sorted(best)


def test_ranking_by_text_prefers_the_targets_words():
    pool = [{"id": word, "text": word} for word in ("one", "two", "six")]
    chosen = select(pool, [{"id": "t", "text": "two"}], method="rank", num_utts=1)
    assert chosen.ids == ["two"] and chosen.scores["two"] > 0 > chosen.scores["six"]


def test_own_files_must_cover_both_sets(sets, tmp_path):
    tokens = own_descriptions(sets, tmp_path)
    write_table(tmp_path / "pool", {utt: tokens[utt] for utt in sets.room})
    with pytest.raises(InputError, match="has nothing for s1x00-0"):
        choose(sets, sound_units=None, tokens=tmp_path / "pool")
    chosen = choose(sets, sound_units=None, tokens=[tmp_path / "pool", tmp_path / "tokens"])
    assert rooms(sets, chosen.ids) == {"school": 24}


def test_weights_average_one_and_lie_in_the_targets_room(sets):
    weights = choose(sets).weights
    assert np.mean(list(weights.values())) == pytest.approx(1, abs=1e-3)
    assert sum(w for utt, w in weights.items() if sets.room[utt] != "school") < 1


def test_constraints_and_nesting_hold(sets):
    hall = next(utt for utt, room in sets.room.items() if room == "hall")
    out = [utt for utt, room in sets.room.items() if room == "school"][:16]
    chosen = choose(sets, num_utts=[5, 9], keep=[hall], exclude=out, max_per_speaker=2)
    assert rooms(sets, chosen.ids) == {"school": 8, "hall": 1} and not set(out) & set(chosen.ids)
    assert hall in chosen.nested[0] and set(chosen.nested[0]) < set(chosen.ids)
    for method in ("search", "rank"):
        whole = choose(sets, whole_speakers=True, method=method)
        assert rooms(sets, whole.ids) == {"school": 24} and len({x[:5] for x in whole.ids}) == 3


def test_the_summary_has_the_hours_by_label_beside_the_pools(sets):
    summary = choose(sets, num_utts=None, fraction=0.125).summary
    table = summary.details["composition"]["utt2room"]
    hours = sum(map(float, read_table(sets.pool / "utt2dur").values())) / 3600
    assert table["names"][:2] == ["school", "hall"]
    assert table["subset"] == pytest.approx([hours / 8, 0, 0], rel=0.03)
    assert table["pool"] == pytest.approx([hours / 4, hours / 2, hours / 4], rel=0.03)
    assert any("school 100% (25%)" in line for line in summary.lines)


def test_a_small_target_and_a_foreign_one_are_remarked_on(sets, tmp_path):
    lines = "\n".join(choose(sets).summary.lines)
    assert "too small" in lines and "Nothing in the pool" not in lines
    halls = write_rooms(tmp_path / "halls", {"hall": 6}, 6, utts_each=4)
    large = write_rooms(tmp_path / "large", {"school": 9}, 7)
    lines = "\n".join(select(halls, large, by="sound", num_utts=4, **QUICK).summary.lines)
    assert "too small" not in lines and "Nothing in the pool" in lines
    assert "already matches" not in lines


def test_text_stays_the_default_and_points_to_sound(sets, caplog):
    summary = select(sets.pool, sets.target, num_utts=5, **QUICK).summary
    assert summary.details["by"] == "text" and "--by both" in summary.lines[-1]
    select(sets.pool, "uniform", num_utts=5, **QUICK)
    assert "--by both" not in caplog.text
    assert select(sets.pool, num_utts=5, **QUICK).summary.inputs["target"] == "uniform"
    assert "worse systems than a random subset" in caplog.text


@pytest.mark.parametrize(
    "options",
    [{"by": "text"}, {"method": "cover"}, {"grow_target": 30}, {"num_clusters": 8}],
)
def test_options_that_do_not_go_together_are_refused(sets, options):
    with pytest.raises(UsageError):
        choose(sets, **options)


def test_a_target_of_text_alone_has_no_sound(sets):
    with pytest.raises(InputError, match="has no sound to select by"):
        choose(sets, sets.target / "text", by="both")


def test_joined_rows_are_their_parts_side_by_side():
    first = labelled_rows(np.array([1, 0, 1]), np.array([2, 3, 4]))
    joined = JoinedRows([first, labelled_rows(np.array([0, 2, 1]), np.array([5, 6, 7]))], [2, 3])
    dense, weights = np.array([[0, 2, 5, 0, 0], [3, 0, 0, 0, 6], [0, 4, 0, 7, 0]]), np.arange(5.0)
    assert joined.dot(weights).tolist() == (dense @ weights).tolist()
    assert joined.take(np.array([0, 2])).totals(np.ones(2), 5).tolist() == [0, 6, 5, 7, 0]


@pytest.mark.parametrize("num_utts", [1, 2, 5])
def test_tiny_silent_and_empty_recordings_are_no_trouble(sets, tmp_path, num_utts):
    recordings = dict(list(read_table(sets.audio / "wav.scp").items())[:num_utts])
    for name, size in (("empty", 10), ("silent", 8000)):
        soundfile.write(path := tmp_path / f"{name}.wav", np.zeros(size), 16_000)
        recordings[name] = path
    write_table(tmp_path / "pool" / "wav.scp", recordings)
    chosen = select(tmp_path / "pool", sets.school, num_utts=num_utts, **QUICK)
    assert len(chosen.ids) == num_utts and "empty" not in chosen.ids
    assert np.isfinite([*chosen.weights.values(), *chosen.scores.values()]).all()


def test_units_of_other_audio_under_the_same_ids_are_refused(sets, tmp_path):
    pool = without(sets.pool, tmp_path / "pool")
    write_table(pool / "utt2dur", dict.fromkeys(sets.room, 3.0))
    with pytest.raises(InputError, match="made from other audio"):
        select(pool, sound_units=sets.units, num_utts=2)


def test_a_command_in_wav_scp_is_run_once(sets, tmp_path):
    files = list(read_table(sets.audio / "wav.scp").items())[:6]
    commands = {utt: f"echo >> {tmp_path}/runs; cat {path} |" for utt, path in files}
    write_table(tmp_path / "pool" / "wav.scp", commands)
    select_utts(tmp_path / "pool", tmp_path / "out", hours=3 / 3600, **QUICK)
    assert (tmp_path / "runs").read_text() == "\n" * 6
