"""A whole study from one command: through Snakemake, or on the ranks that a launcher started."""

import itertools
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from biofilm_core.execution.mpi import World
from biofilm_core.execution.stopping import Stop
from biofilm_core.pipeline.stages.prepare import reconcile
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.study.study import Study

JOBS_AT_A_TIME = 8


def shipped(name: str) -> Path:
    """A file from the project's top level: inside an installed package, or beside it."""
    package = Path(__file__).parents[1]
    installed = package / "shipped" / name
    return installed if installed.exists() else package.parent / name


def become_snakemake(
    options: Sequence[str], config: dict[str, str], cores: int | None = None
) -> NoReturn:
    """Run it in this process, so that signals reach Snakemake itself.

    `cores` are those of this machine; by default the profile's, or else all.
    """
    from biofilm_core.pipeline.snakemake_internals import run_snakemake

    # JSON in the environment: Snakemake's own parsing would turn a folder named 007 into 7.
    os.environ["BIOFILM_CONFIG"] = json.dumps(config)
    run_snakemake(["--snakefile", str(shipped("Snakefile")), *options], cores, JOBS_AT_A_TIME)


def sweep_on_ranks(
    path: Path, results: Path, world: World, stop: Stop, checkpoint_minutes: float
) -> None:
    """What the workflow does, for rank 0 of a world whose other ranks serve."""
    from biofilm_core.pipeline.stages.deal import deal
    from biofilm_core.pipeline.stages.plot import plot_study
    from biofilm_core.pipeline.stages.reduce import reduce_study
    from biofilm_core.pipeline.stages.report import write_report
    from biofilm_core.pipeline.stages.simulate import Interrupted, simulate_batch

    study = Study.read(path)
    print(reconcile(study, results, world.size), file=sys.stderr)
    space = Workspace(results / study.name)
    for number in itertools.count():
        if not (names := deal(space, number, world.size)):
            break
        for name in names:
            if stop:
                raise Interrupted("interrupted" if stop.signal else "the wall time is nearly over")
            simulate_batch(space, name, world, stop, checkpoint_minutes)
    reduce_study(space)
    plot_study(space)
    write_report(space)
    space.require_complete()
    print(f"Report: {space.folder / 'report.html'}", file=sys.stderr)
