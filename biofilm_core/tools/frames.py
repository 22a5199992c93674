"""Find one run, and get the lattices that a picture, a movie or an export needs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from biofilm_core.core.errors import InputError, StoreError
from biofilm_core.pipeline.tables import column_names, read_table
from biofilm_core.spec.identity import MODEL_VERSION
from biofilm_core.spec.records import Record
from biofilm_core.spec.snapshots import Snapshots
from biofilm_core.store.paths import RUN_SUFFIX
from biofilm_core.store.run_file import RunFile
from biofilm_core.store.runs import RunStore, open_path
from biofilm_core.study.study import Study
from biofilm_core.tools.usage import studies_in


def find_run(name: str, results: Path) -> RunFile:
    """`name` is a run's file, its id, or enough of the id's start."""
    if name.endswith(RUN_SUFFIX) or Path(name).is_file():
        return open_path(Path(name))
    store = RunStore(results)
    found = [run_id for run_id in store.index(store.folder(name)) if run_id.startswith(name)]
    found = [name] if name in found else found
    if len(found) != 1:
        problem = f"is the start of {len(found)} ids" if found else f"is no run in {store.root}"
        raise InputError(f"{name}: {problem}; allowed: a run_id of runs.csv, or a run's file")
    return store.open(found[0])


def scales(run_id: str, results: Path) -> tuple[float | None, float | None]:
    """The tile in µm and the step in hours, if all studies that use the run agree on them."""
    found = set()
    for space in studies_in(results):
        if space.manifest.exists() and "tile_um" in column_names(space, "runs"):
            rows = read_table(space, "runs", ["run_id", "tile_um", "step_h"])
            own = rows[rows["run_id"] == run_id].fillna(0)
            found |= set(zip(own["tile_um"], own["step_h"], strict=True))
    tile, step = found.pop() if len(found) == 1 else (0, 0)
    return tile or None, step or None


def with_frames(file: RunFile, wanted: Snapshots) -> Record:
    """The run with just these snapshots. If its file lacks any, it is replayed from its seed."""
    steps, record = wanted.steps(file.last_step), file.record()
    if not wanted.met_by(file.snapshot_steps, file.has_nutrient):
        from biofilm_core.execution.simulation import Simulation
        from biofilm_core.execution.worker import compile_kernels

        if file.attributes["model_version"] != MODEL_VERSION:
            raise StoreError(f"{file.name}: is of another model version, and cannot be replayed")
        Study({"snapshots": wanted}, file.name).cost(file.run.model)
        compile_kernels()
        simulation = Simulation(file.run, wanted)
        simulation.advance(lambda: simulation.automaton.time >= file.last_step)
        stored, record = record, simulation.record()
        if not np.array_equal(stored.state.tiles, record.state.tiles):
            raise StoreError(f"{file.name}: its replay ends in another state than the stored one")
    snapshots = {
        step: snapshot if wanted.nutrient else replace(snapshot, nutrient=None)
        for step, snapshot in record.snapshots.items()
        if step in steps
    }
    return replace(record, snapshots=snapshots)
