"""A study: one YAML file, and the grid of runs that it stands for."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from biofilm_core.spec.cost import Cost, byte_size, forecast
from biofilm_core.spec.errors import InputError
from biofilm_core.spec.identity import Run, physics_id
from biofilm_core.spec.keys import with_value
from biofilm_core.spec.model import Model
from biofilm_core.spec.output import MOST_SNAPSHOTS, Snapshots
from biofilm_core.spec.regimes import Classifier
from biofilm_core.spec.schema import (
    Choice,
    Flag,
    KeyProblem,
    Number,
    Section,
    Text,
    input_error,
    listed,
    quoted,
)
from biofilm_core.spec.sweep import CASE, Axis, parse_axis
from biofilm_core.spec.variables import VARIABLES
from biofilm_core.spec.yaml_file import read_yaml

MOST_RUNS = 250_000
SEED = Number(0, 2**53 - 1, whole=True)
NAME = Text(
    r"(?i)(?!runs$)\w([\w .+()-]{0,78}[\w)])?",
    "up to 80 letters, digits, spaces and . + - _ ( ), starting with a letter or digit; not 'runs'",
)


def _mapping(value: Any) -> Any:
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"got {quoted(value)}; allowed: a mapping of model keys")
    return value or {}


def _planes(value: Any) -> Any:
    planes = listed(value)
    planes = [planes] if planes and all(isinstance(item, str) for item in planes) else planes
    if not all(isinstance(plane, list | tuple) and len(plane) == 2 for plane in planes):
        raise ValueError(f"got {quoted(value)}; allowed: a list of [x, y] pairs of sweep keys")
    return planes


class Figures(Section):
    planes: Annotated[tuple[tuple[str, str], ...], BeforeValidator(_planes)] = Field(
        (), description="The [x, y] pairs of axes to draw. If left out, the two with most values."
    )
    measures: Annotated[
        tuple[Annotated[str, Choice("survival", *VARIABLES)], ...], BeforeValidator(listed)
    ] = Field(
        ("survival", "biomass", "mean_thickness_occupied"),
        description="`survival` and the measures that get a map.",
    )
    dpi: Annotated[int, Number(50, 600, whole=True)] = Field(
        150, description="Resolution of the PNG files. Atlases get twice this."
    )


class Settings(Section):
    """The keys of a study file."""

    name: Annotated[str, NAME] = Field(
        "", description="The folder of the results. The file's name if left out."
    )
    description: Annotated[str, Text()] = Field("", description="Shown in the report.")
    replicates: Annotated[int, Number(1, MOST_RUNS, whole=True)] = Field(
        4, description="Independent runs at each grid point."
    )
    seed: Annotated[int, SEED] = Field(0, description="Another seed gives independent runs.")
    model: Annotated[dict[str, Any], BeforeValidator(_mapping)] = Field(
        {}, description="The model's keys."
    )
    sweep: Annotated[dict[str, Any], BeforeValidator(_mapping)] = Field(
        {}, description="For each axis, a model key and its values. An axis overrides `model`."
    )
    snapshots: Snapshots = Field(Snapshots(), description="Which lattices to keep.")
    classifier: Classifier = Field(Classifier(), description="Thresholds between regimes.")
    figures: Figures = Field(Figures(), description="Which plots to draw.")
    pack: Annotated[bool, Flag()] = Field(
        False, description="Pack the store's runs after each round, for sites with an inode quota."
    )
    max_memory_gb: Annotated[float, Number(0.5, 10_000)] = Field(
        16.0, description="A study is refused if one run is forecast to need more."
    )


@dataclass(frozen=True, slots=True)
class Point:
    labels: tuple[Any, ...]
    """One for each axis."""
    model: Model
    physics: str
    replicates: int


class Study:
    def __init__(self, content: Any, source: str = "study") -> None:
        """Check the keys of a study file. `points` checks each combination of them."""
        self.content, self.source = content, source
        try:
            self.settings = Settings.parse(content)
            self.axes = tuple(self._axes())
            self._check_size()
            self._check_planes()
        except KeyProblem as problem:
            raise input_error(problem, source) from None

    @classmethod
    def read(cls, path: Path, overrides: Mapping[str, Any] | None = None) -> "Study":
        content = read_yaml(path)
        if not isinstance(content, dict) or not content:
            raise InputError(
                f"{path}: holds no study; allowed: a mapping with the keys "
                f"{', '.join(Settings.known_keys())}"
            )
        name = re.sub(r"[^\w .+()-]", "_", path.stem)
        return cls(_merged({"name": name} | content, overrides or {}), str(path))

    @property
    def name(self) -> str:
        return self.settings.name or "study"

    @cached_property
    def points(self) -> list[Point]:
        """The grid, with the last axis changing fastest."""
        grid = itertools.product(*(zip(a.values, a.labels, strict=True) for a in self.axes))
        points = [
            self.point([value for value, _ in place], tuple(name for _, name in place))
            for place in grid
        ]
        self._check_axes_matter(points)
        return points

    def point(self, values: list[Any], labels: tuple[Any, ...]) -> Point:
        """The model with each axis at the given value."""
        keys = self.settings.model
        try:
            place = dict(zip((axis.key for axis in self.axes), values, strict=True))
            # A case comes before the other axes, and a section before the keys inside it.
            for changes in (place.pop(CASE, {}), place):
                for key in sorted(changes, key=lambda key: "." in key):
                    keys = with_value(keys, key, changes[key])
            model = Model.parse(keys)
        except KeyProblem as problem:
            if CASE in self.settings.sweep:
                name = labels[list(self.settings.sweep).index(CASE)]
                raise input_error(problem, f"{self.source}: case {name}") from None
            swept = any(axis.key == problem.key for axis in self.axes)
            raise input_error(problem.below("sweep" if swept else "model"), self.source) from None
        return Point(labels, model, physics_id(model), self.settings.replicates)

    def runs_of(self, point: Point) -> Iterator[Run]:
        for replicate in range(point.replicates):
            yield Run.of(point.model, self.settings.seed, replicate, known_physics=point.physics)

    def cost(self, model: Model) -> Cost:
        """The forecast for one run; a run beyond the study's limits is refused."""
        snapshots = self.settings.snapshots
        if snapshots.every and model.steps // snapshots.every > MOST_SNAPSHOTS:
            raise InputError(
                f"{self.source}: snapshots.every: gives {model.steps // snapshots.every:,} "
                f"snapshots a run; allowed: up to {MOST_SNAPSHOTS:,}"
            )
        cost = forecast(model, snapshots)
        if cost.memory > self.settings.max_memory_gb * 1e9:
            raise InputError(
                f"{self.source}: max_memory_gb: a run may need {byte_size(cost.memory)}; allowed: "
                f"{self.settings.max_memory_gb:g} GB. Use a smaller domain, max_cells or fewer "
                "snapshots, or raise this key"
            )
        return cost

    def _axes(self) -> Iterator[Axis]:
        for key, given in self.settings.sweep.items():
            try:
                yield parse_axis(key, given)
            except KeyProblem as problem:
                raise problem.below("sweep") from None

    def _check_size(self) -> None:
        runs = self.settings.replicates * math.prod(len(axis.values) for axis in self.axes)
        if runs > MOST_RUNS:
            raise KeyProblem("sweep", f"gives {runs:,} runs; allowed: up to {MOST_RUNS:,}")

    def _check_planes(self) -> None:
        keys = [axis.key for axis in self.axes]
        for plane in self.settings.figures.planes:
            if plane[0] == plane[1] or not set(plane) <= set(keys):
                raise KeyProblem(
                    "figures.planes",
                    f"got {', '.join(plane)}; allowed: two different axes of the sweep "
                    f"({', '.join(keys) or 'it has none'})",
                )

    def _check_axes_matter(self, points: list[Point]) -> None:
        """An axis that changes nothing would draw a diagram that looks like a finding."""
        for index, axis in enumerate(self.axes):
            lines: dict[tuple[Any, ...], tuple[str, int, int]] = {}
            for point in points:
                others = point.labels[:index] + point.labels[index + 1 :]
                run = point.physics, point.model.steps, point.model.size_limit
                if lines.setdefault(others, run) != run:
                    break
            else:
                if len(axis.values) > 1:
                    raise InputError(
                        f"{self.source}: sweep.{axis.key}: all its values give the same runs with "
                        "the other keys as they are; allowed: an axis that changes the model"
                    )


def _merged(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(content)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = _merged(result[key], value) if both else value
    return result
