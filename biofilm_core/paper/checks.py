"""The kinds of numeric test that a claim can have. Each works on the replicates of named cases."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import stats

from biofilm_core.analysis.ensemble import wilson_interval
from biofilm_core.spec.tiles import Array

Cases = Mapping[str, pd.DataFrame]


class Result(NamedTuple):
    passed: bool
    value: float
    low: float
    """With `high`, the 95% interval of `value`."""
    high: float


UNDEFINED = Result(False, math.nan, math.nan, math.nan)


class Check(Protocol):
    @property
    def cases(self) -> tuple[str, ...]: ...

    def __call__(self, cases: Cases) -> Result: ...


def _values(runs: pd.DataFrame, measure: str, share: float = 0.5) -> Array | None:
    """None unless at least `share` of the replicates, and two, have the measure."""
    values = runs[measure].astype(float).dropna().to_numpy()
    return values if len(values) >= max(share * len(runs), 2) else None


def _squared_error(values: Array) -> float:
    return float(values.var(ddof=1) / len(values))


def _interval(centre: float, squared_errors: list[float], counts: list[int]) -> tuple[float, float]:
    """Welch's t interval for a sum of independent terms."""
    if not (total := sum(squared_errors)):
        return centre, centre
    freedom = total**2 / sum(e**2 / (n - 1) for e, n in zip(squared_errors, counts, strict=True))
    half = float(stats.t.ppf(0.975, freedom)) * math.sqrt(total)
    return centre - half, centre + half


def _span(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"at least {low:,g}" if math.isinf(high) else f"at most {high:,g}"
    return f"from {low:,.5g} to {high:,.5g}"


@dataclass(frozen=True)
class Mean:
    """With `of_all`, every replicate must have the measure."""

    case: str
    measure: str
    low: float = -math.inf
    high: float = math.inf
    of_all: bool = False

    @property
    def cases(self) -> tuple[str, ...]:
        return (self.case,)

    def __str__(self) -> str:
        return f"mean {self.measure} of [{self.case}] is {_span(self.low, self.high)}"

    def __call__(self, cases: Cases) -> Result:
        values = _values(cases[self.case], self.measure, 1 if self.of_all else 0.5)
        if values is None:
            return UNDEFINED
        mean = float(values.mean())
        interval = _interval(mean, [_squared_error(values)], [len(values)])
        return Result(self.low <= mean <= self.high, mean, *interval)


@dataclass(frozen=True)
class Shows:
    case: str
    regimes: tuple[str, ...]

    @property
    def cases(self) -> tuple[str, ...]:
        return (self.case,)

    def __str__(self) -> str:
        return f"share of [{self.case}] that is {' or '.join(self.regimes)} is over 0.5"

    def __call__(self, cases: Cases) -> Result:
        hits = cases[self.case]["regime"].isin(self.regimes)
        low, high = wilson_interval(np.array(hits.sum()), np.array(len(hits)))
        return Result(bool(hits.mean() > 0.5), float(hits.mean()), float(low), float(high))


@dataclass(frozen=True)
class _Pair:
    case: str
    other: str
    measure: str

    @property
    def cases(self) -> tuple[str, ...]:
        return self.case, self.other

    def samples(self, cases: Cases) -> tuple[Array, Array] | None:
        a, b = (_values(cases[name], self.measure) for name in self.cases)
        return None if a is None or b is None else (a, b)


class Exceeds(_Pair):
    def __str__(self) -> str:
        return f"{self.measure} of [{self.case}] minus [{self.other}] has its interval above 0"

    def __call__(self, cases: Cases) -> Result:
        if (samples := self.samples(cases)) is None:
            return UNDEFINED
        difference = float(samples[0].mean() - samples[1].mean())
        low, high = _interval(difference, [*map(_squared_error, samples)], [*map(len, samples)])
        return Result(low > 0, difference, low, high)


@dataclass(frozen=True)
class Ratio(_Pair):
    low: float
    high: float

    def __str__(self) -> str:
        return (
            f"{self.measure} of [{self.case}] over [{self.other}] is {_span(self.low, self.high)}"
        )

    def __call__(self, cases: Cases) -> Result:
        if (samples := self.samples(cases)) is None or not samples[1].mean():
            return UNDEFINED
        a, b = samples
        ratio = float(a.mean() / b.mean())
        errors = [_squared_error(a / b.mean()), _squared_error(b * ratio / b.mean())]
        return Result(
            self.low <= ratio <= self.high, ratio, *_interval(ratio, errors, [len(a), len(b)])
        )
