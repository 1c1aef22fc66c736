import pytest
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid as praatio

from speechsift import InputError
from speechsift.formats.textgrid import find_textgrids, is_textgrid, read_phone_tiers, read_textgrid

HEADER = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'


def short_form(tiers):
    lines = ["0", "9", "<exists>", str(len(tiers))]
    for name, labels in tiers.items():
        lines += ['"IntervalTier"', f'"{name}"', "0", "9", str(len(labels))]
        for index, label in enumerate(labels):
            lines += [str(index / 2), str(index / 2 + 0.5), '"' + label.replace('"', '""') + '"']
    return HEADER + "\n".join(lines) + "\n"


SAMPLE = short_form({"words": ["", "to"], "phones": ["", "t", "uː"]})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "a.TextGrid"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_published_files_read_as_praatio_reads_them(shared_data):
    paths = sorted((shared_data / "alignments/textgrid").iterdir())
    assert len(paths) == 6
    for path in paths:
        grid = praatio.openTextgrid(path, includeEmptyIntervals=True, reportingMode="silence")
        expected = [
            [(start, end, " ".join(label.split())) for start, end, label in tier.entries]
            for tier in grid.tiers
            if isinstance(tier, praatio.IntervalTier)
        ]
        assert is_textgrid(path)
        assert [[item[:3] for item in tier.intervals] for tier in read_textgrid(path)] == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings_and_line_ends(saved, encoding):
    path = saved(SAMPLE.replace("\n", "\r\n").encode(encoding))
    assert is_textgrid(path)
    assert [item.label for item in read_phone_tiers(path)[""]] == ["", "t", "uː"]


@pytest.mark.parametrize("name", ["phone", "Phones", "phonemes", "PHN", "MAU", "Ann - phones"])
def test_the_phone_tier_is_found_by_name(saved, name):
    path = saved(short_form({"telephone": ["x"], name: ["a"]}))
    assert read_phone_tiers(path)[""][0].label == "a"
    assert read_phone_tiers(path, "telephone")[""][0].label == "x"


@pytest.mark.parametrize(
    ("pattern", "second", "asked"),
    [
        ("{} - phones", ["b"], None),
        ("{} - phones", ["b"], "phones"),
        ("phon@{}", ["b"], None),
        ("phones_{}", ["", "b"], None),
    ],
)
def test_each_speaker_has_a_tier(saved, pattern, second, asked):
    tiers = {"Bo - words": ["x"], pattern.format("Ann Lee"): ["a"], pattern.format("Bo"): second}
    found = read_phone_tiers(saved(short_form(tiers)), asked)
    assert {who: tier[-1].label for who, tier in found.items()} == {"Ann_Lee": "a", "Bo": "b"}


@pytest.mark.parametrize(
    "names", [["words"], ["phones auto", "phones manual"], ["Bo - phones", "Bo - phonemes"]]
)
def test_an_unclear_tier_is_not_guessed(saved, names):
    with pytest.raises(InputError, match=f"'{names[-1]}'.*--tier"):
        read_phone_tiers(saved(short_form({name: ["a"] for name in names})))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLE[:-12], "ends where"),
        (SAMPLE + '2\n3\n"x"\n', "more than its sizes"),
        (SAMPLE.replace("\n3\n", "\n3000000000000\n"), "ends where"),
        (SAMPLE.replace("1.5", "0.2"), "before its start"),
        (SAMPLE.replace("0.5", "0,5"), "where a number is expected"),
        (SAMPLE.replace('"TextGrid"', '"Pitch"'), "not a TextGrid"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=rf"a\.TextGrid:\d+: .*{message}"):
        read_textgrid(saved(content))


def test_ids_take_in_the_folder_only_where_names_repeat(tmp_path):
    for name in ("ann/a 1.TextGrid", "bo/b.textgrid", "bo/._b.TextGrid", "bo/b.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert list(find_textgrids(tmp_path)) == ["a_1", "b"]
    (tmp_path / "ann/b.TextGrid").touch()
    assert list(find_textgrids(tmp_path)) == ["ann-a_1", "ann-b", "bo-b"]


@given(st.lists(st.text('aə"\n =![]1<', max_size=8), max_size=6))
def test_round_trip(saved, labels):
    intervals = read_phone_tiers(saved(short_form({"phones": labels})))[""]
    assert [item.label for item in intervals] == [" ".join(label.split()) for label in labels]


@given(st.integers(0, len(SAMPLE)), st.integers(0, 8), st.text('"\n-.19e![', max_size=4))
def test_mutated_input_gives_tiers_or_our_error(saved, start, length, patch):
    try:
        tiers = read_textgrid(saved(SAMPLE[:start] + patch + SAMPLE[start + length :]))
    except InputError as error:
        assert error.line
    else:
        assert all(item.start <= item.end for tier in tiers for item in tier.intervals)
