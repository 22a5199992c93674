"""Take a study through its stages in this process: on its cores, or as rank 0 of an MPI world."""

import itertools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from biofilm_core.execution.stopping import Stop, handlers_restored
from biofilm_core.pipeline.locks import released_afterwards
from biofilm_core.pipeline.seals import require_current
from biofilm_core.pipeline.stages import STAGES
from biofilm_core.pipeline.stages.prepare import take_up
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.study.study import Study

if TYPE_CHECKING:
    from biofilm_core.execution.mpi import World

CHECKPOINT_MINUTES = 10.0


def drive(
    study: Study,
    results: Path,
    on: "int | World" = 1,
    stop: Stop | None = None,
    checkpoint_minutes: float = CHECKPOINT_MINUTES,
    *,
    until: str = STAGES[-1].name,
) -> Workspace:
    """Make what is stale, up to the stage `until`, on that many cores or on a world's ranks.

    Failed runs leave gaps in the outputs; `Workspace.require_complete` raises for those.
    """
    cores, space = on if isinstance(on, int) else on.size, Workspace(results / study.name)
    stages = STAGES[: [stage.name for stage in STAGES].index(until) + 1]
    with released_afterwards():
        summary, stale = take_up(study, results, cores)
        print(summary, file=sys.stderr)
        for stage in (stage for stage in stages if stage.part in stale):
            if not stage.needs:
                _rounds(space, on, cores, Stop() if stop is None else stop, checkpoint_minutes)
            stage.run(space)
        require_current(space, [stage.part for stage in stages])
    return space


def _rounds(
    space: Workspace, on: "int | World", cores: int, stop: Stop, checkpoint_minutes: float
) -> None:
    from biofilm_core.pipeline.stages.deal import deal
    from biofilm_core.pipeline.stages.simulate import Interrupted, simulate_batch

    for number in itertools.count():
        if not (names := deal(space, number, cores)):
            return
        for name in names:
            if stop:
                raise Interrupted("interrupted" if stop.signal else "the wall time is nearly over")
            with handlers_restored():
                simulate_batch(space, name, on, stop, checkpoint_minutes)


def sweep_on_ranks(
    path: Path, results: Path, world: "World", stop: Stop, checkpoint_minutes: float
) -> None:
    """A whole study, for rank 0 of a world whose other ranks serve."""
    space = drive(Study.read(path), results, world, stop, checkpoint_minutes)
    space.require_complete()
    print(f"Report: {space.report}", file=sys.stderr)
