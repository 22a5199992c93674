"""Which points a study has come to. Its rounds are not remembered, but replayed from the runs."""

from typing import Any

from biofilm_core.pipeline.receipts import receipt_key, settled, valid_receipts
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.study.study import Point, Study


def current_points(
    space: Workspace, study: Study, receipts: dict[str, Any] | None = None
) -> list[Point]:
    """Those of the first round that has open runs, or else of the last."""
    points = study.points
    if not study.opening.later_runs:
        return points
    from biofilm_core.pipeline.runs_table import runs_table
    from biofilm_core.questions import question_of

    receipts = valid_receipts(space, receipt_key(study)) if receipts is None else receipts
    (done, failed), question = settled(receipts), question_of(study)
    for number in range(question.rounds):
        runs = (run.id for point in points for run in study.runs_of(point))
        if not all(run in done or run in failed for run in runs):
            break
        with study.catalogue.in_use():
            added = question.more_runs(runs_table(space, study, points, receipts)[0], number)
        points = study.extended(points, added)
    return points
