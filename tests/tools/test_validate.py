import gzip
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError, SpeechsiftError, UsageError
from speechsift.formats.text import MAX_LINE_BYTES
from speechsift.tools.commands.validate import validate
from tests.stages.lexicon.folders import DICT_DIR, SILPROB_FILES, kaldi_verdict, write_folder

DATA = {
    "utt2spk": "a-1 a\na-2 a\nb-1 b\n",
    "spk2utt": "a a-1 a-2\nb b-1\n",
    "text": "a-1 voilà Šárka\na-2\nb-1 yes no\n",
    "wav.scp": "r1 r1.wav\nr2 sox r2.sph -t wav - |\n",
    "segments": "a-1 r1 0 1.5\na-2 r1 1.5 3\nb-1 r2 0.25 2\n",
    "feats.scp": "a-1 f.ark:4\na-2 f.ark:90\nb-1 f.ark:200\n",
    "cmvn.scp": "a c.ark:2\nb c.ark:80\n",
    "vad.scp": "a-1 v.ark:4\na-2 v.ark:9\nb-1 v.ark:20\n",
    "spk2gender": "a f\nb m\n",
    "spk2warp": "a 0.9\nb 1.1\n",
    "utt2warp": "a-1 0.9\na-2 1\nb-1 1.1\n",
    "utt2lang": "a-1 fr\na-2 fr\nb-1 en\n",
    "utt2uniq": "a-1 a-1\na-2 a-1\nb-1 b-1\n",
    "utt2dur": "a-1 1.5\na-2 1.5\nb-1 1.75\n",
    "utt2num_frames": "a-1 148\na-2 148\nb-1 173\n",
    "reco2dur": "r1 3\nr2 2.5\n",
    "reco2file_and_channel": "r1 call A\nr2 call B\n",
}
WHOLE = {name: DATA[name] for name in ("utt2spk", "spk2utt", "text")} | {
    "wav.scp": "a-1 1.wav\na-2 2.wav\nb-1 3.wav\n",
    "reco2dur": "a-1 1\na-2 2\nb-1 3\n",
}
DICT = DICT_DIR | SILPROB_FILES | {"nonterminals.txt": "#nonterm:name\n#nonterm:city\n"}


def edit(files, name, old, new):
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


def speakers(utt2spk, spk2utt):
    return {"utt2spk": utt2spk, "spk2utt": spk2utt}


