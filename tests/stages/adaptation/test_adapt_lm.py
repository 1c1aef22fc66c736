import gzip
import json
import logging
import math
import random
import re
from pathlib import Path

import kaldilm
import pytest

from speechsift import InputError, UsageError, adapt_lm
from speechsift.formats.arrays import load_arrays, save_arrays
from speechsift.formats.dict_dir import read_dict_dir
from speechsift.formats.tables import read_table, write_table
from speechsift.stages.adaptation import collection
from speechsift.stages.adaptation.commands.train_lm import train_lm
from tests.stages.adaptation import naive

COMMON = ["the", "of", "and", "said"]
TOPICS = {
    "farm": ["cocoa", "harvest", "rain", "crop", "bags", "season", "drought", "soil"],
    "money": ["bank", "rate", "loan", "debt", "dollar", "bond", "yield", "credit"],
    "oil": ["crude", "barrel", "opec", "well", "rig", "gas", "pipe", "tanker"],
}


def story(topic, seed, length=40):
    words = random.Random(f"{topic}{seed}").choices(COMMON * 2 + TOPICS[topic], k=length)
    return " ".join(words)


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Three topics; the first pass of two of them has lost half of the topic's words."""
    monkeypatch.chdir(tmp_path)
    write_table(Path("docs"), {f"{t}{n}": story(t, n) for t in TOPICS for n in range(8)})
    truth = {f"{topic}-{n}": story(topic, -n, 20) for topic in ("farm", "oil") for n in (1, 2, 3)}
    lost = "|".join(word for words in TOPICS.values() for word in words[4:])
    write_table(Path("reference"), truth)
    write_table(Path("first"), {utt: re.sub(lost, "", text) for utt, text in truth.items()})
    write_table(Path("map"), {utt: utt.split("-")[0] for utt in truth})


def adapt(output="out", first="first", docs="docs", **options):
    return adapt_lm(docs, first, output, **{"stories": "map", "num_docs": 8, **options})


def lines(path):
    return Path(path).read_text("utf-8").splitlines()


def weights(folder):
    return {row["id"]: row["weights"] for row in map(json.loads, lines(f"{folder}/stories.jsonl"))}


def perplexity(models, prob):
    """Of the reference's known words, with `prob(model, history, word)`."""
    logs = []
    for utt, text in read_table("reference").items():
        name = utt.split("-")[0]
        known = {*lines(f"out/{name}/vocab.txt"), "</s>"}
        words = [word if word in known else "<unk>" for word in [*text.split(), "</s>"]]
        logs += [
            math.log(prob(models[name], words[:place], word))
            for place, word in enumerate(words)
            if word != "<unk>"
        ]
    return math.exp(-sum(logs) / len(logs))


def looked_up(model, history, word):
    return model.prob(["<s>", *history], word)


@pytest.mark.parametrize("method", ["bm25", "kld"])
def test_each_story_gets_its_topic(method):
    summary = adapt(method=method, vocab_size=12, reference="reference")
    for topic in ("farm", "oil"):
        assert sorted(lines(f"out/{topic}/docs.txt")) == [f"{topic}{n}" for n in range(8)]
        assert lines(f"out/{topic}/vocab.txt") == sorted(COMMON + TOPICS[topic])
    assert read_table("out/utt2story") == read_table("map")
    assert summary.before["oov_rate"] > summary.after["oov_rate"] == 0
    assert summary.before["perplexity"] > summary.after["perplexity"]
    curve = summary.details["oov_curve"]
    assert curve["before"][curve["vocab_size"].index(12)] == summary.before["oov_rate"]


@pytest.mark.parametrize("size", [1, 9, 27])
@pytest.mark.parametrize("method", ["bm25", "kld", "random"])
def test_the_vocabulary_has_exactly_the_size_asked_for(method, size):
    summary = adapt(
        method=method, vocab_size=size, num_docs=1, build_lm=False, reference="reference"
    )
    vocabularies = {name: set(lines(f"out/{name}/vocab.txt")) for name in ("farm", "oil")}
    assert [len(words) for words in vocabularies.values()] == [size, size]
    truth = read_table("reference").items()
    lacks = [w not in vocabularies[utt.split("-")[0]] for utt, text in truth for w in text.split()]
    assert summary.after == {"oov_rate": sum(lacks) / len(lacks)}
    assert not list(Path("out").rglob("*.gz"))


