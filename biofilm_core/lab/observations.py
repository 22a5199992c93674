"""A lab's measurements: a table with a row for each condition, time and replicate."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from biofilm_core.core.schema import Flag, Number
from biofilm_core.lab.headings import STEP, Column, column_of, heading
from biofilm_core.lab.instruments.text_table import (
    HOLES,
    Row,
    is_comment,
    is_number,
    read_rows,
    with_points,
)
from biofilm_core.spec.catalogue import catalogue
from biofilm_core.spec.ranges import value_range

LARGEST_TABLE = 5_000_000
OF_STACKS = (
    *("source", "series", "time_index", "tile_um"),
    *("threshold", "first_slice", "debris_share", "cut_off_share"),
)
"""Columns of `biofilm measure` that are no measures."""
USUAL_OF_STACKS = ("biomass_um", "mean_thickness_um", "coverage")
"""Of its many measures, those that hold whatever the tile."""
_MARKS = {"x": "yes", "1": "yes", "1.0": "yes", "y": "yes", "0": "no", "0.0": "no", "n": "no"}


class Observation(NamedTuple):
    line: int
    condition: tuple[str, ...]
    """The value of each of the table's keys, with its unit, as a study would give it."""
    time: float
    measure: str
    value: float
    """NaN in a gap."""
    sd: float
    """NaN if none is given."""
    replicates: int
    """How many films the value is the mean of."""
    held_out: bool


class Observations(NamedTuple):
    keys: tuple[str, ...]
    clock: str
    """`step` or `hours`."""
    measures: tuple[str, ...]
    rows: tuple[Observation, ...]
    notes: tuple[str, ...]


def _names_something(field: str) -> bool:
    try:
        return column_of(field).kind != "unread"
    except LookupError:
        return False
    except ValueError:
        return True


