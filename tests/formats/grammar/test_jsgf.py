import random
from itertools import product

import pytest

from speechsift.errors import InputError
from speechsift.formats.grammar import read_grammar
from speechsift.stages.prompts.method.determinize import minimal
from speechsift.stages.prompts.method.language import make_language
from tests.stages.prompts.naive import jsgf, read, sentences


def joined(*choices):
    return {" ".join(filter(None, parts)) for parts in product(*choices)}


def any_number(choices, most=9):
    return set().union(*(joined(*[choices] * count) for count in range(most + 1)))


ACTIONS = ["stop", "start"]
POLITE = ["please", "kindly", "oh mighty computer"]
# What the specification gives each rule of test.gram, up to nine words or more.
TEST_RULES = {
    "rightRecursion": joined(any_number(joined(ACTIONS, ["and"]), 4), ACTIONS),
    "nestedRightRecursion": {"something", "another"},
    "kleene": joined(any_number(POLITE, 7), ["don't crash"]),
    "nulltest": joined(*([f"{n} {n}", f"{n} and {n}"] for n in ("one", "two", "three"))),
    "command": joined(
        ["", "could you", *POLITE],
        any_number(["go"]) | any_number(["stop"]),
        ["", "please", "thanks", "thank you"],
    ),
}


def specified(*rules):
    return {sentence for rule in rules for sentence in TEST_RULES[rule] if sentence.count(" ") < 9}


def canonical(acceptor):
    least = minimal(acceptor)
    columns = least.source, least.target, least.label, least.is_final
    return least.words, *(column.tolist() for column in columns)


@pytest.fixture
def samples(shared_data):
    return shared_data / "grammars"


@pytest.mark.parametrize("rule", TEST_RULES)
def test_each_rule_has_the_language_of_the_specification_and_of_its_fsg(samples, rule):
    ours = read_grammar(samples / "jsgf" / "test.gram", rules=[rule]).acceptor
    assert sentences(ours, 9) == specified(rule)
    assert canonical(ours) == canonical(read_grammar(samples / "fsg" / f"test.{rule}.fsg").acceptor)


def test_all_public_rules_are_the_default(samples):
    grammar = read_grammar(samples / "jsgf" / "test.gram")
    assert sentences(grammar.acceptor, 9) == specified(*TEST_RULES)
    assert [path.name for path in grammar.files] == ["test.gram", "polite.gram"]


CARD = 14 * 2 * 4


@pytest.mark.parametrize(
    ("name", "rules", "max_words", "count"),
    [
        ("jsgf/cards.gram", (), None, CARD**3 + CARD**2 + CARD + 14 * CARD + 14 * 14),
        ("jsgf/goforward.gram", (), None, 2 * 10 * 3),
        ("jsgf/goforward.gram", ["move"], None, 1),
        ("jsgf/integers.gram", ["int0to9", "<tens>"], None, 11 + 8),
        ("jsgf/polite.gram", ["allPolite"], 2, 3 + 9 + 2),
        ("jsgf/right_recursion_53.gram", (), 6, 1 + (12 + 12**2) * 3 * 3),
        ("jsgf/times.gram", ["hour"], None, 12),
        ("jsgf/times.gram", ["minute"], None, 59 + 9),
        ("jsgf/weights.gram", (), 3, 2 + 4 + 8),
        ("fsg/goforward.fsg", (), None, 2 * 10 * 2),
        ("fsg/right_recursion_53.fsg", (), 6, 1 + (12 + 12**2) * 3 * 3),
        ("fsg/tidigits.fsg", (), 3, 11 + 11**2 + 11**3),
        ("openfst/G1.fst", (), None, 37),
    ],
)
def test_published_grammars_have_their_sentences(samples, name, rules, max_words, count):
    grammar = read_grammar(samples / name, rules=rules).acceptor
    assert make_language(grammar, max_words).num_sentences == count


def test_the_other_fsgs_beside_their_grammars(samples):
    def both(name):
        return (read_grammar(samples / path) for path in (f"jsgf/{name}.gram", f"fsg/{name}.fsg"))

    ours, theirs = both("right_recursion_53")
    assert canonical(ours.acceptor) == canonical(theirs.acceptor)
    # goforward.fsg is written apart from its grammar, and does not let the unit be left out.
    ours, theirs = (sentences(grammar.acceptor, 4) for grammar in both("goforward"))
    assert theirs == {sentence for sentence in ours if "meter" in sentence}


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("public <s> = /10/ a | /2.5f/ b | /0/ c | /1e3/ d;", {"a", "b", "d"}),
        (r"public <s> = a {x = 1; \} | b} (b {y}) {z} | c;", {"a b", "c"}),
        (r'public <s> = "New York" | "\"a\" \\" | "a|b";', {"New York", '"a" \\', "a|b"}),
        ("public <数> = 你好 | привет <数2>; <数2> = é;", {"你好", "привет é"}),
        ("public <s> = a <NULL> b | <NULL>;", {"a b", ""}),
        ("public <s> = a <VOID> | b [<VOID>] | c <VOID>*;", {"b", "c"}),
        ("public <s> = a // b\n /* | c */ | d; /** <t> = e; */", {"a", "d"}),
        ("public <s> = public grammar import;", {"public grammar import"}),
        ("public <s> = a b* | c+;", {"a", "a b", "a b b", "c", "c c", "c c c"}),
        ("public <s> = <main.t>; <t> = and/or 3.5;", {"and/or 3.5"}),
        ("public <s> = <i> | <i> and <s>; <i> = tea;", {"tea", "tea and tea"}),
        ("public <s> = tea | <s> and tea;", {"tea", "tea and tea"}),
        ("public <s> = a [<s>] <NULL> {tag};", {"a", "a a", "a a a"}),
        ("public <s> = <t> x | <t> y; <t> = a [<t>];", {"a x", "a y", "a a x", "a a y"}),
    ],
)
def test_the_language_is_that_of_the_specification(tmp_path, rules, expected):
    assert read(jsgf(tmp_path, rules), 3) == expected


