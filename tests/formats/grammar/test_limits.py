"""Past each stated limit the refusal names it, within a cap on memory."""

import struct

import pytest

from speechsift.errors import InputError
from speechsift.formats.grammar import builder, read_grammar
from tests.stages.prompts.naive import jsgf, read


def doubling(levels):
    return (
        "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;\n" for n in range(levels)) + f"<r{levels}> = a;"
    )


def words(count):
    return " | ".join(f"w{number}" for number in range(count))


def nested_networks(levels):
    inner = "SUBLAT=n{0}\nN=2 L=1\nI=0 L=n{1}\nI=1 L=n{1}\nJ=0 S=0 E=1\n.\n"
    first = "SUBLAT=n0\nN=2 L=1\nJ=0 S=0 E=1 W=a\n.\n"
    return first + "".join(inner.format(level + 1, level) for level in range(levels))


def fst_header(kind, states, arcs):
    names = b"".join(struct.pack("<i", len(name)) + name for name in (kind, b"standard"))
    return struct.pack("<i", 2125659606) + names + struct.pack("<iiQqqq", 2, 0, 0, 0, states, arcs)


CASES = {
    "nesting": (f"public <s> = {'(' * 50_000}a{')' * 50_000};", "limit of 200 levels"),
    "rules that double": (f"public {doubling(60)}", "limit of 2,000,000 arcs"),
    "networks that double": (nested_networks(60), "limit of 10,000,000 arcs"),
    "subsets": (f"public <s> = (a | b)* a {'(a | b) ' * 40};", "blows up"),
    "long sentences": (f"public {doubling(14)}", "limit of 10,000 words"),
    "arc pairs": (f"public <s> = <w> <w>; <w> = {words(5000)};", "limit of 20,000,000"),
    "claimed states": (fst_header(b"vector", 2**40, 0), "claims 1,099,511,627,776 states"),
    "claimed arcs": (fst_header(b"const", 0, 2**40), "claims 1,099,511,627,776 arcs"),
    "claimed nodes": (f"N={10**15} L=1\nJ=0 S=0 E=1 W=a\n", "there are 2 nodes"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_grammar_past_a_limit_is_refused(capped_cli, tmp_path, name):
    content, message = CASES[name]
    (tmp_path / "grammar").write_bytes(content if isinstance(content, bytes) else content.encode())
    result = capped_cli("design-prompts", tmp_path / "grammar", tmp_path / "out", status=1)
    assert message in result.stderr and str(tmp_path / "grammar") in result.stderr


def test_unrolling_past_the_limit_is_refused(capped_cli, tmp_path):
    path = jsgf(tmp_path, f"public <s> = ({words(2000)})+;")
    result = capped_cli("analyze-grammar", "--max-words", 10_000, path, status=1)
    assert "Lower --max-words" in result.stderr


def test_a_file_of_too_many_arcs_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(builder, "MAX_ARCS", 2)
    (tmp_path / "grammar").write_text("0 1 a\n0 1 b\n0 1 c\n1\n")
    with pytest.raises(InputError, match="limit of 2 arcs"):
        read_grammar(tmp_path / "grammar")


@pytest.mark.parametrize("form", ["(b | {})", "[b {}]", "(b | <t> {}+)*"])
def test_the_limit_on_nesting_counts_brackets(tmp_path, form):
    body = "a"
    for _ in range(200):
        body = form.format(body)
    assert "b" in read(jsgf(tmp_path, f"public <s> = {body}; <t> = c;"), 1)
    with pytest.raises(InputError, match="limit of 200 levels"):
        read_grammar(jsgf(tmp_path, f"public <s> = ({body}); <t> = c;"))


def test_large_state_numbers_and_long_chains_of_rules_are_fine(tmp_path):
    (tmp_path / "grammar").write_text(f"0 {10**17} a\n{10**17}\n")
    assert read(tmp_path / "grammar") == {"a"}
    chain = "".join(f"<r{n}> = <r{n + 1}>;\n" for n in range(3000))
    assert read(jsgf(tmp_path, f"public {chain} <r3000> = {'(' * 199}a{')' * 199};")) == {"a"}
