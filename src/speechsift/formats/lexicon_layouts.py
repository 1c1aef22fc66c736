"""Lexicons whose lines hold more than a word, its numbers and its phones.

Each layout is told from the whole file, since any one line could be a word with odd phones.
"""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from speechsift.core.progress import log
from speechsift.errors import InputError, some
from speechsift.formats.lexicon_table import Row, cells, named_columns, one_word, quoted_columns

is_number = re.compile(r"-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?").fullmatch

_STRUCTURED = {
    "XML": re.compile(r"<\?xml\s|<lexicon[\s>].*(?:=|<lexeme)|<lexicon>$"),
    "JSON": re.compile(r'[\[{]$|\[?\{\s*"[^"]*"\s*:'),
}
_FESTIVAL = re.compile(
    r"""(?:\(lex\.add\.entry\s+')?\(\s*"((?:[^"\\]|\\.)+)"\s+(?:\([^()]*\)|[^\s()]+)\s*(\(.*\))"""
)
_FESTIVAL_STRESS = re.compile(r"\)\s*\d\s*\)")
_SEPARATORS = (",", ";", "|", ":", "=", "->", "=>")
_SAMPLE_ROWS = 200
_ITEM = re.compile(r'[^\s,;"]+')
_SPACED_BRACKET = re.compile(r"\((?<= \()").search  # far quicker than seeking the space
_VARIANT_NUMBER = re.compile(r"\([0-9]+\)").fullmatch
_only_numbers_first = re.compile(r"[^\t]*\t(?:[-0-9.e]*\t)*[^\t]*").fullmatch


def without_layout(
    rows: list[Row], text: str, path: Path, other_lines: dict[int, str]
) -> list[Row]:
    """Rows of a word, its numbers and its phones. A header moves to `other_lines`."""
    if not rows:
        return rows
    for name, start in _STRUCTURED.items():
        if start.match(rows[0][1]):
            remedy = "Write it as a word and its phones on each line"
            raise InputError(f"is {name}, which is not read as a lexicon", remedy, path)
    if (named := named_columns(rows, path, other_lines)) is not None:
        return named
    if len(rows) > 1 and rows[0][1] == "MNCL":  # how Festival's compiled lexicons start
        other_lines[rows[0][0]] = rows[0][1]
        rows = rows[1:]
    if rows[0][1].startswith("(lex.add.entry") or _FESTIVAL.match(rows[0][1]):
        return [_from_festival(row, path) for row in rows]
    rows = _without_title(rows, path, other_lines)
    columns = quoted_columns(rows) or _separated(rows, path) or _tab_columns(rows)
    if columns:
        rows = _with_phone_column(rows, columns, path)
    if _is_ranked(rows) or _has_scores(rows) or _repeats_words(rows):
        log.info("%s: the second column, such as %s, is no phone", path, some(rows[0][2][1:2]))
        rows = [(number, line, [fields[0], *fields[2:]]) for number, line, fields in rows]
    if _ends_in_scores(rows):
        log.info("%s: the last column, such as %s, is no phone", path, some(rows[0][2][-1:]))
        rows = [(number, line, fields[:-1]) for number, line, fields in rows]
    for _, _, fields in rows if _SPACED_BRACKET(text) else ():
        if len(fields) > 2 and _VARIANT_NUMBER(fields[1]):  # as in `read (2)`
            del fields[1]
    return rows


def with_whole_words(rows: list[Row], path: Path, may_join: bool) -> list[Row]:
    """Where tabs set the words off, `new york<TAB>n u …` would make a phone of `york`."""
    if not all("\t" in line for _, line, _ in rows):
        return rows
    spaced = {at: row for at, row in enumerate(rows) if " " in row[1].partition("\t")[0].strip()}
    after_tabs = (line.partition("\t")[2].split() for _, line, _ in rows) if spaced else ()
    phones = {item for items in after_tabs for item in items if not is_number(item)}
    heads = {}
    for at, (_, line, fields) in spaced.items():
        head = line.partition("\t")[0].split()
        is_phone = head[1] in phones or is_number(head[1]) or head[1][0] == "["
        if fields[: len(head)] == head and not is_phone:
            heads[at] = head
    if not heads:
        return rows
    longest = max(map(len, phones), default=0)
    at, first = next(iter(heads.items()))
    if may_join and 2 * sum(max(map(len, x[1:])) > longest for x in heads.values()) > len(heads):
        reading = f"{some([' '.join(first)])} is read as {some(['_'.join(first)])}"
        for place, head in heads.items():
            rows[place][2][: len(head)] = ["_".join(head)]
    elif 2 * len(spaced) <= len(rows):
        reading = f"{some(first[1:2])} is read as a phone of {some(first[:1])}"
    else:
        return rows
    log.warning("%s:%d: a word cannot have a space, so %s", path, rows[at][0], reading)
    return rows


