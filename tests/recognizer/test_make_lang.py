import kaldifst
import pytest

from speechsift.errors import InputError, UsageError
from speechsift.formats.kaldi.lang import LangDir
from speechsift.formats.kaldi.topology import read_topology
from speechsift.formats.lexicon import read_lexicon
from speechsift.recognizer.commands.make_lang import make_lang
from tests.stages.lexicon.folders import DICT_DIR, SILPROB_FILES, kaldi_script, write_folder


def assert_same_lang(ours, kaldis):
    names = {str(path.relative_to(kaldis)) for path in kaldis.rglob("*") if path.is_file()}
    files = set(ours.rglob("*")) - {ours / "summary.json", *ours.glob("log/*")}
    assert {str(path.relative_to(ours)) for path in files if path.is_file()} == names - {"G.fst"}
    assert read_topology(ours / "topo") == read_topology(kaldis / "topo")
    for name in names - {"G.fst", "topo"}:
        if name.endswith(".fst"):
            ours_rows, kaldis_rows = (
                sorted(kaldifst.StdVectorFst.read(str(lang / name)).to_str().splitlines())
                for lang in (ours, kaldis)
            )
        else:
            order = sorted if "align_lexicon" in name else list
            ours_rows, kaldis_rows = (
                order(line.split() for line in (lang / name).read_text().splitlines())
                for lang in (ours, kaldis)
            )
        assert ours_rows == kaldis_rows, name


@pytest.mark.parametrize(
    ("corpus", "options"),
    [("an4", {"num_sil_states": 3}), ("speechocean", {"position_dependent_phones": True})],
)
def test_equals_the_lang_dirs_that_kaldi_made(shared_data, tmp_path, corpus, options):
    data = shared_data / "kaldi" / corpus / "data"
    make_lang(data / "local/dict", tmp_path / "lang", **options)
    assert_same_lang(tmp_path / "lang", data / "lang")


@pytest.mark.parametrize(
    ("files", "positions", "sil_prob"),
    [
        (SILPROB_FILES, True, 0.5),
        ({"lexiconp.txt": SILPROB_FILES["lexiconp.txt"]}, False, 0.2),
        ({}, True, 0.0),
    ],
)
def test_equals_prepare_lang(kaldi, kaldi_scripts, tmp_path, files, positions, sil_prob):
    source = write_folder(tmp_path / "in", DICT_DIR | files)
    make_lang(source, tmp_path / "ours", position_dependent_phones=positions, sil_prob=sil_prob)
    options = ["--position-dependent-phones", str(positions).lower(), "--sil-prob", sil_prob]
    made = kaldi_script(
        kaldi_scripts, "prepare_lang.sh", *options, source, "<unk>", tmp_path / "t", tmp_path / "k"
    )
    assert made.returncode == 0, made.stdout
    assert_same_lang(tmp_path / "ours", tmp_path / "k")


@pytest.mark.parametrize("positions", [False, True])
def test_kaldi_accepts_letters_as_phones(kaldi, kaldi_scripts, tmp_path, positions):
    words = ["šárka", "voilà", "早上", "a", "l'a", "r2d2"]
    (tmp_path / "letters").write_text("".join(f"{word} {' '.join(word)}\n" for word in words))
    make_lang(tmp_path / "letters", tmp_path / "lang", position_dependent_phones=positions)
    checked = kaldi_script(kaldi_scripts, "validate_lang.pl", tmp_path / "lang")
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize("positions", [False, True])
def test_pronunciations_keep_their_order(tmp_path, positions):
    (tmp_path / "lexicon").write_text("b z y\na y\nb a\n")
    make_lang(tmp_path / "lexicon", tmp_path / "lang", position_dependent_phones=positions)
    expected = {"<UNK>": [("sil",)], "a": [("y",)], "b": [("z", "y"), ("a",)]}
    assert read_lexicon(tmp_path / "lang").pronunciations == expected
    assert LangDir(tmp_path / "lang").oov_word == "<UNK>"


def test_refusals(tmp_path):
    source = write_folder(tmp_path / "in", DICT_DIR)
    with pytest.raises(InputError, match="has no word <noise>"):
        make_lang(source, tmp_path / "lang", oov="<noise>")
    with pytest.raises(UsageError, match="at least 3"):
        make_lang(source, tmp_path / "lang", num_sil_states=2)
    (source / "nonterminals.txt").write_text("#nonterm:name\n")
    with pytest.raises(InputError, match="prepare_lang"):
        make_lang(source, tmp_path / "lang")


def test_a_vocabulary_drops_other_words_and_no_phone(tmp_path):
    (tmp_path / "lexicon.txt").write_text("ONE w ah n\nTWO t uw\n")
    (tmp_path / "vocab.txt").write_text("one\nzebra\n")
    make_lang(tmp_path / "lexicon.txt", tmp_path / "lang", vocab=tmp_path / "vocab.txt")
    lang = LangDir(tmp_path / "lang")
    assert lang.word_ids.keys() & {"ONE", "TWO", "<UNK>", "zebra"} == {"ONE", "<UNK>"}
    assert "uw" in lang.phone_ids
