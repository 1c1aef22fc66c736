"""Methods, units, targets, budgets and constraints, checked from the written files alone."""

import random
from collections import Counter

import pytest
import sentencepiece

from speechsift import InputError, UsageError, select_utts
from speechsift.formats import text as text_format
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from tests.stages.selection.problems import naive_divergence, ngrams

LEXICON = {
    word: [letter.upper() * 2 for letter in word]
    for word in ["bad", "cab", "dab", "ace", "bead", "fed", "deaf", "face", "add", "beef"]
}


def sentences(rng, count, weights):
    return [
        " ".join(rng.choices(list(LEXICON), weights, k=rng.randint(2, 6))) for _ in range(count)
    ]


class Corpus:
    """120 utterances of 10 speakers, and a target that favours other words."""

    def __init__(self, folder):
        rng = random.Random(0)
        texts = sentences(rng, 120, range(10, 0, -1))
        self.text = {f"s{n // 12}-{n:03d}": words for n, words in enumerate(texts)}
        self.wanted = {f"t{n}": x for n, x in enumerate(sentences(rng, 40, range(1, 11)))}
        self.seconds = {utt: rng.randint(100, 900) / 100 for utt in self.text}
        self.pool, self.target, self.out = folder / "pool", folder / "target", folder / "out"
        self.lexicon = folder / "lexicon.txt"
        write_table(self.pool / "text", self.text)
        write_table(self.pool / "utt2spk", {utt: utt[:2] for utt in self.text})
        write_table(self.pool / "utt2dur", self.seconds)
        write_table(self.target / "text", self.wanted)
        write_lines(self.lexicon, [f"{w} {' '.join(p)}" for w, p in LEXICON.items()] + ["bad XX"])

    def select(self, **options):
        defaults = {"lexicon": self.lexicon, "target": self.target, "effort": 0.1}
        summary = select_utts(self.pool, self.out, **defaults | options)
        self.chosen = read_table(self.out / "text", allow_empty=True)
        assert (self.out / "utt_list").read_text().split() == list(self.chosen)
        return summary

    def divergence(self, spell, order=3):
        sets = self.chosen, self.text, self.wanted
        return naive_divergence(*([spell(x) for x in s.values()] for s in sets), order)

    def listing(self, name, utts):
        write_lines(self.pool.parent / name, utts)
        return self.pool.parent / name


def phones(text):
    return [phone for word in text.split() for phone in LEXICON[word]]


@pytest.fixture
def corpus(tmp_path):
    return Corpus(tmp_path)


@pytest.mark.parametrize("method", ["search", "swap", "random"])
def test_the_reported_divergence_is_that_of_the_written_subset(corpus, method):
    summary = corpus.select(num_utts=25, method=method)
    assert len(corpus.chosen) == summary.after["num_utts"] == 25
    assert corpus.chosen.items() <= corpus.text.items()
    assert summary.after["divergence"] == pytest.approx(corpus.divergence(phones))
    assert summary.before.keys() == summary.after.keys()


def test_search_beats_swap_which_beats_chance_and_none_beats_the_bound(corpus):
    search, swap = (corpus.select(num_units=400, min_fill=0, method=m) for m in ("search", "swap"))
    found = search.after["divergence"]
    assert 0.8 * found < search.details["lower_bound"] <= found < swap.after["divergence"]
    assert swap.after["divergence"] < swap.before["divergence"] / 2
    assert search.details["trace"][-1] == pytest.approx(found)


@pytest.mark.parametrize(
    ("options", "spell"),
    [
        ({"lexicon": None}, lambda text: list(text.replace(" ", ""))),
        ({"units": "word"}, str.split),
    ],
)
def test_units_without_a_lexicon(corpus, options, spell):
    summary = corpus.select(num_units=100, order=2, **options)
    assert summary.after["divergence"] == pytest.approx(corpus.divergence(spell, 2))
    assert summary.after["num_units"] == sum(len(spell(x)) for x in corpus.chosen.values()) <= 100


def test_a_trained_sentencepiece_model_is_kept_and_can_be_given_again(corpus, tmp_path):
    trained = corpus.select(num_utts=20, units="spm", spm_size=16, order=2)
    path = (corpus.out / "spm.model").rename(tmp_path / "bpe.model")
    model = sentencepiece.SentencePieceProcessor(model_file=str(path))
    assert trained.after["divergence"] == pytest.approx(corpus.divergence(model.encode, 2))
    assert corpus.select(num_utts=20, spm_model=path, order=2).after == trained.after
    with pytest.raises(InputError, match="not a sentencepiece model"):
        corpus.select(num_utts=20, spm_model=corpus.lexicon)


@pytest.mark.parametrize("budget", [{"num_utts": 20}, {"fraction": 0.3}])
def test_the_figure_at_random_is_that_of_the_random_method(corpus, budget):
    control = corpus.select(method="random", seed=3, **budget)
    assert corpus.select(seed=3, **budget).before == control.after


