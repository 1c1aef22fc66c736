from speechsift.corpus.kaldi.data_dir import DataDir
from speechsift.formats.kaldi.lang import LangDir
from speechsift.recognizer.commands.make_lang import make_lang
from speechsift.recognizer.transcripts import read_transcripts
from tests.stages.lexicon.folders import write_folder


def test_transcripts_are_spelt_and_split_as_the_lang_dir_has_them(tmp_path):
    (tmp_path / "lexicon").write_text("l' l\nair e r\npur p y r\n")
    make_lang(tmp_path / "lexicon", tmp_path / "lang")
    data = write_folder(
        tmp_path / "data", {"text": "a L’air <COMMA> pur zut\n", "utt2spk": "a a\n"}
    )
    lang = LangDir(tmp_path / "lang")
    expected = [lang.word_ids[word] for word in ("l'", "air", "pur", "<UNK>")]
    assert read_transcripts(DataDir(data), lang, tmp_path) == {"a": expected}
    assert (tmp_path / "unknown_words.txt").read_text() == "zut 1\n"
