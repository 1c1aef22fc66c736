from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest

from speechsift.stages.cleaning.method import plain_checks
from speechsift.stages.cleaning.method.checker import Fit
from speechsift.stages.cleaning.method.disagreement import disagreement_scores, disputes
from speechsift.stages.cleaning.method.evidence import weigh
from speechsift.stages.cleaning.method.free_speech import StateLoop
from speechsift.stages.cleaning.method.labels import trusted
from speechsift.stages.cleaning.method.network import FrameClassifier
from speechsift.stages.cleaning.method.paths import transcript_path
from speechsift.stages.cleaning.method.plain_checks import Signal
from speechsift.stages.cleaning.method.states import WordStates
from speechsift.stages.cleaning.method.threshold import threshold_of
from speechsift.stages.cleaning.wording import Wording

# Two words, of the columns 1 2 and 3; column 0 is the pause.
STATES = WordStates([[[1, 2]], [[3]]], np.arange(4), np.ones(4, bool))


@pytest.mark.parametrize("seed", range(5))
def test_the_free_path_is_the_best_of_all(seed):
    scores = np.random.default_rng(seed).normal(0, 3, (6, 4)).astype(np.float32)
    loop, arcs = StateLoop.of(STATES, [3, 1]), np.full((5, 5), np.inf)
    arcs[np.arange(5).repeat(np.diff(loop.first_arc)), loop.targets] = loop.costs
    steps = np.minimum(arcs, arcs[:, 4:] + arcs[4:])
    np.fill_diagonal(steps, 0)
    totals = {
        path: scores[range(6), path].sum() - sum(steps[pair] for pair in pairwise((0, *path)))
        for path in product(range(4), repeat=6)
    }
    found = loop.best_path(scores)
    assert tuple(found.columns) == max(totals, key=totals.get)
    assert (found.scores - found.costs).sum() == pytest.approx(max(totals.values()), abs=1e-3)


def test_a_transcript_needs_a_frame_for_each_state():
    scores = np.eye(4, dtype=np.float32)[[0, 1, 1, 2, 0, 3]] * 20
    path = transcript_path([0, 1], STATES, scores, scores[:, 0])
    assert path.places.tolist() == [-1, 0, 0, 0, -1, 1]
    assert transcript_path([0, 1], STATES, scores[:2], scores[:2, 0]) is None


def test_gradients_agree_with_finite_differences():
    random = np.random.default_rng(0)
    start = FrameClassifier.untrained(1, 3, random)
    network = FrameClassifier([part.astype(float) for part in start.parameters], start.log_priors)
    inputs, labels = random.normal(size=(4, 13)), np.array([0, 2, 1, 2])

    def loss():
        outputs = network.activations(inputs)[-1]
        return (np.logaddexp.reduce(outputs, 1) - outputs[range(4), labels]).mean()

    for part, gradient in zip(network.parameters, network.gradients(inputs, labels), strict=True):
        at, before = np.abs(gradient).argmax(), loss()
        part.flat[at] += 1e-7
        assert (loss() - before) / 1e-7 == pytest.approx(gradient.flat[at], rel=1e-3)


def test_a_hard_voice_and_a_rare_state_are_still_learnt():
    labels, speakers = np.ones(400, int), np.arange(400) // 200
    gaps = np.random.default_rng(0).random(400) + 5 * speakers
    labels[:10], gaps[:10] = 2, gaps[:10] + 50
    kept = trusted(labels, gaps, speakers) >= 0
    assert kept[200:].mean() == pytest.approx(0.9, abs=0.01) and kept[:10].sum() == 7


def test_a_hard_voice_is_excused_but_not_a_speaker_whose_transcripts_are_all_wrong():
    def fit(gap):
        each = np.ones(5, int)
        places, states = np.array([-1, 0, 1, 2, -1]), np.array([1, 9, 9, 9, 1])
        gaps, columns = gap * (places >= 0), np.repeat([0, 1, 0], [1, 27, 1])
        return Fit(places, 36 * each, states, 36 * gaps, 4 * gaps, columns, np.full(29, 4))

    usual = {"a": 0.2, "b": 0.2, "c": 0.2, "hard": 1.2, "slipped": 7.0}
    fits = {f"{who}-{n}": fit(gap) for who, gap in usual.items() for n in range(20)}
    fits["a-0"] = fits["hard-0"]
    scores = weigh(fits, {utt: utt.split("-")[0] for utt in fits})
    assert scores["hard-0"].score + 1 < scores["a-0"].score < 1 < scores["slipped-0"].score


def test_a_speaker_whom_the_recogniser_finds_hard_is_not_suspect():
    words = {f"{who}{n}": ["aaaaa"] * 8 for who in ("easy", "hard") for n in range(20)}
    heard = {utt: ["aaaaa"] * 6 + ["bbbbb" if "hard" in utt else "aaaaa"] * 2 for utt in words}
    heard["easy0"] = heard["hard0"]
    found = {utt: list(disputes(words[utt], heard[utt])) for utt in words}
    scores = disagreement_scores(words, found, {utt: utt[:4] for utt in words})
    assert scores["easy0"] > 4 and scores["hard0"] < 1
    assert not list(disputes(["ice", "cream"], ["icecream"]))


@pytest.mark.parametrize(
    ("usual", "odd", "is_stray"),
    [
        ("the cat", "the c\u0430t", True),
        ("the cat", "cafÃ© au lait", True),
        ("the cat", "the\x07cat", True),
        ("the cat", "route 66", True),
        ("the cat", "o'clock café well-known", False),
        ("кошка 7", "собака 12", False),
        ("猫が いる", "犬は", False),
        ("बिल्ली", "क्\u200dष", False),
    ],
)
def test_characters_are_stray_only_against_their_corpus(usual, odd, is_stray):
    texts = {str(n): usual for n in range(60)} | {"odd": odd}
    assert [utt for utt, _ in plain_checks.character_faults(texts)] == ["odd"] * is_stray


def test_clipping_is_seen_after_the_gain_was_lowered():
    samples = np.random.default_rng(0).normal(0, 3000, 8000)
    assert Signal.of(samples, 8000).clipped == 0
    assert Signal.of(np.clip(samples, -4000, 4000), 8000).clipped > 0.01


def test_the_threshold_follows_the_share_of_wrong_transcripts():
    random = np.random.default_rng(0)
    sound, wrong = random.normal(-4, 2, 5000), random.normal(3, 2.5, 2000)
    limits = [threshold_of([*sound, *wrong[:count]]) for count in (0, 500, 2000)]
    assert limits[0] > limits[1] > limits[2] and np.mean(sound > limits[0]) < 0.001
    for limit, count in zip(limits[1:], (500, 2000), strict=True):
        assert np.sum(wrong[:count] > limit) > max(count / 3, 9 * np.sum(sound > limit))
    assert np.mean(sound + 3 > threshold_of(list(sound + 3))) < 0.005


def test_spoken_words_keep_their_place_in_the_text():
    texts = {"a": "Well, 21 [noise] good-bye!", "b": "早上好 <s>"}
    wording = Wording(texts, Path("text"), None, "en")
    words = [(word, texts["a"][start:end]) for word, start, end in wording.words["a"]]
    assert words[:4] == [("well", "Well,"), ("twenty", "21"), ("one", "21"), ("[noise]", "[noise]")]
    assert words[4:] == [("good", "good-"), ("bye", "bye!")]
    assert [word for word, _, _ in wording.words["b"]] == list("早上好")
    assert wording.pronunciations[wording.vocabulary["[noise]"]] == []
