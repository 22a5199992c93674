"""A lattice as an RGB image: a side view in 2D, a shaded oblique view in 3D."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from scipy import ndimage

from biofilm_core.core.tiles import CELL, FLUID, SUBSTRATUM, Array, Tiles
from biofilm_core.figures.style import TILE_COLOURS

_PALETTE = to_rgba_array(TILE_COLOURS)[:, :3]
_LIGHT = np.array([0.75, -0.45, -0.48])  # From above, the viewer's side and upstream.


def extent(tiles: Tiles) -> tuple[int, int, int] | None:
    """First and last x, and the top z, of the cells."""
    cells = tiles >= CELL
    xs, zs = np.flatnonzero(cells.any((0, 1))), np.flatnonzero(cells.any((1, 2)))
    return (int(xs[0]), int(xs[-1]), int(zs[-1])) if len(xs) else None


def bare_extent(tiles: Tiles) -> tuple[int, int, int]:
    """What to show of a lattice without cells: all of its surface."""
    return 0, tiles.shape[2] - 1, int(np.count_nonzero((tiles == SUBSTRATUM).any((1, 2))))


def window(tiles: Tiles, frame: tuple[int, int, int] | None = None) -> tuple[int, int]:
    """The first x to show round the cells or `frame`, and the one after the last."""
    first, last, _ = frame or extent(tiles) or bare_extent(tiles)
    if first >= tiles.shape[2]:  # The frame is that of a longer domain.
        first = (extent(tiles) or bare_extent(tiles))[0]
    return max(first - 20, 0), min(last + 21, tiles.shape[2])


def picture(tiles: Tiles, x_first: int = 0, x_stop: int | None = None, layers: int = 0) -> Array:
    """The part between two x, `layers` high, as uint8 RGB with the flow from left to right.

    In 2D a tile is one pixel; in 3D it is two pixels wide.
    """
    part = tiles[: layers or None, :, x_first:x_stop]
    part = np.pad(part, ((0, max(layers - len(part), 0)), (0, 0), (0, 0)))
    image = _PALETTE[part[::-1, 0]] if part.shape[1] == 1 else _shaded(part)
    return np.asarray(np.round(255 * image), np.uint8)


def draw_lattice(
    ax: Axes, tiles: Tiles, frame: tuple[int, int, int] | None = None, tile: float | None = None
) -> None:
    """The part round the cells, or round `frame` (an `extent`); in µm if `tile` gives its size."""
    frame = frame or extent(tiles) or bare_extent(tiles)
    (first, stop), top = window(tiles, frame), frame[2]
    image = picture(tiles, first, stop, max(top + 4, 12))
    scale, unit = 1 if tiles.shape[1] == 1 else 2, "µm" if tile else "tiles"
    box = np.array([first, first + image.shape[1] / scale, 0, image.shape[0] / scale]) - 0.5
    ax.imshow(image, extent=tuple(box * (tile or 1)), interpolation="nearest")
    ax.set_xlabel(f"x ({unit}), flow →")
    ax.set_ylabel(f"z ({unit})" if scale == 1 else f"z at y = 0 ({unit})")


def _shaded(tiles: Tiles) -> Array:
    layers, rows, columns = tiles.shape
    solid = tiles != FLUID
    z, y, x = np.nonzero(solid & ~ndimage.binary_erosion(solid))
    density = ndimage.gaussian_filter(solid.astype(np.float32), 1.3, mode="nearest")
    inward = np.stack(
        [
            density[np.minimum(z + 1, layers - 1), y, x] - density[np.maximum(z - 1, 0), y, x],
            density[z, np.minimum(y + 1, rows - 1), x] - density[z, np.maximum(y - 1, 0), x],
            density[z, y, np.minimum(x + 1, columns - 1)] - density[z, y, np.maximum(x - 1, 0)],
        ],
        axis=1,
    )
    facing = -(inward @ _LIGHT) / np.maximum(np.linalg.norm(inward, axis=1), 0.05)
    crowding = ndimage.uniform_filter(solid.astype(np.float32), 9, mode="nearest")[z, y, x]
    light = (0.62 + 0.5 * np.clip(facing, -0.4, 1)) * np.clip(1.55 - crowding, 0.55, 1.15)
    codes = tiles[z, y, x]
    # Higher cells are paler, which separates a tower from the film behind it.
    paleness = np.where(codes == SUBSTRATUM, 0.6, 0.45 * z / max(z.max(), 12))[:, None]
    colours = (_PALETTE[codes] * (1 - paleness) + paleness * [1, 1, 0.92]) * light[:, None]

    # Far rows move up and to the right; nearer and higher tiles are painted last.
    order = np.lexsort((x, z, -y))
    across, up = (2 * x + y // 2)[order], (2 * z + y)[order]
    height, width = 2 * layers + rows + 1, 2 * columns + rows // 2 + 1
    front = np.full((height, width), -1)
    for du, dv in np.ndindex(2, 3):
        np.maximum.at(front, (up + dv, across + du), np.arange(len(order)))
    return np.clip(np.vstack([colours[order], [1, 1, 1]])[front[::-1]], 0, 1)
