import pytest

from speechsift.formats.tables import write_table


@pytest.fixture
def data_dir(tmp_path):
    """Writes tables, which are given as dicts; `wav` is wav.scp."""

    def write(name="data", **tables):
        for table, rows in tables.items():
            write_table(tmp_path / name / table.replace("wav", "wav.scp"), rows)
        return tmp_path / name

    return write
