"""Gather what the report's explorer shows: every point, and its runs within a budget of bytes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from biofilm_core.analysis.ensemble import doubtful, shape_means, typical_runs
from biofilm_core.analysis.evidence import lower_bounds, partly_empty, point_means
from biofilm_core.analysis.units import shown_column
from biofilm_core.figures.details import COURSES, LEVELS, Level, RunDetail, pack_point
from biofilm_core.figures.layout import is_nominal
from biofilm_core.pipeline.seals import seal
from biofilm_core.pipeline.tables import read_table
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.spec.regimes import MISSING, REGIMES
from biofilm_core.spec.variables import MEASURES
from biofilm_core.store.atomic import publish_json
from biofilm_core.store.runs import RunStore
from biofilm_core.study.study import Study

BUDGET = 13_000_000
MOST_OPENED = 12_000
"""In a study with more runs, only typical ones are read, and with more points too, none."""
MOST_LISTED = 200
TRIALS = 24
FACTS = ("run_id", "replicate", "regime", "reason", "runner_up", "cells", "last_step")
FLAGS = ("reached_end", "reached_size_limit", "missing", "survival_trivial")
JUDGED = ("point", "cells", "initial_cells", "late_change", *(f"late_{name}" for name in MEASURES))


class _Runs:
    def __init__(self, space: Workspace, points: pd.DataFrame) -> None:
        runs = read_table(space, "runs", ["point", *FACTS])
        self._store, self._typical = RunStore(space.results), set(typical_runs(runs, points))
        self._facts: list[list[dict[str, Any]]] = [[] for _ in range(len(points))]
        for row in runs.astype(object).where(runs.notna(), None).itertuples(index=False):
            if len(self._facts[row[0]]) < MOST_LISTED or row[1] in self._typical:
                self._facts[row[0]].append(dict(zip(FACTS, row[1:], strict=True)))
        self._all, self._any = len(runs) <= MOST_OPENED, len(points) <= MOST_OPENED

    def at(self, point: int) -> list[RunDetail]:
        details = []
        for facts in self._facts[point]:
            typical = facts["run_id"] in self._typical
            if facts["regime"] != MISSING and (self._all or (typical and self._any)):
                file = self._store.open(facts["run_id"])
                details.append(RunDetail(facts, typical, file.history(), file.previews()))
            else:
                details.append(RunDetail(facts, typical))
        return details


def _details(runs: _Runs, count: int, budget: int) -> Iterator[str]:
    tried = [
        runs.at(point) for point in set(np.linspace(0, count - 1, TRIALS).astype(int).tolist())
    ]

    def expected(level: Level) -> float:
        return count * float(np.mean([len(pack_point(details, level)) for details in tried]))

    level = next((level for level in LEVELS if expected(level) < 0.9 * budget), LEVELS[-1])
    spent = 0
    for point in range(count):
        yield (packed := pack_point(runs.at(point), level))
        if (spent := spent + len(packed)) > budget:
            level = LEVELS[-1]


def _numbers(values: pd.Series, digits: int = 4) -> list[float | None]:
    return [None if pd.isna(value) else float(f"{value:.{digits}g}") for value in values]


def _axes(study: Study, space: Workspace, points: pd.DataFrame) -> Iterator[dict[str, Any]]:
    labels = space.read_manifest()["axes"]
    for axis in study.axes:
        if len(labels[axis.key]) > 1:
            yield {
                "caption": axis.caption,
                "labels": labels[axis.key],
                "sampled": axis.sampled,
                "log": axis.log,
                "rank": len(axis.labels),
                "places": pd.Index(labels[axis.key])
                .get_indexer(pd.Index(points[axis.key]))
                .tolist(),
            }


def gather(space: Workspace) -> None:
    study = space.study_of_tables()
    with study.catalogue.in_use():
        _gather(space, study)


def _gather(space: Workspace, study: Study) -> None:
    points, known = read_table(space, "regimes"), study.catalogue.columns
    names = dict.fromkeys(shown_column(points, name) for name in study.settings.figures.measures)
    captions = {name: known[name].caption if name in known else name for name in names}
    means = shape_means(read_table(space, "runs", list(JUDGED)), points)
    shape = {f"late {name}": _numbers(means[name].round(3), 3) for name in means}
    in_doubt = np.flatnonzero(doubtful(points)).tolist()
    content = {
        "axes": list(_axes(study, space, points)),
        "regimes": points["regime"].tolist(),
        "shares": {name: _numbers(points[f"share_{name}"]) for name in REGIMES},
        "flags": {name: np.flatnonzero(points[name]).tolist() for name in FLAGS},
        "doubtful": {str(point): points["runner_up"].iloc[point] for point in in_doubt},
        "shape": shape,
        "measures": {text: _numbers(point_means(points, name)) for name, text in captions.items()},
        "partly_empty": {
            text: np.flatnonzero(partly_empty(points, name)).tolist()
            for name, text in captions.items()
        },
        "lower_bounds": {
            text: np.flatnonzero(lower_bounds(points, name)).tolist()
            for name, text in captions.items()
        },
        "nominal": is_nominal(points),
        "facts": {
            name: _numbers(points[name])
            for name in ("dimensions", "steps", "replicates", "tile_um", "step_h")
            if name in points
        },
        "courses": {name: known[name][:2] for name in COURSES},
        "details": list(_details(_Runs(space, points), len(points), BUDGET - len(str(shape)))),
    }
    publish_json(space.explorer, content)
    seal(space, "explorer", ["work/explorer.json"])
