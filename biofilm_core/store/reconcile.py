"""The start of every invocation: bring a study's folder in line with its file and the store."""

import hashlib
import shutil
from pathlib import Path

from filelock import FileLock, Timeout

from biofilm_core.spec.cost import Cost, byte_size, duration
from biofilm_core.spec.errors import InputError, StoreError
from biofilm_core.spec.identity import digest
from biofilm_core.spec.study import Study
from biofilm_core.store.atomic import publish, publish_json, read_json
from biofilm_core.store.paths import RunPaths, names_in
from biofilm_core.store.receipts import receipt_key, settled, valid_receipts
from biofilm_core.store.workspace import Workspace

_held: list[FileLock] = []


def lock(space: Workspace) -> None:
    """Hold the study for this process. The system lets go when it ends, however it ends."""
    held = FileLock(space.work / "lock", timeout=0, fallback_to_soft=False)
    try:
        space.work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"{space.folder}: cannot be created: {error.strerror}") from None
    try:
        held.acquire()
    except Timeout:
        raise StoreError(
            f"{space.folder}: another command is working on this study; wait for it or stop it"
        ) from None
    except (OSError, NotImplementedError):
        return  # Some cluster file systems have no locks. Two commands then only waste time.
    _held.append(held)


def release() -> None:
    """Let go of all studies, in a process that lives on."""
    while _held:
        _held.pop().release()


def _code_of(*folders: str) -> str:
    """Snakemake does not notice an edit to imported code, or an upgrade."""
    package, source = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for folder in folders for path in (package / folder).rglob("*.*")):
        if path.suffix != ".pyc":
            source.update(path.read_bytes())
    return source.hexdigest()


def reconcile(study: Study, results: Path, cores: int = 1, *, dry_run: bool = False) -> str:
    """Check the study, drop receipts that no longer hold, and say what remains to be done."""
    if set(str(results)) & set("{}"):
        raise InputError(f"results: got {results}; allowed: a path without braces")
    costs: dict[str, Cost] = {}
    for point in study.points:
        cost = study.cost(point.model)
        costs |= dict.fromkeys((run.id for run in study.runs_of(point)), cost)
    space = Workspace(results / study.name)
    lock(space)
    # Failed runs get another try, so their receipts go too.
    receipts = {
        name: receipt
        for name, receipt in valid_receipts(space, receipt_key(study)).items()
        if receipt["runs"] and not receipt["failed"]
    }
    done, _ = settled(receipts)
    stale = [name for name, _ in space.all_in(space.receipts) if name not in receipts]
    if not dry_run or not space.request.exists():
        _record_request(space, study, redo=bool(stale) or not done >= costs.keys())
        for folder in (space.receipts, space.tables):
            for name in names_in(folder):
                if name.partition(".")[0] not in receipts:
                    (folder / name).unlink(missing_ok=True)
    stored = RunPaths(results).whole_index()
    new = [cost for run_id, cost in costs.items() if run_id not in stored]
    summary = f"{study.name}: {len(costs):,} runs at {len(study.points):,} grid points; "
    later = study.opening.later_runs
    rest = f" Later rounds add up to {later:,} runs." * bool(later)
    rest += "".join(f"\nNote: {n}" for n in dict.fromkeys(n for p in study.points for n in p.notes))
    if not new:
        return f"{summary}all are stored.{rest}"
    seconds = sum(cost.seconds for cost in new)
    wall = max(seconds / cores, max(cost.seconds for cost in new))
    return summary + (
        f"{len(new):,} to simulate, roughly {duration(wall)} on {cores} "
        f"core{'s' * (cores > 1)} and {byte_size(sum(cost.disk for cost in new))} of disk.{rest}"
    )


def _answers(space: Workspace) -> list[str]:
    return (read_json(space.manifest) or {}).get("answers", [])


def _record_request(space: Workspace, study: Study, *, redo: bool) -> None:
    settings = study.settings.model_dump(mode="json")
    for_figures = [settings.pop(key) for key in ("figures", "description")]
    for source in study.files.used.values():
        copy, data = space.inputs / source.stored_name, source.path.read_bytes()
        if not copy.is_file() or copy.read_bytes() != data:
            publish(copy, data, durable=True)
    stored = space.stored_form(study)
    publish_json(space.request, stored)
    publish_json(
        space.stamp("figures"), digest([for_figures, _code_of("figures", "questions", "stages")])
    )
    # The order of the axes shapes the tables, and `digest` ignores the order of keys.
    code = _code_of("spec", "analysis", "questions", "stages")
    late = [name for name in study.settings.measures if name.startswith("late_")]
    for_tables = [settings, list(settings["sweep"]), late, stored["files"], code]
    if publish_json(space.stamp("tables"), digest(for_tables)) or redo:
        for folder in (space.rounds, space.batches):
            shutil.rmtree(folder, ignore_errors=True)
    if not all((space.folder / f"{name}.csv").exists() for name in _answers(space)):
        (space.folder / "runs.csv").unlink(
            missing_ok=True
        )  # Snakemake knows only the usual tables.
    drawn = (read_json(space.figure_list) or {"chapters": {}})["chapters"]
    files = {
        f"{name}.{kind}" for names in drawn.values() for name in names for kind in ("png", "pdf")
    }
    if not files or not files <= set(names_in(space.folder / "figures")):
        (space.work / "figures.done").unlink(missing_ok=True)
