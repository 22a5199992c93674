"""A table in a text file, as instruments and spreadsheets save it."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from biofilm_core.core.text import decoded

LARGEST_TEXT = 60_000_000
HOLES = frozenset(["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "bad", "-", "--", "***"])
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


class Row(NamedTuple):
    line: int
    fields: list[str]


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def is_comment(row: Row) -> bool:
    """A spreadsheet's #N/A or #DIV/0! is none."""
    return bool(re.match(r"#(?!N/A|[A-Z/0]+[!?])|//|%", row.fields[0]))


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        return [re.sub(r"\s+(?=[(\[])", "", line).replace('"', "").split() for line in lines]
    reader = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
    )
    return [[field.strip() for field in fields] for fields in reader]


def _delimiter(lines: list[str]) -> str:
    """That of most lines with digits. A comma counts last, since it may be a decimal mark."""
    sample = [line for line in lines if re.search(r"\d", line)]
    sample = sample[len(sample) // 3 :][:200]
    bare = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    for mark, pattern in (
        ("\t", "\t"),
        (";", ";"),
        ("|", r"\|"),
        (" ", r"^\s*[-+\d,.eE]*\d +[-+\d]"),
    ):
        if 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare):
            return mark
    return ","


def read_rows(path: Path) -> tuple[list[Row], str]:
    """The rows that hold anything, without columns that hold nothing; and the delimiter."""
    if path.stat().st_size > LARGEST_TEXT:
        raise ValueError(f"too large for text; allowed: up to {LARGEST_TEXT:,} bytes")
    text = decoded(path.read_bytes()).replace("\u00a0", " ").replace("−", "-").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("is not text; from a spreadsheet, save it as CSV")
    lines = text.splitlines()
    delimiter = _delimiter(lines)
    try:
        rows = [
            Row(n, fields) for n, fields in enumerate(_split(lines, delimiter), 1) if any(fields)
        ]
    except csv.Error as error:
        raise ValueError(f"is no table: {error}") from None
    used = sorted({index for row in rows for index, field in enumerate(row.fields) if field})
    span = slice(used[0], used[-1] + 1) if used else slice(0)
    return [Row(row.line, row.fields[span]) for row in rows], delimiter


def with_points(rows: list[Row]) -> list[Row]:
    """Decimal commas become points. A file that has both marks is refused."""
    marks = {
        mark: next((r.line, f) for r in rows for f in r.fields if mark in f and is_number(f))
        for mark in ".,"
        if any(mark in field and is_number(field) for row in rows for field in row.fields)
    }
    if len(marks) > 1:
        found = " and ".join(f"{field} on line {line}" for line, field in marks.values())
        raise ValueError(f"has {found}; allowed: one decimal mark, and no thousands separators")
    if "," not in marks:
        return rows
    return [
        Row(n, [f.replace(",", ".") if is_number(f) else f for f in fields]) for n, fields in rows
    ]


def _is_data(row: Row) -> bool:
    return all(is_number(field) or field.lower() in HOLES for field in row.fields)


def _without_text_columns(rows: list[Row]) -> list[Row]:
    numbered = [row.fields for row in rows if any(map(is_number, row.fields))]
    width = Counter(map(len, numbered)).most_common(1)[0][0] if numbered else 0
    sample = [fields for fields in numbered if len(fields) == width][-200:]
    words = [
        sum(not _is_data(Row(0, [field])) for field in column)
        for column in zip(*sample, strict=True)
    ]
    kept = [index for index, count in enumerate(words) if 2 * count <= len(sample)]
    return [Row(n, [f[i] for i in kept] if len(f) == width else f) for n, f in rows]


def read_numbers(path: Path) -> tuple[list[str], dict[int, list[float]]]:
    """The column names, if any, and each line's values, with NaN in holes. Titles are skipped."""
    rows, delimiter = read_rows(path)
    rows = _without_text_columns(rows)
    data = [row for row in rows if _is_data(row)]
    if not data:
        raise ValueError("holds no rows of numbers")
    width = Counter(len(row.fields) for row in data).most_common(1)[0][0]

    def meant_as_data(row: Row) -> bool:
        """Even if it has a fault, which is then named and not skipped."""
        numbers = sum(map(is_number, row.fields))
        return len(row.fields) == width and (is_number(row.fields[0]) or 2 * numbers > width)

    start = next(n for n, row in enumerate(rows) if row is data[0] or meant_as_data(row))
    # Between the names and the data, a row with any number is data.
    if start > 1 and any(map(is_number, rows[start - 1].fields)):
        before = rows[start - 2].fields
        start -= len(before) == width and all(before) and not any(map(is_number, before))
    headers = [row.fields for row in rows[max(start - 2, 0) : start] if len(row.fields) == width]
    # A row of units may follow the names. A title fills only its first column.
    headers = [fields for fields in headers if 2 * sum(map(bool, fields)) > width]
    names = [" ".join(fields[n] for fields in headers).strip() for n in range(width)]
    body = [row for row in rows[start:] if row.fields not in headers and not is_comment(row)]
    while body and not (_is_data(body[-1]) or meant_as_data(body[-1])):
        body.pop()
    return names, {row.line: _values(row, width, delimiter) for row in with_points(body)}


def _values(row: Row, width: int, delimiter: str) -> list[float]:
    fields = row.fields
    if len(fields) < width and width == 2 and delimiter != ",":
        fields = [*fields, ""]  # A hole at the end of a line leaves no trace.
    if len(fields) != width:
        hint = "; with decimal commas, separate columns by semicolons" * (delimiter == ",")
        raise ValueError(f"line {row.line}: has {len(fields)} values, and most have {width}{hint}")
    for field in fields:
        if not is_number(field) and field.lower() not in HOLES:
            raise ValueError(f"line {row.line}: got '{field[:30]}'; allowed: a number, or nothing")
    return [float(field) if is_number(field) else float("nan") for field in fields]
