"""Lists as corpora publish them, and prose that only looks like them."""

import contextlib
import logging
import random
from typing import get_args

import pytest

from speechsift.errors import InputError
from speechsift.formats.sentences import SentenceList, TextFormat, detect_format
from speechsift.formats.trn import is_trn, read_trn

ENGLISH = ["Snow hid the path.", "Well, we met at noon.", "Who rang, and why?", "It was a mule."]
CHINESE = ["雪下得很大。", "我们中午见面。", "谁来了？", "那是一头骡子。"]
PINYIN = ["xue3 xia4 de5 hen3 da4", "wo3 men5 zhong1 wu3", "shei2 lai2 le5", "na4 shi4 yi4 tou2"]
IPA = [
    "snˈoʊ hˈɪd ðə pˈæθ ɐɡˈɛn",
    "wˈɛl wiː mˈɛt æt nˈuːn",
    "hˌuː ɹˈæŋ ænd wˈaɪ",
    "ɪt wʌz ɐ mjˈuːl",
]
ARPABET = ["{S N OW1} {HH IH1 D} {DH AH0} {P AE1 TH} " * 2 + "{AH0}" * n for n in range(4)]
WHO = ["the_first_narrator", "the_first_narrator", "the_other_narrator", "the_other_narrator"]
IDS = [f"rec_{n:03}" for n in range(4)]
WAVS = [f"a long folder/of many takes/{name}.wav" for name in IDS]
NUMBERS, LINES = ["3", "3", "12", "12"], ["1", "2", "3", "4"]
NAMES = ["Mary Ann Whitfield-Jones"] * 2 + ["Bartholomew de la"] * 2
COLUMNS = {
    "id": IDS, "wav": WAVS, "who": WHO, "en": ENGLISH, "zh": CHINESE, "ipa": IPA, "py": PINYIN,
    "arpa": ARPABET, "n": NUMBERS, "name": NAMES, "line": LINES, "word": ["up", "go", "no", "on"],
}  # fmt: skip


def read(tmp_path, content, column=None, name="list.txt"):
    (path := tmp_path / name).write_text(content)
    return list(SentenceList(path, detect_format(path, column), column))


def rows(pattern):
    return [pattern.format(**{k: v[at] for k, v in COLUMNS.items()}) for at in range(4)]