def test_too_few_words_are_reported(caplog):
    adapt(vocab_size=99, build_lm=False)
    assert len(lines("out/oil/vocab.txt")) == 28
    assert "only 28 words" in caplog.text


def test_likely_slips_are_pointed_out(caplog):
    write_table(Path("shouted"), {f"u{number}": "CRUDE" for number in range(51)})
    adapt(first="shouted", stories=None, build_lm=False)
    assert "is in upper case" in caplog.text
    assert "51 short lines" in caplog.text


def test_the_papers_vocabulary_is_the_base_and_all_words_retrieved():
    Path("base").write_text("zebra\nbank\n")
    summary = adapt(base_vocab="base", method="kld", num_docs=1, reference="reference")
    retrieved = read_table("docs")[lines("out/oil/docs.txt")[0]]
    assert set(lines("out/oil/vocab.txt")) == {"zebra", "bank", *retrieved.split()}
    assert summary.details["baseline_oov_rates"].keys() == {"base", "frequency", "random"}
    assert len(weights("out")["oil"]) == 2
    adapt(base_vocab="base", vocab_size=3)
    assert {"zebra", "bank"} < set(lines("out/oil/vocab.txt"))


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_models_sum_to_one_and_give_the_reported_perplexities(order):
    summary = adapt(order=order, vocab_size=10, reference="reference", cache_weight=0.1)
    after, before = {}, {}
    for name in ("farm", "oil"):
        train_lm("docs", f"general/{name}", vocab=f"out/{name}/vocab.txt", order=order)
        before[name] = naive.Backoff.read(f"general/{name}/lm.arpa.gz")
        after[name] = naive.Backoff.read(f"out/{name}/lm.arpa.gz")
        assert after[name].order == max(order, 2)
        assert after[name].worst_sum(step=order) < 1e-5
    assert perplexity(before, looked_up) == pytest.approx(summary.before["perplexity"], rel=1e-4)
    assert perplexity(after, looked_up) == pytest.approx(summary.after["perplexity"], rel=1e-4)


@pytest.mark.parametrize("order", [1, 3, 5])
def test_kenlm_gives_the_same_perplexity(order):
    kenlm = pytest.importorskip("kenlm")

    def scored(model, history, word):
        return 10 ** list(model.full_scores(" ".join([*history, word]), eos=False))[-1][0]

    summary = adapt(order=order, vocab_size=10, reference="reference")
    models = {name: kenlm.Model(f"out/{name}/lm.arpa.gz") for name in ("farm", "oil")}
    assert perplexity(models, scored) == pytest.approx(summary.after["perplexity"], rel=1e-4)


def test_a_word_of_the_first_pass_alone_counts_in_the_perplexity():
    for name in ("first", "reference"):
        write_table(Path(name), read_table(name) | {"oil-1": "crude novel"})
    summary = adapt(vocab_size=10, reference="reference")
    assert "novel" in lines("out/oil/vocab.txt")
    models = {name: naive.Backoff.read(f"out/{name}/lm.arpa.gz") for name in ("farm", "oil")}
    assert perplexity(models, looked_up) == pytest.approx(summary.after["perplexity"], rel=1e-4)


def test_kaldilm_loads_the_model(capfd):
    adapt(vocab_size=10)
    with gzip.open("out/oil/lm.arpa.gz") as model:
        Path("lm.arpa").write_bytes(model.read())
    arcs = [line.split() for line in kaldilm.arpa2fst("lm.arpa").splitlines()]
    assert len({arc[2] for arc in arcs if len(arc) > 2} - {"0"}) == 10 + 3  # and the markers
    assert "skipped" not in capfd.readouterr().err


def test_the_reference_changes_nothing_but_the_figures(contents):
    write_table(Path("by_story"), {"farm": "novel cocoa", "oil": "crude <unk>"})
    adapt("without")
    assert adapt("with", reference="by_story").after["oov_rate"] == 0.5
    assert contents(Path("with/oil")) == contents(Path("without/oil"))


