"""The formats that list arcs, and what all grammar formats share."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError, UsageError
from speechsift.formats.grammar import read_grammar
from speechsift.formats.vector_fst import Fst, to_bytes
from speechsift.stages.prompts.method.coverage import GrammarBigrams
from speechsift.stages.prompts.method.language import make_language
from tests.stages.prompts.naive import random_grammar, read, sentences

EXPECTED = {"go", "go on", "café on"}
SAMPLES = {
    "jsgf": "#JSGF V1.0;\ngrammar g;\npublic <s> = /2/ go [on] {t} | /1/ <c> on;\n<c> = café;\n",
    "acceptor": "7 1 go 0.5\n7 2 café\n1 3 on\n2 3 on\n1 0.25\n3\n",
    "transducer": "0 9 <s> <s>\n9 1 go go\n9 2 café café 1\n1 2 #0 <eps>\n2 3 on on\n1\n3\n",
    "fsg": "FSG_BEGIN g\nN 4\nS 1\nF 3\n# arcs\nT 1 0 0.5 go\nT 1 2 0.5 café\nT 0 3 0.1\n"
    "T 0 2 0.9\nTRANSITION 2 3 1.0 on\nFSG_END\n",
    "htk": "VERSION=1.0\nN=5 L=6\nI=0 W=!NULL\nI=1 W=go\nI=2 W=caf\\303\\251\nI=3 W=on\n"
    "I=4 W=SENT-END\nJ=0 S=0 E=1 l=-0.7\nJ=1 S=0 E=2\nJ=2 S=1 E=3\nJ=3 S=2 E=3\n"
    "J=4 S=3 E=4\nJ=5 S=1 E=4\n",
    "htk-parts": "SUBLAT=first\nN=2 L=2\nI=0\nI=1\nJ=0 S=0 E=1 W=go\nJ=1 S=0 E=1 W=café\n.\n"
    "N=3 L=3\nI=0\nI=1 L=first\nI=2\nJ=0 S=0 E=1\nJ=1 S=1 E=2 W=on\nJ=2 S=0 E=2 W=go\n",
    "pairs": "<s> go 2\n<s> café\ngo on\ngo </s>\ncafé on\non </s>\n",
    "blocks": "/* pairs */\n>SENTENCE-END\n go\n café\n>go\n on\n SENTENCE-END\n>café\n on\n"
    ">on\n SENTENCE-END\n",
}
SAVED_AS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n\r\n").rstrip().encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "legacy": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "spaces": lambda text: text.replace(" ", " \t\u00a0").encode(),
}


def written(folder, content, name="grammar"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("saving", SAVED_AS)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_told_from_its_content_however_it_is_saved(tmp_path, name, saving):
    assert read(written(tmp_path, SAVED_AS[saving](SAMPLES[name]))) == EXPECTED


def test_pairs_without_marks_start_and_end_anywhere(tmp_path):
    assert read(written(tmp_path, "a b\nb c\n")) == {"a", "b", "c", "a b", "b c", "a b c"}


def test_numbered_labels_take_a_symbol_table(tmp_path, caplog):
    path = written(tmp_path, "0 1 1 1\n1 2 3 0\n2 3 2 2\n3\n")
    assert read(path) == {"1 2"} and "no symbol table" in caplog.text
    written(tmp_path, "<eps> 0\ngo 1\non 2\n#0 3\n", "words.txt")
    assert read(path) == {"go on"}
    assert read(path, words=written(tmp_path, "<eps> 0\nx 1\ny 2\n", "other")) == {"x y"}


@pytest.mark.parametrize("corpus", ["an4", "speechocean"])
def test_a_lang_dir_has_every_word_of_its_grammar(shared_data, corpus):
    lang = shared_data / "kaldi" / corpus / "data" / "lang"
    language = make_language(read_grammar(lang).acceptor, 3)
    size = len(language.words)
    assert size > 90 and not {"#0", "<eps>", "<s>", "</s>"} & set(language.words)
    assert language.num_sentences == size + size**2 + size**3
    assert GrammarBigrams(language.acceptor).count() == size**2


def test_a_compiled_fst_equals_its_text(shared_data):
    folder = shared_data / "grammars"
    assert read(folder / "openfst" / "G1.fst") == read(folder / "brown1991" / "G1.txt")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Some prose of many words.\n", "is not a grammar"),
        ("\\data\\\nngram 1=1\n", "arpa2fst"),
        ("0 1 a\n1 x b\n", "grammar:2: 'x' stands where a whole number"),
        ("0 1 a\n1 2 b nan\n2\n", "grammar:2: 'nan' is not a weight"),
        ("0 1 a\n", "no sentence"),
        (SAMPLES["fsg"].replace("FSG_END", ""), "ends before FSG_END"),
        (SAMPLES["fsg"].replace("T 0 3", "T 0 4"), "grammar:8: state 4 is past"),
        (SAMPLES["htk"].replace("L=6", "L=7"), "the header has N=5 L=7"),
        (SAMPLES["htk-parts"].replace("L=first", "L=other"), "sub-network other is not defined"),
        ("a b\nc\n", "grammar:2: is not a word pair"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_grammar(written(tmp_path, content))


def test_options_of_another_format_are_refused(tmp_path):
    with pytest.raises(UsageError, match="--rule"):
        read_grammar(written(tmp_path, SAMPLES["fsg"]), rules=["s"])


def arcs_of(grammar):
    words = [*grammar.words, None]
    columns = grammar.source, grammar.target, (words[label] for label in grammar.label)
    return list(zip(*columns, strict=True)), grammar.is_final.nonzero()[0]


def as_jsgf(grammar):
    arcs, finals = arcs_of(grammar)
    rules = [["<NULL>" if state in finals else "<VOID>"] for state in range(grammar.num_states)]
    for source, target, word in arcs:
        rules[source].append(f"{word or ''} <r{target}>")
    return "public " + "\n".join(f"<r{n}> = {' | '.join(rule)};" for n, rule in enumerate(rules))


def as_text_fst(grammar):
    arcs, finals = arcs_of(grammar)
    return "\n".join([*(f"{s} {t} {word or '<eps>'}" for s, t, word in arcs), *map(str, finals)])


def as_binary_fst(grammar):
    labels = np.array([*("_abcde".index(word) for word in grammar.words), 0])[grammar.label]
    ends = grammar.source, grammar.target
    return to_bytes(Fst(0, grammar.final_cost, *ends, labels, labels, grammar.cost))


def as_fsg(grammar):
    (arcs, finals), end = arcs_of(grammar), grammar.num_states
    arcs += [(state, end, None) for state in finals]
    lines = (f"TRANSITION {s} {t} 0.5 {word or ''}" for s, t, word in arcs)
    return "\n".join(["FSG_BEGIN", f"N {end + 1}", "S 0", f"F {end}", *lines, "FSG_END"])


def as_htk(grammar):
    (arcs, finals), end = arcs_of(grammar), grammar.num_states
    arcs += [(end + 1, 0, None), *((state, end, None) for state in finals)]
    lines = (f"J={n} S={s} E={t} W={word or '!NULL'}" for n, (s, t, word) in enumerate(arcs))
    return "\n".join([f"N={end + 2} L={len(arcs)}", *lines])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grammars")
    written(folder, "<eps> 0\na 1\nb 2\nc 3\nd 4\ne 5\n", "words.txt")
    return folder


@pytest.mark.parametrize("write", [as_jsgf, as_text_fst, as_binary_fst, as_fsg, as_htk])
@given(seed=st.integers(0, 10**6))
def test_round_trip(folder, write, seed):
    grammar = random_grammar(seed, loops=True)
    assert read(written(folder, write(grammar)), 4) == sentences(grammar, 4)


@given(st.sets(st.tuples(st.sampled_from("abcd"), st.sampled_from("abcd")), min_size=1))
def test_round_trip_of_pairs(folder, pairs):
    lines = {" ".join(pair) for pair in pairs}
    assert {s for s in read(written(folder, "\n".join(sorted(lines))), 2) if " " in s} == lines


PIECES = st.binary(max_size=3) | st.sampled_from(
    [bytes([sign]) for sign in b' \n;|<>()[]{}*+/"\\=.#-09'] + [b"9" * 30, b"1e999", b"\xff" * 4]
)
EDITS = st.lists(st.tuples(st.integers(0, 300), st.integers(0, 4), PIECES), min_size=1, max_size=3)


@pytest.mark.parametrize("name", [*SAMPLES, "binary"])
@given(edits=EDITS)
def test_a_mutated_file_gives_a_language_or_our_error(folder, name, edits):
    data = SAMPLES[name].encode() if name in SAMPLES else as_binary_fst(random_grammar(0))
    for place, cut, piece in edits:
        data = data[: place % len(data)] + piece + data[place % len(data) + cut :]
    with suppress(InputError):
        language = make_language(read_grammar(written(folder, data)).acceptor)
        assert language.num_sentences > 0
        assert all(word.split() == [word] for word in language.words)
