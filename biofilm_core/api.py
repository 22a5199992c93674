"""The functions that `biofilm_core` offers to notebooks and scripts."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from biofilm_core.core.errors import InputError
from biofilm_core.core.schema import KeyProblem, Number, Section, input_error
from biofilm_core.core.tiles import INACTIVE, SUBSTRATUM, Array, Tiles
from biofilm_core.lab.files import Files
from biofilm_core.lab.keys import columns
from biofilm_core.lab.resolve import resolve
from biofilm_core.spec.identity import Run
from biofilm_core.spec.model import Model
from biofilm_core.study.settings import SEED
from biofilm_core.study.study import Study

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


class _Options(Section):
    seed: Annotated[int, SEED]
    replicate: Annotated[int, SEED]
    threads: Annotated[int, Number(1, 256, whole=True)]


def simulate(
    seed: int = 0,
    *,
    replicate: int = 0,
    snapshots: Mapping[str, Any] | None = None,
    threads: int = 1,
    **model_keys: Any,
) -> "xr.Dataset":
    """Run the model once, in memory. A study with the same seed and keys gives the same run.

    `model_keys` are the keys of a study's `model`, and `snapshots` those of its `snapshots`.
    The result holds `tiles(snapshot, z, y, x)` with the final state last, series such as
    `cells(step)`, and measures such as `biomass(frame)`. More `threads` speed up a large run,
    and change nothing in it. With `physical`, the derived values are attributes.
    """
    import pandas as pd

    from biofilm_core.analysis.cautions import run_cautions
    from biofilm_core.execution.simulation import Simulation
    from biofilm_core.execution.worker import compile_kernels
    from biofilm_core.store.dataset import to_dataset

    try:
        options = _Options.parse({"seed": seed, "replicate": replicate, "threads": threads})
        model, physical, notes = resolve(model_keys, Files())
    except KeyProblem as problem:
        raise input_error(problem) from None
    for note in notes:
        warnings.warn(note, stacklevel=2)
    study = Study({"snapshots": snapshots}, "simulate")
    study.cost(model)
    compile_kernels()
    simulation = Simulation(
        Run.of(model, options.seed, options.replicate),
        study.settings.snapshots,
        threads=options.threads,
    )
    simulation.advance()
    run = to_dataset(simulation.record()).assign_attrs(physical)
    row = columns(model) | physical | {"peak_thickness": float(run["max_thickness"].max())}
    for caution in run_cautions(pd.DataFrame([row])):
        warnings.warn(caution, stacklevel=2)
    return run


def _checked_tiles(tiles: ArrayLike) -> Tiles:
    codes = np.asarray(tiles)
    if codes.ndim != 3 or not codes.size:
        raise InputError(f"tiles: got the shape {codes.shape}; allowed: [z, y, x], one y in 2D")
    if not np.isin(codes, range(INACTIVE + 1)).all():
        raise InputError("tiles: holds other values than the tile codes; allowed: 0 to 4")
    if (codes[0] != SUBSTRATUM).any():
        raise InputError("tiles: the plane z = 0 must be substratum (code 1)")
    return codes.astype(np.uint8)


def nutrient_field(
    tiles: ArrayLike,
    *,
    concentration: float,
    uptake: float,
    boundary_layer: float,
    reading: str | Mapping[str, Any] = "calibrated",
    initial: ArrayLike | None = None,
    tolerance: float = 1e-3,
    periodic_x: bool = False,
    periodic_y: bool = False,
) -> Array:
    """c on a `[z, y, x]` array of tile codes, with fluid above it; 0 in the substratum.

    `initial`, of the same shape, is a first guess. No tile's error exceeds `tolerance`.
    """
    from biofilm_core.model.nutrient.standalone import solve_once

    codes = _checked_tiles(tiles)
    _, rows, length = codes.shape
    model = Model.from_keys(
        dimensions=2 if rows == 1 else 3,
        concentration=concentration,
        uptake=uptake,
        boundary_layer=boundary_layer,
        reading=reading,
        tolerance=tolerance,
        inoculum="none",
        domain={
            "length": length,
            "width": rows,
            "periodic_x": periodic_x,
            "periodic_y": periodic_y,
        },
    )
    guess = None if initial is None else np.asarray(initial, np.float32)
    if guess is not None and (guess.shape != codes.shape or not np.isfinite(guess).all()):
        raise InputError(f"initial: allowed: finite numbers in the shape {codes.shape}")
    return solve_once(codes, model, guess)


def open_run(path: str | os.PathLike[str]) -> "xr.Dataset":
    """A stored run, as `simulate` would return it.

    If the run has been packed since, its old path still opens it.
    """
    from biofilm_core.store.dataset import to_dataset
    from biofilm_core.store.runs import open_path

    file = open_path(Path(path))
    return to_dataset(file.record(), file.attributes)


def open_study(folder: str | os.PathLike[str]) -> "xr.Dataset":
    """The measures and regime of each run of `results/NAME`, over its axes and `replicate`."""
    from biofilm_core.pipeline.tables import study_dataset
    from biofilm_core.pipeline.workspace import Workspace

    return study_dataset(Workspace(Path(folder)))


def show(run: "xr.Dataset", snapshot: int = -1, *, ax: "Axes | None" = None) -> "Axes":
    """Draw one snapshot of a run, the last by default, with matplotlib."""
    import matplotlib.pyplot as plt

    from biofilm_core.figures.picture import draw_lattice

    ax = ax or plt.subplots(figsize=(9, 3), layout="constrained")[1]
    draw_lattice(ax, run["tiles"].values[snapshot], tile=run.attrs.get("tile_um"))
    ax.set_title(f"step {run['snapshot'].values[snapshot]}, {run.attrs['reading']} reading")
    return ax
