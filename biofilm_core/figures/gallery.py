"""Several lattices in one figure, at one scale."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from biofilm_core.core.tiles import Tiles
from biofilm_core.figures.picture import bare_extent, draw_lattice, extent

WIDTH_INCHES = 11


def gallery(title: str, panels: Sequence[tuple[str, Tiles]], across: int = 2) -> Figure:
    """`panels` are captions and lattices."""
    extents = [found for _, tiles in panels if (found := extent(tiles))]
    extents = extents or [bare_extent(tiles) for _, tiles in panels]
    firsts, lasts, tops = zip(*extents, strict=True)
    frame = min(firsts), max(*lasts, min(firsts) + 140), max(*tops, 14)
    across = min(len(panels), across)
    down = -(-len(panels) // across)
    depth = max(tiles.shape[1] for _, tiles in panels) // 2
    aspect = (frame[2] + 4 + depth) / (frame[1] - frame[0] + 41)
    size = WIDTH_INCHES, down * (aspect * (WIDTH_INCHES / across - 0.6) + 0.75) + 0.4
    figure = Figure(figsize=size, layout="constrained")
    for index, (caption, tiles) in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, index)
        draw_lattice(ax, tiles, frame)
        ax.set_title(caption)
    figure.suptitle(title, fontsize=10)
    return figure
