"""The atlas: a plane of the sweep with the picture of a typical run in each square."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from biofilm_core.figures.layout import Panel, Plane, headline
from biofilm_core.figures.maps import ink_on
from biofilm_core.figures.picture import extent, picture
from biofilm_core.figures.style import REGIME_COLOURS
from biofilm_core.spec.sweep import Axis
from biofilm_core.spec.tiles import Array, Tiles

MOST_PICTURES = 10
"""Along each axis; a longer one is thinned evenly."""
SQUARE_INCHES = 2.0
STRIP_INCHES = 0.17


def _thinned(axis: Axis | None) -> Axis | None:
    if axis is None or len(axis.labels) <= MOST_PICTURES:
        return axis
    kept = np.linspace(0, len(axis.labels) - 1, MOST_PICTURES).round().astype(int)
    return replace(axis, labels=tuple(axis.labels[index] for index in kept))


def atlas_plane(plane: Plane) -> Plane:
    """The longer axis runs down the page, since pictures are wider than high."""
    x, y = _thinned(plane.x), _thinned(plane.y)
    return Plane(y, x, plane.facets) if plane.shape[0] > plane.shape[1] else Plane(x, y, plane.facets)


def _pictures(lattices: list[Tiles]) -> tuple[list[Array], int]:
    """All at one scale, each centred on its cells; and their width in tiles."""
    extents = [extent(tiles) for tiles in lattices]
    living = [found for found in extents if found]
    width = max((last - first + 21 for first, last, _ in living), default=100)
    layers = max(max((top + 3 for *_, top in living), default=0), width // 8)
    images = []
    for tiles, found in zip(lattices, extents, strict=True):
        middle = (found[0] + found[1]) // 2 if found else 0
        first = int(np.clip(middle - width // 2, 0, max(tiles.shape[2] - width, 0)))
        image = picture(tiles, first, first + width, layers)
        images.append(image if tiles.shape[1] > 1 else image.repeat(2, 0).repeat(2, 1))
    return images, width


def atlas(plane: Plane, panel: Panel, load: Callable[[int], Tiles | None]) -> Figure:
    """`load` gives the final tiles of a grid point's typical run."""
    points = panel.points[(panel.points["column"] >= 0) & (panel.points["row"] >= 0)]
    loaded = {point: tiles for point in points["point"] if (tiles := load(point)) is not None}
    drawn, width = _pictures(list(loaded.values()))
    images = dict(zip(loaded, drawn, strict=True))
    high, wide = np.max([image.shape[:2] for image in drawn] or [(1, 8)], axis=0)
    columns, rows = plane.shape
    inches = SQUARE_INCHES * max(1, 3 / columns) / max(1, 1.5 * high / wide)
    row_inches = inches * high / wide + STRIP_INCHES
    figure = Figure(figsize=(max(columns * inches + 1, 5), rows * row_inches + 1.3), layout="constrained")
    ax = figure.subplots()
    strip = STRIP_INCHES / row_inches
    for point in points.to_dict("records"):
        x, y, colour = point["column"] - 0.48, point["row"] - 0.48, REGIME_COLOURS[point["regime"]]
        if (image := images.get(point["point"])) is not None:
            right, top = 0.96 * image.shape[1] / wide, 0.96 * (1 - strip) * image.shape[0] / high
            ax.imshow(image, extent=(x, x + right, y + strip, y + strip + top))
        ax.add_patch(Rectangle((x, y), 0.96, strip, facecolor=colour, linewidth=0))
        name = point["regime"].replace("_", " ")
        place = point["column"], y + strip / 2
        ax.text(*place, name, ha="center", va="center", size=7, color=ink_on(colour), in_layout=False)
    plane.label(ax)
    ax.set_aspect(row_inches / inches)
    ax.spines[:].set_visible(False)
    note = f"each picture is {width} tiles long; flow →"
    ax.set_title(f"{panel.title}\n{note}" if panel.title else note)
    headline(figure, "A typical run", points)
    return figure
