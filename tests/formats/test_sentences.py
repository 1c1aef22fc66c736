import contextlib
import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats.ngram_counts import is_ngram_counts, read_ngram_counts
from speechsift.formats.sentences import SentenceList, detect_format

FIRST, SECOND = "Hello, dear world.", 'He said "go on'
LISTS = {
    "plain": ("plain", f"{FIRST}\n\n{SECOND}\n"),
    "festival": ("festival", f'( a1 "{FIRST}" )\n; note\n(a2 "He said \\"go on")\n'),
    "filelist": ("pipe", f"wavs/a 1.wav|{FIRST}\nwavs/a2.wav|{SECOND}\n"),
    "speakers": ("pipe", f"a1|{FIRST}|7\na2|{SECOND}|8\n"),
    "raw and spoken": ("pipe", f"a1|Hello, 2.|{FIRST}\na2|{SECOND}|{SECOND}\n"),
    "common voice": ("table", f"client_id\tpath\tsentence\nx\ta1\t{FIRST}\nx\ta2\t{SECOND}\n"),
    "csv": ("table", f'ID,Text\na1,"{FIRST}"\n,\na2,"He said ""go on"\n'),
    "titled": ("table", f'Prompts\n"id";"text"\na1;{FIRST}\na2;{SECOND}\n'),
}
TEXTS = st.lists(st.text('ab é早,;"', min_size=1).map(lambda x: f"x{x}x"), min_size=1, max_size=5)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("lists") / "list"

    def written(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


def read(path, column=None):
    return list(SentenceList(path, detect_format(path, column), column))


@pytest.mark.parametrize("kind", LISTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_form_is_told_from_its_content(file, kind, encoding):
    form, content = LISTS[kind]
    path = file(content.replace("\n", "\r\n").encode(encoding))
    assert detect_format(path) == form
    assert [sentence.text for sentence in read(path)] == [FIRST, SECOND]
    assert all(sentence.typed in content.split("\n") for sentence in read(path))


@pytest.mark.parametrize(
    ("content", "form"),
    [
        ("utt1 hello\nutt2\n", "kaldi"),
        ("spk-a hello | there\nspk-b a | b\n", "kaldi"),
        ("utt7\t早上\t好\nutt8\t你\t好 吗\n", "kaldi"),
        ("Text, he said, is dead.\nYes, quite.\n", "plain"),
        ("1984 was long ago.\nIt was.\n", "plain"),
        ("他有3个\n我有5个\n", "plain"),
    ],
)
def test_tables_of_ids_are_told_from_sentences(file, content, form):
    assert detect_format(file(content)) == form


def test_another_column_can_be_named(file):
    path = file("nr\tsatz\tquelle\n1\tGuten Tag.\tx\n2\tBis bald.\ty\n")
    with pytest.raises(InputError, match="--text-column"):
        read(path)
    assert [(s.id, s.text) for s in read(path, "Satz")] == [("2", "Guten Tag."), ("3", "Bis bald.")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('( a "x" )\n( b "y" )\nc z\n', "list:3: is not"),
        ("a|x\nb|y\nc z\n", "list:3: is not"),
        ("a|x\nb|y\na|z\n", "list:3: the id a is repeated from line 1"),
        ("id,text\na,x\nb,well, no\n", "list:3: has 3 fields"),
        ('id,text\na,x\nb,"open\nc,y\n', "list:3: is not a valid row"),
    ],
)
def test_a_broken_line_is_named(file, content, message):
    with pytest.raises(InputError, match=message):
        read(file(content))


@given(TEXTS, st.sampled_from(",;\t"))
def test_round_trip_of_what_the_csv_module_writes(file, texts, delimiter):
    stream = io.StringIO()
    texts = texts if delimiter == "\t" else [text.replace("b", "\n") for text in texts]
    csv.writer(stream, delimiter=delimiter).writerows([("id", "text"), *enumerate(texts)])
    assert [sentence.text for sentence in read(file(stream.getvalue()))] == texts


@given(st.sampled_from(sorted(LISTS)), st.integers(0, 70), st.integers(0, 9), st.binary(max_size=4))
def test_a_mutated_list_gives_sentences_or_our_error(file, kind, place, cut, noise):
    content = LISTS[kind][1].encode()
    path = file(content[:place] + noise + content[place + cut :])
    with contextlib.suppress(InputError):
        sentences = [] if detect_format(path) == "kaldi" else read(path)
        assert all(sentence.id and sentence.typed.strip() for sentence in sentences)


@given(
    st.dictionaries(
        st.tuples(*[st.sampled_from(["a", "ʃ", "2"])] * 2), st.floats(0, 1e9), min_size=1
    )
)
def test_round_trip_of_ngram_counts(file, counts):
    path = file("".join(f"{' '.join(ngram)}\t{count}\n" for ngram, count in counts.items()))
    assert is_ngram_counts(path)
    assert read_ngram_counts(path) == counts


@given(st.sampled_from(["a b -1", "a b nan", "a b 1e99", "a b", "7"]) | st.text(max_size=5))
def test_a_mutated_table_of_counts_gives_counts_or_our_error(file, line):
    with contextlib.suppress(InputError):
        counts = read_ngram_counts(file(f"a b 2\n{line}\n".encode(errors="replace")))
        assert all(ngram and 0 <= count <= 1e15 for ngram, count in counts.items())
