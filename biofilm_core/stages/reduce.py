"""From the batches' small tables to `runs` and `regimes`. No run file is opened."""

from typing import Any

import numpy as np
import pandas as pd

from biofilm_core.analysis.ensemble import FLAGS, tabulate_points
from biofilm_core.analysis.regimes import classify
from biofilm_core.analysis.summary import COLUMNS
from biofilm_core.spec import keys
from biofilm_core.spec.identity import MODEL_VERSION
from biofilm_core.spec.regimes import MISSING, Classifier
from biofilm_core.spec.study import Study
from biofilm_core.store.atomic import publish_json
from biofilm_core.store.receipts import read_table, receipt_key, settled, valid_receipts
from biofilm_core.store.run_file import versions
from biofilm_core.store.tables import write_table
from biofilm_core.store.workspace import STUDY_FORMAT_VERSION, Workspace

_COUNTS = ("cells", "initial_cells", "last_step", "washout_step", "patches", "fingers")


def _planned_runs(study: Study) -> tuple[pd.DataFrame, list[str]]:
    """A row for each run that the study asks for, and the names of the parameter columns."""
    axes = [axis.key for axis in study.axes]
    rows = []
    for point in study.points:
        place = dict(zip(axes, point.labels, strict=True))
        rows.append(place | keys.columns(point.model) | place)
    parameters = pd.DataFrame(rows)
    for name in parameters.columns[parameters.isna().all()]:
        parameters[name] = np.nan
    runs = pd.DataFrame(
        [
            (run.id, index, run.replicate, run.seed)
            for index, point in enumerate(study.points)
            for run in study.runs_of(point)
        ],
        columns=["run_id", "point", "replicate", "seed"],
    )
    return runs.join(parameters, on="point"), list(parameters.columns)


def summaries(space: Workspace, receipts: dict[str, Any], run_ids: pd.Series) -> pd.DataFrame:
    """The numbers of each of `run_ids`; NaN for a run that no batch finished."""
    wanted = pd.Index(run_ids.unique())
    values = np.full((len(wanted), len(COLUMNS)), np.nan)
    for name in receipts:
        ids, columns, rows = read_table(space, name)
        if ids:
            places = wanted.get_indexer(pd.Index(ids))
            picked = [columns.index(column) for column in COLUMNS]
            values[places[places >= 0]] = rows[places >= 0][:, picked]
    return pd.DataFrame(values[wanted.get_indexer(pd.Index(run_ids))], columns=list(COLUMNS))


def verdicts(numbers: pd.DataFrame, limits: Classifier) -> pd.DataFrame:
    rows = (dict(zip(COLUMNS, row.tolist(), strict=True)) for row in numbers.to_numpy())
    return pd.DataFrame(
        [(MISSING, "", "") if np.isnan(row["cells"]) else classify(row, limits) for row in rows],
        columns=["regime", "reason", "runner_up"],
    )


def reduce_study(space: Workspace) -> None:
    study = space.study()
    receipts = valid_receipts(space, receipt_key(study))
    planned, parameters = _planned_runs(study)
    numbers = summaries(space, receipts, planned["run_id"])
    judged = verdicts(numbers, study.settings.classifier)
    missing = judged["regime"] == MISSING
    causes = planned["run_id"][missing].map(settled(receipts)[1])
    judged.loc[missing, "reason"] = causes.fillna("not finished").astype(str)
    numbers = numbers.astype(dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(FLAGS, "boolean"))
    runs = pd.concat([planned, numbers, judged], axis=1)
    points = tabulate_points(runs, parameters)
    write_table(runs, space.folder / "runs")
    write_table(points, space.folder / "regimes")
    failures = space.folder / "failures"
    if missing.any():
        write_table(runs.loc[missing, [*planned.columns, "reason"]], failures)
    else:
        for suffix in (".csv", ".parquet"):
            failures.with_suffix(suffix).unlink(missing_ok=True)
    manifest = {
        "format_version": STUDY_FORMAT_VERSION,
        "model_version": MODEL_VERSION,
        "versions": versions(),
        "name": study.name,
        "source": study.source,
        "study": study.content,
        "axes": {axis.key: axis.labels for axis in study.axes},
        "classifier": study.settings.classifier.model_dump(),
        "runs": len(runs),
        "missing": int(missing.sum()),
        "first_cause": judged["reason"][missing].iloc[0] if missing.any() else "",
    }
    space.manifest.unlink(missing_ok=True)
    publish_json(space.manifest, manifest)
