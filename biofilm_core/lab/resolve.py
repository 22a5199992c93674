"""From the keys under `model`, with their units and files, to a `Model`."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from biofilm_core.core.schema import KeyProblem, Number, unknown_key, within
from biofilm_core.core.units import LENGTH, Amount, has_unit
from biofilm_core.lab import derive
from biofilm_core.lab.duct import flow_of
from biofilm_core.lab.files import Files
from biofilm_core.lab.keys import KEYS, section_of, with_value
from biofilm_core.lab.physical import Physical
from biofilm_core.spec.model import Model
from biofilm_core.spec.phases import PHASE_TARGETS
from biofilm_core.spec.plugins.declarations import Declarations
from biofilm_core.spec.reading import Reading

COARSE = 0.1
"""Rounding to tiles or steps is mentioned if it changes a value by more than this share."""
FINEST_RA = 0.5
"""In tiles. A smoother random surface is mostly level, with a few blocks one tile high."""


class Resolved(NamedTuple):
    model: Model
    columns: dict[str, Any]
    """The physical keys and what follows from them; empty in a study without units."""
    notes: tuple[str, ...]


def resolve(keys: dict[str, Any], files: Files, declared: Declarations | None = None) -> Resolved:
    """`declared` is what the plug-ins offer."""
    for key in keys:
        if key not in KEYS or "." in key:
            raise unknown_key(key, [known for known in KEYS if "." not in known])
    keys, notes, lab = dict(keys), list[str](), None
    surface = keys.get("roughness")
    if "physical" in keys:
        with within("physical"):
            lab = Physical.parse(keys.pop("physical"))
        keys = _with_physical(_in_tiles(keys, "", lab.cell_size, notes), lab, notes)
    if declared or "rules" in keys:
        with within("rules"):
            keys["own_rules"] = (declared or Declarations()).used(keys.pop("rules", None))
    model = Model.parse(_with_files(keys, files, lab.cell_size if lab else None, notes))
    for name in ("schedule", "treatment"):
        for number, phase in enumerate(getattr(model, name), 1):
            with within(f"{'physical.' * bool(lab and getattr(lab, name))}{name}.{number}.rules"):
                (declared or Declarations()).check_changes(phase.rules)
            if phase.at >= model.steps:
                notes.append(
                    f"A change of the {name} comes after the last step, and so has no effect."
                )
    if model.roughness.shape == "random" and 0 < model.roughness.ra < FINEST_RA:
        given = surface.get("ra") if isinstance(surface, dict) else None
        notes.append(_blocky_surface(given, model.roughness.ra, lab))
    if lab is None:
        return Resolved(model, {}, tuple(dict.fromkeys(notes)))
    notes += derive.cautions(lab, model)
    if model.reading.relaxation_time:
        notes.append(
            "With reading.relaxation_time, as in `timed`, the nutrient does not conserve mass. "
            "That reading is for the paper's figures, and not for predictions in µm and hours."
        )
    return Resolved(model, physical_columns(lab, model), tuple(dict.fromkeys(notes)))


def physical_columns(lab: Physical, model: Model) -> dict[str, Any]:
    """The physical keys at the start of a run, and what follows from them."""
    return dict(_given(lab)) | derive.derived_columns(lab, model)


def _blocky_surface(given: Any, ra: float, lab: Physical | None) -> str:
    # Sampled values are cut to two digits, so that a design says this a few times only.
    value, tile, cure = f"{ra:.2g} tiles", "a tile", f"Raise it to {FINEST_RA:g} or more"
    if lab:
        tile, cure = f"a tile of {lab.cell_size:g} µm", "Lower physical.cell_size"
        if has_unit(given):
            value = str(given) if len(str(given)) <= 9 else f"{ra * lab.cell_size:.2g} µm"
    return (
        f"roughness.ra is {value}, under half {tile}: the surface becomes a level floor with "
        f"scattered blocks and pits a whole tile high. {cure}, or use roughness: flat."
    )


def _given(lab: Physical) -> Iterator[tuple[str, Any]]:
    for key, value in lab:
        if isinstance(value, float | str):
            yield f"physical.{key}", value if isinstance(value, str) else float(value)
    if isinstance(lab.monod_constant, Amount):
        yield "physical.concentration_unit", lab.monod_constant.unit


def _in_tiles(value: Any, key: str, cell_size: float, notes: list[str]) -> Any:
    """`value`, with each length that has a unit turned into tiles."""
    if isinstance(value, dict):
        return {
            name: _in_tiles(inner, f"{key}.{name}".lstrip("."), cell_size, notes)
            for name, inner in value.items()
        }
    if isinstance(value, list | tuple):
        return [_in_tiles(item, key, cell_size, notes) for item in value]
    rule = next(iter(KEYS[key].metadata), None) if key in KEYS else None
    if not (isinstance(rule, Number) and rule.length and has_unit(value)):
        return value
    with within(key):
        exact = (LENGTH.parse(value) or 0) / cell_size
        tiles = math.floor(exact + 0.5 + 1e-9) if rule.whole else exact
        if not rule.low <= tiles <= rule.high:
            low, high = rule.low * cell_size, rule.high * cell_size
            raise ValueError(f"got {value}; allowed at this cell size: {low:g} to {high:g} µm")
    if exact and not tiles and key == "roughness.height":
        notes.append("A roughness.height under half the cell size is a flat surface.")
    elif abs(tiles - exact) > COARSE * exact:
        notes.append(f"{key} was rounded to whole tiles, which changed it by over {COARSE:.0%}.")
    return tiles


def _is_given(keys: dict[str, Any], key: str) -> bool:
    name, _, below = key.partition(".")
    if name not in keys or not below:
        return name in keys
    section = section_of(KEYS[name])
    with within(name):
        spelled = section.spelled_out(keys[name]) if section else {}
    return below in spelled or spelled.get("enabled") is False


def _with_physical(keys: dict[str, Any], lab: Physical, notes: list[str]) -> dict[str, Any]:
    reading = keys.get("reading")
    if reading is None or (
        isinstance(reading, dict) and not {"uptake_scale", "base"} & reading.keys()
    ):
        raise KeyProblem(
            "reading",
            "is required in physical units, because calibrated multiplies a measured uptake by "
            f"{Reading().uptake_scale:g}; allowed: a preset, or keys with base or uptake_scale",
        )
    with within("reading"):
        scale = Reading.parse(reading).division_scale
    with within("physical"):
        values: dict[str, Any] = derive.model_values(lab)
        start = dict(values)
        if lab.schedule:
            values["schedule"] = list(_phases(lab, "schedule", start, scale, notes))
        if lab.treatment:
            values["treatment"] = _treatment(lab, start, scale, notes)
        if lab.duration is not None:
            values["steps"] = _in_steps(lab, "duration", (0, lab.duration), scale, notes)
    for key, value in values.items():
        if _is_given(keys, key):
            raise KeyProblem(key, "also follows from the keys under physical; allowed: one of them")
        with within(f"{key} (derived from physical)"):
            for rule in KEYS[key].metadata:
                if isinstance(rule, Number):
                    rule.parse(value)
        keys = with_value(keys, key, value)
    if "tau_over_sigma" not in keys and not math.isnan(flow_of(lab).wall_shear):
        raise KeyProblem("physical.cohesion", "is required with a flow")
    for key in ("tau_over_sigma", "concentration", "uptake", "boundary_layer"):
        if key not in keys:
            notes.append(f"{key} is neither given nor derived, and stands at its default.")
    return keys


def _in_steps(
    lab: Physical, key: str, span: tuple[float, float], scale: float, notes: list[str]
) -> int:
    """The step at which a span of hours ends."""
    first, last = (derive.in_steps(lab, hours, scale) for hours in span)
    hours, step = span[1] - span[0], derive.step_hours(lab, scale)
    if last <= first and (hours or key != "duration"):
        raise KeyProblem(
            key, f"got {span[1]:g} h; allowed: a step, which is {step:.3g} h, after {span[0]:g} h"
        )
    if abs((last - first) * step - hours) > COARSE * hours:
        notes.append(
            f"physical.{key} was rounded to whole steps, which changed it by over {COARSE:.0%}."
        )
    return last


def _treatment(
    lab: Physical, start: dict[str, float], scale: float, notes: list[str]
) -> list[dict[str, Any]]:
    """With the schedule's later changes too, since those may undo it."""
    for number, (a, b) in enumerate(itertools.pairwise(lab.treatment), 2):
        if b.at <= a.at:
            raise KeyProblem(f"treatment.{number}.at", f"got {b.at:g} h; allowed: after {a.at:g} h")
    whole = derive.treated(lab)
    phases = zip(whole.schedule, _phases(whole, "treatment", start, scale, notes), strict=True)
    return [phase for given, phase in phases if given.at >= lab.treatment[0].at]


