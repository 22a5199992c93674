"""Measures in µm and hours, beside those in tiles and steps."""

import pandas as pd

from biofilm_core.spec.catalogue import catalogue


def with_units(table: pd.DataFrame, *, timed: bool = False) -> pd.DataFrame:
    """Adds the columns that `tile_um` and `step_h` allow; if `timed`, even with no clock."""
    if "tile_um" not in table:
        return table
    hours = table.get("step_h", pd.Series(float("nan"), table.index))
    converted = {
        name: table[source].astype(float) * table["tile_um"] ** tiles * hours**steps
        for name, (source, _, tiles, steps) in catalogue().conversions.items()
        if source in table and (timed or hours.notna().any() or not steps)
    }
    return pd.concat([table, pd.DataFrame(converted)], axis=1)


def shown_column(table: pd.DataFrame, name: str) -> str:
    """The measure in physical units if every row has them, else in tiles."""
    for converted, (source, *_) in catalogue().conversions.items():
        if (
            source == name
            and converted in table
            and table[converted].count() == table[name].count()
        ):
            return converted
    return name
