"""Plots for designs, whose points form no grid."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.figure import Figure

from biofilm_core.analysis.units import shown_column
from biofilm_core.figures.layout import headline, subplots, ticks, true_scale
from biofilm_core.figures.maps import MARKS, measure_caption, measure_title, regime_keys
from biofilm_core.figures.style import REGIME_COLOURS
from biofilm_core.spec.openings import named
from biofilm_core.spec.study import Study
from biofilm_core.spec.sweep import Axis


def _places(side: XAxis | YAxis, axis: Axis, points: pd.DataFrame) -> pd.Series:
    true_scale(side, axis)
    if axis.numeric:
        return points[axis.key]
    side.set_ticks(range(len(axis.labels)), ticks(axis))
    return points[axis.key].map(axis.labels.index)


def _dots(ax: Axes, x: pd.Series, y: pd.Series, points: pd.DataFrame) -> None:
    size = float(np.clip(5000 / len(points), 6, 40))
    colours = points["regime"].map(REGIME_COLOURS).tolist()
    ax.scatter(x, y, s=size, c=colours, edgecolors="#555555", linewidths=0.3)
    for name in ("reached_end", "reached_size_limit", "missing"):
        if (flagged := points[name] > 0).any():
            marker, _, label = MARKS[name]
            ax.scatter(
                x[flagged], y[flagged], s=size / 3, c="black", marker=marker, lw=0, label=label
            )


def _finish(figure: Figure, title: str, points: pd.DataFrame) -> Figure:
    keys = regime_keys(points) + figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=keys, loc="outside right center", frameon=False, fontsize=8)
    headline(figure, title, points)
    return figure


def regime_scatter(x: Axis, y: Axis, points: pd.DataFrame) -> Figure:
    figure, [ax] = subplots(1, 5.5, 4.4)
    _dots(ax, _places(ax.xaxis, x, points), _places(ax.yaxis, y, points), points)
    return _finish(figure, "Regime of all points, whatever their other values,", points)


def measure_scatter(axes: Sequence[Axis], points: pd.DataFrame, name: str) -> Figure:
    """Each point's mean against each axis in turn."""
    figure, panels = subplots(len(axes), 3.2, 2.6)
    for ax, axis in zip(panels, axes, strict=True):
        _dots(ax, _places(ax.xaxis, axis, points), points[name], points)
        ax.set_ylabel(measure_caption(name))
    return _finish(figure, measure_title(name), points)


def design_figures(study: Study, points: pd.DataFrame) -> Iterator[tuple[str, str, Figure]]:
    """The report's chapter, the file's name, and the figure."""
    varied = sorted((a for a in study.axes if len(a.labels) > 1), key=lambda a: not a.sampled)
    for keys in study.planes or [[axis.key for axis in varied[:2]]] * (len(varied) > 1):
        x, y = named(varied, keys)
        yield "Regimes", f"regimes-{x.key}-{y.key}", regime_scatter(x, y, points)
    for name in study.settings.figures.measures if varied else ():
        figure = measure_scatter(varied, points, shown_column(points, name))
        yield measure_title(name), name, figure
