"""Planning, reduction and inodes of large studies, and a replay of the scheduler."""

import heapq
import pickle
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import BIOFILM, run_seconds, show, study_file, timed
from biofilm_core.analysis.summary import COLUMNS
from biofilm_core.execution.batch import Outcome, Task
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.execution.mpi import working_ranks
from biofilm_core.study.study import Study

LATENCY = 0.005
"""Assumed for each message: the network, and a rank waking from its poll."""
REPLAYED_RUNS = 250_000


def _grid(shears: int, concentrations: int) -> dict[str, dict[str, object]]:
    return {
        "tau_over_sigma": {"from": 0.2, "to": 8, "points": shears, "scale": "log"},
        "concentration": {"from": 0.5, "to": 3, "points": concentrations},
    }


def _large(folder: Path) -> Iterator[tuple[str, str]]:
    """100,000 real runs, made tiny: the bookkeeping does not depend on their length."""
    tiny = {"steps": 1, "domain": {"length": 40}, "inoculum": {"x": 10, "length": 20}}
    path = study_file(folder, "large", replicates=8, model=tiny, sweep=_grid(125, 100))
    seconds, _ = timed(*BIOFILM, "sweep", path, "--dry-run", cwd=folder)
    yield "Snakemake checks the study and plans its first job", f"{seconds:.1f} s"
    seconds, _ = timed(*BIOFILM, "deal", "results/large", "--cores", 50, cwd=folder)
    yield "cutting it into batches", f"{seconds:.1f} s"
    for name in (folder / "output.txt").read_text().split():
        timed(*BIOFILM, "simulate", "results/large", name, cwd=folder)
    seconds, megabytes = timed(*BIOFILM, "reduce", "results/large", cwd=folder)
    yield "reduction", f"{seconds:.1f} s, {megabytes:.0f} MB"
    results = folder / "results"
    yield "inodes", f"{len(list(results.rglob('*'))):,}"
    yield "fullest folder", f"{max(len(list(f.iterdir())) for f in results.glob('runs/*'))} entries"
    seconds, _ = timed(*BIOFILM, "pack", cwd=folder)
    yield "inodes after `biofilm pack`", f"{len(list(results.rglob('*'))):,}, in {seconds:.0f} s"


def _replay(tasks: list[Task], real: dict[str, float], ranks: int) -> tuple[float, float]:
    """Efficiency and wall seconds. The dispatcher is the real one, and its own time counts."""
    dispatcher = Dispatcher(tasks, working_ranks(ranks))
    row = dict.fromkeys(COLUMNS, 0.5)
    events: list[tuple[float, int, bytes]] = [
        (0.0, rank, pickle.dumps([])) for rank in range(dispatcher.workers)
    ]
    leader_free = 0.0
    while events:
        arrival, rank, message = heapq.heappop(events)
        began = time.perf_counter()
        dispatcher.report(pickle.loads(message))
        pickle.dumps(share := dispatcher.take())
        leader_free = max(leader_free, arrival) + time.perf_counter() - began
        if share:
            finish = leader_free + 2 * LATENCY + sum(real[task.run_id] for task in share)
            answer = pickle.dumps([Outcome(task.run_id, dict(row)) for task in share])
            heapq.heappush(events, (finish, rank, answer))
    return sum(real.values()) / (ranks * leader_free), leader_free


def _replays(folder: Path, name: str) -> Iterator[tuple[str, ...]]:
    study, measured = Study.read(folder / f"{name}.yaml"), run_seconds(folder / "results" / name)
    pairs = [
        (study.cost(point.model).seconds, measured[run.id], point.model.model_dump(mode="json"))
        for point in study.points
        for run in study.runs_of(point)
    ]
    drawn = random.Random(0).choices(pairs, k=REPLAYED_RUNS)
    spread = f"{min(measured.values()):.3f} to {max(measured.values()):.2f} s"
    for stretch in (1, 50):
        tasks = [Task(str(i), pair[2], 0, i, stretch * pair[0]) for i, pair in enumerate(drawn)]
        real = {str(i): stretch * pair[1] for i, pair in enumerate(drawn)}
        results = (_replay(tasks, real, ranks) for ranks in (64, 1024, 4096))
        label = f"as measured, {spread}" if stretch == 1 else f"{stretch} times as long, like 3D"
        yield label, *(f"{share:.1%} of {seconds:,.0f} s" for share, seconds in results)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        show(["100,000 runs at 12,500 grid points", "measured"], _large(Path(scratch)))
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        for seed, replicates in enumerate((10, 100)):
            name = f"times-{replicates}"
            keys = {"seed": seed, "replicates": replicates, "model": {"steps": 100}}
            path = study_file(folder, name, sweep=_grid(10, 10), **keys)
            seconds, megabytes = timed(*BIOFILM, "sweep", path, "--cores", 2, cwd=folder)
            report = (folder / "results" / name / "report.html").stat().st_size / 1e6
            sizes = f"{megabytes:.0f} MB", f"{report:.1f} MB"
            rows.append((f"{100 * replicates:,}", f"{seconds:.0f} s", *sizes))
        show(
            ["2D runs of 100 steps, file to report", "wall time", "largest process", "report"], rows
        )
        header = ["simulation: run times", "64 ranks", "1,024 ranks", "4,096 ranks"]
        show(header, _replays(folder, name))
