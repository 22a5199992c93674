"""Means with 95% intervals, for many points or frames at once. A point's runs are independent."""

import re

import pandas as pd
from scipy import special

from biofilm_core.analysis.ensemble import wilson_interval
from biofilm_core.analysis.evidence import SHARES, lower_bounds, point_means
from biofilm_core.spec.catalogue import catalogue

_FRACTIONS = re.compile(r"coverage|footprint|porosity|overhang|\w+_share")
_AMOUNTS = re.compile(r"cells|\w*(biomass|thickness|roughness)\w*")


def _limits(name: str) -> tuple[float | None, float | None]:
    """What a mean of that measure cannot pass, if that is certain."""
    converted = catalogue().conversions.get(name)
    plain = (converted.source if converted else name).removeprefix("late_")
    if plain in catalogue().own:
        return None, None
    return (
        (0, 1) if _FRACTIONS.fullmatch(plain) else (0 if _AMOUNTS.fullmatch(plain) else None, None)
    )


def with_interval(name: str, mean: pd.Series, sd: pd.Series, runs: pd.Series) -> pd.DataFrame:
    """Student's interval, less the values that the measure cannot have; none for a single run."""
    half = special.stdtrit(runs.where(runs > 1) - 1, 0.975) * sd / runs**0.5
    low, high = (end.clip(*_limits(name)) for end in (mean - half, mean + half))
    return pd.DataFrame({"mean": mean, "low": low, "high": high, "runs": runs})


def point_estimates(points: pd.DataFrame, name: str) -> pd.DataFrame:
    """From the regime table. A share has Wilson's interval, and a lower bound has none."""
    mean, runs = point_means(points, name).astype(float), points["replicates"]
    if name in SHARES:
        low, high = wilson_interval((mean * runs).to_numpy(), runs.to_numpy())
        return pd.DataFrame({"mean": mean, "low": low, "high": high, "runs": runs})
    converted = catalogue().conversions.get(name)
    runs = runs - points.get(f"{converted.source if converted else name}_empty", 0)
    sd = points.get(f"{name}_sd", mean * float("nan")).astype(float)
    return with_interval(name, mean, sd.mask(lower_bounds(points, name)), runs)


def frame_estimates(series: pd.DataFrame, name: str, clock: str) -> pd.DataFrame:
    """By `point` and `clock`, of the runs that have a value. `partly_empty`: some lack one."""
    there = series.groupby(["point", "step"])["run_id"].transform("size")
    # Once the size limit has stopped a run, the mean would be that of the smaller films.
    whole = series[there == series.groupby("point")["run_id"].transform("nunique")]
    values = whole[name].astype(float).groupby([whole["point"], whole[clock]])
    found = with_interval(name, values.mean(), values.std(), values.count())
    return found.assign(partly_empty=found["runs"].between(1, values.size() - 1)).reset_index()
