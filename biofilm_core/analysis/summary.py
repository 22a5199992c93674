"""A run's history as one row of numbers."""

import numpy as np

from biofilm_core.spec.state import History
from biofilm_core.spec.variables import MEASURES, OUTCOMES

COLUMNS = (*OUTCOMES, *MEASURES, *(f"late_{name}" for name in MEASURES))


def summarise(history: History, window: float) -> dict[str, float]:
    """Each measure at the last step and, as `late_…`, averaged over the last `window` of steps."""
    cells = history.series["cells"].astype(float)
    last = len(cells) - 1
    first = min(int(last * (1 - window) + 1e-9), max(last - 1, 0))
    late, exposure = cells[first:], cells[first:-1].sum()
    time = np.arange(len(late)) - (len(late) - 1) / 2
    slope = (time * late).sum() / (time * time).sum() if last else 0.0
    ever = np.flatnonzero(cells)
    row = {
        "cells": cells[-1],
        "initial_cells": cells[0],
        "last_step": last,
        "washout_step": ever[-1] + 1 if len(ever) and not cells[-1] else np.nan,
        "late_cells": late.mean(),
        "late_change": slope * (last - first) / late.mean() if late.any() else np.nan,
        "reached_end": history.reached_end,
        "reached_size_limit": history.stopped == "size_limit",
    }
    for name, lost in (("erosion_rate", "eroded"), ("sloughing_rate", "sloughed")):
        row[name] = history.series[lost][first + 1 :].sum() / exposure if exposure else np.nan
    frames = np.array([history.measures[name] for name in MEASURES])
    in_window = np.ascontiguousarray(frames[:, history.frames >= first])
    with np.errstate(invalid="ignore"):
        means = np.nansum(in_window, axis=1) / np.isfinite(in_window).sum(axis=1)
    for name, final, mean in zip(MEASURES, frames[:, -1], means, strict=True):
        row[name], row[f"late_{name}"] = final, mean
    return {name: float(row[name]) for name in COLUMNS}
