import io
import tarfile

import pytest

from speechsift import Corpus, InputError, adapt_lm
from speechsift.stages.adaptation.commands.train_lm import train_lm
from speechsift.stages.selection.commands.compare_sets import compare_sets
from speechsift.stages.splitting.commands.split_data import split_data

STRUCTURED = [
    ('#!MLF!#\n"*/a.lab"\nyes\n.\n', "HTK master label file"),
    ("1\r\n00:00:01,000 --> 00:00:02,500\r\nGood day\r\n", "SRT subtitles"),
    ("WEBVTT\n\n00:01.000 --> 00:02.000\nGood day\n", "WebVTT"),
    ('<?xml version="1.0"?>\n<a>good day</a>\n', "XML"),
    ('<corpus>\n <turn who="a">good day</turn>\n</corpus>\n', "XML"),
    ("- id: a\n  start: 0\n  text: good day\n", "YAML"),
    ('File type = "ooTextFile"\nObject class = "TextGrid"\n', "TextGrid"),
    (";; note\nr1 1 0.10 0.25 good\nr1 1 0.35 0.3 day 0.9\n", "CTM"),
    ("r1 A ann 0.0 1.5 <o,f0> good day\nr1 A bob 1.5 2.25 hello\n", "STM"),
    ("shards/shards_000.tar\nshards/shards_001.tar\n", "list of tar shards"),
    ('{"model": "tiny", "layers": 3}\n', "JSON, but not a manifest.*model, layers"),
    ('{\n "text": "good day",\n "segments": []\n}\n', "JSON, but not a manifest"),
    ('{"utts": {"a": {"input": []}}}', "JSON, but not a manifest"),
    ('[\n "good day",\n "good night"\n]\n', "JSON without a record"),
    ('["a", "good day"]\n["b", "good night"]\n', "JSON without a record"),
    ('made today\n{"key": "a", "txt": "good day"}\n', "above its JSON records"),
    ('{"model": {"path": "tiny.bin"}}', "JSON, but not a manifest"),
    ("{'key': 'a', 'txt': 'good day'}\n", "Python's notation"),
    ("{\\rtf1\\ansi\ngood day}\n", "rich text"),
    ("@UTF8\n@Begin\n*CHI:\tgood day .\n", "CHAT"),
    ("0:00:01.000,0:00:02.500\ngood day\n", "SBV subtitles"),
    ("a x/a.wav\nb x/b.wav\n", "such as wav.scp"),
    ("a x/a.flac 1.5 good day\nb x/b.flac 2.25 hello\n", "a path before its words"),
    ("sw-1 0.000 1.500 good day\nsw-2 1.500 2.250 hello\n", "a list with times"),
    ("[00:01.000 --> 00:02.500]  Good day.\n", "a list with times"),
]
SENTENCES = [
    "[noise] good day\n[laughter] good night\n",
    "{um} good day\n{uh} good night\n",
    "[1] is a footnote\n[2] is another\n",
    '["Good day," he said.]\nShe left.\n',
    "<s> good day </s>\n<s> good night </s>\n",
    "<unk> good day\n<noise>\n",
    "<noise>\n<unk>\ngood day\n",
    "- Good day: said he\n- Good night\n",
    "utt1 1.5 2.5\nutt2 good day\n",
    "utt1 1 2 3 4\nutt2 5 6 7 8\n",
]


@pytest.mark.parametrize(("content", "name"), STRUCTURED)
def test_a_structured_file_is_named(content, name, tmp_path):
    (path := tmp_path / "corpus.txt").write_text(content)
    with pytest.raises(InputError, match=name):
        Corpus.read(path)
    assert len(Corpus.read(path, "plain")) == sum(map(bool, content.splitlines()))


@pytest.mark.parametrize("content", SENTENCES)
def test_sentences_may_start_with_a_bracket(content, tmp_path):
    (path := tmp_path / "corpus.txt").write_text(content)
    assert len(Corpus.read(path)) == content.count("\n")


def test_a_shard_is_named(tmp_path):
    with tarfile.open(tmp_path / "0.tar", "w") as archive:
        archive.addfile(tarfile.TarInfo("a.txt"), io.BytesIO())
    for path in (tmp_path / "0.tar", tmp_path):
        with pytest.raises(InputError, match=r"shard.*Unpack"):
            Corpus.read(path)


def test_the_way_out_is_an_option_that_the_command_has_for_that_input(tmp_path):
    (odd := tmp_path / "odd.txt").write_text("WEBVTT is a format\nWEBVTT has cues\n")
    (good := tmp_path / "good.txt").write_text("u1 a format\nu2 has cues\n")
    for command, inputs, option, value in (
        (train_lm, [odd], "collection_format", "lines"),
        (adapt_lm, [odd, good], "collection_format", "lines"),
        (compare_sets, [odd, good], "data_format", "plain"),
        (compare_sets, [good, odd], "target_format", "plain"),
    ):
        inputs += [tmp_path / command.__name__] * (command is not compare_sets)
        with pytest.raises(InputError, match=f"add --{option.replace('_', '-')} {value}"):
            command(*inputs)
        command(*inputs, **{option: value})
    with pytest.raises(InputError, match=r"subtitles.*data dir\.$"):
        split_data(odd, tmp_path / "split")
