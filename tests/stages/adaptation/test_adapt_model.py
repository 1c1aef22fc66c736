import gzip

import pytest

from speechsift import InputError, UsageError, adapt_lm, adapt_model
from speechsift.formats.tables import write_table
from tests.stages.adaptation import naive

NEWS = {
    "n1": "The harvest was late. Rain spoilt 12 bags of cocoa.",
    "n2": "The bank cut its rate. Bonds rose.",
    "n3": "Cocoa prices rose after the harvest.",
    "n4": "A tanker left the rig.",
}
HEARD = ["the cocoa harvest", "rain was late"]


@pytest.mark.parametrize(
    "options", [{}, {"method": "kld", "vocab_size": 9, "num_docs": 2, "cache_weight": 0.1}]
)
def test_the_function_gives_what_the_command_writes(tmp_path, options):
    write_table(tmp_path / "news", NEWS)
    write_table(tmp_path / "first", {"u1": HEARD[0], "u2": HEARD[1]})
    write_table(tmp_path / "map", {"u1": "s", "u2": "s"})
    inputs = tmp_path / "news", tmp_path / "first"
    summary = adapt_lm(*inputs, tmp_path / "out", stories=tmp_path / "map", **options)
    adapted, folder = adapt_model(NEWS, HEARD, **options), tmp_path / "out" / "s"
    assert adapted.documents == (folder / "docs.txt").read_text().split()
    assert adapted.vocabulary == (folder / "vocab.txt").read_text().split()
    assert adapted.arpa().encode() == gzip.decompress((folder / "lm.arpa.gz").read_bytes())
    assert (adapted.summary.lines, adapted.summary.after) == (summary.lines, summary.after)


def test_scores_are_those_of_the_arpa_text(tmp_path):
    adapted = adapt_model(list(NEWS.values()), " ".join(HEARD))
    assert adapted.documents[:2] == [0, 2]
    (tmp_path / "lm").write_text(adapted.arpa())
    model = naive.Backoff.read(tmp_path / "lm")
    words, scores = zip(*adapted.word_scores("The zebra spoilt 12 bags."), strict=True)
    assert words == ("the", "<unk>", "spoilt", "twelve", "bags", "</s>")
    expected = [model.prob(["<s>", *words[:at]][-2:], word) for at, word in enumerate(words)]
    assert [10**score for score in scores] == pytest.approx(expected, rel=1e-4)
    assert 10 ** adapted.score("") == pytest.approx(model.prob(["<s>"], "</s>"), rel=1e-4)


@pytest.mark.parametrize(
    ("documents", "heard", "options", "error", "message"),
    [
        ("news.txt", "rain", {}, InputError, "documents is of type str"),
        (["a", None], "rain", {}, InputError, "item of type NoneType"),
        ([], "rain", {}, InputError, "documents: holds no words"),
        (NEWS, [], {}, InputError, "first_pass: holds no words"),
        (NEWS, "rain", {"order": 9}, UsageError, "at most 5"),
        (NEWS, "rain", {"base_vocab": ["a", "b"], "vocab_size": 1}, UsageError, "below the 2"),
    ],
)
def test_bad_input_is_explained(documents, heard, options, error, message):
    with pytest.raises(error, match=message):
        adapt_model(documents, heard, **options)