@pytest.mark.parametrize(
    ("pattern", "ids", "texts", "speakers"),
    [
        ("{wav}|{who}|{en}", WAVS, ENGLISH, WHO),
        ("{wav}|{n}|{en}", WAVS, ENGLISH, NUMBERS),
        ("{wav}|{en}|{n}", WAVS, ENGLISH, NUMBERS),
        ("{wav}|{name}|{en}", WAVS, ENGLISH, NAMES),
        ("{wav}|{en}|2.5{line}", WAVS, ENGLISH, None),
        ("{wav}|EN|{en}", WAVS, ENGLISH, None),
        ("{wav}|{who}|ZH|{zh}", WAVS, CHINESE, WHO),
        ("{wav}|{who}|EN|{word}", WAVS, COLUMNS["word"], WHO),
        ("{wav}|{who}|ZH|{zh}|_ x ve x ia d e h en d a _|0 3 3 4 4|1 2 2 1", WAVS, CHINESE, WHO),
        ("{id}|{wav}|{who}|EN|{en}", IDS, ENGLISH, WHO),
        ("{who}|{wav}|{en}", WAVS, ENGLISH, WHO),
        ("{who}|{en}", LINES, ENGLISH, WHO),
        ("{wav}|{en}|{ipa}", WAVS, ENGLISH, None),
        ("{wav}|{arpa}|{en}", WAVS, ENGLISH, None),
        ("{wav}|{n}|{ipa}", WAVS, IPA, NUMBERS),
        ("{id}|{py}|{zh}", IDS, CHINESE, None),
        ("{id}|{zh}|{en}", IDS, CHINESE, None),
        ("{id}||{en}", IDS, ENGLISH, None),
        ("{id}|{en}|", IDS, ENGLISH, None),
        ("{en}|{wav}", WAVS, ENGLISH, None),
        ("Chapter 1 line {line}|{en}", [f"Chapter 1 line {n}" for n in LINES], ENGLISH, None),
        ("{word}|{wav}", WAVS, COLUMNS["word"], None),
        ("{en}|{id}|{who}", IDS, ENGLISH, WHO),
        ("{wav} | {en}", WAVS, ENGLISH, None),
        ("{wav},{en}", WAVS, ENGLISH, None),
        ("{id}, {en}", IDS, ENGLISH, None),
        ("{wav}, {who}, {en}", WAVS, ENGLISH, WHO),
        ("{line},{en}", LINES, ENGLISH, None),
        ('"{id}","{en}",1.5{line}', IDS, ENGLISH, None),
        ("{id},{en},1.5{line}", IDS, ENGLISH, None),
        ("{wav},{who},{en}", WAVS, ENGLISH, WHO),
        ("{en},{wav}", WAVS, ENGLISH, None),
        ("{id};{zh}", IDS, CHINESE, None),
        ("{wav}\t{en}", WAVS, ENGLISH, None),
        ("{en}\t{id}", IDS, ENGLISH, None),
        ("{id}\t{who}\t{zh}", IDS, CHINESE, WHO),
        ("{id}\t{wav}\t2.5\t{en}", IDS, ENGLISH, None),
        ("{en} ({id})", IDS, ENGLISH, None),
        ("<s> {en} </s> ({id})", IDS, ENGLISH, None),
        ("{en} ({id} -4711)", IDS, ENGLISH, None),
        ("{id}:{zh}", IDS, CHINESE, None),
        ("{id}：{zh}", IDS, CHINESE, None),
        ("{id}: {en}", IDS, ENGLISH, None),
        ("{id}:雪(ゆき)です。,ユキデス。", IDS, ["雪です。"] * 4, None),
        ("{id}:{zh},ユキガフル。", IDS, CHINESE, None),
        ("{id}\t{zh}#4\n\t{py}", IDS, CHINESE, None),
        ("{id} {zh}\n{py}", IDS, CHINESE, None),
        ("{id}\t{en}\n  {ipa}", IDS, ENGLISH, None),
        ("{id}\t雪 xue3 花儿 huar1", IDS, ["雪花儿"] * 4, None),
    ],
)
def test_each_field_is_found_and_lines_stay_as_typed(tmp_path, pattern, ids, texts, speakers):
    sentences = read(tmp_path, "\n".join(rows(pattern)))
    assert [(s.id, s.text.strip()) for s in sentences] == list(zip(ids, texts, strict=True))
    assert [s.speaker for s in sentences] == (speakers or [None] * 4)
    assert [s.typed for s in sentences] == rows(pattern)


@pytest.mark.parametrize(
    "content",
    [
        "Yes, we can.\nNo, we cannot.\nWell, perhaps.",
        "File, save, and quit\nThen, rest, and eat\nLater, walk, and talk",
        "Words, words, words\nWell, my lord, why\nNo, sir, no",
        "Yes, do.\nIt lists the name, file, text, and size.\nWell, good.",
        "1984, a cold year.\n1990, a warm one.\n2001, a wet one.",
        "They paid 1,000\nWe paid 2,500\nYou paid 3,100",
        "你好,世界\n早上好,老师\n再见,朋友",
        "He came; she left.\nIt rained; we ran.\nI sang; they fled.",
        "Note: it is hot.\nWarning: it is wet.\nHint: it is red.",
        "Speaker1: Hello.\nSpeaker2: Hi.\nSpeaker1: Tea?\nSpeaker2: Please.",
        "At 10:30 we left.\nAt 11:45 we ate.",
        "We saw Alien (1979)\nThey saw Heat (1995)\nI saw Up (2009)",
        "They won (3-1)\nWe lost (0-2)\nYou drew (1-1)",
        "It is hot (very)\nIt is wet (slightly)",
        "Type yes|no to go on.\nPick left|right now.",
        "Either|or is a choice.\nNeither|nor is none.",
        "Roses are red | violets are blue\nThe sun is up | the day is new",
        "आज बहुत ठंड है|\nहम घर जा रहे हैं|\nवह कल आएगा|",
        "आज बहुत ठंड है| हम घर पर हैं|\nवह कल फिर आएगा| तुम भी आना|",
        "A poem has a first line\n\tand then a second\nAnd a third line\n\tand so on",
    ],
)
def test_prose_is_no_table(tmp_path, content):
    assert [sentence.text for sentence in read(tmp_path, content)] == content.split("\n")


