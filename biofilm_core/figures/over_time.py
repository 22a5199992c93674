"""A few grid points' time courses, and the sizes of their sloughing events."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from biofilm_core.figures.layout import headline, log_ticks, time_caption
from biofilm_core.figures.maps import measure_caption
from biofilm_core.figures.style import LINE_COLOURS

MOST_LINES = len(LINE_COLOURS)


def _finish(figure: Figure, title: str, shown: int, points: pd.DataFrame) -> Figure:
    lines, labels = figure.axes[0].get_legend_handles_labels()
    some = f"{shown} of {len(points):,} points" if shown < len(points) else None
    if lines:
        figure.legend(
            lines,
            labels,
            loc="outside lower center",
            frameon=False,
            fontsize=8,
            title=some,
        )
    headline(figure, title, points, "up to")
    return figure


def mean_courses(
    series: pd.DataFrame, names: Sequence[str], captions: Mapping[int, str], points: pd.DataFrame
) -> Figure:
    """For each point in `captions`, the mean and the range of its runs."""
    figure = Figure(figsize=(7, 1.2 + 0.2 * len(captions) + 1.7 * len(names)), layout="constrained")
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    timed = "hours" in series and series["hours"].notna().all()
    for (point, caption), colour in zip(captions.items(), LINE_COLOURS, strict=False):
        rows = series[series["point"] == point]
        # Once the size limit has stopped a run, the mean would be that of the smaller films.
        whole = rows.groupby("step")["run_id"].transform("size") == rows["run_id"].nunique()
        frames = rows[whole].groupby("hours" if timed else "step")
        for ax, name in zip(axes, names, strict=True):
            found = frames[name].agg(["mean", "min", "max"]).astype(float)
            ax.plot(found["mean"], color=colour, label=caption)
            ax.fill_between(found.index, found["min"], found["max"], color=colour, alpha=0.15, lw=0)
            ax.set_ylabel(measure_caption(name))
    axes[-1].set_xlabel(time_caption(points) if timed else "step")
    return _finish(figure, "Mean and range of the runs that have a value", len(captions), points)


def event_sizes(events: pd.DataFrame, captions: Mapping[int, str], points: pd.DataFrame) -> Figure:
    """For each point in `captions`, how many events of a run reach each size."""
    figure = Figure(figsize=(7, 4 + 0.2 * len(captions)), layout="constrained")
    ax, runs = figure.subplots(), points.set_index("point")["replicates"]
    for (point, caption), colour in zip(captions.items(), LINE_COLOURS, strict=False):
        sizes, counts = np.unique(events["size"][events["point"] == point], return_counts=True)
        reaching = counts[::-1].cumsum()[::-1] / max(runs[point], 1)
        label = f"{caption} ({counts.sum():,} events)"
        ax.step(sizes, reaching, ".-", where="pre", color=colour, ms=4, label=label)
    if len(events):
        ax.set(xscale="log", yscale="log")
        log_ticks(ax.xaxis, *ax.get_xlim())
        log_ticks(ax.yaxis, *ax.get_ylim())
    ax.set(xlabel="size of the block (cells)", ylabel="events of at least that size, per run")
    return _finish(figure, "Sloughing events", len(captions), points)
