"""A lattice's flow as a Dataset."""

import numpy as np
import xarray as xr

from biofilm_core.core.errors import InputError
from biofilm_core.core.text import byte_size
from biofilm_core.core.tiles import Tiles
from biofilm_core.spec.flow import BYTES_PER_TILE, MOST_TILES

MEANINGS = {
    "w": "upward velocity",
    "v": "velocity across the flow",
    "u": "velocity along the flow",
    "pressure": "pressure over that far above",
    "shear": "shear over a flat wall's",
    "drag": "force along x",
}


def flow_dataset(
    tiles: Tiles,
    periodic: tuple[bool, bool],
    tolerance: float,
    patch: int,
    tile: float | None = None,
) -> xr.Dataset:
    """With coordinates in µm too if `tile` gives its size."""
    from biofilm_core.model.flow.stress import Stress

    if tiles.size > MOST_TILES:
        raise InputError(
            f"tiles: a flow over {tiles.size:,} tiles would need "
            f"{byte_size(BYTES_PER_TILE * tiles.size)}; allowed: up to {MOST_TILES:,} tiles"
        )
    stress, layers = Stress(tiles, periodic, tolerance, patch, len(tiles)), len(tiles)
    on_solid = np.zeros((2, *tiles.shape))
    on_solid[:, *stress.wetted.T] = stress.shear, stress.drag
    fields = *stress.velocity, stress.flow.pressure, *on_solid
    variables = {
        name: (tuple("zyx"), values[:layers].astype(float), {"long_name": meaning})
        for (name, meaning), values in zip(MEANINGS.items(), fields, strict=True)
    }
    places = {axis: np.arange(size) for axis, size in zip("zyx", tiles.shape, strict=True)}
    scaled = {f"{a}_um": (a, v * tile, {"units": "µm"}) for a, v in places.items() if tile}
    facts = {"iterations": stress.flow.iterations, "tolerance": tolerance, "patch": patch}
    return xr.Dataset(variables, places | scaled, stress.measures() | facts)
