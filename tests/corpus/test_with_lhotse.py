"""Manifests that real lhotse wrote, and our outputs as it loads them."""

import numpy as np
import pytest

import speechsift
from speechsift import Corpus, InputError, select_utts
from speechsift.corpus.audio import INT16_SCALE, read_clips
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.recognizer.commands.make_features import make_features
from speechsift.tools.commands.convert import convert
from tests.corpus import forms
from tests.corpus.forms import CORPUS, RATE, assert_holds, write_audio

lhotse = pytest.importorskip("lhotse")

THREE = {"num_utts": 3, "units": "char"}


@pytest.fixture
def cuts(tmp_path, monkeypatch):
    """With paths that start at the working dir."""
    (tmp_path / "recipe").mkdir()
    monkeypatch.chdir(tmp_path / "recipe")
    made = []
    for said in CORPUS:
        write_audio(tmp_path / f"recipe/wavs/{said.id}.wav", said.samples)
        cut = lhotse.Recording.from_file(f"wavs/{said.id}.wav").to_cut()
        spoken = {"text": said.text, "speaker": said.speaker, "custom": {"room": "hall"}}
        cut.supervisions = [lhotse.SupervisionSegment(said.id, said.id, 0, said.seconds, **spoken)]
        made.append(cut)
    return lhotse.CutSet.from_cuts(made)


def assert_plays(cuts, ids):
    expected = {said.id: said for said in CORPUS if said.id in ids}
    assert sorted(cut.supervisions[0].id for cut in cuts) == sorted(ids)
    for cut in cuts:
        said = expected[cut.supervisions[0].id]
        assert (cut.supervisions[0].text, cut.supervisions[0].speaker) == said[1:3]
        np.testing.assert_array_equal(cut.load_audio()[0] * INT16_SCALE, said.samples)


@pytest.mark.parametrize("name", ["cuts.jsonl.gz", "cuts.jsonl", "cuts.json", "cuts.json.gz"])
def test_a_subset_of_cuts_loads_from_anywhere(name, cuts, tmp_path, monkeypatch):
    cuts = cuts.compute_and_store_features(
        lhotse.Fbank(), "feats", storage_type=lhotse.NumpyFilesWriter, progress_bar=False
    ).to_eager()
    with lhotse.NumpyFilesWriter("vectors") as writer:
        for cut in cuts:
            cut.vector = writer.store_array(cut.id, np.full(2, cut.duration))
    cuts.to_file(name)
    select_utts(name, out := tmp_path / "out", **THREE)
    monkeypatch.chdir(tmp_path)
    subset = lhotse.CutSet.from_file(out / name).to_eager()
    assert_plays(subset, (out / "utt_list").read_text().split())
    for cut in subset:
        assert cut.load_features().shape == (cut.num_frames, 80)
        assert (cut.load_vector()[0], cut.supervisions[0].room) == (cut.duration, "hall")


def test_a_subset_of_supervisions_has_its_recordings(cuts, tmp_path, monkeypatch):
    cuts.decompose("manifests")
    select_utts("manifests", out := tmp_path / "out", **THREE)
    monkeypatch.chdir(tmp_path)
    parts = [lhotse.load_manifest(out / f"{x}.jsonl.gz") for x in ("recordings", "supervisions")]
    assert len(parts[0]) == 3
    assert_plays(lhotse.CutSet.from_manifests(*parts), (out / "utt_list").read_text().split())


def test_what_convert_writes_is_valid_and_plays(tmp_path):
    from tests.tools.test_convert import segments_of_a_pipe

    convert(segments_of_a_pipe(tmp_path / "in"), out := tmp_path / "out", to="lhotse")
    recordings, supervisions, cuts = (
        lhotse.load_manifest(out / f"{x}.jsonl.gz") for x in ("recordings", "supervisions", "cuts")
    )
    lhotse.validate(cuts, read_data=True)
    lhotse.validate_recordings_and_supervisions(recordings, supervisions)
    ids = [said.id for said in CORPUS]
    assert_plays(cuts, ids)
    assert_plays(lhotse.CutSet.from_manifests(recordings, supervisions).trim_to_supervisions(), ids)


