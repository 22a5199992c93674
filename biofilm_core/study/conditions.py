"""A fit's data, sorted into conditions and the readings that each needs of a run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from biofilm_core.core.schema import KeyProblem
from biofilm_core.lab.files import Files
from biofilm_core.lab.observations import Observation, read_observations
from biofilm_core.study.designs import column_axis

MOST_CONDITIONS = 100
MOST_FITTED = 400
MOST_READINGS = 1000
LENGTH_KEYS = ("steps", "physical.duration")

Condition = tuple[Any, ...]


class Reading(NamedTuple):
    """What the replicates of one condition share."""

    condition: Condition
    time: float
    measure: str


def is_fitted(row: Observation) -> bool:
    return not row.held_out and row.value == row.value


class Measured:
    def __init__(
        self, name: str, files: Files, measures: Sequence[str] = (), ignore: Sequence[str] = ()
    ) -> None:
        """Problems are raised as ValueError."""
        try:
            source = files.find(name)
        except KeyProblem as problem:
            raise ValueError(str(problem)) from None
        self.digest = source.digest
        try:
            self._sort(*read_observations(source.path, measures, ignore))
        except ValueError as problem:
            where = f"{problem.key}: " if isinstance(problem, KeyProblem) else ""
            raise ValueError(f"{name}: {where}{problem}") from None

    def _sort(
        self,
        keys: tuple[str, ...],
        clock: str,
        measures: tuple[str, ...],
        rows: tuple[Observation, ...],
        notes: tuple[str, ...],
    ) -> None:
        for key in set(keys).intersection(LENGTH_KEYS):
            raise ValueError(f"has a column {key}; allowed: times under hours or step")
        self.clock, self.measures, self.rows, self.notes = clock, measures, rows, notes
        written = list(dict.fromkeys(row.condition for row in rows))
        columns = [column_axis(key, "", [c[i] for c in written]) for i, key in enumerate(keys)]
        self.axes = [replace(axis, sampled=True) for axis, _ in columns]
        labels = {c: tuple(found[i] for _, found in columns) for i, c in enumerate(written)}
        self.readings = [Reading(labels[row.condition], row.time, row.measure) for row in rows]
        """Of each row."""
        pairs = zip(self.readings, rows, strict=True)
        # Sorted, so that the order of rows and columns in the file changes no answer.
        self.fitted = sorted({reading for reading, row in pairs if is_fitted(row)})
        self.by_condition: dict[Condition, list[Reading]] = {}
        for reading in sorted(set(self.readings)):
            self.by_condition.setdefault(reading.condition, []).append(reading)
        self.fitted_conditions = list(dict.fromkeys(r.condition for r in self.fitted))
        if not any(reading.time for reading in self.fitted):
            raise ValueError("has no value to fit; allowed: some after time 0, and not held out")
        for what, count, most in (
            ("conditions", len(self.by_condition), MOST_CONDITIONS),
            ("conditions, times and measures to fit", len(self.fitted), MOST_FITTED),
            ("times and measures", max(map(len, self.by_condition.values())), MOST_READINGS),
        ):
            if count > most:
                raise ValueError(f"has {count:,} {what}; allowed: up to {most:,}")
