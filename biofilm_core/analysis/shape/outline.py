"""The film's top as a landscape: its relief, wavelength and drift along the flow."""

import numpy as np

from biofilm_core.core.jit import inlined, kernel
from biofilm_core.core.tiles import Array

SMOOTHING = 3
"""The top is averaged over this many columns each way: about the size of growth noise."""
LEAST_LIKENESS = 0.35


@kernel
def smoothed(values: Array, occupied: Array, wraps_x: bool) -> Array:
    """The mean over nearby occupied columns; NaN where fewer than half of them are occupied."""
    rows, columns = values.shape
    sums, counts = np.zeros((rows, columns)), np.zeros((rows, columns))
    for y in range(rows):
        for x in range(columns):
            for near in range(x - SMOOTHING, x + SMOOTHING + 1):
                i = near % columns if wraps_x else near
                if 0 <= i < columns and occupied[y, i]:
                    sums[y, x] += values[y, i]
                    counts[y, x] += 1
    result = np.full((rows, columns), np.nan)
    for y in range(rows):
        for x in range(columns):
            total = count = 0.0
            for j in range(max(y - 1, 0), min(y + 2, rows)):
                total, count = total + sums[j, x], count + counts[j, x]
            if counts[y, x] > SMOOTHING:
                result[y, x] = total / count
    return result


@kernel
def _row_reliefs(top: Array) -> tuple[Array, Array]:
    """Each row's RMS depth below its upper convex envelope, and its length."""
    hull = np.empty(top.shape[1], np.int64)
    squares, counts = np.zeros(len(top)), np.zeros(len(top))
    for y in range(top.shape[0]):
        row, size = top[y], 0
        for x in range(len(row)):
            if np.isnan(row[x]):
                continue
            while size > 1:
                a, b = hull[size - 2], hull[size - 1]
                if (row[b] - row[a]) * (x - a) > (row[x] - row[a]) * (b - a):
                    break
                size -= 1
            hull[size] = x
            size += 1
            counts[y] += 1
        for corner in range(size - 1):
            a, b = hull[corner], hull[corner + 1]
            for x in range(a + 1, b):
                if not np.isnan(row[x]):
                    squares[y] += (row[a] + (row[b] - row[a]) * (x - a) / (b - a) - row[x]) ** 2
    return np.sqrt(squares / np.maximum(counts, 1)), counts


def relief(top: Array) -> float:
    """That of the median row, by length: a 3D colony's ragged flanks are no relief."""
    depths, lengths = _row_reliefs(top)
    order = np.argsort(depths)
    return float(depths[order[np.searchsorted(lengths[order].cumsum(), lengths.sum() / 2)]])


def slopes(top: Array, wraps_x: bool) -> Array:
    """The slope along x, bounded so that a few cliffs cannot outweigh the pattern; 0 off it."""
    padded = np.pad(top, ((0, 0), (1, 1)), "wrap" if wraps_x else "edge")
    return np.clip(np.nan_to_num(padded[:, 2:] - padded[:, :-2]), -2, 2).astype(np.float32)


@inlined
def correlation(a: Array, b: Array, dy: int, dx: int, wraps_x: bool) -> float:
    """The sum of a[y, x] b[y + dy, x + dx]."""
    total, columns = 0.0, b.shape[1]
    for y in range(max(0, -dy), min(a.shape[0], b.shape[0] - dy)):
        for shift in (dx, dx - columns, dx + columns):
            if shift == dx or wraps_x:
                for x in range(max(0, -shift), min(a.shape[1], columns - shift)):
                    total += a[y, x] * b[y + dy, x + shift]
    return total


@inlined
def wavelength(slope: Array, wraps_x: bool) -> float:
    """The highest point of the autocorrelation's first positive lobe; NaN if there is none."""
    variance = correlation(slope, slope, 0, 0, wraps_x)
    dipped, best, best_lag = False, 0.1 * variance, np.nan
    for lag in range(1, min(slope.shape[1] // 2, 200) + 1):
        value = correlation(slope, slope, 0, lag, wraps_x)
        if value < 0:
            if not np.isnan(best_lag):
                break
            dipped = True
        elif dipped and value > best:
            best, best_lag = value, lag
    return best_lag


@inlined
def best_shift(before: Array, after: Array, dy: int, dx: int, reach: int, wraps_x: bool) -> float:
    """The shift within ±`reach` that best carries `before` onto `after`, if it matches at all."""
    best, best_lag = 0.0, 0
    for lag in range(-reach, reach + 1):
        value = correlation(before, after, dy, dx + lag, wraps_x)
        if value > best:
            best, best_lag = value, lag
    norms = correlation(before, before, 0, 0, False) * correlation(after, after, 0, 0, False)
    if best <= LEAST_LIKENESS * np.sqrt(norms):
        return np.nan
    left = correlation(before, after, dy, dx + best_lag - 1, wraps_x)
    right = correlation(before, after, dy, dx + best_lag + 1, wraps_x)
    if max(left, right) >= best:
        return best_lag
    return best_lag + 0.5 * (right - left) / (2 * best - left - right)
