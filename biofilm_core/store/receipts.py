"""A receipt says which runs a batch left in the store, and which failed. Its table sums them up."""

import io
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from biofilm_core.spec.identity import digest
from biofilm_core.spec.study import Study
from biofilm_core.spec.tiles import Array
from biofilm_core.spec.variables import MEASURES_VERSION, VARIABLES
from biofilm_core.store.atomic import publish, publish_json
from biofilm_core.store.paths import RunPaths, stamp
from biofilm_core.store.workspace import Workspace


@dataclass(frozen=True)
class Outcome:
    """What became of one run. With neither row nor failure, it is unfinished."""

    run_id: str
    row: dict[str, float] | None = None
    stamp: tuple[int, int] | None = None
    failure: str = ""
    steps_done: int = 0
    """Steps simulated this time; 0 if the run was in the store."""


def receipt_key(study: Study) -> str:
    """A receipt serves a study only if both agree on these settings."""
    settings = study.settings
    return digest(
        [
            settings.snapshots.model_dump(),
            settings.classifier.window,
            MEASURES_VERSION,
            list(VARIABLES),
        ]
    )


def write_receipt(space: Workspace, name: str, key: str, outcomes: Collection[Outcome]) -> None:
    rows = {outcome.run_id: outcome.row for outcome in outcomes if outcome.row}
    buffer = io.BytesIO()
    np.savez(
        buffer,
        run_id=np.array(list(rows), "S"),
        columns=np.array(list(next(iter(rows.values()), {})), "S"),
        values=np.array([list(row.values()) for row in rows.values()]),
    )
    publish(space.table(name), buffer.getvalue())
    receipt = {
        "key": key,
        "table": stamp(space.table(name)),
        "runs": {outcome.run_id: outcome.stamp for outcome in outcomes if outcome.row},
        "failed": {outcome.run_id: outcome.failure for outcome in outcomes if outcome.failure},
    }
    publish_json(space.receipt(name), receipt)


def read_table(space: Workspace, name: str) -> tuple[list[str], list[str], Array]:
    """Run ids, column names and values."""
    with np.load(space.table(name)) as table:
        ids, columns = (table[key].astype(str).tolist() for key in ("run_id", "columns"))
        return ids, columns, table["values"]


def valid_receipts(space: Workspace, key: str) -> dict[str, dict[str, Any]]:
    """The receipts whose table and runs are all as the batch left them."""
    index, valid = RunPaths(space.results).whole_index(), {}
    for name, receipt in space.all_in(space.receipts):
        if (
            receipt
            and receipt["key"] == key
            and stamp(space.table(name)) == tuple(receipt["table"])
        ):
            runs = receipt["runs"].items()
            if all(run in index and stamp(index[run]) == tuple(old or ()) for run, old in runs):
                valid[name] = receipt
    return valid


def settled(receipts: dict[str, dict[str, Any]]) -> tuple[set[str], dict[str, str]]:
    """The finished runs, and the failed ones with their causes."""
    done = {run for receipt in receipts.values() for run in receipt["runs"]}
    failures = (item for receipt in receipts.values() for item in receipt["failed"].items())
    return done, {run: cause for run, cause in failures if run not in done}
