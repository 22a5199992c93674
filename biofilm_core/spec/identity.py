"""Identity by content: which values make a trajectory, and what a run is called."""

import hashlib
import json
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from typing import Any

from pydantic.fields import FieldInfo

from biofilm_core.core.schema import Section
from biofilm_core.spec import first_release
from biofilm_core.spec.model import DEFAULT_MAX_CELLS, Model

# Raise this with any change that alters a trajectory; golden hashes in the tests enforce it.
MODEL_VERSION = 1

NEUTRAL = first_release.NEUTRAL
Place = tuple[Any, ...]


@cache
def _later_fields(kind: type[Section], above: str) -> list[tuple[str, FieldInfo]]:
    fields = kind.model_fields.items()
    return [(name, field) for name, field in fields if above + name not in first_release.KEYS]


def _later_keys(section: Section, above: str = "", path: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Each key that is younger than the first release, with its value in a list unless neutral.

    A key's default is its neutral value: the one at which the model is as it was without the key.
    """
    for name, field in _later_fields(type(section), above):
        value, key = getattr(section, name), above + name
        if key not in first_release.SECTIONS:
            yield (*path, name), None if value == field.default else [value]
        elif isinstance(value, tuple):
            for index, item in enumerate(value):
                yield from _later_keys(item, f"{key}.", (*path, name, index))
        else:
            yield from _later_keys(value, f"{key}.", (*path, name))


def physics(model: Model) -> dict[str, Any]:
    """The resolved values that shape a trajectory, under dotted keys.

    They follow from the model's own fields, so a new key cannot be forgotten. At its neutral
    value it stays out, which keeps the ids of stored runs.
    """
    values = first_release.physics(model.control)
    for path, held in _later_keys(model):
        if held:
            values[".".join(map(str, path))] = _plain(held[0])
    if model.treatment:  # It may bring keys into play that its control has no use for.
        values["treated"] = [[start, physics(phase)] for start, phase in model.phases[1:]]
    return values


def _plain(value: Any) -> Any:
    """Without the keys that are neutral, at any depth."""
    if isinstance(value, Section):
        fields = type(value).model_fields
        return {name: _plain(inner) for name, inner in value if inner != fields[name].default}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def stored_parameters(model: Model) -> dict[str, Any]:
    """All keys but the neutral ones of later releases, so that earlier releases read the run."""
    parameters = model.model_dump(mode="json")
    for (*parents, name), held in _later_keys(model):
        if not held:
            del reduce(operator.getitem, parents, parameters)[name]
    return parameters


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


@lru_cache(maxsize=128)
def _parsed(parameters: str) -> tuple[Model, str]:
    model = Model.parse(json.loads(parameters))
    return model, physics_id(model)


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

    @classmethod
    def parse(
        cls, parameters: Any, seed: int, replicate: int, model_version: int = MODEL_VERSION
    ) -> "Run":
        """From a model as JSON data. Replicates share one parsing, which outlasts a short run."""
        model, known = _parsed(json.dumps(parameters))
        return cls.of(model, seed, replicate, known_physics=known, model_version=model_version)

    @property
    def id(self) -> str:
        """TRAJECTORY-STEPS, followed by the size limit if that is not the default."""
        limit = self.model.size_limit
        suffix = "" if limit == DEFAULT_MAX_CELLS[self.model.dimensions] else f"-{limit}"
        return f"{self.trajectory}-{self.model.steps}{suffix}"

    @property
    def random_key(self) -> int:
        return int(self.control.trajectory[:16], 16)

    @property
    def control(self) -> "Run":
        """The same run without its treatment. Both draw the same random numbers."""
        if not self.model.treatment:
            return self
        return Run.of(self.model.control, self.seed, self.replicate)

    @property
    def trunk(self) -> "Run | None":
        """The part that a treated run has in common with its control; None if it is untreated."""
        if not self.model.treatment:
            return None
        control, steps = self.control, min(self.model.treatment[0].at, self.model.steps)
        return replace(control, model=control.model.model_copy(update={"steps": steps}))
