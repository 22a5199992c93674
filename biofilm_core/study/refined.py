"""The study that asks whether another's answers hold with a finer step and tile."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from biofilm_core.core.errors import InputError
from biofilm_core.core.schema import Number, Section, listed, rounded
from biofilm_core.core.units import has_unit
from biofilm_core.lab import scope, seeding
from biofilm_core.lab.keys import with_value
from biofilm_core.spec.flow import Peclet
from biofilm_core.spec.geometry import Colony
from biofilm_core.spec.surface import OWN_KEYS, SHAPE_KEYS
from biofilm_core.study.study import Point, Study

AS_GIVEN = "as given"
LEVELS = {AS_GIVEN: (1, 1), "step/4": (4, 1), "step/4, tile/2": (4, 2)}
"""By how much each divides the step and the tile."""
_KEPT = (
    "replicates",
    "seed",
    "plugins",
    "classifier",
    "figures",
    "sloughing_events",
    "max_memory_gb",
)


def chosen_points(study: Study, count: int, among: list[Point] | None = None) -> list[Point]:
    """The one with the thinnest active layer, the most in doubt, and a spread of others."""
    points = list({point.content: point for point in among or study.points}.values())
    for point in (point for point in points if not point.model.reading.rates):
        raise InputError(
            f"{study.source}: reading: got {point.model.reading.name}, whose rules are per step "
            "and per tile, so that its answers do not converge; allowed: quantitative"
        )
    depths = [p.physical["penetration_depth_um"] / p.physical["tile_um"] or np.inf for p in points]
    spread = np.linspace(len(points) - 1, 0, count).round().astype(int).tolist()
    doubtful = [int(np.argmin(depths))] * (min(depths) < max(depths))
    ends_first = [spread[0], spread[-1], *spread[1:-1]]
    return [points[i] for i in sorted([*dict.fromkeys([*doubtful, *ends_first])][:count])]


def _lengths(section: type[Section]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if any(isinstance(rule, Number) and rule.length for rule in field.metadata):
            yield name


def _scaled(given: Any, resolved: Section, factor: int, skipped: Any = ()) -> dict[str, Any]:
    """A length with a unit stays. One that counts tiles, even by default, is multiplied."""
    keys = type(resolved).spelled_out(given)
    for name in _lengths(type(resolved)):
        value = getattr(resolved, name)
        if value is not None and name not in skipped and not has_unit(keys.get(name)):
            keys[name] = value * factor
    return keys


def _colony(given: Any, colony: Colony, factor: int) -> dict[str, Any]:
    given = given if isinstance(given, Mapping) else {}
    follows = {"length", "width", "height"} if colony.file else set()
    if seeding.is_sparse(given):  # What is left out follows from the domain and the spot.
        follows = {"x", "y", "length", "width", "height"} - given.keys()
    return _scaled(given, colony, factor, follows if colony.coverage else {*follows, "spot"})


def refined_keys(keys: dict[str, Any], point: Point, steps: int, tiles: int) -> dict[str, Any]:
    """The same experiment with that many steps for each, and that many tiles along each side."""
    keys, model = copy.deepcopy(keys), point.model
    keys["physical"]["time_step"] = f"{rounded(point.physical['step_h'] / steps)!r} h"
    if keys["physical"].get("duration") is None:
        keys["steps"] = model.steps * steps
    for name in ("schedule", "treatment"):
        if name in keys and getattr(model, name):
            pairs = zip(listed(keys[name]), getattr(model, name), strict=True)
            keys[name] = [
                _scaled(given, phase, tiles)
                | {"at": phase.at * steps, "peclet": phase.peclet and phase.peclet / tiles**2}
                for given, phase in pairs
            ]
    if tiles == 1:
        return keys
    keys["physical"]["cell_size"] = f"{rounded(point.physical['tile_um'] / tiles)!r} um"
    keys["max_cells"] = min(model.size_limit * tiles**model.dimensions, 10**9)
    if "uptake" in keys or not {"yield", "uptake_rate"} & keys["physical"].keys():
        keys["uptake"] = model.uptake / tiles**2
    if model.flow.used and isinstance(flow := keys["flow"], dict):
        keys["flow"] = _scaled(flow, model.flow, tiles)
        if (Peclet().parse(flow.get("advection", 0)) or 0) > 0:
            keys["flow"]["advection"] = model.flow.advection / tiles**2
    tabled = (keys["physical"].get("over_reynolds") or {}).get("boundary_layer")
    derived = scope.is_auto(keys) or keys["physical"].get("distance_from_inlet") or tabled
    if not (derived or model.flow.advection or has_unit(keys.get("boundary_layer"))):
        keys["boundary_layer"] = model.boundary_layer * tiles
    keys["domain"] = _scaled(
        keys.get("domain"), model.domain, tiles, ["width"] * (model.width == 1)
    )
    if "roughness" in keys:
        foreign = OWN_KEYS - set(SHAPE_KEYS[model.roughness.shape])
        keys["roughness"] = _scaled(keys["roughness"], model.roughness, tiles, foreign)
    colonies = zip(listed(keys.get("inoculum", {})), model.inoculum, strict=False)
    keys["inoculum"] = [_colony(given, colony, tiles) for given, colony in colonies]
    return keys


def place_of(study: Study, point: Point) -> str:
    pairs = zip(study.axes, point.labels, strict=True)
    names = [f"{axis.key} {name}" for axis, name in pairs]
    return ", ".join(names + [f"draw {point.draw}"] * (point.draw is not None)) or "the study"


def refined_study(study: Study, points: list[Point], replicates: int | None) -> dict[str, Any]:
    """Its content. It has a case for each point and level, and shares the unrefined runs."""
    cases = {}
    for point in points:
        keys = study.keys_at(point.place)
        if point.model.roughness.shape == "random":  # A finer tile draws another surface anyway.
            keys = with_value(keys, "roughness.redraw", True)
        for level, factors in LEVELS.items():
            finer = keys if level == AS_GIVEN else refined_keys(keys, point, *factors)
            cases[f"{place_of(study, point)}: {level}"] = finer
    kept = {key: value for key, value in study.content.items() if key in _KEPT}
    measures = {"measures": list(dict.fromkeys(study.measures))}
    # A fit's draws are run once each, which could not tell a change from noise.
    own = study.settings.replicates if study.opening.draws else max(p.replicates for p in points)
    return kept | {
        "name": f"{study.name[:70]}-converge",
        "replicates": replicates or own,
        "figures": measures,
        "sweep": {"case": cases},
    }
