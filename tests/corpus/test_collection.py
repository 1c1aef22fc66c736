import contextlib
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.corpus.documents import read_collection
from speechsift.errors import InputError
from speechsift.text.normalize import normalize
from tests.corpus.forms import CORPUS, FORMS, write_audio

DOCUMENTS = [("007", "Un café."), ("a", ""), ("b", "早上 好")]
TABLE = "".join(f"{key}\t{text}\n" for key, text in DOCUMENTS)
JSON_LINES = "".join(json.dumps({"id": key, "text": text}) + "\n" for key, text in DOCUMENTS)


def read(folder, content, form=None):
    (folder / "documents").write_bytes(content)
    return list(read_collection(folder / "documents", form))


@pytest.mark.parametrize("content", [TABLE, JSON_LINES], ids=["table", "jsonl"])
@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n" + text).replace("\n", "\r\n\r\n").rstrip().encode("utf-8-sig"),
    ],
)
def test_one_document_a_line(tmp_path, content, encode):
    assert read(tmp_path, encode(content)) == DOCUMENTS


def test_other_json_keys_and_lines_without_ids(tmp_path):
    content = b'{"_id": 7, "title": "T", "contents": "x"}\n{"body": "\\ud800y\\u0000"}'
    assert read(tmp_path, content) == [("7", "T\n\nx"), ("2", " y ")]
    assert read(tmp_path, b'{"text": null}') == [("1", "")]
    assert read(tmp_path, b"a b\n\na c", "lines") == [("1", "a b"), ("3", "a c")]


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("Rain fell hard.\nOwls sat there.", ("1", "Rain fell hard.")),
        ("the rain fell\nowls sat on the roof", ("1", "the rain fell")),
        ("weather rain fell\nbirds owls sat", ("weather", "rain fell")),
        ("RAIN FELL\nRAIN STOPPED", ("1", "RAIN FELL")),
        ("weather Rain fell.\nbirds Owls sat.", ("weather", "Rain fell.")),
        ("Weather\train fell\nBirds\towls sat", ("Weather", "rain fell")),
        ("d1 Rain fell (AP)\nd2 Owls sat (UPI)", ("d1", "Rain fell (AP)")),
        ("d1\tA title\tRain fell.\nd2\tThe next\tOwls sat.", ("d1", "A title\tRain fell.")),
        ("a-1|Rain fell.\na-2|Owls sat.", ("a-1", "Rain fell.")),
        ("id,speaker,text\nu1,ann,Rain fell.", ("u1", "Rain fell.")),
        ('( u1 "Rain fell." )', ("u1", "Rain fell.")),
    ],
)
def test_ids_are_told_from_first_words_and_other_fields(tmp_path, content, first):
    assert read(tmp_path, content.encode())[0] == first


LISTED = "The bus was late\nAre we there yet?\nNobody knew\nIt rained\nWe left\nDogs barked\n"
WRAPPED = (
    "The bus that takes us into\ntown was late. When it came to\nLeeds we had all\ngone home.\n"
)


@pytest.mark.parametrize(
    ("content", "count"),
    [
        (LISTED, 6),
        (LISTED.lower(), 6),
        (LISTED.upper(), 6),
        (LISTED.replace("knew", "knew.").replace("barked", "barked."), 6),
        (WRAPPED, 2),
        (WRAPPED.upper(), 2),
        (WRAPPED.replace(". W", " and w"), 1),
    ],
    ids=range(7),
)
def test_line_ends_part_sentences_unless_prose_is_wrapped(tmp_path, content, count):
    (tmp_path / "notes.txt").write_text(content)
    ((_, text),) = read_collection(tmp_path)
    assert len(normalize(text)) == count


def test_folder(tmp_path, caplog):
    files = {"b/c d.gz": gzip.compress(b"two"), "a\n": b"caf\xe9", ".hidden": b"x"}
    files |= {"photo": b"\xff\xd8\0\1", "more.jsonl": b'{"text": "three"}'}
    (tmp_path / "b").mkdir()
    (tmp_path / "loop").symlink_to(tmp_path)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    expected = [("a%0A", "café\n"), ("b/c d.gz", "two\n"), ("more.jsonl:1", "three")]
    assert list(read_collection(tmp_path)) == expected
    assert "not a text file: loop, photo" in caplog.text


def test_a_field_can_be_named(tmp_path):
    (news := tmp_path / "news").write_text('{"id": "a", "story": "x y"}\n{"id": "b", "story": "z"}')
    assert list(read_collection(news, text_column="story")) == [("a", "x y"), ("b", "z")]


@pytest.mark.parametrize("form", FORMS)
def test_any_corpus_is_a_collection(tmp_path, form):
    path = form(tmp_path)
    for source in {path, tmp_path}:
        texts = sorted(text.strip() for _, text in read_collection(source))
        assert texts == sorted(said.text for said in CORPUS)


def test_a_recording_or_a_catalogue_among_documents_hides_none(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.txt").write_text(name)
    write_audio(tmp_path / "a.wav", CORPUS[0].samples)
    assert len(list(read_collection(tmp_path))) == 3
    (tmp_path / "metadata.csv").write_text("file_name,text\na.wav,a\n")
    assert {"a.txt", "b.txt", "c.txt"} <= dict(read_collection(tmp_path)).keys()


def test_a_data_dir_is_its_transcripts(tmp_path):
    (tmp_path / "text").write_text(TABLE, "utf-8")
    (tmp_path / "utt2spk").write_text("a a")
    assert list(read_collection(tmp_path)) == DOCUMENTS
    assert [key for key, _ in read_collection(tmp_path, "folder")] == ["text", "utt2spk"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no documents"),
        (b"d1 cat\nd1 dog", ":2: the id d1 is repeated.*--collection-format lines"),
        (b'{"text": "a"}\n{"text": ', ":2: is not one JSON object"),
        (b'{"story": "a"}', "has story.*--text-column"),
        (b'{"text": "a"}\n{"text": ' + b"[" * 100_000, ":2: is not one JSON object"),
        (b'{"text": "a"}\n{"words": "a"}', ":2: has no string named text"),
    ],
    ids=range(6),
)
def test_broken_files_are_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.lists(st.text(st.characters(codec="utf-8", min_codepoint=1)), min_size=1))
def test_json_round_trip(tmp_path, texts):
    content = "\n".join(json.dumps({"text": text}) for text in texts)
    assert [text for _, text in read(tmp_path, content.encode())] == texts


@given(st.integers(0, len(JSON_LINES)), st.integers(0, 9), st.binary(max_size=3))
def test_mutated_files_give_documents_or_our_error(tmp_path, start, length, inserted):
    content = JSON_LINES.encode()
    with contextlib.suppress(InputError):
        documents = read(tmp_path, content[:start] + inserted + content[start + length :])
        assert all(len(key.splitlines()) == 1 for key, _ in documents)


def test_published_collections(shared_data):
    folder = shared_data / "documents"
    speeches = dict(read_collection(folder / "state_union"))
    assert len(speeches) == 36
    assert all(len(text) > 9000 and "\ufffd" not in text for text in speeches.values())
    assert len(dict(read_collection(folder / "reuters_collection.txt.gz"))) == 15_361
