"""A run as an xarray Dataset."""

import json
from typing import Any

import numpy as np
import xarray as xr

from biofilm_core.core.tiles import SUBSTRATUM, Array
from biofilm_core.spec.model import Model
from biofilm_core.spec.records import Record
from biofilm_core.spec.variables import MEASURES, SERIES
from biofilm_core.store.run_file import LATTICE, provenance

_DESCRIBED = SERIES | MEASURES


def describe(name: str) -> dict[str, str]:
    if name not in _DESCRIBED:
        return {}
    label, unit, meaning = _DESCRIBED[name]
    return {"long_name": label, "description": meaning} | ({"units": unit} if unit else {})


def _oxygen(model: Model, substrate: Array) -> Array:
    consumed = model.oxygen.demand * (np.float32(model.concentration) - substrate)
    return np.maximum((model.oxygen.concentration or 0) - consumed, 0)


def to_dataset(record: Record, stored: dict[str, Any] | None = None) -> xr.Dataset:
    """`stored` are the attributes of the record's file, if it has one."""
    history, snapshots = record.history, list(record.level_snapshots())
    tiles = np.stack([snapshot.tiles for snapshot in snapshots])
    codes = {"flag_values": [0, 1, 2, 3, 4], "flag_meanings": "fluid substratum cell eps inactive"}
    variables: dict[str, Any] = {"tiles": (LATTICE, tiles, codes)}
    if fields := [snapshot.nutrient for snapshot in snapshots if snapshot.nutrient is not None]:
        variables["nutrient"] = LATTICE, np.stack(fields), {"long_name": "c"}
        if record.run.model.oxygen.concentration is not None:
            phases = [record.run.model.after(step) for step in record.snapshots]
            oxygen = np.stack([_oxygen(*pair) for pair in zip(phases, fields, strict=True)])
            variables["oxygen"] = LATTICE, oxygen * (tiles != SUBSTRATUM)
    for dimension, arrays in (("step", history.series), ("frame", history.measures)):
        variables |= {name: (dimension, values, describe(name)) for name, values in arrays.items()}
    coordinates = {
        "snapshot": list(record.snapshots),
        "step": np.arange(record.state.step + 1),
        "frame": history.frames,
    } | {name: np.arange(size) for name, size in zip(LATTICE[1:], tiles.shape[1:], strict=True)}
    attributes = {key: (stored or {}).get(key, value) for key, value in provenance(record).items()}
    # Plain values only, so that `to_netcdf` works.
    attributes |= {key: json.dumps(attributes[key]) for key in ("parameters", "versions")}
    attributes["reached_end"] = int(attributes["reached_end"])
    del attributes["seconds"]
    return xr.Dataset(variables, coordinates, attributes)