# Each is (folder, what its one line of report holds).
BROKEN = [
    (DATA | {"utt2spk": None}, "utt2spk: is missing"),
    (DATA | {"spk2utt": None}, "spk2utt: is missing"),
    (DATA | {"spk2utt": ""}, "spk2utt: is empty"),
    (DATA | {"text": ""}, "text: is empty"),
    (DATA | {"text": DATA["text"].encode("utf-16")}, "text: is UTF-16"),
    (DATA | {"spk2utt": None, "spk2utt.gz": gzip.compress(b"a a-1\n")}, "gz: is compressed"),
    (DATA | {"wav.scp": None}, "segments: has no wav.scp"),
    (edit(DATA, "utt2spk", "b-1 b", "b-1 b c"), "utt2spk:3: b-1 has 'b c' where one speaker"),
    (edit(DATA, "utt2spk", "\n", "\r\n"), "utt2spk:1: has carriage returns"),
    (edit(DATA, "utt2spk", "a-2 a", "a-2\ta"), "utt2spk:2: the white space around a differs"),
    (speakers("13_1 13\n1_2 1\n", "1 1_2\n13 13_1\n"), "utt2spk:2: utterance 1_2 sorts after 13_1"),
    (edit(DATA, "spk2utt", "a-1 a-2", "a-2 a-1"), "spk2utt:1: speaker a does not have"),
    (edit(DATA, "spk2utt", " a-2", ""), "spk2utt:1: speaker a does not have"),
    (edit(DATA, "spk2utt", " b-1", ""), "spk2utt:2: b has '' where a list"),
    (edit(DATA, "text", "a-1", "\ufeffa-1"), "text:1: starts with a byte-order mark"),
    (edit(DATA, "text", "no\n", "no"), "text:3: the last line has no line end"),
    (edit(DATA, "text", "\n", "\r\n"), "text:1: has carriage returns"),
    (edit(DATA, "text", "a-2\n", "a-2\n\n"), "text:3: the line is blank"),
    (edit(DATA, "text", "a-2\n", "a-2\na-2 x\n"), "text:3: the id a-2 is repeated from line 2"),
    (edit(DATA, "text", "a-2\n", ""), "text: has no line for a-2 (from utt2spk:2)"),
    (edit(DATA, "text", "a-2\n", "a-2\na-3\n"), "text:3: a-3 is not in utt2spk"),
    (edit(DATA, "text", "yes no", "yes\u00a0no"), "text:3: has the white space <U+00A0>"),
    (edit(DATA, "text", "b-1 ", "b-1\u3000"), "text:3: has the white space <U+3000>"),
    (edit(DATA, "text", "yes", "\x1b[1m"), "text:3: has the character <U+001B>"),
    (edit(DATA, "text", "yes", "<s>"), "text:3: b-1 has the word <s>"),
    (edit(DATA, "text", "yes", "#0.5"), "text:3: b-1 has the word #0"),
    (DATA | {"cmvn.scp": "b c:1\na c:2\n"}, "cmvn.scp:2: a comes after b"),
    (edit(DATA, "cmvn.scp", "b c.ark:80\n", ""), "cmvn.scp: has no line for b (from utt2spk:3)"),
    (edit(DATA, "wav.scp", "r1.wav", "~/r1.wav"), "wav.scp:1: the path of r1 starts with ~"),
    (edit(DATA, "wav.scp", "|\n", "|\nr3 r3.wav\n"), "wav.scp:3: r3 is not in segments"),
    (edit(WHOLE, "wav.scp", "a-2 2.wav\n", ""), "wav.scp: has no line for a-2"),
    (edit(WHOLE, "reco2dur", "a-2 2\n", ""), "reco2dur: has no line for a-2"),
    (edit(DATA, "segments", "1.5 3", "1.5 1.5"), "segments:2: a-2 has 'r1 1.5 1.5'"),
    (edit(DATA, "segments", "1.5 3", "1.5 3 A"), "segments:2: a-2 has 'r1 1.5 3 A'"),
    (edit(DATA, "segments", "1.5 3", "1.5 -1"), "segments:2: a-2 ends at -1"),
    (edit(DATA, "feats.scp", "a-2 f.ark:90\n", ""), "feats.scp: has no line for a-2"),
    (edit(DATA, "vad.scp", "a-2 v.ark:9\n", ""), "vad.scp: has no line for a-2"),
    (edit(DATA, "utt2lang", "en\n", "en\nc en\n"), "utt2lang:4: c is not in utt2spk"),
    (edit(DATA, "utt2uniq", "b-1 b-1\n", ""), "utt2uniq: has no line for b-1"),
    (edit(DATA, "spk2gender", "f", "F"), "spk2gender:1: a has 'F' where m or f"),
    (edit(DATA, "spk2warp", "1.1", "1.5"), "spk2warp:2: b has '1.5'"),
    (edit(DATA, "utt2warp", "0.9", "0.5"), "utt2warp:1: a-1 has '0.5'"),
    (edit(DATA, "utt2dur", "1.75", "0"), "utt2dur:3: b-1 has '0'"),
    (edit(DATA, "utt2num_frames", "173", "17.3"), "utt2num_frames:3: b-1 has '17.3'"),
    (edit(DATA, "reco2dur", "2.5", "-2"), "reco2dur:2: r2 has '-2'"),
    (edit(DATA, "reco2file_and_channel", "B", "2"), "channel:2: r2 has 'call 2'"),
    (DICT | {"silence_phones.txt": None}, "silence_phones.txt: is missing"),
    (DICT | {"nonsilence_phones.txt": ""}, "nonsilence_phones.txt: is empty"),
    (DICT | {"optional_silence.txt": None}, "optional_silence.txt: is missing"),
    (DICT | {"optional_silence.txt": "SIL"}, "silence.txt:1: the last line has no line end"),
    (DICT | {"optional_silence.txt": "SIL SPN\n"}, "silence.txt:1: has more than one phone"),
    (DICT | {"optional_silence.txt": "b\n"}, "the phone b is not in silence_phones.txt"),
    (edit(DICT, "nonsilence_phones.txt", "x\n", "x\nb\n"), ":5: the phone b is already in nonsil"),
    (edit(DICT, "nonsilence_phones.txt", "x\n", "x\nSPN\n"), "SPN is already in silence_phones"),
    (edit(DICT, "nonsilence_phones.txt", "x\n", "x\ny_B\n"), ":5: Kaldi does not allow the phone"),
    (edit(DICT, "silence_phones.txt", "SPN", "SPN #1"), ":2: Kaldi does not allow the phone #1"),
    (edit(DICT, "nonsilence_phones.txt", "b\nc", "b c"), ":2: the phones b c share a line"),
    (DICT | {"extra_questions.txt": None}, "the phones a0 a1 share a line"),
    (edit(DICT, "extra_questions.txt", "a0", "a0 q"), "questions.txt:2: the phone q is in neither"),
    (DICT_DIR | {"lexicon.txt": None}, "has neither lexicon.txt nor lexiconp.txt"),
    (edit(DICT_DIR, "lexicon.txt", "é c", "é q"), "lexicon.txt:7: the phone q is in neither"),
    (edit(DICT_DIR, "lexicon.txt", "é c", "é"), "lexicon.txt:7: é has no pronunciation"),
    (edit(DICT_DIR, "lexicon.txt", "é c", "</s> SIL"), ":7: Kaldi reserves the word </s>"),
    (
        edit(DICT_DIR, "lexicon.txt", "é c", "ab a1 b"),
        ":7: this entry of ab is repeated from line 2",
    ),
    (edit(DICT_DIR, "lexicon.txt", "é c", "é\u2009c"), ":7: has the white space <U+2009>"),
    (edit(DICT_DIR, "lexicon.txt", "\n", "\r\n"), "lexicon.txt:1: has carriage returns"),
    (edit(DICT, "lexicon.txt", "b a0 x", "b a1 x"), "lexiconp.txt:4: from here on the entries"),
    (edit(DICT, "lexicon.txt", "é c\n", "é c\nz c\n"), "lexicon.txt:8: from here on the entries"),
    (edit(DICT, "lexiconp.txt", "0.25", "0"), "lexiconp.txt:4: bach has '0' where a probability"),
    (edit(DICT, "lexiconp_silprob.txt", "0.4", "1.4"), "silprob.txt:4: bach has '1.4'"),
    (DICT | {"silprob.txt": None}, "silprob.txt: is missing"),
    (edit(DICT, "silprob.txt", "0.9", "1.9"), "silprob.txt:1: is not <s>"),
    (edit(DICT, "silprob.txt", "overall", "all"), "silprob.txt:4: is not <s>"),
    (edit(DICT, "nonterminals.txt", "city", "name"), "nonterminals.txt:2: is not one new"),
]
# Each is (folder, what its warning holds).
VALID = [
    (DATA, ""),
    (WHOLE, ""),
    (DICT, ""),
    (DICT | {"lexicon.txt": None}, ""),
    (edit(DICT_DIR, "lexicon.txt", " ", "\t "), ""),
    (edit(DATA, "utt2spk", " ", "\t"), ""),
    (edit(DATA, "text", "yes", "a#0 #01 <s>s zero\u200bwidth"), ""),
    (speakers("000123 s\n12 s\n", "s 000123 12\n"), "one speaker only"),
    (edit(DATA, "wav.scp", "\n", "\r\n"), "wav.scp:1: has carriage returns"),
    (DATA | {"text": b"a-1\na-2 caf\xe9\nb-1\n"}, "text:2: is not UTF-8"),
    (edit(DATA, "reco2file_and_channel", "B", "1"), "r2 has channel 1"),
    (edit(DICT, "lexiconp_silprob.txt", "1.3", "0"), "bach has '0' where a factor"),
]
# Faults that slip through Kaldi's scripts, and stop a later step.
STRICTER = [
    (edit(DATA, "utt2dur", "1.75", "long"), "utt2dur:3: b-1 has 'long'"),
    (edit(DATA, "feats.scp", " f.ark:90", ""), "feats.scp:2: a-2 has '' where a path"),
    (edit(DATA | {"text": None}, "segments", "a-2 r1 1.5 3\n", ""), "has no line for a-2"),
    (edit(DICT_DIR, "lexicon.txt", "<unk>", "\ufeff<unk>"), "byte-order mark"),
    (edit(DICT_DIR, "lexicon.txt", "é c", "ab  a1 b"), "repeated from line 2"),
    (DICT_DIR | {"lexicon.txt": ""}, "lexicon.txt: is empty"),
]


