"""What a column of a user's table holds, from its heading."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from biofilm_core.core.schema import unknown_key
from biofilm_core.core.units import convert
from biofilm_core.lab.keys import KEYS
from biofilm_core.spec.catalogue import catalogue
from biofilm_core.spec.variables import ALL_SERIES, MEASURES, OUTCOMES, Variable

REMARKS = "id|name|label|notes?|remarks?|comments?"
"""Columns that are left unread."""
STEP, HOURS = "step", "hours"
_TIMES = {"hours": "h", "hour": "h", "time_h": "h", "minutes": "min", "time_min": "min"}
_TIMES |= {"days": "d", "day": "d", "time_d": "d", "time": "", "t": ""}
_COUNTS = ("cells", "patches", "fingers")
_TIME_UNITS = {"hr": "h", "hrs": "h", "mins": "min"}


class Column(NamedTuple):
    kind: str
    """`key`, `time`, `measure`, `sd`, `held_out`, `replicates` or `unread`."""
    name: str = ""
    unit: str = ""
    """Of a key, as it was written."""
    factor: float = 1.0
    """From the column's unit to that of `name`."""


def heading(field: str) -> tuple[str, str]:
    """The key and the unit of `physical.flow_rate (mL/min)`."""
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?", field.strip(), re.DOTALL)
    assert match is not None
    return re.sub(r"[\s-]+", "_", match[1].lower()), (match[2] or "").strip()


def timed_measures() -> Mapping[str, Variable]:
    """Those that a run has at every step, in tiles and in µm."""
    known = catalogue()
    plain = {"cells": OUTCOMES["cells"], **MEASURES, **known.own}
    twins = known.conversions.items()
    return plain | {name: twin.variable for name, twin in twins if twin.source in plain}


def _time(name: str, unit: str) -> Column:
    named, unit = _TIMES[name], _TIME_UNITS.get(unit.lower(), unit.lower())
    if not (unit or named):
        raise ValueError("states no unit; allowed: hours, step, or a heading such as time (min)")
    factor = convert(1, unit or named, "h")
    if factor is None or (named and factor != convert(1, named, "h")):
        raise ValueError(f"has the unit {unit}; allowed: {named or 'a unit of time'}")
    return Column("time", HOURS, factor=factor)


def _measure(name: str, unit: str) -> tuple[str, float]:
    known, conversions = timed_measures(), catalogue().conversions
    own = known[name].unit
    if unit in ("", "-", own):
        return name, 1.0
    if unit == "%" and not own and name not in _COUNTS:
        return name, 0.01
    twin = next((n for n, found in conversions.items() if found.source == name), name)
    factor = convert(1, unit, known[twin].unit) if known[twin].unit else None
    if factor is None or (twin == name and name in conversions and factor != 1):
        plain = "none" if name in _COUNTS else "none, or %"
        raise ValueError(f"has the unit {unit}; allowed: {known[twin].unit or plain}")
    return twin, factor


def column_of(field: str) -> Column:
    name, unit = heading(field)
    name = re.sub(r"_[µμ]m(?=$|_sd$)", "_um", name)
    if unit.lower() == "sd":
        name, unit = f"{name}_sd", ""
    if name in (STEP, "steps"):
        return Column("time", STEP)
    if name in _TIMES:
        return _time(name, unit)
    if name in ("held_out", "heldout", "replicates", "n"):
        return Column("held_out" if name.startswith("held") else "replicates")
    if (plain := name.removesuffix("_sd")) in timed_measures():
        measure, factor = _measure(plain, unit)
        return Column("measure" if plain == name else "sd", measure, factor=factor)
    if name in KEYS or name == "case":
        return Column("key", name, unit)
    if name.endswith("_um") and name.removesuffix("_um") in KEYS and not unit:
        return Column("key", name.removesuffix("_um"), "µm")
    if re.fullmatch(f"{REMARKS}|replicate|sample|colony|well|date|run_id|seed", name):
        return Column("unread", name)
    if name in (*catalogue().columns, *ALL_SERIES, "survival"):
        raise LookupError("only cells and the measures of a lattice are read at a time. ")
    known = [*timed_measures(), *KEYS, HOURS, STEP, "held_out"]
    dotted = [key for key in KEYS if key == f"physical.{name}"]
    hint = str(unknown_key(name, dotted or known)).partition("Allowed")[0]
    raise LookupError(hint.removeprefix("unknown key; "))