def test_held_out_text_sets_the_weights():
    write_table(Path("heldout"), {"farm": story("money", 99, 300), "oil": story("oil", 99, 300)})
    adapt(heldout="heldout", method="kld")
    assert weights("out")["farm"][0] > 0.9 > weights("out")["oil"][0]


def test_the_cache_raises_the_words_that_were_heard():
    assert adapt(cache_weight=0.3, order=1).after != adapt("plain", order=1).after
    cached, plain = (naive.Backoff.read(f"{name}/oil/lm.arpa.gz") for name in ("out", "plain"))
    heard = [w for u, text in read_table("first").items() if "oil" in u for w in text.split()]
    expected = 0.7 * plain.prob([], "crude") + 0.3 * heard.count("crude") / len(heard)
    assert cached.prob([], "crude") == pytest.approx(expected, rel=1e-5)


def test_retrieving_again_uses_the_history_and_nothing_later():
    write_table(Path("talk"), {"u1": "bank loan", "u2": "cocoa", "u3": "opec crude barrel"})
    Path("segments").write_text("u1 show 9 10\nu2 show 0 1\nu3 show 2 3\n")
    adapt(first="talk", stories="segments", retrieve_every=1, num_docs=99, build_lm=False)
    assert read_table("out/utt2story") == {"u2": "show-1", "u3": "show-2", "u1": "show-3"}
    topics = [{doc[:-1] for doc in lines(f"out/show-{n}/docs.txt")} for n in (1, 2, 3)]
    assert topics == [{"farm"}, {"farm", "oil"}, {"farm", "oil", "money"}]


def test_the_users_model_is_mixed_in_with_its_own_spelling(shared_data):
    Path("moves").write_text("a Go forward ten meters.\nb Hop forward, then hop.\n")
    Path("heard").write_text("s GO FORWARD\n")
    Path("said").write_text("s HOP FORWARD\n")
    lm = shared_data / "lm" / "turtle.lm"
    summary = adapt_lm("moves", "heard", "out", lm=lm, reference="said")
    model = naive.Backoff.read("out/s/lm.arpa.gz")
    assert len(lines("out/s/vocab.txt")) == 89
    assert {"GO", "FORWARD", "hop", "LEFT"} < set(model.words) and "go" not in model.words
    assert model.worst_sum(step=5) < 1e-5
    assert summary.before["perplexity"] < 99  # hop, which that model lacks, is not counted


def test_dict_dirs_keep_every_phone_and_list_what_they_lack():
    Path("lexicon").write_text("CRUDE K R UW D\nTHE DH AH\nTHE(2) DH IY\nZOO Z UW\n!SIL SIL\n")
    summary = adapt(lexicon="lexicon", vocab_size=12)
    written = read_dict_dir("out/oil/dict")
    assert [entry.word for entry in written.lexicon.entries] == [
        *("<unk>", "CRUDE", "THE", "THE", "!SIL")
    ]
    assert "Z" in written.nonsilence_phones
    assert lines("out/oil/no_pronunciation.txt") == sorted(
        {*COMMON, *TOPICS["oil"]} - {"the", "crude"}
    )
    assert lines("out/no_pronunciation.txt")[:3] == ["and", "of", "said"]
    assert summary.details["num_without_pronunciation"] == 18
    assert ("THE", "CRUDE") in naive.Backoff.read("out/oil/lm.arpa.gz").entries


def test_accents_match_and_keep_the_collections_spelling():
    Path("menu").write_text("a cafe\u0301 noir\nb thé vert\n", "utf-8")
    Path("heard").write_text("s CAFÉ\n", "utf-8")
    adapt_lm("menu", "heard", "out", normalize=False, vocab_size=2)
    assert lines("out/s/vocab.txt") == ["cafe\u0301", "noir"]


def test_odd_ids_and_empty_stories_stay_in_the_output_dir(tmp_path, caplog):
    names = ["../x", "a/b", "/abs", "..", "log", "summary.json", "utt2story", "split2", "é" * 300]
    write_table(Path("odd"), dict.fromkeys(names, "crude") | {"empty": "", "alien": "zzz"})
    existing = set(tmp_path.iterdir())
    adapt(first="odd", stories=None)
    adapt(first="odd", stories=None)
    assert set(tmp_path.iterdir()) - existing == {tmp_path / "out"}
    folders = read_table("out/utt2story")
    assert {path.parent.name for path in Path("out").rglob("lm.arpa.gz")} == set(folders.values())
    assert len(set(folders.values())) == 11
    assert "first pass of alien, empty" in caplog.text
    assert naive.Backoff.read("out/empty/lm.arpa.gz").worst_sum(step=9) < 1e-5


