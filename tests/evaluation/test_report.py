import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import speechsift
from speechsift import InputError, Summary
from speechsift.evaluation.commands.report import report
from speechsift.formats.summary import write_summary
from speechsift.formats.tables import write_table

ODD_PHONES = ["<script>", "$x^$", "=1+1", "早", "&amp;"]
TRUTH = {f"u{n}": "a b" for n in range(50)}


class Page(HTMLParser):
    def __init__(self, path="report.html"):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def chart_texts(self):
        pictures = [base64.b64decode(a.split(",")[1]) for a in self.addresses if a[0] != "#"]
        return {text for svg in pictures for text in ElementTree.fromstring(svg).itertext()}


@pytest.fixture(autouse=True)
def lexicon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = (f"w{n} a b\nw{n} {phone}\n" for n, phone in enumerate(ODD_PHONES))
    Path("lexicon.txt").write_text("plain a b\n" + "".join(lines), encoding="utf-8")
    return "lexicon.txt"


def system(name, flat_start, wrong, **options):
    """A model made from `flat_start`, and its decoding with that many utterances wrong."""
    model, decoded = Path("exp", name), Path("exp/decode", name)
    write_summary(
        model, Summary(stage="train_monophones", inputs={"flat_start": flat_start}, options=options)
    )
    after = {"error_rate": wrong, "interval": [0, 50], "utterances": 50, "tokens": 100}
    inputs = {"model_dir": str(model)}
    write_summary(
        decoded, Summary(stage="recognize", inputs=inputs, after=after, details={"units": "word"})
    )
    write_table(decoded / "ref.txt", TRUTH)
    write_table(decoded / "text", TRUTH | {f"u{n}": "a" for n in range(wrong)})


def test_names_are_shown_as_text_and_nothing_is_fetched(lexicon):
    speechsift.reorder_lexicon(lexicon, "exp/<script>&<unk>")
    report(["exp"])
    page = Page()
    assert "exp/<script>&<unk>" in page.text
    assert set(ODD_PHONES) <= page.chart_texts()
    assert not {"script", "unk", "link"} & page.tags
    assert all(address.startswith(("data:", "#")) for address in page.addresses)


def test_the_same_outputs_give_the_same_page(lexicon):
    speechsift.reorder_lexicon(lexicon, "out")
    report(["out"], output="first.html")
    report(["out", "."], output="second.html")
    assert Path("first.html").read_bytes() == Path("second.html").read_bytes()


def test_an_effect_compares_systems_that_differ_by_that_stage_alone(lexicon):
    speechsift.reorder_lexicon(lexicon, "exp/lexicon")
    system("ours", "exp/lexicon/flat_start", wrong=5)
    system("bigger", lexicon, wrong=1, num_gaussians=9000)
    assert report(["exp"]).details["effects"] == {}
    system("plain", lexicon, wrong=25)
    effect = report(["exp"]).details["effects"]["exp/lexicon"]
    assert (effect["baseline"], effect["difference"]) == ("plain", -20)
    assert re.search(r"−20\.0 WER \[−\d+\.\d, −\d+\.\d\]\s+better", Page().text)


def test_an_effect_covers_the_seeds_that_there_are(lexicon):
    speechsift.reorder_lexicon(lexicon, "exp/lexicon")
    system("ours", "exp/lexicon/flat_start", wrong=5, seed=0)
    system("plain", lexicon, wrong=25, seed=0)
    system("plain_again", lexicon, wrong=25, seed=0)
    assert "one training seed only" in report(["exp"]).details["effects"]["exp/lexicon"]["covers"]
    system("ours1", "exp/lexicon/flat_start", wrong=15, seed=1)
    system("plain1", lexicon, wrong=7, seed=1)
    effect = report(["exp"]).details["effects"]["exp/lexicon"]
    assert (effect["difference"], effect["verdict"]) == (-6, "not significant")
    assert "2 training seeds" in Page().text


def test_a_selection_takes_its_effect_from_evaluate(voices):
    speechsift.select_utts(voices / "pool", "exp/<b>", num_utts=12, method="random")
    options = {"test": voices / "test", "pool": voices / "pool", "random_hours": [0.005]}
    tried = speechsift.evaluate(["exp/<b>"], "exp/trial", seeds=1, **options)
    effect = report(["exp"]).details["effects"]["exp/<b>"]
    assert effect["difference"] == tried.after["error_rate"] - tried.before["error_rate"]
    page = Page()
    assert "<b> is worth" in page.text and "unproven" in page.text
    assert {"<b>", "minutes of training speech"} <= page.chart_texts()


def test_an_effect_is_that_of_the_best_trial_of_the_selection_as_it_stands(voices):
    choice = {"num_utts": [6, 12], "method": "random"}
    speechsift.select_utts(voices / "pool", "exp/chosen", **choice)
    options = {"test": voices / "test", "pool": voices / "pool", "cache": "cache"}
    speechsift.evaluate(["exp/chosen/nested/6", "exp/chosen"], "exp/a", seeds=1, **options)
    speechsift.evaluate(["exp/chosen"], "exp/b", seeds=2, **options)
    assert "2 training seeds" in report(["exp"]).details["effects"]["exp/chosen"]["covers"]
    speechsift.select_utts(voices / "pool", "exp/chosen", seed=1, **choice)
    assert report(["exp"]).details["effects"] == {}


@pytest.mark.parametrize(
    "options",
    [
        {"num_utts": 2},
        {"num_utts": 2, "method": "swap"},
        {"num_utts": 2, "method": "random"},
        {"num_utts": [1, 2]},
        {"method": "cover"},
    ],
    ids=str,
)
def test_every_kind_of_selection_is_drawn(options):
    Path("pool").write_text("a one two\nb two three\nc three four\n")
    speechsift.select_utts("pool", "out", **options)
    report(["out"])
    assert "Utterance selection" in Page().text
    assert "random" in Page().chart_texts()


@pytest.mark.parametrize("method", ["optimal", "bigram", "markov"])
def test_every_kind_of_script_is_drawn(method):
    Path("g.gram").write_text("#JSGF V1.0; grammar g; public <s> = (a | b) (c | d);")
    speechsift.design_prompts("g.gram", "out", method=method, num_sentences=4)
    report(["out"])
    assert method in Page().chart_texts()


@pytest.mark.parametrize(
    ("options", "figure"),
    [({}, "first-pass perplexity"), ({"build_lm": False, "reference": "heard"}, "OOV rate")],
)
def test_adaptation_is_shown_with_the_figures_that_it_has(options, figure):
    Path("documents").write_text("a corn and wheat\nb gold and oil\n")
    Path("heard").write_text("s wheat\n")
    speechsift.adapt_lm("documents", "heard", "out", **options)
    report(["out"])
    assert f"\n  {figure}\n" in Page().text


def test_bad_input_gets_one_error_and_replaces_nothing(lexicon):
    with pytest.raises(InputError, match="there is no output of a stage"):
        report(["."])
    speechsift.reorder_lexicon(lexicon, "out")
    with pytest.raises(InputError, match="is not a speechsift report"):
        report(["out"], output=lexicon)
    write_summary(Path("out"), Summary(stage="reorder_lexicon"))
    with pytest.raises(InputError, match="lacks the figures of reorder_lexicon"):
        report(["out"])
