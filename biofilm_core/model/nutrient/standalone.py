"""The nutrient field of any array of tiles, whose substratum may have any shape."""

import math

import numpy as np

from biofilm_core.core.tiles import SUBSTRATUM, Array, Tiles
from biofilm_core.model.engine.team import Team
from biofilm_core.model.lattice import Lattice
from biofilm_core.model.nutrient.field import Nutrient
from biofilm_core.model.solutes.substrate import Substrate
from biofilm_core.spec.model import Model


def _sealed(tiles: Tiles, periodic: tuple[bool, bool]) -> Array:
    """Substratum, and the cavities that it cuts off from the top. They hold no nutrient."""
    from scipy import ndimage

    open_ = np.pad(tiles != SUBSTRATUM, ((0, 1), (0, 0), (0, 0)), constant_values=True)
    pieces = ndimage.label(open_)[0]
    joined = {
        (a, b)
        for axis in np.flatnonzero(periodic) + 1
        for a, b in zip(pieces.take(0, axis).flat, pieces.take(-1, axis).flat, strict=True)
        if a and b
    }
    supplied = {pieces[-1, 0, 0]}
    while more := {piece for pair in joined if supplied & set(pair) for piece in pair} - supplied:
        supplied |= more
    return ~np.isin(pieces[:-1], list(supplied))


def _on_lattice(
    tiles: Tiles, model: Model, guess: Array | None, sealed: Array | None
) -> Nutrient | Substrate:
    """With `sealed` the window spans the array, and else only the cells."""
    # A floor as high as the array makes a window on the whole floor span all of it.
    heights = np.broadcast_to(np.int32(len(tiles) - 1), tiles.shape[1:])
    lattice = Lattice(
        tiles,
        heights,
        dimensions=model.dimensions,
        periodic=model.periodic,
        reach=math.floor(model.boundary_layer),
        whole_floor=sealed is not None,
    )
    nutrient: Nutrient | Substrate = (
        Substrate(model, lattice, sealed)
        if model.reading.rates
        else Nutrient(model, lattice, Team(), sealed)
    )
    if guess is not None:
        nutrient.load(np.ascontiguousarray(np.clip(guess, 0, model.concentration)), (0, 0))
    return nutrient


def prepared(tiles: Tiles, model: Model, guess: Array | None = None) -> Nutrient | Substrate:
    return _on_lattice(tiles, model, guess, _sealed(tiles, model.periodic))


def solve_once(tiles: Tiles, model: Model, guess: Array | None = None) -> Array:
    solid = tiles == SUBSTRATUM
    # Without an overhang, the way up from every other tile is open.
    overhangs = (solid[1:] > solid[:-1]).any()
    sealed = _sealed(tiles, model.periodic) if overhangs else solid
    nutrient = _on_lattice(
        tiles, model, guess, sealed if overhangs or model.reading.rates else None
    )
    nutrient.solve()
    values = nutrient.box(tiles.shape, (0, 0))
    values[sealed] = 0
    return values
