"""The atlas: a plane of the sweep with the picture of a typical run in each square."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from biofilm_core.analysis.ensemble import doubtful
from biofilm_core.core.tiles import Array, Tiles
from biofilm_core.figures.layout import Panel, Plane, headline
from biofilm_core.figures.maps import ink_on
from biofilm_core.figures.picture import bare_extent, extent, picture
from biofilm_core.figures.style import REGIME_COLOURS
from biofilm_core.study.axes import Axis

MOST_PICTURES = 12
"""Along each axis; a longer one is thinned evenly."""
SQUARE_INCHES = 1.5
STRIP_INCHES = 0.2
WIDEST_PICTURE = 900


def _thinned(axis: Axis | None) -> Axis | None:
    if axis is None or len(axis.labels) <= MOST_PICTURES:
        return axis
    kept = np.linspace(0, len(axis.labels) - 1, MOST_PICTURES).round().astype(int)
    return replace(axis, labels=tuple(axis.labels[index] for index in kept))


def atlas_plane(plane: Plane) -> Plane:
    return Plane(_thinned(plane.x), _thinned(plane.y), plane.facets)


def _pictures(lattices: list[Tiles]) -> tuple[list[Array], int]:
    """All at one scale, each centred on its cells; and their width in tiles."""
    extents = [extent(tiles) for tiles in lattices]
    living = [found for found in extents if found]
    width = max((last - first + 21 for first, last, _ in living), default=100)
    width = min(width, max((tiles.shape[2] for tiles in lattices), default=width))
    tops = [top + 3 for *_, top in living or map(bare_extent, lattices)]
    layers = max([*tops, width // 8])
    images, mixed = [], any(tiles.shape[1] > 1 for tiles in lattices)
    for tiles, found in zip(lattices, extents, strict=True):
        middle = (found[0] + found[1]) // 2 if found else 0
        first = int(np.clip(middle - width // 2, 0, max(tiles.shape[2] - width, 0)))
        image = picture(tiles, first, first + width, layers)
        if tiles.shape[1] == 1 and mixed:
            image = image.repeat(2, 0).repeat(2, 1)
        images.append(
            np.asarray(Image.fromarray(image).reduce(-(-image.shape[1] // WIDEST_PICTURE)))
        )
    return images, width


def atlas(plane: Plane, panel: Panel, load: Callable[[int], Tiles | None]) -> Figure:
    """`load` gives the final tiles of a grid point's typical run."""
    points = panel.points[(panel.points["column"] >= 0) & (panel.points["row"] >= 0)]
    loaded = {point: tiles for point in points["point"] if (tiles := load(point)) is not None}
    drawn, width = _pictures(list(loaded.values()))
    images = dict(zip(loaded, drawn, strict=True))
    high, wide = np.max([image.shape[:2] for image in drawn] or [(10, 80)], axis=0)
    columns, rows = plane.shape
    inches = max(SQUARE_INCHES, 7 / columns) / max(1, 1.5 * high / wide)
    # One mosaic draws far faster than an image for each square.
    gap = wide // 30 + 1
    across = wide + gap
    strip = int(across * STRIP_INCHES / inches) + 1
    up = high + strip + gap
    mosaic = np.full((rows * up, columns * across, 3), 255, np.uint8)
    size = max(columns * inches + 1.4, 5), rows * inches * up / across + 1.6
    figure = Figure(figsize=size, layout="constrained")
    ax = figure.subplots()
    for point, doubt in zip(points.to_dict("records"), doubtful(points), strict=True):
        column, row, colour = point["column"], point["row"], REGIME_COLOURS[point["regime"]]
        if (image := images.get(point["point"])) is not None:
            corner = mosaic[row * up + strip :, column * across :]
            corner[: image.shape[0], : image.shape[1]] = image[::-1]
        bar = 0.8 * strip / up
        ax.add_patch(Rectangle((column - 0.5, row - 0.5), wide / across, bar, fc=colour, lw=0))
        text: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "color": ink_on(colour)}
        name = point["regime"].replace("_", " ") + "?" * doubt
        ax.text(column, row - 0.5 + bar / 2, name, in_layout=False, **text)
    box = -0.5, columns - 0.5, -0.5, rows - 0.5
    ax.imshow(mosaic, origin="lower", extent=box, interpolation="none", aspect=up / across)
    plane.label(ax)
    ax.spines[:].set_visible(False)
    sizes = points["tile_um"].unique() if "tile_um" in points else []
    length = f"{width * sizes[0]:g} µm" if len(sizes) == 1 else f"{width} tiles"
    note = f"each picture is {length} long; flow →"
    note += "; ? doubtful" * bool(doubtful(points).any())
    ax.set_title(f"{panel.title};  {note}" if panel.title else note)
    headline(figure, "A typical run", points)
    return figure
