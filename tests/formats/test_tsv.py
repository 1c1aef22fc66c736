import csv

from speechsift.formats.tsv import write_tsv


def test_cells_stay_cells_and_formulas_become_text(tmp_path):
    rows = [('"a', -1.5), ("=SUM(1)", 2), ("b\tc\nd", None), ("@", 3), ("+NOISE+", 4), ("'=x", 5)]
    write_tsv(tmp_path / "t.tsv", ("name", "value"), rows)
    with open(tmp_path / "t.tsv", newline="", encoding="utf-8") as file:
        names, values = zip(*csv.reader(file, delimiter="\t"), strict=True)
    assert names == ("name", '"a', "'=SUM(1)", "b\tc\nd", "@", "'+NOISE+", "''=x")
    assert values == ("value", "-1.5", "2", "", "3", "4", "5")
