"""Identity by content: which values make a trajectory, and what a run is called."""

import hashlib
import json
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from biofilm_core.spec.model import DEFAULT_MAX_CELLS, Model
from biofilm_core.spec.packed import fingerprint

# Raise this with any change that alters a trajectory; golden hashes in the tests enforce it.
MODEL_VERSION = 1

# A key at its neutral value is left out of the hash. Entries may be added, never changed:
# that is how a later release adds a key without orphaning stored runs.
NEUTRAL = MappingProxyType(
    {
        "adhesion.cells": 0,
        "decay_threshold": 0.0,
        "domain.periodic_x": False,
        "domain.periodic_y": False,
        "eps.enabled": False,
        "roughness.height": 0,
        "roughness.phase": 0,
        "roughness.redraw": False,
        "roughness.shape": "steps",
    }
)

_SCALARS = (
    "dimensions",
    "tau_over_sigma",
    "concentration",
    "beta",
    "uptake",
    "boundary_layer",
    "decay_threshold",
    "connectivity",
    "tolerance",
)


def _changeable(model: Model) -> list[Any]:
    flow = model.tau_over_sigma, model.beta, model.boundary_layer, model.adhesion.per_step
    eps_rate = model.eps.rate if model.eps.enabled else None
    return [*flow, model.concentration, model.oxygen.concentration, eps_rate]


def physics(model: Model) -> dict[str, Any]:
    """The resolved values that shape a trajectory, under dotted keys.

    Two spellings of the same physics, such as `flat` and steps of height 0, resolve alike.
    """
    values = {key: getattr(model, key) for key in _SCALARS}
    weights, phases = vars(model.erosion_weights), model.phases
    lands = any(phase.adhesion.per_step for _, phase in phases)
    sections = {
        "domain": {
            "length": model.domain.length,
            "width": model.width,
            "periodic_x": model.periodic[1],
            "periodic_y": model.periodic[0],
        },
        "roughness": model.roughness.physics,
        "reading": vars(model.reading),
        "eps": vars(model.eps) if model.eps.enabled else {"enabled": False},
        "adhesion": {"cells": model.adhesion.per_step}
        | (model.adhesion.preferences if lands else {}),
        "oxygen": {} if model.oxygen.concentration is None else vars(model.oxygen),
        "erosion_weights": {
            key: weight
            for key, weight in weights.items()
            if model.dimensions == 3 or not key.startswith("side_")
        },
    }
    for name, section in sections.items():
        for key, value in section.items():
            values[f"{name}.{key}"] = value
    values["inoculum"] = sorted(
        [
            colony.x,
            colony.length,
            *model.y_range(colony),
            colony.height,
            model.follows_surface(colony) and model.roughness.tallest > 0,
            *([fingerprint(colony.voxels)] if colony.voxels else []),
        ]
        for colony in model.inoculum
    )
    if model.schedule:
        values["schedule"] = [[start, *_changeable(phase)] for start, phase in phases[1:]]
    return values


def digest(value: Any, length: int = 16) -> str:
    """A hash of plain data that does not depend on the order of keys."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def physics_id(model: Model) -> str:
    values = physics(model)
    for key, neutral in NEUTRAL.items():
        if values.get(key) == neutral:
            del values[key]
    return digest(values, 64)


@dataclass(frozen=True, slots=True)
class Run:
    """A trajectory up to `model.steps`."""

    model: Model
    seed: int
    replicate: int
    trajectory: str

    @classmethod
    def of(
        cls,
        model: Model,
        seed: int = 0,
        replicate: int = 0,
        *,
        known_physics: str = "",
        model_version: int = MODEL_VERSION,
    ) -> "Run":
        text = f"{model_version}:{known_physics or physics_id(model)}:{seed}:{replicate}"
        return cls(model, seed, replicate, hashlib.sha256(text.encode()).hexdigest()[:20])

    @property
    def id(self) -> str:
        """TRAJECTORY-STEPS, followed by the size limit if that is not the default."""
        limit = self.model.size_limit
        suffix = "" if limit == DEFAULT_MAX_CELLS[self.model.dimensions] else f"-{limit}"
        return f"{self.trajectory}-{self.model.steps}{suffix}"

    @property
    def random_key(self) -> int:
        return int(self.trajectory[:16], 16)
