"""Bring one run into the store: find it, continue it or simulate it."""

import contextlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from biofilm_core.analysis.summary import summarise
from biofilm_core.core.errors import PluginError, StoreError
from biofilm_core.execution.batch import Outcome, Task
from biofilm_core.execution.stopping import Stop
from biofilm_core.spec.identity import Run
from biofilm_core.spec.model import Model
from biofilm_core.spec.plugins.loading import PluginFile, load
from biofilm_core.spec.records import History
from biofilm_core.spec.snapshots import Snapshots
from biofilm_core.store.runs import RunStore


def compile_kernels() -> None:
    """Compile all kernels if that has not been done, and say so."""
    from biofilm_core.core.jit import cache_folder
    from biofilm_core.execution.simulation import Simulation

    if (marker := cache_folder() / "compiled").exists():
        return
    print("Compiling the kernels; this takes about a minute, once.", file=sys.stderr)
    rare = {"steps": 1, "tolerance": 1e-6, "eps": "on", "adhesion": {"cells": 1}}
    for keys in ({"steps": 11}, rare | {"roughness": {"redraw": True}}):
        Simulation(Run.of(Model.from_keys(**keys)), Snapshots()).advance()
    with contextlib.suppress(OSError):
        marker.touch()


def load_kernels() -> None:
    """Load the common kernels once, before many processes need them."""
    from biofilm_core.execution.simulation import Simulation

    compile_kernels()
    Simulation(Run.of(Model.from_keys(steps=11)), Snapshots()).advance()


@cache
def _load_once(plugins: tuple[PluginFile, ...]) -> None:
    """A study's copies are named by their content, so they cannot have changed."""
    load(plugins)


@dataclass(frozen=True)
class Worker:
    results: Path
    snapshots: Snapshots
    window: float
    checkpoint_seconds: float
    threads: int = 1
    plugins: tuple[PluginFile, ...] = ()

    def compile_rules(self, tasks: Iterable[Task]) -> None:
        """Take a step with each of the user's rules, so that forked workers need not compile it."""
        from biofilm_core.execution.simulation import Simulation

        _load_once(self.plugins)
        kinds = {
            tuple(rule["source"] for rule in task.parameters["own_rules"]): task for task in tasks
        }
        for sources, task in kinds.items():
            if sources:
                bare = Model.from_keys(steps=1, own_rules=task.parameters["own_rules"], inoculum=())
                Simulation(Run.of(bare), Snapshots()).automaton.step()

    def __call__(self, task: Task, stop: Stop) -> Outcome:
        """A run that raises has failed. A mistake in a plug-in or an unwritable store is fatal."""
        try:
            return self._produce(task.run(), stop)
        except (StoreError, PluginError):
            raise
        except Exception as error:
            return Outcome(
                task.run_id, failure=" ".join(f"{type(error).__name__}: {error}".split())
            )

    def _produce(self, run: Run, stop: Stop) -> Outcome:
        store, wanted = RunStore(self.results), self.snapshots
        if stored := store.sound(run.id):
            if stored.holds(wanted):
                return self._finished(store, run, stored.history(), stored.checksum, 0)
            wanted = wanted.joined(stored.snapshot_steps, stored.has_nutrient)
        if stop:
            return Outcome(run.id)
        from biofilm_core.execution.simulation import Simulation  # Stored runs need no numba.

        _load_once(self.plugins)
        simulation = Simulation(run, wanted, store.best_start(run, wanted), self.threads)
        first_step = simulation.automaton.time
        while True:
            due = Stop(self.checkpoint_seconds)
            over = simulation.advance(lambda due=due: bool(stop or due))  # type: ignore[misc]
            record = simulation.record()
            checksum = store.save(record)
            steps_done = record.state.step - first_step
            if over:
                return self._finished(store, run, record.history, checksum, steps_done)
            if stop:
                return Outcome(run.id, steps_done=steps_done)

    def _finished(
        self, store: RunStore, run: Run, history: History, checksum: int, steps_done: int
    ) -> Outcome:
        row = summarise(history, self.window, run.model.steps) | {"seconds": history.seconds}
        return Outcome(run.id, row, store.sighting(run.id, checksum), steps_done=steps_done)
