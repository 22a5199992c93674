"""The axes of a sweep."""

from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from biofilm_core.spec.keys import fields_of, label
from biofilm_core.spec.model import Model
from biofilm_core.spec.schema import (
    Choice,
    KeyProblem,
    Number,
    Section,
    listed,
    parse_field,
    quoted,
    rounded,
    unknown_key,
)

CASE = "case"
"""An axis whose values are named sets of model keys, for settings that form no grid."""


class Span(Section):
    start: Annotated[float, Number(0, 1e12)] = Field(alias="from", description="The first value.")
    to: Annotated[float, Number(0, 1e12)] = Field(description="The last value.")
    points: Annotated[int, Number(2, 10_000, whole=True)] = Field(
        description="How many values. For a whole-number key they are rounded, and repeats dropped."
    )
    scale: Annotated[str, Choice("linear", "log")] = Field(
        "linear", description="Equal differences or equal ratios."
    )

    def at(self, share: float) -> float:
        """The value `share` of the way from the first to the last."""
        if self.scale == "linear":
            return rounded(self.start + share * (self.to - self.start))
        if not (self.start and self.to):
            raise KeyProblem("from", "a log scale cannot reach 0; allowed: numbers above 0")
        return rounded(self.start * (self.to / self.start) ** share)


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Any, ...]
    """As they go into the model's mapping."""
    labels: tuple[Any, ...]
    """As they stand in tables. Numbers ascend."""
    log: bool = False


def is_whole(key: str) -> bool:
    return any(isinstance(rule, Number) and rule.whole for rule in fields_of(Model)[key].metadata)


def _cases(given: Any) -> Axis:
    if not (isinstance(given, dict) and given and all(isinstance(v, dict) for v in given.values())):
        raise KeyProblem(CASE, "allowed: a mapping from names to mappings of model keys")
    for name, keys in given.items():
        for key in keys.keys() - fields_of(Model).keys():
            raise unknown_key(key, fields_of(Model)).below(f"{CASE}.{name}")
    return Axis(CASE, tuple(given.values()), tuple(given))


def parse_axis(key: str, given: Any) -> Axis:
    """`given` is a list, one value or a `Span`."""
    if key == CASE:
        return _cases(given)
    if key not in fields_of(Model):
        raise unknown_key(key, [*fields_of(Model), CASE])
    field, log = fields_of(Model)[key], False
    numeric = any(isinstance(rule, Number) for rule in field.metadata)
    try:
        if numeric and isinstance(given, dict):
            span = Span.parse(given)
            given = [span.at(i / (span.points - 1)) for i in range(span.points)]
            log = span.scale == "log"
            given = list(dict.fromkeys(round(v) if is_whole(key) else v for v in given))
        elif isinstance(given, dict):
            raise ValueError(
                "got a mapping; allowed: a list of values, or an axis with a dotted key such as "
                "roughness.spacing"
            )
        values = list(listed(given))
        if not values or None in values:
            raise ValueError("a value is missing; allowed: a list of one or more values")
        labels = [label(parse_field(field, value)) for value in values]
    except KeyProblem as problem:
        raise problem.below(key) from None
    except ValueError as problem:
        raise KeyProblem(key, str(problem)) from None
    [(repeated, times)] = Counter(labels).most_common(1)
    if times > 1:
        raise KeyProblem(key, f"{quoted(repeated)} is given twice; allowed: each value once")
    if numeric:
        values = labels = sorted(labels)
    return Axis(key, tuple(values), tuple(labels), log)
