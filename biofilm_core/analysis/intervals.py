"""95% intervals of means and of differences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from biofilm_core.analysis.ensemble import wilson_interval
from biofilm_core.spec.tiles import Array


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def combined_mean(
    samples: Sequence[Array], weights: Sequence[float], level: float = 0.95
) -> Estimate:
    """A weighted sum of independent samples' means, by Welch and Satterthwaite."""
    sizes = np.array([len(sample) for sample in samples])
    if not sizes.all():
        return Estimate(np.nan, np.nan, np.nan)
    value = float(np.dot(weights, [sample.mean() for sample in samples]))
    if sizes.min() < 2:
        return Estimate(value, np.nan, np.nan)
    parts = np.square(weights) * [sample.var(ddof=1) for sample in samples] / sizes
    if not parts.any():
        return Estimate(value, value, value)
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    half = float(special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(parts.sum()))
    return Estimate(value, value - half, value + half)


def share(outcomes: Array) -> Estimate:
    if not len(outcomes):
        return Estimate(np.nan, np.nan, np.nan)
    low, high = wilson_interval(np.array(outcomes.sum()), np.array(len(outcomes)))
    return Estimate(float(outcomes.mean()), float(low), float(high))


def difference(a: Estimate, b: Estimate) -> Estimate:
    """a − b, from two independent, maybe lopsided, intervals: Newcombe's square-and-add."""
    value = a.value - b.value
    below, above = (a.value - a.low, b.high - b.value), (a.high - a.value, b.value - b.low)
    return Estimate(value, value - float(np.hypot(*below)), value + float(np.hypot(*above)))