def named(cases):
    return pytest.mark.parametrize(("files", "expected"), cases, ids=[case[1] for case in cases])


def problems(folder, **options):
    try:
        validate(folder, **options)
    except SpeechsiftError as error:
        return str(error).splitlines()[1:] or [str(error)]
    return []


def kaldi_accepts(kaldi_scripts, folder, files):
    return kaldi_verdict(kaldi_scripts, folder, "silence_phones.txt" in files)[0]


@named(BROKEN + STRICTER)
def test_one_fault_gives_one_message(tmp_path, files, expected):
    (message,) = problems(write_folder(tmp_path / "dir", files))
    assert expected in message


@named(VALID)
def test_valid_dirs_pass(tmp_path, files, expected):
    warnings = validate(write_folder(tmp_path / "dir", files)).details["warnings"]
    assert len(warnings) == bool(expected)
    assert expected in "".join(warnings)


@named(BROKEN)
def test_kaldi_refuses_the_broken_dirs(kaldi_scripts, tmp_path, files, expected):
    assert not kaldi_accepts(kaldi_scripts, write_folder(tmp_path / "dir", files), files)


@named(VALID + STRICTER)
def test_kaldi_accepts_the_others(kaldi_scripts, tmp_path, files, expected):
    assert kaldi_accepts(kaldi_scripts, write_folder(tmp_path / "dir", files), files)


