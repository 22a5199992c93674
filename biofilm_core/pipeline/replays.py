"""Which stored runs must be simulated again, because a study asks for more than they kept."""

from collections.abc import Collection
from pathlib import Path

from biofilm_core.core.errors import DamagedRun
from biofilm_core.spec.snapshots import Snapshots
from biofilm_core.spec.watch import Observed
from biofilm_core.study.study import Point, Study


def asks_for_more(study: Study) -> bool:
    """If not, a replay is too rare to open every stored run for."""
    settings = study.settings
    watches = study.watch or settings.measure_every or settings.fit
    return bool(watches) or settings.snapshots != Snapshots()


def needing_replay(
    results: Path, study: Study, points: list[Point], stored: Collection[str]
) -> set[str]:
    """Of the runs with the ids `stored`. No measure is taken."""
    from biofilm_core.execution.stored_state import gaps_in
    from biofilm_core.store.runs import RunStore

    store, intervals, replays = RunStore(results), study.intervals(points), set()
    readings = study.readings_by_run(points)
    for run_id in stored:
        watch = study.watch.at_intervals(intervals.get(run_id, ()), readings.get(run_id, ()))
        try:
            file = store.open(run_id)
        except DamagedRun:
            replays.add(run_id)
            continue
        observed = store.observations.of(run_id) if watch else Observed()
        if not file.holds(study.settings.snapshots) or gaps_in(file, observed, watch) is None:
            replays.add(run_id)
    return replays