def test_same_bytes_whatever_the_jobs_and_batches(contents, local_launcher, monkeypatch):
    adapt("one", reference="reference")
    monkeypatch.setattr(collection, "BATCH_CHARACTERS", 900)
    adapt("two", reference="reference", nj=2)
    adapt("cmd é", reference="reference", nj=2, cmd=local_launcher)
    assert contents(Path("one")) == contents(Path("two")) == contents(Path("cmd é"))
    assert Path("cmd é/log/adapt.2.log").exists()


def test_a_story_may_have_the_name_of_a_launchers_folder(local_launcher):
    write_table(Path("odd"), {"q": "crude oil"})
    adapt(first="odd", stories=None, cmd=local_launcher)
    assert Path("out", read_table("out/utt2story")["q"], "lm.arpa.gz").is_file()


@pytest.mark.parametrize("line", ["{text} ({id})", "{id}|{text}"])
def test_the_first_pass_and_the_reference_may_be_any_corpus(line):
    expected = adapt(reference="reference")
    for name in ("first", "reference"):
        rows = (line.format(id=utt, text=text) for utt, text in read_table(name).items())
        Path(name).write_text("\n".join(rows))
    assert adapt(reference="reference").after == expected.after


def test_an_index_counts_only_what_is_new_and_changes_no_result(contents, caplog):
    def counted(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "speechsift"):
            adapt(index="index", **options)
        adapt("fresh", **options)
        assert contents(Path("out")) == contents(Path("fresh"))
        return int(re.search(r"counted (\d+) new", caplog.text)[1])

    assert [counted(), counted()] == [24, 0]
    documents = read_table("docs") | {"added": "brent crude", "oil3": "changed", "copy": "changed"}
    write_table(Path("docs"), {key: text for key, text in documents.items() if "money" not in key})
    assert [counted(), counted(), counted(normalize=False)] == [2, 0, 17]


def test_a_damaged_or_newer_index_is_refused():
    adapt(index="index", build_lm=False)
    path = Path("index/counts.npz")
    save_arrays(path, load_arrays(path) | {"format_version": 2})
    with pytest.raises(InputError, match="format version 2"):
        adapt(index="index")
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="is damaged"):
        adapt(index="index")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"stories": None, "retrieve_every": 2}, UsageError, "Give --stories"),
        ({"build_lm": False, "cache_weight": 0.1}, UsageError, "need --build-lm true"),
        ({"base_vocab": "alien", "vocab_size": 1}, UsageError, "below the 2 words"),
        ({"index": "out/index"}, UsageError, "is in the output dir"),
        ({"index": "alien"}, UsageError, "is a file"),
        ({"first": "ids"}, InputError, "ids: holds no words"),
        ({"docs": "ids"}, InputError, "ids: holds no words"),
        ({"reference": "alien"}, InputError, "has no line for farm-1"),
        ({"lexicon": "alien"}, InputError, "has no word of the collection"),
    ],
)
def test_refusals(options, error, message):
    Path("ids").write_text("a1\nb2\n")
    Path("alien").write_text("zoo Z UW\nzip Z IH P\n")
    with pytest.raises(error, match=message):
        adapt(**options)
    assert not Path("out").exists()


def test_reuters_oov_rate(shared_data):
    names = ("collection.txt.gz", "first_pass.txt", "heldout.txt")
    docs, first, truth = (shared_data / "documents" / f"reuters_{name}" for name in names)
    adapt_lm(docs, first, "out", vocab_size=5000, build_lm=False)
    lacks = []
    for name, text in read_table(truth).items():
        known = set(lines(f"out/{name}/vocab.txt"))
        assert len(known) == 5000
        lacks += [word not in known for word in re.findall("[a-z]+(?:'[a-z]+)?", text.lower())]
    assert sum(lacks) / len(lacks) < 0.047
