import pytest

from speechsift.errors import InputError, UsageError
from speechsift.stages.adaptation.commands.train_lm import train_lm
from tests.stages.adaptation import naive

SENTENCES = [["A", "B", "X-RAY"], ["A", "B"], ["B", "A", "A"]]


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data").mkdir()
    lines = [f"u{number} {' '.join(words)}" for number, words in enumerate([*SENTENCES, []])]
    (tmp_path / "data" / "text").write_text("\n".join(lines))
    return tmp_path / "data"


def vocabulary(folder):
    return (folder / "vocab.txt").read_text().split()


def test_transcripts_give_the_textbook_model_with_their_own_spelling(data, tmp_path):
    train_lm(data, tmp_path / "lm")
    model = naive.Backoff.read(tmp_path / "lm" / "lm.arpa.gz")
    expected = naive.kneser_ney(SENTENCES, model.words, 3)
    assert vocabulary(tmp_path / "lm") == ["A", "B", "X-RAY"]
    for history in model.contexts():
        for word in model.words:
            assert model.prob(history, word) == pytest.approx(expected(history, word), rel=1e-5)


def test_other_text_is_normalised_and_the_commonest_words_are_kept(data, tmp_path):
    summary = train_lm(data / "text", tmp_path / "lm", vocab_size=3)
    assert vocabulary(tmp_path / "lm") == ["a", "b", "ray"]
    assert summary.details["oov_rate"] == pytest.approx(1 / 9)


def test_a_given_vocabulary_sets_the_words_and_their_spelling(data, tmp_path):
    (tmp_path / "words.txt").write_text("<eps> 0\n<UNK> 1\na 2\nb 3\nunseen 4\n#0 5\n<s> 6\n")
    train_lm(data, tmp_path / "lm", vocab=tmp_path / "words.txt")
    model = naive.Backoff.read(tmp_path / "lm" / "lm.arpa.gz")
    assert model.words == ["<UNK>", "</s>", "a", "b", "unseen"]
    assert model.prob(["a"], "b") > model.prob(["a"], "unseen") > 0
    assert model.worst_sum() < 1e-5


def test_refusals(data, tmp_path):
    (words := tmp_path / "words").write_text("other\n")
    with pytest.raises(InputError, match="has none of the words"):
        train_lm(data, tmp_path / "lm", vocab=words)
    with pytest.raises(UsageError, match="not both"):
        train_lm(data, tmp_path / "lm", vocab=words, vocab_size=1)


@pytest.mark.parametrize(
    ("text", "language", "number"),
    [
        ("The train has 8 doors.", None, "eight"),
        ("Der Zug hat 8 Türen.", None, "8"),
        ("Der Zug hat 8 Türen.", "de", "acht"),
    ],
)
def test_numbers_are_spelt_in_the_texts_language_or_left(tmp_path, text, language, number):
    (tmp_path / "news").write_text(text, "utf-8")
    train_lm(tmp_path / "news", tmp_path / "lm", language=language)
    assert len(words := vocabulary(tmp_path / "lm")) == 5 and number in words
