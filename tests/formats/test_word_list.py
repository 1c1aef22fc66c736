import pytest

from speechsift.errors import InputError
from speechsift.formats.word_list import read_word_list


@pytest.mark.parametrize(
    "content",
    ["read\nit\nread\n", "read 1\nit 2\n", ";;; note\nread R IY D\nread(2) R EH D\nit IH T\n"],
)
def test_lists_symbol_tables_and_lexicons(tmp_path, content):
    (tmp_path / "words").write_text(content)
    assert read_word_list(tmp_path / "words") == ["read", "it"]


def test_an_empty_list_is_refused(tmp_path):
    (tmp_path / "words").write_text("\n")
    with pytest.raises(InputError, match="holds no words"):
        read_word_list(tmp_path / "words")