def _header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Titles and comments are skipped, and a row of units joins the names above it."""
    named = (r for r in rows if sum(_names_something(f.lstrip("# ")) for f in r.fields) > 1)
    wordy = (r for r in rows if sum(map(bool, r.fields)) > 1 and not is_comment(r))
    header = next(named, None) or next(wordy, None)
    if header is None or any(map(is_number, header.fields)):
        raise ValueError("has no row of headings; allowed: one such as hours,mean_thickness_um")
    body = [r for r in rows if r.line > header.line and r.fields != header.fields]
    body, names = [r for r in body if not is_comment(r)], [f.lstrip("# ") for f in header.fields]
    if body and not any(re.match(r"[-+.,]?\d(?!\s*/)", field) for field in body[0].fields):
        units = [field.strip("()[]-") for field in body.pop(0).fields] + [""] * len(names)
        names = [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=False)]
    if not body:
        raise ValueError("has no rows below its headings")
    for row in body:
        if any(row.fields[len(names) :]) or (len(row.fields) < len(names) and not row.fields[1:]):
            raise ValueError(
                f"line {row.line}: has {len(row.fields)} values for {len(names)} headings; with "
                "decimal commas, separate the columns by semicolons"
            )
    return names, [Row(n, (fields + [""] * len(names))[: len(names)]) for n, fields in body]


def _columns(names: list[str], body: list[Row], ignore: Collection[str]) -> list[Column]:
    columns, skipped = list[Column](), {heading(name)[0] for name in ignore}
    for index, field in enumerate(names):
        cells = {row.fields[index] for row in body}
        try:
            unread = heading(field)[0] in (*skipped, *OF_STACKS) or not (field or any(cells))
            column = Column("unread", heading(field)[0]) if unread else column_of(field)
        except LookupError as hint:
            # Text that differs between rows may tell conditions apart, which must not be pooled.
            if len(cells) > 1 or any(map(is_number, cells)):
                raise ValueError(
                    f"column '{field}' is unknown; {hint}Allowed: model keys, hours or step, "
                    "measures, NAME_sd, replicates and held_out; list others under `ignore`"
                ) from None
            column = Column("unread")
        except ValueError as problem:
            raise ValueError(f"column '{field}' {problem}") from None
        if column.kind != "unread" and column[:2] in [other[:2] for other in columns]:
            raise ValueError(f"column '{field}' is given twice; allowed: once")
        columns.append(column)
    return columns


def _chosen(columns: list[Column], wanted: Sequence[str], notes: list[str]) -> list[str]:
    present = [column.name for column in columns if column.kind == "measure"]
    for name in (c.name for c in columns if c.kind == "sd" and c.name not in present):
        raise ValueError(f"has {name}_sd, but no column {name}; allowed: both, in one unit")
    factors = {column.name: column.factor for column in columns if column.kind == "measure"}
    for name in (c.name for c in columns if c.kind == "sd" and c.factor != factors[c.name]):
        if name not in catalogue().conversions:  # Otherwise each heading states its own unit.
            raise ValueError(f"has {name} and {name}_sd in two units; allowed: one for both")
    wanted = [heading(name)[0] for name in wanted]
    twins = {found.source: name for name, found in catalogue().conversions.items()}
    of_stacks = Column("unread", "tile_um") in columns
    # A tile of the microscope's need not be one of the model's.
    usable = [name for name in present if not (name in twins and twins[name] in present)]
    if of_stacks and not wanted:
        wanted = [name for name in USUAL_OF_STACKS if name in present]
        notes.append(f"Of the stacks' measures, {', '.join(wanted)} are used; see `measures`.")
    chosen = [twins[n] if twins.get(n) in present else n for n in wanted] or usable
    for name in (name for name in chosen if name not in present):
        raise ValueError(f"has no column {name}; its measures are {', '.join(present) or 'none'}")
    if not chosen:
        raise ValueError("has no measure; allowed: those of runs.csv, such as mean_thickness_um")
    return list(dict.fromkeys(chosen))


def _cut_off(columns: list[Column], body: list[Row]) -> Iterator[str]:
    for index, column in enumerate(columns):
        cells = {row.line: row.fields[index].replace(",", ".") for row in body}
        lines = [str(line) for line, cell in cells.items() if is_number(cell) and float(cell) > 0]
        if column.name == "cut_off_share" and lines:
            yield (
                f"The data's film is cut off by its stack's last slice (line {', '.join(lines[:9])}"
                "). Those values are lower bounds, but are taken as they stand."
            )


def _refuse_thousands(columns: list[Column], body: list[Row], delimiter: str) -> None:
    for row in body:
        for column, field in zip(columns, row.fields, strict=True):
            marks = {",": ",", ";": "." if column.name == "cells" else ""}.get(delimiter, "")
            marks += "," * (column.name in ("cells", STEP))
            if marks and re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", field):
                raise ValueError(
                    f"line {row.line}: {field} may have a decimal mark or a thousands separator; "
                    "allowed: numbers without the latter, and with a decimal point"
                )


def _number(field: str, column: Column) -> float:
    if field.lower() in HOLES or field.lower() in ("nd", "n.d.", "–", "—"):
        return math.nan
    if field.endswith("%") and value_range(column.name)[1] == 1:
        field, column = field[:-1].strip().replace(",", "."), column._replace(factor=0.01)
    if not is_number(field) or not abs(float(field)) < 1e100:
        raise ValueError(f"got '{field[:30]}'; allowed: a number, or nothing")
    return float(f"{float(field) * column.factor:.10g}")  # So that 360 min is 6 h exactly.


def _cell(field: str, column: Column) -> str | float | bool:
    if column.kind == "held_out":
        return bool(field and Flag().parse(_MARKS.get(field.lower(), field)))
    if column.kind == "replicates":
        return Number(1, 1e6, whole=True).parse(field or 1) or 1
    if column.kind in ("key", "time") and not field:
        raise ValueError("is empty; allowed: a value in every row")
    if column.kind == "key":
        return f"{field} {column.unit}".strip() if is_number(field) else field
    number = _number(field, column)
    if column.kind == "time":
        return Number(0, 1e7, whole=column.name == STEP).parse(number) or 0
    if column.kind == "sd" and number < 0:
        raise ValueError(f"got {field}; allowed: 0 or more")
    return number


def _observations(row: Row, columns: list[Column], measures: list[str]) -> Iterator[Observation]:
    cells = {}
    for column, field in zip(columns, row.fields, strict=True):
        try:
            cells[column.kind, column.name] = _cell(field, column)
        except ValueError as problem:
            name = (column.name or column.kind) + "_sd" * (column.kind == "sd")
            raise ValueError(f"line {row.line}: {name}: {problem}") from None
    condition = tuple(str(cell) for (kind, _), cell in cells.items() if kind == "key")
    [time] = (cell for (kind, _), cell in cells.items() if kind == "time")
    count, held = int(cells.get(("replicates", ""), 1)), bool(cells.get(("held_out", "")))
    for name in measures:
        value, sd = float(cells["measure", name]), float(cells.get(("sd", name), math.nan))
        yield Observation(row.line, condition, time, name, value, sd, count, held)  # type: ignore[arg-type]


def _check_ranges(rows: list[Observation]) -> None:
    """Noise may take a value a little out of its range; a per cent or a code for a gap goes far."""
    largest = dict[str, float]()
    for row in rows:
        largest[row.measure] = max(largest.get(row.measure, 0), row.value)
    for row in rows:
        name, got = row.measure, f"line {row.line}: {row.measure}: got {row.value:g}"
        least, most = value_range(name)
        if row.value > 1.5 * most:
            raise ValueError(f"{got}; allowed: a share from 0 to 1, or the heading {name} (%)")
        if row.sd > most / 1.4:  # That of 0 and 1.
            raise ValueError(
                f"line {row.line}: {name}_sd: got {row.sd:g}, which no shares can have; allowed: "
                "a per cent with % after it"
            )
        if row.value < least - largest[name] / 4:
            raise ValueError(f"{got}; allowed: 0 or more, or nothing for a gap")


def read_observations(
    path: Path, measures: Sequence[str] = (), ignore: Collection[str] = ()
) -> Observations:
    """Of `measures`, or of all. Own measures need their catalogue in use. Raises ValueError."""
    if path.stat().st_size > LARGEST_TABLE:
        raise ValueError(f"too large; allowed: up to {LARGEST_TABLE:,} bytes")
    rows, delimiter = read_rows(path)
    names, body = _header_and_body(rows)
    columns, notes = _columns(names, body, ignore), list[str]()
    clocks = [column.name for column in columns if column.kind == "time"]
    if len(clocks) != 1:
        found = "both step and hours" if clocks else "no times"
        raise ValueError(f"has {found}; allowed: one column, hours or step")
    chosen = _chosen(columns, measures, notes)
    notes += _cut_off(columns, body)
    read = [
        c.kind != "unread" and (c.kind not in ("measure", "sd") or c.name in chosen)
        for c in columns
    ]
    columns = [column for column, used in zip(columns, read, strict=True) if used]
    body = [Row(n, [f for f, used in zip(row, read, strict=True) if used]) for n, row in body]
    _refuse_thousands(columns, body, delimiter)
    found_rows = [
        observation
        for row in with_points([row for row in body if any(row.fields)])
        for observation in _observations(row, columns, chosen)
    ]
    _check_ranges(found_rows)
    keys = tuple(column.name for column in columns if column.kind == "key")
    return Observations(keys, clocks[0], tuple(chosen), tuple(found_rows), tuple(notes))