def test_several_orders_are_weighted(corpus):
    summary = corpus.select(num_utts=20, order=[1, 3], order_weights=[1, 3])
    expected = (corpus.divergence(phones, 1) + 3 * corpus.divergence(phones, 3)) / 4
    assert summary.details["lower_bound"] <= summary.after["divergence"] == pytest.approx(expected)


def test_a_table_of_counts_is_the_same_target_as_its_text(corpus):
    from_text = corpus.select(num_utts=20)
    counts = ngrams([phones(text) for text in corpus.wanted.values()], 3)
    table = corpus.listing("counts", [f"{' '.join(g)}\t{n}" for g, n in counts.items()])
    assert corpus.select(num_utts=20, target=table).after == from_text.after
    shares = corpus.listing("shares", ["AA 0.5", "BB 0.25", "CC 0.25"])
    corpus.select(num_utts=5, target=shares, order=1)
    assert Counter(phones(" ".join(corpus.chosen.values()))).most_common(1)[0][0] == "AA"


def test_temperature_runs_from_uniform_to_the_pool_itself(corpus):
    tops = []
    for temperature in (1, 0.5, 0):
        summary = corpus.select(num_utts=30, target="pool", temperature=temperature, order=1)
        counts = Counter(phones(" ".join(corpus.chosen.values())))
        tops.append(max(counts.values()) / counts.total())
        assert summary.details["pool_matches_target"] == (temperature == 1)
    assert tops[0] > tops[1] > tops[2]
    assert corpus.select(num_utts=30, target="uniform", order=1).after == summary.after


def test_it_says_when_the_target_is_like_the_pool(corpus):
    assert not corpus.select(num_utts=20).details["pool_matches_target"]
    alike = sentences(random.Random(5), 40, range(10, 0, -1))
    summary = corpus.select(num_utts=20, target=corpus.listing("alike.txt", alike))
    assert "already matches" in summary.lines[-1]


def test_a_target_grows_from_seeds_by_like_utterances(corpus):
    corpus.select(num_utts=10, target=corpus.listing("seeds", ["face deaf"]), grow_target=11)
    grown = (corpus.out / "target_utt_list").read_text().split()
    assert len(grown) == 10
    assert sum("face" in corpus.text[utt] or "deaf" in corpus.text[utt] for utt in grown) >= 7
    options = {"num_utts": 30, "target": "pool", "grow_target": 30, "method": "random"}
    corpus.select(**options)
    domain = corpus.listing("domain", (corpus.out / "target_utt_list").read_text().split())
    summary = corpus.select(**options, keep=domain)
    assert summary.after["divergence"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["search", "random"])
def test_ceilings_in_hours_and_units_are_filled_but_not_passed(corpus, method):
    summary = corpus.select(hours=0.1, method=method)
    seconds = sum(corpus.seconds[utt] for utt in corpus.chosen)
    assert 354 <= seconds <= 360.000001
    assert summary.after["hours"] == pytest.approx(seconds / 3600)
    half = len(phones(" ".join(corpus.text.values()))) / 2
    assert half - 15 <= corpus.select(fraction=0.5, method=method).after["num_units"] <= half + 0.5


def test_without_min_fill_the_search_stops_where_it_is_closest(corpus):
    filled, free = (corpus.select(fraction=0.9, min_fill=share) for share in (0.99, 0))
    assert free.after["num_units"] < filled.after["num_units"] / 2
    assert filled.details["lower_bound"] <= free.after["divergence"]
    assert free.after["divergence"] < filled.details["lower_bound_filled"]
    assert filled.details["lower_bound_filled"] <= filled.after["divergence"]


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "swap"}, {"method": "cover"}, {"method": "random"}, {"num_shards": 2}],
)
def test_every_method_keeps_to_all_constraints_at_once(corpus, options):
    utts = list(corpus.text)
    corpus.text.update(dict.fromkeys(utts[::3], "beef face deaf add"))
    write_table(corpus.pool / "text", corpus.text)
    lists = {"keep": corpus.listing("in", utts[1:3]), "exclude": corpus.listing("no", utts[3:30])}
    corpus.select(num_utts=24, max_per_speaker=3, max_repeats=2, **lists, **options)
    assert len(corpus.chosen) == 24 or options == {"method": "cover"}
    assert set(corpus.chosen) & set(utts[1:30]) == set(utts[1:3])
    assert max(Counter(utt[:2] for utt in corpus.chosen).values()) <= 3
    assert max(Counter(corpus.chosen.values()).values()) <= 2