@pytest.mark.parametrize(
    ("declared", "codec", "word"),
    [("ISO8859-5", "iso8859-5", "привет"), ("GB2312 zh", "gb2312", "你好"), ("SJIS", "sjis", "表")],
)
def test_the_header_names_the_encoding(tmp_path, declared, codec, word):
    path = tmp_path / "a.gram"
    path.write_bytes(f"#JSGF V1.0 {declared};\ngrammar a;\npublic <s> = {word};".encode(codec))
    assert read(path) == {word}


def test_imports_by_name_by_star_and_from_a_package(tmp_path):
    (tmp_path / "com").mkdir()
    jsgf(tmp_path, "import <main.t>; public <x> = x <t>; public <t2> = z;", "near")
    jsgf(tmp_path / "com", "public <y> = <own>; <own> = y; public <t> = wrong;", "far")
    main = "import <near.x>; import <com.far.*>; public <t> = t; public <s> = <x> <y> <near.t2>;"
    assert read(jsgf(tmp_path, main), rules=["s"]) == {"x t y z"}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("import <absent.x>;\npublic <s> = a;", r"main.gram:3: the imported grammar absent is not"),
        ("import <other.hidden>;\npublic <s> = a;", "no public rule <hidden>"),
        ("import <../other.x>;\npublic <s> = a;", "not the name of a grammar"),
        ("import <other.*>; import <twin.*>;\npublic <s> = <x>;", "each of other, twin"),
        ("public <s> = a\n<t>;", r"main.gram:4: the rule <t> is not defined"),
        ("public <s> = <n>;\n<n> = a <n> b | c;", r"main.gram:4: the rule <n> embeds itself"),
        ("public <s> = a <t> | c; <t> = <s> b;", "embeds itself"),
        ("public <s> = a; <s> = b;", "already defined"),
        ("public <s> = a |\n| b;", r"main.gram:4: .* is not valid JSGF"),
        ("public <s> = (a", "the end of the file"),
        ("public <s> = /-1/ a | /1/ b;", "not a weight"),
        ("<s> = a;", "no public rule"),
        ("public <s> = a <s>;", "no sentence"),
    ],
)
def test_faults_are_named(tmp_path, rules, message):
    for name in ("other", "twin"):
        jsgf(tmp_path, "public <x> = x; <hidden> = h;", name)
    with pytest.raises(InputError, match=message):
        read_grammar(jsgf(tmp_path, rules))


def then(left, right, limit=4):
    return {a + b for a in left for b in right if len(a + b) <= limit}


def random_expansion(rng, depth):
    """JSGF text, and a function from the rules' sentences to the expansion's."""
    kind = rng.choice("wwrn" if depth == 0 else "wrssccco*+")
    if kind == "w":
        word = rng.choice("abc")
        return word, lambda _: {(word,)}
    if kind == "r":
        rule = rng.randrange(3)
        return f"<r{rule}>", lambda known: known[rule]
    if kind == "n":
        return rng.choice([("<NULL>", lambda _: {()}), ("<VOID>", lambda _: set())])
    (a, first), (b, second) = (random_expansion(rng, depth - 1) for _ in range(2))

    def repeated(known):
        found = first(known)
        for _ in range(4):
            found = found | then(found, first(known))
        return found

    return {
        "s": (f"({a} {b})", lambda known: then(first(known), second(known))),
        "c": (f"({a} | {b})", lambda known: first(known) | second(known)),
        "o": (f"[{a}]", lambda known: first(known) | {()}),
        "*": (f"{a}*", lambda known: repeated(known) | {()}),
        "+": (f"{a}+", repeated),
    }[kind]


def test_random_rules_agree_with_their_derivations(tmp_path):
    compared = 0
    for seed in range(400):
        rng = random.Random(seed)
        texts, meanings = zip(*(random_expansion(rng, 2) for _ in range(3)), strict=True)
        known = [set()] * 3
        while known != (derived := [meaning(known) for meaning in meanings]):
            known = derived
        path = jsgf(tmp_path, "\n".join(f"<r{n}> = {text};" for n, text in enumerate(texts)))
        try:
            found = read(path, 4, rules=["r0"])
        except InputError as error:
            assert "embeds itself" in error.cause or known[0] <= {()}, texts
            continue
        assert found == {" ".join(words) for words in known[0]}, texts
        compared += 1
    assert compared > 150
