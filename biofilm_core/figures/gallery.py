"""Several lattices in one figure, at one scale."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from biofilm_core.core.tiles import CELL, Tiles
from biofilm_core.figures.data import attach
from biofilm_core.figures.layout import panels_across
from biofilm_core.figures.picture import bare_extent, draw_lattice, extent, panel_size, tile_keys
from biofilm_core.figures.style import width_inches

WIDTH_INCHES = 11


def gallery(
    title: str, panels: Sequence[tuple[str, Tiles]], across: int = 2, tile: float | None = None
) -> Figure:
    """`panels` are captions and lattices. `tile` is in µm."""
    extents = [found for _, tiles in panels if (found := extent(tiles))]
    extents = extents or [bare_extent(tiles) for _, tiles in panels]
    firsts, lasts, tops = zip(*extents, strict=True)
    frame = min(firsts), max(*lasts, min(firsts) + 140), max(*tops, 14)
    across, width = panels_across(min(len(panels), across), 3), width_inches(WIDTH_INCHES)
    down, keys = -(-len(panels) // across), tile_keys(tiles for _, tiles in panels)
    sizes = (panel_size(tiles, frame, 0.8 * width / across) for _, tiles in panels)
    aspect = max(high / wide for wide, high in sizes)
    height = down * (min(aspect * (width / across - 0.6), 5) + 0.75) + 0.4 + 0.3 * bool(keys)
    figure = Figure(figsize=(width, height), layout="constrained")
    for index, (caption, tiles) in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, index)
        draw_lattice(ax, tiles, frame, tile)
        ax.set_title(caption)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(title, fontsize=10)
    counts = [(text.replace(r"\$", "$"), np.count_nonzero(tiles >= CELL)) for text, tiles in panels]
    return attach(figure, pd.DataFrame(counts, columns=["panel", "cells"]))
