"""Which rows of a runs table are independent of each other. Every interval and count asks here."""

import pandas as pd

TRAJECTORY_DIGITS = 20


def independent_units(runs: pd.DataFrame) -> pd.Series:
    """A label for each row. Rows with different labels share no random number.

    Points of one physics share their trajectories, whatever their `steps`, size limit or clock.
    """
    if "run_id" not in runs:  # Rows without a name can share nothing, even with another table's.
        return pd.Series([object() for _ in runs.index], runs.index, object)
    return runs["run_id"].astype(str).str[:TRAJECTORY_DIGITS]


def count_distinct(runs: pd.DataFrame) -> int:
    return int(independent_units(runs).nunique())
