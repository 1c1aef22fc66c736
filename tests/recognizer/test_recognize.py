import shutil

import pytest

from speechsift.errors import InputError, UsageError
from speechsift.evaluation.commands.score import score
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from speechsift.recognizer.commands.recognize import recognize


@pytest.fixture
def decode(toy, tmp_path):
    def run(data=toy.test, name="out", **options):
        summary = recognize(data, toy.lang, toy.mono, tmp_path / name, **options)
        return summary, read_table(tmp_path / name / "text", allow_empty=True)

    return run


def unigrams(path, *words):
    rows = [f"-1 {word}" for word in ("<s>", "</s>", "<unk>", *words)]
    head = ["A model.", "\\data\\", f"ngram 1={len(rows)}", "\\1-grams:"]
    write_lines(path, [*head, *rows, "\\end\\"])
    return path


def test_word_loop_with_tuned_weights_that_a_later_run_reuses(toy, decode, tmp_path):
    tuned, said = decode(dev=toy.dev, lm_weight=9)
    assert said == read_table(toy.test / "text")
    assert tuned.after["error_rate"] == 0 and tuned.details["dev"]["error_rate"] == 0
    again, _ = decode(name="again", weights_from=tmp_path / "out")
    assert again.details["lm_weight"] == 9
    assert score([tmp_path / "out", tmp_path / "again"]).lines[2].split()[-3:] == [
        "+0.00",
        "1.000",
        "1.000",
    ]


def test_phone_loop_gives_phones_without_their_places(toy, decode, tmp_path):
    data = toy.speak(tmp_path / "data", {"u": "cab dock café"})
    summary, said = decode(data, lm="phone-loop")
    assert said == {"u": "k a b d o k k o f"} == read_table(tmp_path / "out" / "ref.txt")
    assert summary.lines[0].startswith("PER 0.00%") and str(toy.mono) in summary.lines[0]
    decode(data, "words")
    with pytest.raises(InputError, match="holds phones"):
        score([tmp_path / "out", tmp_path / "words"])


def test_grammar_binds_the_search(toy, decode, tmp_path):
    data = toy.speak(tmp_path / "data", {"fits": "cab bob bob", "other": "bad dock"})
    rule = "public <s> = CAB (bob+ | dock | zebra);"
    write_lines(tmp_path / "g.gram", ["#JSGF V1.0;", "grammar g;", rule])
    _, said = decode(data, lm=tmp_path / "g.gram", beam=100)
    assert said == {"fits": "cab bob bob", "other": "cab dock"}
    assert (tmp_path / "out" / "no_pronunciation.txt").read_text() == "zebra\n"


def test_each_story_has_its_own_model(toy, decode, tmp_path):
    data = toy.speak(tmp_path / "data", {"a": "cab bob", "b": "bad", "c": "bad"})
    unigrams(tmp_path / "lms" / "one" / "lm.arpa.gz", "cab", "bob")
    unigrams(tmp_path / "lms" / "two" / "lm.arpa.gz", "bad", "dock")
    write_table(tmp_path / "lms" / "utt2story", {"a": "one", "b": "two", "c": "one"})
    _, said = decode(data, lm=tmp_path / "lms")
    assert (said["a"], said["b"]) == ("cab bob", "bad") and "bad" not in said["c"]
    write_table(tmp_path / "lms" / "utt2story", {"a": "one", "b": "../lms/two", "c": "one"})
    with pytest.raises(InputError, match="utt2story:2: the story"):
        decode(data, lm=tmp_path / "lms")
    with pytest.raises(InputError, match="has no line for test00"):
        decode(lm=tmp_path / "lms")


def test_unknown_reference_words_are_errors_and_noises_are_not_scored(toy, decode, tmp_path):
    data = toy.speak(tmp_path / "data", {"u": "cab bob"})
    write_table(data / "text", {"u": "CAB <UNK> zebra"})
    summary, _ = decode(data)
    assert (summary.after["tokens"], summary.after["error_rate"]) == (2, 50)
    assert (tmp_path / "out" / "unknown_words.txt").read_text() == "zebra 1\n"
    (data / "text").unlink()
    summary, said = decode(data)
    assert said == {"u": "cab bob"} and not summary.after


def test_jobs_give_the_same_bytes(toy, decode, tmp_path, local_launcher, contents):
    model, outputs = unigrams(tmp_path / "lm.arpa", "cab", "bad", "dock", "ado"), []
    for options in ({}, {"nj": 3}, {"nj": 2, "cmd": local_launcher}):
        decode(lm=model, **options)
        outputs.append(contents(tmp_path / "out"))
    assert outputs[0] == outputs[1] == outputs[2]


def test_bad_requests_get_one_message(toy, decode, tmp_path):
    with pytest.raises(InputError, match=r"lm.arpa: has no word of the lang dir"):
        decode(lm=unigrams(tmp_path / "lm.arpa", "zebra"))
    with pytest.raises(InputError, match="is not an output of recognize"):
        decode(weights_from=toy.mono)
    with pytest.raises(UsageError, match="Both weights"):
        decode(dev=toy.dev, lm_weight=10, insertion_penalty=0)
    model = shutil.copytree(toy.mono, tmp_path / "model")
    (model / "delta_opts").write_text("--delta-order=1\n")
    with pytest.raises(InputError, match=r"gives 12 dimensions, and .* takes 18"):
        recognize(toy.test, toy.lang, model, tmp_path / "out")
    shutil.copyfile(toy.tree, model / "tree")
    with pytest.raises(InputError, match="Restore the tree"):
        recognize(toy.test, toy.lang, model, tmp_path / "out")


def test_kaldis_model_gives_kaldis_error_rate(shared_data, tmp_path):
    """Kaldi's own decoder makes 79 errors in these 773 words."""
    recipe = shared_data / "kaldi" / "an4"
    inputs = recipe / "data" / "test", recipe / "data" / "lang", recipe / "exp" / "tri1_ali"
    result = recognize(*inputs, tmp_path / "out").after
    assert result["tokens"] == 773
    assert result["error_rate"] == pytest.approx(100 * 79 / 773, abs=1)