def _phases(
    lab: Physical, name: str, start: dict[str, float], scale: float, notes: list[str]
) -> Iterator[dict[str, Any]]:
    names = {".".join(target): key for key, target in PHASE_TARGETS.items()}
    earlier = 0.0
    for number, (hours, later, floating) in enumerate(derive.phases(lab), 1):
        with within(f"{name}.{number}"):
            values = derive.model_values(later)
            moved = flow_of(later).wall_shear != flow_of(lab).wall_shear
            if "tau_over_sigma" not in values and moved and flow_of(later).wall_shear >= 0:
                raise ValueError("a change of flow needs physical.cohesion")
        changes = {names.get(key, key): v for key, v in values.items() if v != start.get(key)}
        at = _in_steps(lab, f"{name}.{number}.at", (earlier, hours), scale, notes)
        yield changes | {
            "at": at,
            "floating_cells": floating,
            "rules": lab.schedule[number - 1].rules,
        }
        start, earlier = values, hours


def _with_files(
    keys: dict[str, Any], files: Files, cell_size: float | None, notes: list[str]
) -> dict[str, Any]:
    """`keys`, with the content of each file beside its name."""
    surface, inoculum = keys.get("roughness"), keys.get("inoculum")
    colonies: Any = inoculum if isinstance(inoculum, list | tuple) else [inoculum]
    unread = [isinstance(c, dict) and "file" in c and not c.get("voxels") for c in colonies]
    if any(unread):
        from biofilm_core.lab.instruments.stack import colony_from_file

        flat = Model.parse(_frame(keys)).dimensions == 2
        with within("inoculum"):
            keys["inoculum"] = [
                colony_from_file(colony, files, cell_size, flat) if named else colony
                for colony, named in zip(colonies, unread, strict=True)
            ]
    if isinstance(surface, dict) and surface.get("file") and not surface.get("scan"):
        from biofilm_core.lab.instruments.height_map import surface_from_file

        width = Model.parse(_frame(keys)).width
        with within("roughness"):
            keys["roughness"] = surface_from_file(surface, files, cell_size, width, notes)
    return keys


def _frame(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of an empty model with the same domain."""
    return {key: keys[key] for key in ("dimensions", "domain") if key in keys} | {"inoculum": ()}