def damaged(files, draw):
    """One slip of the kind that editing a table by hand makes."""
    name = draw.choice(sorted(files))
    rows = [line.split() for line in files[name].splitlines()]
    at, other = draw.randrange(len(rows)), draw.randrange(len(rows))
    field = draw.randrange(len(rows[at]))
    slip = draw.choice(["remove", "empty", "drop", "repeat", "swap", "blank", "field", "borrow"])
    if slip == "remove":
        return files | {name: None}
    if slip == "empty":
        rows = []
    elif slip == "drop":
        del rows[at]
    elif slip in ("repeat", "blank"):
        rows.insert(at, rows[other] if slip == "repeat" else [])
    elif slip == "swap":
        rows[at], rows[other] = rows[other], rows[at]
    elif slip == "field":
        rows[at].insert(field + 1, "2")
    else:
        rows[at][field] = rows[other][min(field, len(rows[other]) - 1)]
    space, end = draw.choice([(" ", "\n")] * 4 + [("\t", "\n"), ("  ", " \n"), (" ", "\r\n")])
    return files | {name: "".join(space.join(row) + end for row in rows)}


@pytest.mark.parametrize("files", [DATA, WHOLE, DICT], ids=["segments", "whole", "dict"])
def test_agrees_with_kaldi_on_random_slips(kaldi_scripts, tmp_path, files):
    verdicts = set()
    for seed in range(25):
        broken = damaged(files, random.Random(seed))
        folder = write_folder(tmp_path / str(seed), broken)
        verdicts.add(accepted := kaldi_accepts(kaldi_scripts, folder, files))
        assert accepted == (not problems(folder)), dict(broken.items() - files.items())
    assert verdicts == {True, False}


