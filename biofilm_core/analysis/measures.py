"""The measures of one lattice. `spec/variables.py` defines each of them."""

from dataclasses import dataclass

import numpy as np

from biofilm_core.analysis.shape import fingers, outline
from biofilm_core.analysis.shape.columns import lean, scan_columns, wet_faces
from biofilm_core.analysis.shape.patches import bare_share, patch_sizes
from biofilm_core.core.tiles import CELL, INACTIVE, PRODUCER, SUBSTRATUM, Array, Tiles
from biofilm_core.spec.kinetics import ACTIVE_SHARE
from biofilm_core.spec.records import Outline, viability
from biofilm_core.spec.variables import MEASURES, VIABILITY

FASTEST_DRIFT = 2
_ZERO_WHEN_EMPTY = (
    "biomass",
    "coverage",
    "footprint",
    "mean_thickness",
    "max_thickness",
    "patches",
    "fingers",
    *VIABILITY,
)


@dataclass(frozen=True)
class Scene:
    """A box of the domain that holds all cells and the fluid beside them.

    It stands on z = 0, and spans the domain along each periodic axis.
    """

    tiles: Tiles
    heights: Array
    """The z of each column's topmost substratum tile."""
    columns: int
    """Columns of the whole domain."""
    origin: tuple[int, int] = (0, 0)
    periodic: tuple[bool, bool] = (False, False)
    step: int = 0
    nutrient: Array | None = None
    concentration: float = 0.0

    @classmethod
    def whole(
        cls, tiles: Tiles, periodic: tuple[bool, bool] = (False, False), step: int = 0
    ) -> "Scene":
        heights = np.count_nonzero(tiles == SUBSTRATUM, axis=0) - 1
        return cls(tiles, heights, heights.size, periodic=periodic, step=step)


def measure(scene: Scene, earlier: Outline | None = None) -> tuple[dict[str, float], Outline]:
    """All measures, NaN where undefined, and the outline for the next frame's drift."""
    tiles, heights = np.ascontiguousarray(scene.tiles), np.array(scene.heights, np.int32, order="C")
    counts, tops, hanging = scan_columns(tiles)
    cells, occupied = int(counts.sum()), counts > 0
    values = dict.fromkeys(MEASURES, np.nan) | dict.fromkeys(_ZERO_WHEN_EMPTY, 0.0)
    if not cells:
        return values, Outline(scene.step, np.zeros((0, 0), np.float32), scene.origin)
    thickness = np.where(occupied, tops - heights, 0)
    ys, xs = np.nonzero(occupied)
    patches, footprint = patch_sizes(counts, heights, *scene.periodic)
    values |= thickness_measures(thickness[occupied], scene.columns)
    values |= _finger_measures(tiles, counts, scene.periodic)
    values |= {
        "biomass": cells / scene.columns,
        "coverage": np.count_nonzero(tiles[heights[ys, xs] + 1, ys, xs] >= CELL) / scene.columns,
        "porosity": 1 - cells / thickness.sum(),
        "surface_to_volume": wet_faces(tiles, scene.periodic) / cells,
        "overhang": hanging / cells,
        "lean": lean(tiles, scene.periodic[1]),
        "patches": len(patches),
        "largest_patch_share": patches.max() / cells,
        "bare_share": bare_share(footprint, scene.periodic),
        "front": xs.min() + scene.origin[1],
        "rear": xs.max() + scene.origin[1],
        "eps_share": np.count_nonzero(tiles == PRODUCER) / cells,
        "inactive_share": np.count_nonzero(tiles == INACTIVE) / cells,
    }
    values |= viability(values["biomass"], values["inactive_share"])
    if scene.nutrient is not None:
        rate = ACTIVE_SHARE * scene.concentration / (1 + scene.concentration)
        fed = (scene.nutrient >= rate / (1 - rate)) & (scene.nutrient > 0)
        active = np.count_nonzero(fed & (tiles >= CELL) & (tiles != INACTIVE))
        values["active_layer_thickness"] = active / len(xs)
    landscape, now = _landscape_measures(scene, tops, thickness, earlier)
    return {name: float(value) for name, value in (values | landscape).items()}, now


