"""Outcomes by column, as a receipt holds them. Ledgers are joined without a look at each run."""

from array import array
from collections.abc import Collection, Iterable
from itertools import chain
from typing import NamedTuple

from biofilm_core.execution.batch import Outcome
from biofilm_core.store.paths import Sighting


class Ledger(NamedTuple):
    columns: list[str]
    values: bytes
    """The finished runs' rows as doubles, in the order of `stamps`."""
    stamps: dict[str, Sighting | None]
    observed: dict[str, Sighting]
    failed: dict[str, str]
    steps_done: dict[str, int]
    """Of every run, finished or not."""

    @classmethod
    def of(cls, outcomes: Collection[Outcome]) -> "Ledger":
        rows = {o.run_id: o.row for o in outcomes if o.row}
        return cls(
            list(next(iter(rows.values()), {})),
            array("d", chain.from_iterable(row.values() for row in rows.values())).tobytes(),
            {o.run_id: o.stamp for o in outcomes if o.row},
            {o.run_id: o.observed_stamp for o in outcomes if o.observed_stamp},
            {o.run_id: o.failure for o in outcomes if o.failure},
            {o.run_id: o.steps_done for o in outcomes},
        )

    @classmethod
    def joined(cls, parts: Iterable["Ledger"]) -> "Ledger":
        whole, columns, values = cls.of(()), list[str](), list[bytes]()
        for part in parts:
            columns = columns or part.columns
            if part.stamps and part.columns != columns:
                raise ValueError("the runs of one batch differ in their columns")
            values.append(part.values)
            whole.stamps.update(part.stamps)
            whole.observed.update(part.observed)
            whole.failed.update(part.failed)
            whole.steps_done.update(part.steps_done)
        return whole._replace(columns=columns, values=b"".join(values))

    def outcomes(self) -> list[Outcome]:
        values = iter(array("d", self.values))
        rows = {key: {name: next(values) for name in self.columns} for key in self.stamps}
        return [
            Outcome(
                key,
                rows.get(key),
                self.stamps.get(key),
                self.failed.get(key, ""),
                steps,
                self.observed.get(key),
            )
            for key, steps in self.steps_done.items()
        ]