def test_reports_every_problem_in_one_go(cli, tmp_path):
    files = edit(DATA, "spk2gender", "f", "F") | {"utt2dur": "b-1 0\na-1 1\n", "spk2utt": None}
    folder = write_folder(tmp_path / "my données", edit(files, "text", "yes", "</s>"))
    result = cli("validate", folder, status=1)
    headline, *messages = result.stderr.splitlines()
    assert headline.endswith("has 6 problems:")
    places = [message.removeprefix(f"{folder}/").split(": ")[0] for message in messages]
    assert places == ["spk2gender:1", "spk2utt", "text:3", "utt2dur:1", "utt2dur:2", "utt2dur"]
    assert not result.stdout


def test_many_of_one_kind_are_counted(tmp_path):
    folder = write_folder(tmp_path / "dir", edit(DATA, "text", "a-2\n", "a-2\n" + "\n" * 1000))
    assert problems(folder, max_shown=2)[2:] == [f"{folder}/text: and 998 more of this kind."]


def test_options(tmp_path):
    folder = write_folder(tmp_path / "dir", edit(WHOLE, "text", "yes", "\x07"))
    assert "needs --no-feats for it" in validate(folder, non_print=True).lines[1]
    (message,) = problems(folder, non_print=True, require=["feats", "wav"])
    assert "feats.scp: is missing" in message
    with pytest.raises(UsageError, match="is a dict dir"):
        validate(write_folder(tmp_path / "dict", DICT), require=["wav"])


def test_other_things_are_refused(tmp_path):
    with pytest.raises(InputError, match="validate_lang"):
        validate(write_folder(tmp_path / "lang", {"L.fst": ""}))
    with pytest.raises(InputError, match="is not a folder"):
        validate(tmp_path / "lang/L.fst")
    folder = write_folder(tmp_path / "dir", DATA | {"feats.scp": None})
    (folder / "feats.scp").symlink_to("gone")
    assert "feats.scp: cannot be read" in problems(folder)[0]


def test_dirs_that_kaldi_made_pass(shared_data):
    tables = ("utt2spk", "optional_silence.txt")
    found = [path.parent for name in tables for path in (shared_data / "kaldi").rglob(name)]
    folders = [folder for folder in found if folder.name != "phones"]
    assert len(folders) >= 7
    assert not any(map(problems, folders))


@given(st.sampled_from([DATA, DICT]), st.data())
def test_any_bytes_give_a_verdict(tmp_path_factory, files, data):
    name = data.draw(st.sampled_from(sorted(files)))
    content = files[name].encode()
    at = data.draw(st.integers(0, len(content)))
    noise = data.draw(
        st.binary(max_size=6) | st.text("\r\n \t\u00a0{}", max_size=4).map(str.encode)
    )
    content = content[:at] + noise + content[at + data.draw(st.integers(0, 9)) :]
    folder = write_folder(tmp_path_factory.mktemp("bytes") / "dir", files | {name: content})
    assert all(m.startswith(str(folder)) and m.isprintable() for m in problems(folder))


def test_an_endless_line_is_refused_under_a_memory_cap(capped_cli, tmp_path):
    folder = write_folder(tmp_path / "dir", DATA | {"text": "a-1 " + "word " * 100})
    with open(folder / "text", "ab") as file:
        file.truncate(64 * MAX_LINE_BYTES)
    assert "text:1: a line is longer than" in capped_cli("validate", folder, status=1).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n \n", "has nothing but blank lines"),
        (gzip.compress(b"a-1 yes\n"), "is compressed"),
        ("a-1 yes\n".encode("utf-32"), "is UTF-32"),
        (b"a-1 \0B\4\1", "holds binary data"),
        (b"a" * 999, "a line is longer"),
        (b"a-1 yes\n" + b"a" * 999, "a line is longer"),
    ],
)
def test_a_text_that_gives_no_lines_has_its_own_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr("speechsift.tools.validation.lines.MAX_LINE_BYTES", 500)
    found = problems(write_folder(tmp_path / "data", DATA | {"text": content}))
    (message,) = [problem for problem in found if "the line is blank" not in problem]
    assert cause in message