@pytest.mark.parametrize(
    "pattern",
    ["{id} {en}", "{id}\t{en}", "{id}:00{line} {en}", "{id}:A {en}", "{id},{line} {en}",
     "{id} {en} (noise_{line})", "{id} {py}", "{id} one,two", "{id} a | b", "{id}\t{line}"],
)  # fmt: skip
def test_a_kaldi_table_stays_one(tmp_path, pattern):
    (path := tmp_path / "words.txt").write_text("\n".join(rows(pattern)))
    assert detect_format(path) == "kaldi"


@pytest.mark.parametrize(
    ("header", "pattern", "message"),
    [
        ("id,duration,speaker\n", "{id},2.5,{who}", "no column called text.*id, duration, speaker"),
        ("Nr;Satz\n", "{line};{en}", "it has Nr, Satz.*--text-column"),
        ("Datei|Satz\n", "{wav}|{en}", "it has Datei, Satz"),
        ("A title\nname,age,town\n", "{word},4{line},Bern", "list.txt:2: .*name, age, town"),
        ("", "{wav},2.5,{n}", "no column of it has words"),
    ],
)
def test_a_table_without_text_is_refused_by_name(tmp_path, header, pattern, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, header + "\n".join(rows(pattern)))


@pytest.mark.parametrize(
    ("header", "pattern", "column", "texts"),
    [
        ("", "{wav}|{en}|{ipa}", "3", IPA),
        ("", "{id}\t{zh}\t{en}", "3", ENGLISH),
        ("", "{word},{zh}", "2", CHINESE),
        ("Nr;Satz\n", "{line};{en}", "2", ENGLISH),
        ("id\ttext\tipa\n", "{id}\t{en}\t{ipa}", "3", IPA),
        # These are targets, and the number is meant for the pool.
        ("", "{id}|{en}", "3", ENGLISH),
        ("", "{id}|{en}", "1", ENGLISH),
        ("", "{en}", "2", ENGLISH),
    ],
)
def test_the_text_is_picked_by_number(tmp_path, header, pattern, column, texts):
    assert [s.text for s in read(tmp_path, header + "\n".join(rows(pattern)), column)] == texts


def test_a_number_past_the_fields_is_refused(tmp_path):
    with pytest.raises(InputError, match="from 1 to 3"):
        read(tmp_path, "\n".join(rows("{id}|{who}|{en}")), "4")


def test_a_guess_is_told_and_comments_stay_above(tmp_path, caplog):
    (path := tmp_path / "list").write_text("\n".join(["# a|b", *rows("{id}|{who}|{en}")]))
    with caplog.at_level(logging.INFO, "speechsift"):
        sentences = SentenceList(path, detect_format(path))
    assert (sentences.heading, [s.id for s in sentences]) == (["# a|b"], IDS)
    assert "speaker in field 2, text in field 3" in caplog.text


def test_a_bar_in_the_text_loses_nothing(tmp_path, caplog):
    sentences = read(tmp_path, "\n".join([*rows("{id}|{en}|{n}"), "x_1|This|that.|3"]))
    assert (sentences[-1].text, sentences[-1].speaker) == ("This|that.", "3")
    assert "list.txt:5: has more than 3 fields" in caplog.text


@pytest.mark.parametrize(
    ("pattern", "last", "message"),
    [
        ("{en} ({id})", "No id here", ":5: is not words"),
        ("{en} ({id})", "Again (rec_000)", ":5: the id rec_000 is repeated from line 1"),
        ("{id}:{zh}", "没有", ":5: is not id:text"),
        ("{id}\t{zh}\n\t{py}", "没有", ":9: is neither"),
        ("{wav},{en}", "Nothing else", ":5: has 1 fields"),
        ("{id}|{en}", "\n".join(rows("{id}|{en}")), ":5: the id rec_000 is repeated"),
    ],
)
def test_a_broken_line_is_named(tmp_path, pattern, last, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "\n".join([*rows(pattern), last]))


