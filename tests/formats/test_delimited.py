import csv
import io
import logging

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from speechsift.formats.delimited import DelimitedTable
from speechsift.formats.sentences import SentenceList, detect_format

CELLS = st.text('ab é,;\t\n"', max_size=6).map(lambda x: f"x{x}x")


def table_of(folder, content, name="table"):
    (path := folder / name).write_text(content)
    return SentenceList(path, detect_format(path)).table


def texts(table):
    return [table.cell(record, "text") for record in table]


def test_columns_are_found_by_their_usual_names(tmp_path):
    table = table_of(
        tmp_path, "ID,Duration (s),wav,start,stop,Speaker Name,wrd\na,1,a.wav,0,9,s,hi"
    )
    (record,) = table
    roles = ("id", "duration", "audio", "start", "end", "speaker", "text")
    assert [table.cell(record, role) for role in roles] == record.cells


def test_a_table_of_audio_alone_is_found(tmp_path):
    (path := tmp_path / "metadata.csv").write_text("file_name,label\na.wav,dog\n")
    assert DelimitedTable.find(path).columns == {"id": 0, "audio": 0}


def test_a_column_that_names_recordings_gives_no_ids(tmp_path):
    assert "id" in table_of(tmp_path, "audio_id,text\nr1,a\nr2,b\n").columns
    assert "id" not in table_of(tmp_path, "audio_id,text\nr1,a\nr1,b\n").columns


def test_a_sheet_of_one_column_has_a_header_too(tmp_path):
    table = table_of(tmp_path, 'Sentence\n"Yes, do."\nNo, stay.\n', "a.csv")
    assert texts(table) == ["Yes, do.", "No, stay."]


@pytest.mark.parametrize("above", ["sep=,", "My prompts,", "# made by hand"])
def test_lines_above_a_table_without_a_header_stay_there(tmp_path, above):
    table = table_of(tmp_path, f"{above}\na1.wav,Yes.\na2.wav,No.\na3.wav,Go.\n")
    assert (table.heading, texts(table)) == ([above], ["Yes.", "No.", "Go."])


@pytest.mark.parametrize("units", [",,s", "-,-,(seconds)", "[id],[words],[s]"])
@pytest.mark.parametrize("totals", ["Total,,3.5", ",Sum:,3.5", "TOTAL,2 clips,=SUM(C3:C4)", "合计"])
def test_units_and_totals_are_no_utterances(tmp_path, caplog, units, totals):
    header = "id,text,duration"
    table = table_of(tmp_path, f"{header}\n{units}\na,Total,1\n{header}\nsum-1,42,2.5\n{totals}\n")
    with caplog.at_level(logging.INFO, "speechsift"):
        assert texts(table) == texts(table) == ["Total", "42"]
    assert [message.split(":")[1] for message in caplog.messages] == ["2", "4", "6"]


@pytest.mark.parametrize("mark", "\t,")
@pytest.mark.parametrize("cut", ["A red\nkite.", "A\n\nred\nkite.", "A red kite.\n"])
def test_a_row_that_a_line_break_cut_is_joined(tmp_path, caplog, mark, cut):
    rows = ["path sentence votes locale", "a.mp3 {} 2 en", "b.mp3 Go. 2 en"]
    rows = [row.replace(" ", mark).format(cut) for row in rows]
    table = table_of(tmp_path, "\n".join(rows))
    assert [record.typed for record in table] == rows[1:]
    assert texts(table) == [cut.strip(), "Go."]
    assert "table:2: a line break" in caplog.text


def test_short_rows_and_open_quotes_are_not_joined(tmp_path):
    table = table_of(
        tmp_path, 'path\ttext\tage\na.mp3\tYes.\nb.mp3\tNo.\nc.mp3\t"Go\t\nd.mp3\ton"\t'
    )
    assert texts(table) == ["Yes.", "No.", '"Go', 'on"']


@given(st.sampled_from(",;\t"), CELLS, CELLS, st.integers(1, 2))
def test_one_cell_is_changed_as_the_csv_module_reads_it(tmp_path_factory, mark, old, new, column):
    assume(mark != "\t" or "\t" not in old or "\n" not in old)  # which may as well be two rows
    stream = io.StringIO()
    rows = [["id", "text", "wav"], ["a", old, "a.wav"]]
    csv.writer(stream, delimiter=mark, lineterminator="\n").writerows(rows)
    table = table_of(tmp_path_factory.getbasetemp(), stream.getvalue())
    (record,) = table
    assert record.cells == rows[1]
    rows[1][column] = new
    assert next(csv.reader([table.with_cell(record, column, new)], delimiter=mark)) == rows[1]
