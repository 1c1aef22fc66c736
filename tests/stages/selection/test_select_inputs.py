"""The files that users bring to `select_utts` and `compare_sets`."""

import gzip
import logging
import unicodedata

import pytest
import soundfile

from speechsift import InputError, select_utts
from speechsift.formats.tables import read_table, write_table
from speechsift.formats.text import write_lines
from speechsift.stages.selection.commands.compare_sets import compare_sets
from tests.stages.selection.problems import naive_divergence, ngrams

TEXT = {
    "000123": "café au lait",
    "13_1": "le café noir",
    "1_2": "un thé au lait",
    "a": "du lait noir",
    "b": "thé",
}
CLEAN = "".join(f"{utt} {words}\n" for utt, words in TEXT.items())


def folder_with(path, content):
    path.mkdir()
    (path / "text").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "messy",
    [
        "\ufeff" + CLEAN.replace("\n", "\r\n\r\n").rstrip(),
        CLEAN.replace(" ", " \t "),
        CLEAN.replace(" au ", "\u00a0au\u3000"),
        "".join(reversed(CLEAN.splitlines(keepends=True))),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=["windows", "tabs", "spaces", "unsorted", "utf-16", "cp1252", "gzip"],
)
def test_a_messy_text_gives_what_the_clean_one_does(tmp_path, contents, messy):
    results = []
    for name, content in ("clean", CLEAN), ("messy", messy):
        pool, out = folder_with(tmp_path / name, content), tmp_path / f"{name}_out"
        summary = select_utts(pool, out, num_utts=3, effort=0.01)
        results.append((summary.details, contents(out) | {"summary.json": None}))
    assert results[0] == results[1]


def test_ids_are_text_and_a_clash_of_speaker_order_is_explained(tmp_path, caplog):
    pool = folder_with(tmp_path / "pool", CLEAN)
    write_table(pool / "utt2spk", {utt: utt.partition("_")[0] for utt in TEXT})
    select_utts(pool, tmp_path / "out", num_utts=5)
    assert (tmp_path / "out" / "text").read_text() == CLEAN
    assert "utterance 13_1 sorts before 1_2, but speaker 13 sorts after 1" in caplog.text


@pytest.mark.parametrize(
    ("text", "utt2spk", "message"),
    [
        (CLEAN + "a encore\n", TEXT, "text:6: the id a is repeated from line 4"),
        (CLEAN + "utt7 encore\n", TEXT, "utt2spk: has no line for utt7"),
        (CLEAN, [*TEXT, "utt7"], "text: has no line for utt7"),
        (CLEAN, [*TEXT, "a"], "utt2spk:6: the id a is repeated"),
        ("\n", [], "has no utterances"),
    ],
)
def test_repeated_or_missing_ids_are_named_even_if_not_chosen(tmp_path, text, utt2spk, message):
    pool = folder_with(tmp_path / "pool", text)
    write_lines(pool / "utt2spk", (f"{utt} speaker" for utt in utt2spk))
    with pytest.raises(InputError, match=message):
        select_utts(pool, tmp_path / "out", num_utts=1)


def test_an_empty_transcript_is_valid_and_chosen_last(tmp_path):
    pool = folder_with(tmp_path / "pool", CLEAN + "utt7\n")
    for count, expected in (5, CLEAN), (6, CLEAN + "utt7\n"):
        select_utts(pool, tmp_path / "out", num_utts=count)
        assert (tmp_path / "out" / "text").read_text() == expected


def test_unknown_words_are_listed_and_break_ngrams(tmp_path):
    write_lines(tmp_path / "lexicon", ["AB a b", "CD c d"])
    pool = folder_with(tmp_path / "pool", "u1 ab zork cd\nu2 cd ab\n")
    options = {"lexicon": tmp_path / "lexicon", "order": 2}
    summary = select_utts(pool, tmp_path / "out", method="cover", **options)
    assert (tmp_path / "out" / "unknown_words.txt").read_text() == "zork 1\n"
    assert summary.details["needed"] == len(["a b", "c d", "d a"])
    assert summary.details["num_unknown_words"] == 1
    (pool / "text").write_text("u1 ab, cd. ab\n")
    with pytest.raises(InputError, match=r"2 of 3 words are not in the lexicon.*punctuation"):
        select_utts(pool, tmp_path / "out", num_utts=1, **options)
    assert select_utts(pool, tmp_path / "out", num_utts=1, normalize=True, **options).after


