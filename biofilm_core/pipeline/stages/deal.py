"""One round of a study: cut the runs that are still open into batches."""

import math
from typing import Any, NamedTuple

from biofilm_core.core.errors import BiofilmError, InputError
from biofilm_core.core.text import byte_size
from biofilm_core.execution.batch import Batch, Task
from biofilm_core.execution.site import Site
from biofilm_core.pipeline.receipts import receipt_key, renew, settled, valid_receipts
from biofilm_core.pipeline.rounds import current_points
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.spec.identity import Run, digest
from biofilm_core.spec.plugins.loading import load
from biofilm_core.store.atomic import publish_json, read_json
from biofilm_core.store.paths import RunPaths
from biofilm_core.study.cost import Cost
from biofilm_core.study.study import Study

RUNS_PER_RANK = 1000
MOST_BATCHES = 200
PILOT_SECONDS = 20.0
LOOKUP = Cost(0.003, 0, 0)
"""Reading a run that is stored already."""


class OpenRun(NamedTuple):
    run: Run
    cost: Cost
    rough: Cost


def open_runs(space: Workspace, study: Study) -> tuple[list[OpenRun], list[OpenRun], int]:
    """The runs that no receipt covers: those to simulate, those stored; and the number of all."""
    receipts = valid_receipts(space, receipt_key(study))
    (done, failed), points = settled(receipts), current_points(space, study, receipts)
    stored = RunPaths(space.results).whole_index()
    new: dict[str, OpenRun] = {}
    found: dict[str, OpenRun] = {}
    for point in points:
        runs = [(run.id, run) for run in study.runs_of(point)]
        runs = [
            (run_id, run) for run_id, run in runs if run_id not in done and run_id not in failed
        ]
        cost = study.cost(point.model) if runs else LOOKUP
        for run_id, run in runs:
            (found if run_id in stored else new)[run_id] = OpenRun(run, cost, cost)
    return list(new.values()), list(found.values()), sum(point.replicates for point in points)


def piloted(study: Study, runs: list[OpenRun], seconds: float) -> list[OpenRun]:
    from biofilm_core.pipeline.pilot import corrected

    load(study.plugins)
    costs = corrected(
        [item.run for item in runs], [item.cost for item in runs], study.settings.snapshots, seconds
    )
    return [item._replace(cost=cost) for item, cost in zip(runs, costs, strict=True)]


def deal(space: Workspace, number: int, cores: int = 1, site: Site | None = None) -> list[str]:
    """Write the round's batches, and return their names. A round with none ends the study."""
    study = space.study()
    if study.settings.pack:
        _pack(space, study)
    new, found, size = open_runs(space, study)
    state = digest(sorted(item.run.id for item in new + found))
    previous = read_json(space.round(number - 1)) or {}
    stalls = previous["stalls"] + 1 if previous.get("state") == state and not new else 0
    # Runs that outlast their job were underrated. Those that a question adds are not.
    overruns = previous["overruns"] + 1 if previous.get("size") == size else 0
    if stalls > 2:
        raise BiofilmError(
            f"{space.results}: stored runs keep changing; is something rewriting them?"
        )
    cuts: list[tuple[list[OpenRun], int]] = []
    if site:
        # A stored run is summed up on the login node, unless it must be replayed for snapshots.
        replays = _needing_replay(space, study, found)
        new += [item for item in found if item.run.id in replays]
        found = [item._replace(cost=LOOKUP) for item in found if item.run.id not in replays]
        cuts += _for_cluster(study, new, site) if new else []
        new = []
    cuts += [(runs, 0) for runs in _deal(new + found, len(new + found) / (RUNS_PER_RANK * cores))]
    batches = {}
    for runs, ranks in cuts:
        name, request = _write_batch(space, study, number, runs, ranks)
        request["wall_seconds"] *= 2 ** min(overruns, 10)
        batches[name] = request
    notes = {"state": state, "stalls": stalls, "size": size, "overruns": overruns}
    publish_json(space.round(number), {"batches": batches} | notes)
    return list(batches)


def _pack(space: Workspace, study: Study) -> None:
    from biofilm_core.store.runs import RunStore
    from biofilm_core.store.upkeep import pack

    if pack(RunStore(space.results)):
        renew(space, valid_receipts(space, receipt_key(study)))


def _needing_replay(space: Workspace, study: Study, found: list[OpenRun]) -> set[str]:
    from biofilm_core.store.run_file import DamagedRun
    from biofilm_core.store.runs import RunStore

    store, replays = RunStore(space.results), set()
    for item in found:
        try:
            if not store.open(item.run.id).holds(study.settings.snapshots):
                replays.add(item.run.id)
        except DamagedRun:
            replays.add(item.run.id)
    return replays


def _deal(runs: list[OpenRun], batches: float) -> list[list[OpenRun]]:
    """Deal the runs like cards, dearest first, so that all batches cost about the same."""
    count = min(math.ceil(batches), MOST_BATCHES, len(runs))
    ordered = sorted(runs, key=lambda item: -item.cost.seconds)
    return [ordered[first::count] for first in range(count)]


def _for_cluster(study: Study, runs: list[OpenRun], site: Site) -> list[tuple[list[OpenRun], int]]:
    forecast = sum(item.cost.seconds for item in runs)
    runs = piloted(study, runs, min(PILOT_SECONDS, forecast / 20))
    memory = max(item.cost.memory for item in runs)
    if memory > 2e6 * site.max_mb_per_rank:
        raise InputError(
            f"{study.source}: a run needs about {byte_size(memory)}; allowed by the profile's "
            f"max_mb_per_rank: {site.max_mb_per_rank} MB"
        )
    seconds = sum(item.cost.seconds for item in runs)
    ranks = site.ranks(seconds, len(runs))
    jobs = min(2 * seconds / (ranks * 60 * site.max_minutes), len(runs) / ranks)
    return [
        (part, site.ranks(sum(item.cost.seconds for item in part), len(part)))
        for part in _deal(runs, jobs)
    ]


def _write_batch(
    space: Workspace, study: Study, number: int, runs: list[OpenRun], ranks: int
) -> tuple[str, dict[str, Any]]:
    """`ranks` is 0 for a batch that runs where Snakemake does."""
    models = {id(item.run.model): item.run.model for item in runs}
    dumps = {key: model.model_dump(mode="json") for key, model in models.items()}
    tasks = [
        Task(run.id, dumps[id(run.model)], run.seed, run.replicate, cost.seconds, rough.seconds)
        for run, cost, rough in runs
    ]
    settings = study.settings
    batch = Batch(receipt_key(study), settings.snapshots, settings.classifier.window, tasks)
    name = f"{'cluster' if ranks else 'local'}-{number}-{digest([t.run_id for t in tasks], 10)}"
    publish_json(space.batch(name), batch.to_json())
    seconds = [task.seconds for task in tasks]
    return name, {
        "runs": len(tasks),
        "ranks": ranks,
        "wall_seconds": max(sum(seconds) / max(ranks, 1), *seconds),
        "memory": max(item.cost.memory for item in runs),
    }