def thickness_measures(thickness: Array, columns: int) -> dict[str, float]:
    """From the thickness of the occupied columns, and the number of all columns."""
    mean, film = thickness.sum() / columns, thickness.mean()
    deviations = np.abs(thickness - mean).sum() + (columns - len(thickness)) * mean
    return {
        "footprint": len(thickness) / columns,
        "mean_thickness": mean,
        "mean_thickness_occupied": film,
        "max_thickness": thickness.max(),
        "roughness_coefficient": deviations / thickness.sum(),
        "roughness_coefficient_occupied": np.abs(thickness - film).mean() / film,
        "rms_roughness": thickness.std(),
    }


def _seam(profile: Array) -> int:
    """Where to cut a periodic axis open: at the lowest point of `profile`, wherever that lies."""
    lowest = np.flatnonzero(profile == profile.min())
    for offset in range(1, min(len(profile), 64)):
        if len(lowest) == 1:
            break
        following = profile[(lowest + offset) % len(profile)]
        lowest = lowest[following == following.min()]
    return int(lowest[0])


def _finger_measures(tiles: Tiles, counts: Array, periodic: tuple[bool, bool]) -> dict[str, float]:
    for axis in np.flatnonzero(periodic):
        tiles = np.roll(tiles, -_seam(counts.sum(1 - axis)), axis + 1)
    found = fingers.find_fingers(tiles)
    found = found[found[:, fingers.VOLUME] > 0]
    volume, height = found[:, fingers.VOLUME], found[:, fingers.HEIGHT]
    values = {"fingers": len(found), "finger_share": volume.sum() / counts.sum()}
    if not len(found):
        return values
    x, y, z, xz, zz = found[:, fingers.SUM_X : fingers.SUM_ZZ + 1].T / volume
    to_width = np.sqrt if tiles.shape[1] > 1 else np.asarray
    weights = volume / volume.sum()
    values |= {
        "finger_height": height.mean(),
        "finger_width": (weights * to_width(volume / height)).sum(),
        "finger_tilt": (weights * np.degrees(np.arctan2(xz - x * z, zz - z * z))).sum(),
        "finger_cap": (weights * to_width(found[:, fingers.CAP])).sum(),
    }
    if len(found) > 1:
        values["finger_spacing"] = _nearest_distances(y, x, counts.shape, periodic).mean()
    return values


def _nearest_distances(
    y: Array, x: Array, shape: tuple[int, ...], periodic: tuple[bool, bool]
) -> Array:
    nearest = np.empty(len(x))
    for start in range(0, len(x), 256):
        squared = np.zeros((len(x[start : start + 256]), len(x)))
        for place, size, wraps in zip((y, x), shape, periodic, strict=True):
            gap = np.abs(place[start : start + 256, None] - place)
            squared += (np.minimum(gap, size - gap) if wraps else gap) ** 2
        np.fill_diagonal(squared[:, start:], np.inf)
        nearest[start : start + 256] = np.sqrt(squared.min(1))
    return nearest


def _landscape_measures(
    scene: Scene, tops: Array, thickness: Array, earlier: Outline | None
) -> tuple[dict[str, float], Outline]:
    wraps, occupied = scene.periodic[1], tops > 0
    # A film is even if it is level, or if it follows the substratum: keep the smoother view.
    views = [outline.smoothed(view, occupied, wraps) for view in (tops, thickness)]
    seam = _seam(thickness.sum(0)) if wraps else 0
    reliefs = [outline.relief(np.roll(view, -seam, 1)) for view in views]
    now = Outline(scene.step, outline.slopes(views[int(np.argmin(reliefs))], wraps), scene.origin)
    xs = np.flatnonzero(occupied.any(0))
    film = now.slopes if wraps else np.ascontiguousarray(now.slopes[:, xs[0] : xs[-1] + 1])
    values = {"relief": min(reliefs), "wavelength": outline.wavelength(film, wraps)}
    if earlier is not None and (steps := scene.step - earlier.step) > 0:
        dy, dx = (earlier.origin[axis] - scene.origin[axis] for axis in (0, 1))
        shift = outline.best_shift(earlier.slopes, now.slopes, dy, dx, FASTEST_DRIFT * steps, wraps)
        values["drift_speed"] = shift / steps
    return values, now