@pytest.mark.parametrize("method", ["search", "swap", "cover", "random"])
def test_whole_speakers(corpus, method):
    keep = corpus.listing("keep", ["s4-050"])
    summary = corpus.select(num_utts=40, whole_speakers=True, keep=keep, method=method)
    speakers = Counter(utt[:2] for utt in corpus.chosen)
    assert list(speakers.values()) == [12, 12, 12]
    assert "s4" in speakers
    assert summary.after["divergence"] == pytest.approx(corpus.divergence(phones))


def test_nested_subsets(corpus):
    summary = corpus.select(num_utts=[40, 10, 20])
    small, middle = (read_table(corpus.out / "nested" / n / "utt2dur") for n in ("10", "20"))
    assert small.keys() < middle.keys() < corpus.chosen.keys()
    assert [len(small), len(middle), len(corpus.chosen)] == [10, 20, 40]
    assert [figures["num_utts"] for figures in summary.details["nested"]] == [10, 20]


@pytest.mark.parametrize("minimize", ["units", "utts", "hours"])
def test_cover_has_each_ngram_as_often_as_asked(corpus, minimize):
    summary = corpus.select(method="cover", target="uniform", min_count=2, minimize=minimize)
    have, offered = (ngrams(map(phones, x.values()), 3) for x in (corpus.chosen, corpus.text))
    assert all(have[ngram] >= min(count, 2) for ngram, count in offered.items())
    size = summary.after["hours" if minimize == "hours" else f"num_{minimize}"]
    assert 0.95 * size <= summary.details["lower_bound"] <= size
    assert sorted((corpus.out / "script_order").read_text().split()) == list(corpus.chosen)
    curve = summary.details["curve"]
    assert (curve["length"][-1], curve["coverage"][-1]) == (pytest.approx(size), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_utts": 121}, "is 121 utterances, but the pool has 120 utterances"),
        ({"num_utts": 21, "max_per_speaker": 2}, "ceilings allow 20 utterances"),
        ({"num_utts": 5, "whole_speakers": True}, "smallest speaker has 12 utterances"),
        ({"num_units": 5}, "is 5 phones, but the shortest utterance has 6 phones"),
        ({"hours": 2}, r"is 2 hours, but the pool has 0\.1\d+ hours"),
        ({"num_utts": 2, "keep": ["s0-000", "s0-001", "s0-002"]}, "must be kept has 3 utterances"),
        ({"num_utts": 2, "keep": ["nobody"]}, "1 of 1 ids are not in .*: nobody"),
        ({"num_utts": 2, "keep": ["s0-000"], "exclude": ["s0-000"]}, "has s0-000, which"),
        ({"num_utts": 5, "keep": ["s0-000", "s0-001"], "max_per_speaker": 1}, "s0-000, s0-001"),
        ({"num_utts": 5, "target": "pool", "grow_target": 500}, "cannot grow to 500"),
        ({"num_utts": 5, "lexicon": None, "target": ["ξψζ ζψξ"]}, "no n-gram in common"),
        ({"num_utts": 5, "units": "word", "order": 7}, "has no run of 7 words"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_numbers(corpus, options, message):
    files = {k: corpus.listing(f"{k}.txt", v) for k, v in options.items() if isinstance(v, list)}
    with pytest.raises(InputError, match=message):
        corpus.select(**options | files)
    assert not corpus.out.exists()


@pytest.mark.parametrize(
    "options",
    [
        {"num_utts": None},
        {"hours": 1},
        {"alpha": -1},
        {"min_count": 2},
        {"order": [2, 2]},
        {"order": [1, 2], "order_weights": 1},
        {"units": "phone", "lexicon": None},
        {"target": "uniform", "temperature": 0.5},
        {"method": "swap", "num_shards": 2},
    ],
)
def test_contradictory_options(corpus, options):
    with pytest.raises(UsageError):
        corpus.select(**{"num_utts": 5} | options)


@pytest.mark.parametrize("num_shards", [1, 3])
def test_jobs_and_blocks_do_not_change_a_byte(
    corpus, contents, local_launcher, monkeypatch, num_shards
):
    options = {"num_utts": 20, "num_shards": num_shards}
    corpus.select(**options)
    expected = contents(corpus.out)
    monkeypatch.setattr(text_format, "_BLOCK_BYTES", 500)
    corpus.select(**options, nj=3)
    assert contents(corpus.out) == expected
    corpus.select(**options, nj=num_shards % 3 + 1, cmd=local_launcher)
    assert contents(corpus.out) == expected
    assert (corpus.out / "log" / "count_set0.1.log").exists()


def test_the_real_pool_comes_close_to_its_bound(shared_data, tmp_path):
    folder = shared_data / "selection"
    options = {"lexicon": folder / "lexicon.txt", "target": folder / "target", "num_units": 64200}
    summary = select_utts(folder / "pool", tmp_path / "out", **options)
    assert summary.before["divergence"] == pytest.approx(0.402, abs=0.02)
    assert 0.066 < summary.details["lower_bound"] < summary.after["divergence"] < 0.075