@pytest.mark.parametrize("units", ["char", "word", "spm"])
def test_case_and_accents_match_between_sets(tmp_path, caplog, units):
    caplog.set_level(logging.INFO)
    other = folder_with(tmp_path / "upper", unicodedata.normalize("NFD", CLEAN.upper()))
    summary = compare_sets(folder_with(tmp_path / "lower", CLEAN), other, units=units, order=2)
    assert (summary.details["divergence"], summary.details["coverage"]) == (0, 1)
    assert "letter case" in caplog.text


def test_case_is_kept_where_both_sets_use_it(tmp_path):
    first, second = folder_with(tmp_path / "a", "u1 ktAb"), folder_with(tmp_path / "b", "u1 kTab")
    assert compare_sets(first, second, order=1).details["coverage"] == 0.5


def test_a_text_file_gives_a_data_dir_that_can_be_selected_from_again(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    select_utts(folder_with(tmp_path / "pool", CLEAN) / "text", first, method="cover")
    select_utts(first, second, num_utts=[1, 2])
    names = {"log", "nested", "spk2utt", "summary.json", "text", "utt2spk", "utt_list"}
    assert {path.name for path in second.iterdir()} == names
    assert all(utt == speaker for utt, speaker in read_table(second / "utt2spk").items())


@pytest.mark.parametrize(
    "name", ["cmuarctic.data", "de.txt", "harvard.txt", "ljspeech_filelist.txt", "zh-CN.txt"]
)
def test_published_sentence_lists_come_back_as_typed(shared_data, tmp_path, name):
    path = shared_data / "sentences" / name
    options = {"language": "de" if name == "de.txt" else "en", "order": 1, "effort": 0.1}
    summary = select_utts(path, tmp_path / "out", method="cover", **options)
    typed = [line for line in path.read_text().split("\n") if line.strip()]
    chosen = (tmp_path / "out" / "sentences.txt").read_text().split("\n")[:-1]
    remaining = iter(typed)
    assert all(line in remaining for line in chosen)
    assert (len(typed), len(chosen)) == (
        summary.details["pool"]["num_utts"],
        summary.after["num_utts"],
    )
    assert (
        compare_sets(
            tmp_path / "out" / "sentences.txt", path, order=1, language=options["language"]
        ).details["coverage"]
        == 1
    )


def test_a_table_keeps_its_header_and_names_its_speakers(tmp_path):
    rows = [f'spk{n % 2},clip {n}.mp3,"{words}, oui"' for n, words in enumerate(TEXT.values())]
    write_lines(tmp_path / "list.csv", ["client_id,path,sentence", *rows])
    write_lines(tmp_path / "keep", ["clip 4.mp3"])
    options = {"num_utts": 2, "max_per_speaker": 1, "keep": tmp_path / "keep"}
    select_utts(tmp_path / "list.csv", tmp_path / "out", **options)
    header, first, second = (tmp_path / "out" / "sentences.csv").read_text().splitlines()
    assert (header, second) == ("client_id,path,sentence", rows[4])
    assert first in rows[1::2]


def test_phones_from_alignments_are_those_of_kaldis_own_ctm(shared_data, tmp_path):
    recipe = shared_data / "kaldi" / "speechocean"
    ali = recipe / "exp" / "tri1_ali"
    names = {n: name for name, n in read_table(ali / "phones.txt").items()}
    spoken = {}
    with gzip.open(next((recipe / "expected").glob("tri1*phones.ctm.gz")), "rt") as ctm:
        for utt, *_, phone in map(str.split, ctm):
            if (name := names.get(phone, phone).split("_")[0]).lower() != "sil":
                spoken.setdefault(utt, []).append(name)
    options = {"alignments": ali, "target": ali, "hours": 0.2, "order": 2, "method": "random"}
    summary = select_utts(recipe / "data" / "train", tmp_path / "out", **options)
    subset = [spoken.get(utt, []) for utt in read_table(tmp_path / "out" / "text")]
    expected = naive_divergence(subset, [], list(spoken.values()), 2)
    assert summary.after["divergence"] == pytest.approx(expected)
    with pytest.raises(InputError, match="has no alignment for 500 of 500"):
        select_utts(recipe / "data" / "test", tmp_path / "out", **options)


def test_compare_sets_on_real_text(shared_data):
    folders = [shared_data / "selection" / name for name in ("arctic", "target")]
    data, target = ([x.split() for x in read_table(f / "text").values()] for f in folders)
    details = compare_sets(*folders, units="word", order=1, top=3).details
    for direction in "forward", "reverse":
        assert details[direction] == pytest.approx(
            naive_divergence(data, data, target, 1, direction)
        )
    ours, theirs = ngrams(data, 1), ngrams(target, 1)
    assert details["coverage"] == pytest.approx(len(ours & theirs) / len(theirs))
    assert "oswald" in [row["ngram"] for row in details["under_represented"]]
    for row in details["over_represented"]:
        assert row["data"] == ours[(row["ngram"],)] > 5 * theirs[(row["ngram"],)]


def test_compare_sets_gives_the_figure_of_a_selection_if_told_its_pool(shared_data, tmp_path):
    pool, target = (shared_data / "selection" / name for name in ("arctic", "target"))
    summary = select_utts(pool, tmp_path / "out", target=target, num_utts=50, method="random")
    compared = compare_sets(tmp_path / "out", target, pool=pool)
    assert compared.details["divergence"] == pytest.approx(summary.after["divergence"])


def test_an_endless_line_is_refused_in_little_memory(tmp_path, capped_cli):
    with gzip.open(tmp_path / "list.gz", "wb", compresslevel=1) as file:
        for _ in range(80):
            file.write(b"a" * 2**20)
    result = capped_cli(
        "select-utts", "--num-utts", 1, tmp_path / "list.gz", tmp_path / "out", status=1
    )
    assert "longer than the limit" in result.stderr


def test_a_command_in_wav_scp_is_run_only_to_count_hours(tmp_path, caplog):
    pool, audio, mark = tmp_path / "pool", tmp_path / "x.wav", tmp_path / "ran"
    soundfile.write(audio, [0.0] * 24000, 8000)
    write_table(pool / "text", {"a": "one", "b": "two"})
    write_table(pool / "segments", {"a": "file 1 -1", "b": "pipe 1 -1"})
    write_table(pool / "wav.scp", {"file": audio, "pipe": f"touch {mark}; cat {audio} |"})
    select_utts(pool, tmp_path / "out", num_utts=2)
    assert read_table(tmp_path / "out" / "segments") == {"a": "file 1 3.0", "b": "pipe 1 -1"}
    assert "the end -1 of b is kept" in caplog.text
    assert not mark.exists()
    select_utts(pool, tmp_path / "out", hours=4 / 3600, method="random")
    assert read_table(tmp_path / "out" / "segments")["b"] == "pipe 1 3.0"


def test_a_numbered_list_stays_a_list_and_its_numbers_are_not_counted(tmp_path):
    lines = ["1. Red fox.", "2) Big dog.", "1.\tOld cat."]
    write_lines(tmp_path / "list", lines)
    summary = select_utts(tmp_path / "list", tmp_path / "out", num_utts=3)
    assert (tmp_path / "out" / "sentences.txt").read_text().splitlines() == lines
    assert summary.after["num_units"] == len("redfoxbigdogoldcat")


def test_pieces_are_trained_for_a_large_script_and_spell_the_target_too(tmp_path):
    letters = "".join(map(chr, range(0x4E00, 0x4E00 + 900)))
    write_lines(tmp_path / "pool", [letters[n : n + 6] for n in range(0, 600, 6)])
    write_lines(
        tmp_path / "target", [letters[n : n + 6] + letters[-1 - n] for n in range(0, 60, 6)]
    )
    options = {"target": tmp_path / "target", "units": "spm", "order": 1, "effort": 0.1}
    assert select_utts(tmp_path / "pool", tmp_path / "out", num_utts=5, **options).after["coverage"]
    assert not (tmp_path / "out" / "unknown_words.txt").exists()


def test_a_target_that_the_pool_hardly_has_is_warned_of(tmp_path, caplog):
    target = folder_with(tmp_path / "target", "t1 thé\nt2 " + "ж" * 101)
    select_utts(folder_with(tmp_path / "pool", CLEAN), tmp_path / "out", target=target, num_utts=2)
    assert "only 1% of its n-grams occur in" in caplog.text


def test_a_choice_of_short_utterances_is_pointed_out(shared_data, tmp_path):
    def said(**budget):
        pool = shared_data / "sentences" / "ljspeech_filelist.txt"
        return " ".join(select_utts(pool, tmp_path / "out", effort=0.1, **budget).lines)

    assert "Short utterances won" in said(num_utts=5)
    assert "Short utterances won" not in said(num_units=400)
