"""Observations as variables of a run's Dataset, and back."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from biofilm_core.spec.courses import courses_at
from biofilm_core.spec.plugins.declarations import MeasureDeclaration
from biofilm_core.spec.records import Record
from biofilm_core.spec.variables import FRAME_INTERVAL, MEASURES, Variable
from biofilm_core.spec.watch import Observed, Watch, built_in_key, frames_until, own_key
from biofilm_core.store.runs import RunStore

if TYPE_CHECKING:
    import xarray as xr

REGULAR = "regular_measures"


def _described(known: Variable | MeasureDeclaration) -> dict[str, Any]:
    units = {"units": known.unit} if known.unit else {}
    return {"long_name": known.label, "description": known.meaning} | units


def observed_variables(record: Record) -> tuple[dict[str, Any], dict[str, Any]]:
    """Variables and coordinates that go over those of the record's history.

    With an interval, `frame` and the built-in measures follow it, and `regular_measures` keeps the
    history's. An own measure that lacks some frame is one number, that of the last step.
    """
    observed, history, last = record.observed, record.history, record.state.step
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    frames = history.frames.tolist()
    if observed.every and observed.covers(Watch(every=observed.every), last):
        frames = frames_until(last, observed.every)
        for name, values in courses_at(frames, history, observed).items():
            variables[name] = "frame", values, _described(MEASURES[name])
        variables[REGULAR] = ("measure", "regular_frame"), np.array([*history.measures.values()])
        coordinates = {
            "frame": ("frame", frames, {"every": observed.every}),
            "regular_frame": history.frames,
            "measure": list(history.measures),
        }
    for own in {own.name: own for own in observed.measures}.values():
        course = observed.courses.get(own_key(own), {})
        attributes = _described(own) | {"declaration": own.model_dump_json()}
        if course.keys() >= set(frames):
            variables[own.name] = "frame", np.array([course[step] for step in frames]), attributes
        elif last in course:
            variables[own.name] = (), course[last], attributes
    if observed.events_until >= last:
        steps, sizes = observed.events.T
        variables["event_step"] = "event", steps, {"long_name": "step of a sloughing event"}
        variables["event_size"] = "event", sizes, {"long_name": "cells in the sloughed block"}
    return variables, coordinates


def regular_measures(dataset: "xr.Dataset") -> tuple[Any, dict[str, Any]]:
    """The frames and built-in measures of a run's history, whatever its `measure_every`."""
    if REGULAR not in dataset:
        return dataset["frame"].values, {name: dataset[name].values for name in MEASURES}
    names = dataset["measure"].values.tolist()
    return dataset["regular_frame"].values, dict(zip(names, dataset[REGULAR].values, strict=True))


def observed_from(dataset: "xr.Dataset") -> Observed:
    frames = dataset["frame"].values.tolist()
    measures, courses = [], {}
    for name, variable in dataset.data_vars.items():
        if "declaration" in variable.attrs:
            measures.append(MeasureDeclaration.parse(json.loads(variable.attrs["declaration"])))
            steps, values = frames[-variable.size :], variable.values.ravel().tolist()
            courses[own_key(measures[-1])] = dict(zip(steps, values, strict=True))
        elif name in MEASURES and REGULAR in dataset:
            pairs = zip(frames, variable.values.tolist(), strict=True)
            courses[built_in_key(str(name))] = {s: v for s, v in pairs if s % FRAME_INTERVAL}
    observed = Observed(tuple(measures), courses, every=int(dataset["frame"].attrs.get("every", 0)))
    if "event_step" not in dataset:
        return observed
    events = np.stack([dataset["event_step"].values, dataset["event_size"].values], axis=1)
    return replace(observed, events=events.astype(np.int64), events_until=frames[-1])


def with_stored_observations(record: Record, store: RunStore) -> Record:
    """No code of a user's is run."""
    observed = store.observations.of(record.run.id)
    return replace(record, observed=observed.until(record.state.step))
