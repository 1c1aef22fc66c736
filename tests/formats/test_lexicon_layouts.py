"""Lexicons with more than phones on their lines."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speechsift.errors import InputError
from speechsift.formats.lexicon import read_lexicon, write_as_typed

CLEAN = "lemon l e m o n\nlive l i v\nlive l ai v\nmill m i l\nno n o\nvine v ai n\n"
ENTRIES = [line.split(" ", 1) for line in CLEAN.splitlines()]
RANKS = [0, 0, 1, 0, 0, 0]
TAGS = ["noun", "verb", "adj", "noun", "adv", "noun"]


def laid_out(form):
    return "".join(
        form.format(w=word, p=phones, r=rank, r1=rank + 1, t=tag, n=40 + len(word)) + "\n"
        for (word, phones), rank, tag in zip(ENTRIES, RANKS, TAGS, strict=True)
    )


LAYOUTS = [
    *map(laid_out, ["{w}, {p}", "{w}({r1}), {p}", "{w},{p}", '"{w}","{p}"', "{w};{p};{t}"]),
    *map(laid_out, ["{w}: {p}", "{w} = {p}", "{w}|{p}", "{w} -> {p}", "{w} {w} {p}"]),
    *map(laid_out, ["{w}\t{r}\t0.5\t{p}", "{w} {r1} 0.5 {p}", "{w} {r} {p}", "{w}\t{n}\t{p}"]),
    *map(laid_out, ["{w}\t{p}\t{t}", "{w}\t{t}\t{p}", "{w}\t0.5\t{p}\t{n} # seen", "{w}\t/{p}/"]),
    *map(laid_out, ['("{w}" {t} ({p}))', '(lex.add.entry \'("{w}" nil ((({p}) 1))))']),
    "MNCL\n" + laid_out('("{w}" (n p) ((({p}) 1)))').replace("e m", "e) 1) ((m"),
    "Word,Pronunciation\n" + laid_out("{w},{p}"),
    "sep=;\nMy words;\nid;phonemes;word\n" + laid_out("{r};{p} ; {w}") + ";;\n",
    laid_out('"{w}"\t"{p}"\t"{t}"'),
    laid_out("{w} ,{p}"),
    "word\tphones\tpos\n" + laid_out("{w}\t{p}\t{t}"),
    laid_out("{w}\t{p}\t{t}").replace("no\tn o\tadv", "no n o"),
    laid_out("{w}\t{p}").replace("ai v", "ai v\tadjective"),
    *(CLEAN.replace("e m", f"e {mark} m") for mark in '.-+|/#ˈ"'),
    *map(laid_out, ['{w} "{p}"', "{w} [{p}]", "{w}\t{{{p}}}", "{w} {p};", '{w}\t" {p}']),
    *map(laid_out, ["{w}\t{n}.5\t{p}", "{w}\t-0.{n}\t{p}", "{w} {p} 0.{n}", "{w} ({r1}) {p}"]),
    *map(laid_out, ["{w} {p} // a {t}", "{w} {p} ;; a {t}"]),
    *("".join(f"{w}\t{p.replace(' ', x)}\n" for w, p in ENTRIES) for x in (",", ", ", "-", "_")),
    "".join(f"{word}\t{phones.split()}\n" for word, phones in ENTRIES),
    *(f"{title}\n{CLEAN}" for title in ("Words for the second session", "// by us")),
    "Wort\tAussprache\n" + laid_out("{w}\t{p}"),
    "Entry,Phonetic transcription\n" + laid_out("{w},{p}"),
    CLEAN.replace("e m o n", "e # m o # n # a fruit"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "lexicon"


def spelt(path, content, lexicon_format=None):
    path.write_text(content, "utf-8")
    entries = read_lexicon(path, lexicon_format).entries
    return "".join(f"{entry.word} {' '.join(entry.phones)}\n" for entry in entries)


@pytest.mark.parametrize("content", LAYOUTS)
def test_reads_and_reorders_as_the_clean_file(path, content):
    assert spelt(path, content) == CLEAN
    lexicon = read_lexicon(path)
    write_as_typed(path, lexicon, lexicon.with_firsts({"live": 1}))
    written = path.read_text("utf-8")
    assert sorted(written) == sorted(content)
    assert spelt(path, written) == CLEAN.replace("l i v\nlive l ai v", "l ai v\nlive l i v")


@pytest.mark.parametrize(
    "content",
    [
        "x-ray x - r a y\na.m. a . m .\nray r a y\n",
        "no N O |\non O N |\n",
        "en:no n o\nen:on o n\n",
        "no|DT n o\non|IN o n\n",
        "no:1 n o\nno:2 n ou\n",
        "a: a:\nba b a\n",
        ", sil\nno n o\n",
        "no 12 7\non 7 12\n",
        "eux 2 z\nun 9 n\n",
        "one one\ntwo two\n",
        "妈 ma˥\n好 xɑʊ˨˩\n号 xɑʊ˨˩\n吗 ma˥\n",
        "word w er d\nphones f ow n z\n",
        "{ b r\n[ b k\n",
    ],
)
def test_what_only_looks_like_a_layout_stays(path, content):
    assert spelt(path, content) == content


@pytest.mark.parametrize("comment", ["# a note", "# noun", "# US", "#1", "# o dear me", "#"])
def test_a_comment_is_no_boundary(path, comment):
    assert spelt(path, CLEAN.replace("m i l", f"m i l {comment}")) == CLEAN


def test_tabs_between_phones_drop_nothing(path):
    assert spelt(path, laid_out("{w}\t{p}").replace("m o", "m\to").replace("i l", "i\tl")) == CLEAN


@pytest.mark.parametrize("form", ["/{}/", "[{}]", "{}"])
def test_ipa_without_spaces_is_split(path, form, caplog):
    words = {"cheese": "ˈt͡ʃiːz", "button": "ˈbʌ.tn̩", "pin": "pʰɪn"}
    content = "".join(f"{word}\t{form.format(ipa)}\n" for word, ipa in words.items())
    assert spelt(path, content) == "cheese t͡ʃ iː z\nbutton b ʌ t n̩\npin pʰ ɪ n\n"
    assert "no spaces" in caplog.text


def test_a_line_may_have_several_pronunciations_between_slashes(path):
    assert spelt(path, "to\t/tə/, /tu/\nad hoc\t/æd hɑk/\n") == "to t ə\nto t u\nad_hoc æ d h ɑ k\n"
    lexicon = read_lexicon(path)
    write_as_typed(path, lexicon, lexicon.with_firsts({"to": 1}))
    assert path.read_text("utf-8") == "to\t/tu/\nto\t/tə/\nad hoc\t/æd hɑk/\n"


def test_a_named_format_or_a_phone_list_keeps_a_mark(tmp_path):
    content = "lemon l e . m o n\n"
    assert spelt(tmp_path / "lexicon.txt", content, "plain") == content
    (tmp_path / "nonsilence_phones.txt").write_text("l\ne\n.\nm\no\nn\n")
    assert "." in read_lexicon(tmp_path).phones


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?>\n<lexicon>\n', "is XML"),
        ('{"no": ["n", "o"]}\n', "is JSON"),
        ('("no" nil (n o))\n("on" nil\n', ":2: is not an entry of a Festival"),
        ('word,ipa\nno,"n\no"\n', ":2: has no word, or a quote that is not closed"),
        ("word,ipa\n", "has no pronunciations"),
        ("no\t/n@U/\non\t/Qn/\n", "phones are not separated"),
        ("no\t/nəʊ/\non\t/ɒn/\nin\tɪn\n", ":3: in has no pronunciation between slashes"),
        (laid_out("{w},{p}") + "on,\n", ":7: on has no pronunciation"),
        (laid_out("{w},{p}") * 2 + "on o n\n", ":13: has no ',' after its word"),
    ],
)
def test_refusals(path, content, message):
    with pytest.raises(InputError, match=message):
        spelt(path, content)


@given(st.sampled_from(LAYOUTS), st.data())
def test_a_damaged_layout_gives_entries_or_our_error(tmp_path_factory, content, data):
    for _ in range(3):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 30))
        content = (
            content[:at] + data.draw(st.text(',"/#()\t\n 1ə', max_size=3)) + content[at + cut :]
        )
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_text(content, "utf-8")
    try:
        lexicon = read_lexicon(path)
    except InputError as error:
        assert error.path == path
    else:
        assert all(entry.word and entry.phones for entry in lexicon.entries)


@pytest.mark.parametrize("mark", ["\t", ", ", "; ", " | ", " / "])
def test_variants_on_one_line_are_parted(path, mark):
    assert spelt(path, laid_out("{w}\t{p}").replace("\nlive\tl ai", f"{mark}l ai")) == CLEAN
    lexicon = read_lexicon(path)
    write_as_typed(path, lexicon, lexicon.with_firsts({"live": 1}))
    assert read_lexicon(path).pronunciations["live"] == [("l", "ai", "v"), ("l", "i", "v")]


@pytest.mark.parametrize("first", ["<noise> garbage", "SIL silence", "yacht y A t", "okay okay"])
def test_a_first_entry_with_phones_of_its_own_is_no_title(path, first):
    assert spelt(path, f"{first}\n{CLEAN}") == f"{first}\n{CLEAN}"


def test_words_with_spaces_before_a_tab_get_underscores(path):
    content = "xin chào\ts i n c a w\ncảm ơn\tk a m ə n\ntôi\tt o j\n"
    assert spelt(path, content) == "xin_chào s i n c a w\ncảm_ơn k a m ə n\ntôi t o j\n"


def test_bare_ipa_may_list_its_variants(path):
    assert spelt(path, "thin\tθɪn\nred\tɹɛd, ɹid\n") == "thin θ ɪ n\nred ɹ ɛ d\nred ɹ i d\n"