def _without_title(rows: list[Row], path: Path, other_lines: dict[int, str]) -> list[Row]:
    """A title, or a header in names that we do not know, has words where phones should be."""
    number, line, _ = rows[0]
    word, *items = _ITEM.findall(line) or [""]
    if (
        not any(x.replace("_", "").isalpha() and len(x) > 4 and not x.isupper() for x in items)
        or word in items
    ):
        return rows
    below = [_ITEM.findall(" ".join(fields))[1:] for _, _, fields in rows[1:]]
    phones = {item for row in below for item in row if not is_number(item)}
    is_odd = max(map(len, items)) > max(map(len, phones), default=0) + 1
    is_entry = word[0] in "<[!+{" or word.lower().startswith("sil") or phones.intersection(items)
    if is_entry or not is_odd or sum(map(len, below)) < 2 * max(len(below), 2):
        return rows
    log.warning("%s:%d: read as a title, since no word has such phones", path, number)
    other_lines[number] = line
    return rows[1:]


def sample_of(rows: list[Row]) -> list[list[str]]:
    """The fields of some rows from all over the file."""
    return [fields for _, _, fields in rows[:: 1 + len(rows) // _SAMPLE_ROWS]]


def _from_festival(row: Row, path: Path) -> Row:
    number, line, _ = row
    if not (found := _FESTIVAL.match(line)) or line.count("(") < line.count(")"):
        remedy = 'Give each entry one line, as in ("tea" nil (((t iy) 1)))'
        raise InputError("is not an entry of a Festival lexicon", remedy, path, number)
    phones = re.findall(r"[^\s()]+", _FESTIVAL_STRESS.sub(" ", found[2]))
    return number, line, [one_word(re.sub(r"\\(.)", r"\1", found[1])), *phones]


def _separated(rows: list[Row], path: Path) -> list[list[str]] | None:
    """Each row's columns, if a mark such as a comma follows the word."""
    sample = sample_of(rows)
    if not (mark := next((mark for mark in _SEPARATORS if _separates(mark, sample)), None)):
        return None
    log.info("%s: '%s' is read as what separates its columns", path, mark)
    table = [_columns(" ".join(fields), mark) for _, _, fields in rows]
    for (number, line, _), columns in zip(rows, table, strict=True):
        if mark not in line or not columns[0]:
            cause = f"has no '{mark}' after its word, as the other lines have"
            raise InputError(cause, "Mend the line, or give --lexicon-format plain", path, number)
    return table


def _separates(mark: str, sample: list[list[str]]) -> bool:
    """It does not in `en:tea t i` or `tea|NN t i`, where what follows it is no phone."""
    at_word = [f for f in sample if mark in f[0][1:] or "".join(f[1:2]).startswith(mark)]
    if 10 * len(at_word) < 9 * len(sample):  # a few words may have spaces
        return False
    joined = [f[0].rpartition(mark)[2].strip('"') for f in at_word if len(f) > 1 and mark in f[0]]
    phones = {phone.strip('"') for fields in sample for phone in fields[1:]}
    strange = {item for item in joined if item and item not in phones}
    # In a short file, a phone may come only first.
    return (
        not strange
        or (mark in ",;" and len(strange) < len(phones))
        or (2 * sum(item in strange for item in joined) < len(joined))
    )


def _columns(line: str, mark: str) -> list[str]:
    if mark in ",;" and '"' in line and len(quoted := cells(line, mark)) > 1:
        return [one_word(quoted[0]), *quoted[1:]]
    word, _, rest = line[1:].partition(mark)
    others = rest.split(mark) if mark in ",;|" else [rest]
    return [one_word(line[0] + word), *map(str.strip, others)]


def _tab_columns(rows: list[Row]) -> list[list[str]] | None:
    """Each row's columns, if tabs set them off and some row has more than numbers and phones."""
    if 2 * sum("\t" in line for _, line, _ in rows[:_SAMPLE_ROWS]) <= len(rows[:_SAMPLE_ROWS]):
        return None
    if all(map(_only_numbers_first, (line for _, line, _ in rows if line.count("\t") > 1))):
        return None
    return [_cut_to(line, len(fields)) for _, line, fields in rows]


def _cut_to(line: str, num_fields: int) -> list[str]:
    """The columns of the line's first fields, which leaves out a comment."""
    columns = []
    for column in line.split("\t") if "\t" in line else line.split(None, 1):
        columns.append(" ".join(fields := column.split()[:num_fields]))
        num_fields -= len(fields)
    return columns


def _with_phone_column(rows: list[Row], table: list[list[str]], path: Path) -> list[Row]:
    """Keep the column that has the phones, unless the others only go on with them."""
    heads, tails = zip(*map(_head_and_tail, table), strict=True)
    spaces: Counter[int] = Counter()
    for tail in tails:
        spaces.update(
            {place: column.count(" ") + ("/" in column) for place, column in enumerate(tail)}
        )
    place = max(spaces, key=spaces.__getitem__, default=0)
    places = [place if place < len(tail) else 0 for tail in tails]  # a tag may be left out
    kept = [tail[at : at + 1] for tail, at in zip(tails, places, strict=True)]
    others = [tail[:at] + tail[at + 1 :] for tail, at in zip(tails, places, strict=True)]
    if spaces[place] and _are_tags(others, kept):
        number, tags = next((row[0], o) for row, o in zip(rows, others, strict=True) if o)
        message = "%s:%d: the column with '%s' is not read as phones, here and further on"
        log.warning(message, path, number, some(tags))
    else:
        kept = list(tails)
    return [
        (number, line, " ".join([*head, *tail]).split())
        for (number, line, _), head, tail in zip(rows, heads, kept, strict=True)
    ]


def _head_and_tail(columns: list[str]) -> tuple[list[str], list[str]]:
    """The word with the numbers or HTK's bracket after it, and the other columns."""
    columns = [columns[0], *filter(None, columns[1:])]
    end = 1
    while end < len(columns) - 1 and (is_number(columns[end]) or columns[end][0] == "["):
        end += 1
    return columns[:end], columns[end:]


def _are_tags(others: list[list[str]], kept: list[list[str]]) -> bool:
    """`N` and `V` are phones too, but a column that has only those also has `ADJ`."""
    phones = {phone for row in kept for column in row for phone in column.split()}
    columns = {column for row in others for column in row}
    items = {item for column in columns for item in column.split()}
    strange = items - phones
    return 2 * len(strange) > len(items) or (bool(strange) and columns == items)


def _is_ranked(rows: list[Row]) -> bool:
    """Whether a whole number follows each word that is neither a phone nor a probability."""
    if not all(len(fields) > 2 and fields[1].isdecimal() for _, _, fields in rows):
        return False
    if all(is_number(fields[-1]) for _, _, fields in rows):  # the phones are numbered
        return False
    if all(fields[1] == "1" for _, _, fields in rows):
        return all(len(f) > 3 and is_number(f[2]) and not is_number(f[3]) for _, _, f in rows)
    if all(f"\t{fields[1]}\t" in line for _, line, fields in rows):
        return not all(len(f) > 5 and all(map(is_number, f[2:5])) for _, _, f in rows)
    first, seen = rows[0][2][1], Counter[str]()
    for _, _, (word, rank, *_) in rows:
        if first not in ("0", "1") or rank != str(
            int(first) + seen[word := word.partition("(")[0]]
        ):
            return False
        seen[word] += 1
    return True


def _has_scores(rows: list[Row]) -> bool:
    """Costs or log probabilities between tabs, as Phonetisaurus writes them."""
    if not all(len(f) > 2 and f"\t{f[1]}\t" in line and is_number(f[1]) for _, line, f in rows):
        return False
    return 2 * sum("." in f[1] and not 0 <= float(f[1]) <= 1 for _, _, f in rows) > len(rows)


def _ends_in_scores(rows: list[Row]) -> bool:
    return all(len(f) > 2 and "." in f[-1] and is_number(f[-1]) for _, _, f in rows)


def _repeats_words(rows: list[Row]) -> bool:
    """As a lang dir's `align_lexicon.txt` does."""
    repeats = all(len(fields) > 2 and fields[0] == fields[1] for _, _, fields in rows)
    return repeats and any(len(fields[0]) > 2 for _, _, fields in rows)