def test_trn_keeps_optional_words_and_empty_hypotheses(tmp_path):
    (path := tmp_path / "hyp.trn").write_text(";; by hand\ni (uh) see (one)\n (two)\nso(three)\n")
    assert is_trn(path)
    assert read_trn(path) == {"one": "i (uh) see", "two": "", "three": "so"}


def test_the_transcripts_of_an4_have_the_ids_of_its_file_list(shared_data):
    etc = shared_data / "an4" / "etc"
    assert detect_format(etc / "an4_train.transcription") == "trn"
    words = read_trn(etc / "an4_train.transcription")
    assert list(words) == [
        x.split("/")[-1] for x in (etc / "an4_train.fileids").read_text().split()
    ]
    assert not any("<" in text for text in words.values())


def mutated(rng):
    mark = rng.choice(["|", ",", ", ", ";", "\t", ":", " "])
    names = rng.sample(sorted(COLUMNS), rng.randint(1, 4))
    pattern = mark.join(f"{{{name}}}" for name in names) + rng.choice(["", " ({id})", "\n\t{py}"])
    header = rng.choice([[], ["# a"], [mark.join(["id", "text", "wav", "x"][: len(names)])]])
    content = "\n".join(header + rows(pattern))
    for _ in range(rng.randint(0, 4)):
        at, noise = rng.randrange(len(content) + 1), rng.choice([*'|,;\t:"()#\n 1²\x85', "Total"])
        content = content[:at] + noise * rng.randint(0, 2) + content[at + rng.choice([0, 1, 40]) :]
    return content


def test_a_mutated_list_gives_its_own_lines_or_our_error(tmp_path):
    rng, path = random.Random(0), tmp_path / "list"
    for _ in range(400):
        path.write_text(content := mutated(rng))
        column = rng.choice([None, None, "0", "1", "3", "text"])
        form = rng.choice([detect_format(path, column)] * 9 + list(get_args(TextFormat)))
        with contextlib.suppress(InputError):
            for sentence in [] if form == "kaldi" else SentenceList(path, form, column):
                assert sentence.id
                assert sentence.typed.split("\n")[0] == content.split("\n")[sentence.line - 1]


@pytest.mark.parametrize(
    ("name", "pattern", "texts", "speakers"),
    [
        ("list.txt", "{line}、{zh}", CHINESE, None),
        ("list.txt", "（{line}）{zh}", CHINESE, None),
        ("list.txt", "{line}.{zh}", CHINESE, None),
        ("list.txt", "{id}.pcm :: {zh}", CHINESE, None),
        ("list.txt", "{en}\t{ipa}", ENGLISH, None),
        ("list.txt", "{line}\teng\t{en}", ENGLISH, None),
        ("list.txt", "{name}\t{en}", ENGLISH, NAMES),
        ("list.txt", "{en}\t{name}", ENGLISH, NAMES),
        ("list.csv", '{name},"{en}"', ENGLISH, NAMES),
        ("list.csv", '"{en}",{name}', ENGLISH, NAMES),
    ],
)
def test_only_the_sentence_is_text(name, pattern, texts, speakers, tmp_path):
    found = read(tmp_path, "\n".join(rows(pattern)), name=name)
    assert [x.text for x in found] == texts
    assert [x.speaker for x in found] == (speakers or [None] * 4)


def test_files_are_the_ids_where_a_sentence_number_repeats(tmp_path):
    lines = rows("{wav}\t{en}")
    found = read(tmp_path, "".join(f"{n}\t{x}\n" for n, x in zip("7789", lines, strict=True)))
    assert [x.id for x in found] == WAVS


@pytest.mark.parametrize(("comment", "pattern"), [("# List 1", "{en}"), ("; v2", "{en} ({id})")])
def test_a_comment_above_the_list_is_no_sentence(comment, pattern, tmp_path):
    assert [x.text for x in read(tmp_path, "\n".join([comment, *rows(pattern)]))] == ENGLISH


def test_a_first_line_of_many_underscores_is_told_at_once(tmp_path):
    (path := tmp_path / "list.csv").write_text(f"who,{'a_b' * 8000}1\n1,yes\n2,no\n3,maybe\n")
    assert detect_format(path) in ("table", "plain")
