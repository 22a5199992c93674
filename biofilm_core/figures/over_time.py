"""The sizes of a few grid points' sloughing events."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from biofilm_core.figures.layout import headline, log_ticks
from biofilm_core.figures.style import LINE_COLOURS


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