@pytest.fixture
def kinds(cuts, tmp_path):
    """A cut of each kind. Those that are resampled are of a tone, on which resamplers agree."""
    first, second, third, *_ = cuts
    write_audio(tmp_path / "two.wav", np.stack([CORPUS[0].samples, CORPUS[1].samples[:4000]], 1))
    stereo = lhotse.Recording.from_file(tmp_path / "two.wav").to_cut()
    sources = [lhotse.AudioSource("file", [x], f"wavs/ann-{x}.wav") for x in (0, 1)]
    tone = write_audio(tmp_path / "tone.wav", 0.5 * np.sin(np.arange(RATE) / 9))
    tone = lhotse.Recording.from_file(tone).to_cut().truncate(offset=0.2, duration=0.5)
    kinds = {
        "appended": second.append(first).append(third),
        "mixed": third.mix(first, offset_other_by=0.2, snr=10),
        "padded": first.pad(1.0, direction="both").mix(second, snr=5),
        "padding": lhotse.cut.PaddingCut("x", 0.5, RATE, 0, num_samples=RATE // 2),
        "multi": stereo,
        "right": stereo.with_channels(1),
        "sources": lhotse.Recording("r", sources, RATE, 4000, 0.25).to_cut().with_channels(1),
        "part": third.truncate(offset=0.1, duration=0.2),
        "louder": first.perturb_volume(2),
        "faster": tone.perturb_speed(1.1),
        "narrow": tone.resample(8000).perturb_speed(0.9),
    }
    kinds["sources"] = kinds["sources"].truncate(duration=0.2)
    return lhotse.CutSet.from_cuts(cut.with_id(name) for name, cut in kinds.items())


@pytest.mark.parametrize("in_memory", [False, True])
def test_every_kind_of_cut_sounds_as_in_lhotse(in_memory, kinds, tmp_path):
    kinds.to_file("kinds.jsonl")
    corpus = Corpus.read(kinds if in_memory else "kinds.jsonl")
    save_arrays(tmp_path / "job.npz", corpus.clips())
    clips = load_arrays(tmp_path / "job.npz")
    for utterance, (samples, rate) in zip(corpus, read_clips(clips.values()), strict=True):
        cut = kinds[utterance.id]
        spoken = sorted(cut.supervisions, key=lambda part: part.start)
        assert utterance.text == " ".join(part.text for part in spoken)
        assert (utterance.duration, rate) == (cut.duration, cut.sampling_rate)
        theirs, is_resampled = cut.load_audio()[0], cut.id in ("faster", "narrow")
        assert abs(len(samples) - len(theirs)) <= 2 * is_resampled
        part = slice(100, len(theirs) - 100) if is_resampled else slice(None)
        error = np.abs(samples[part] / INT16_SCALE - theirs[part]).max()
        assert error < (0.06 if is_resampled else 1e-6), cut.id


def test_mixes_get_features_and_convert(kinds, tmp_path):
    kinds.to_file("kinds.jsonl")
    make_features("kinds.jsonl", tmp_path / "features", sample_rate=RATE)
    convert("kinds.jsonl", tmp_path / "data")
    convert(tmp_path / "data", tmp_path / "back", to="lhotse")
    for folder in ("features", "back"):
        found = {x.id: x.duration for x in Corpus.read(tmp_path / folder)}
        assert found == pytest.approx({cut.id: cut.duration for cut in kinds}, abs=1e-3)


def test_a_custom_field_may_be_the_text(cuts):
    cuts.to_file("cuts.jsonl")
    for source in (cuts, "cuts.jsonl"):
        assert set(Corpus.read(source, text_column="room").texts()) == {"hall"}


def test_a_transform_that_we_lack_is_named(cuts):
    cuts.perturb_tempo(1.1).to_file("cuts.jsonl")
    assert len(speechsift.select("cuts.jsonl", **THREE).ids) == 3
    with pytest.raises(InputError, match=r"jsonl:1: has the transform Tempo.*save_audios"):
        Corpus.read("cuts.jsonl").clips()


def test_perturbed_copies_are_left_out_with_their_original(cuts):
    held_out = [said.id for said in CORPUS[1:]]
    chosen = speechsift.select(
        cuts + cuts.perturb_speed(0.9), exclude=held_out, num_utts=2, units="char"
    )
    assert chosen.ids == ["ann-0", "ann-0_sp0.9"]


def test_shar_is_refused_with_a_remedy_that_works(cuts, tmp_path):
    (shar := tmp_path / "shar").mkdir()
    cuts.to_shar(shar, {"recording": "wav"}, shard_size=4)
    for path in (shar, shar / "cuts.000000.jsonl.gz"):
        with pytest.raises(InputError, match=r"is lhotse Shar.*from_shar"):
            select_utts(path, tmp_path / "out", **THREE)
    pool = lhotse.CutSet.from_shar(in_dir=shar)
    assert_holds(Corpus.read(pool), CORPUS)
    chosen = speechsift.select(pool, **THREE)
    assert_plays(chosen.subset, chosen.ids)


def test_a_cut_set_gives_a_cut_set(cuts, tmp_path):
    chosen = speechsift.select(cuts.shuffle(), cuts.subset(first=2), **THREE)
    target = [said.text for said in CORPUS[:2]]
    assert chosen.ids == speechsift.select(forms.kaldi(tmp_path / "kaldi"), target, **THREE).ids
    assert isinstance(chosen.subset, lhotse.CutSet)
    assert_plays(chosen.subset, chosen.ids)
