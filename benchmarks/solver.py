"""Our nutrient solve and whole step, against library solvers on the same lattices."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import peers
from benchmarks.measuring import show
from biofilm_core.execution.worker import load_kernels
from biofilm_core.model.automaton import Automaton
from biofilm_core.model.engine.bits import count, unpacked
from biofilm_core.model.rules import division, erosion, sloughing
from biofilm_core.spec.identity import Run
from biofilm_core.spec.model import Model

THREE = {"dimensions": 3, "concentration": 2.25}
CASES: dict[str, dict[str, Any]] = {
    "Fig. 17, 2D": {"tau_over_sigma": 2, "steps": 800},
    "Fig. 18, 2D": {"tau_over_sigma": 1, "steps": 500},
    "Fig. 19, 2D": {"tau_over_sigma": 0.25, "steps": 200},
    "literal, 2D": {"reading": "literal", "steps": 60},
    "Fig. 12, 3D": THREE | {"tau_over_sigma": 1.5, "steps": 160},
    "Fig. 13, 3D": THREE | {"tau_over_sigma": 0.5, "steps": 70},
    "literal, 3D": THREE | {"reading": "literal", "steps": 12},
}
PARTS = {
    "nutrient solve": ["solve_region"],
    "boundary layer": ["find_region"],
    "erosion": ["erode"],
    "sloughing": ["_remove_loose"],
    "division": ["_drawn", "_shuffled", "divide"],
}


def _step_seconds(model: Model, repeats: int = 3) -> np.ndarray:
    """Each step's least time over repeats of the same trajectory."""
    clocks = []
    for _ in range(repeats):
        automaton, clock = Automaton(model, Run.of(model).random_key), [time.perf_counter()]
        for _ in range(model.steps):
            automaton.step()
            clock.append(time.perf_counter())
        clocks.append(np.diff(clock))
    return np.min(clocks, axis=0)


def _profiled(model: Model, sampled: list[int]) -> tuple[dict[str, list[float]], list[Any], float]:
    """Each part's time in each step, the sampled steps' problems with our answers, tile updates."""
    automaton = Automaton(model, Run.of(model).random_key)
    nutrient, times, problems, updates = automaton.nutrient, {}, [], Counter[str]()

    def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            taken = name == "solve_region" and automaton.time in sampled
            lattice = automaton.lattice
            guess = taken and nutrient.box(lattice.grid.tiles.shape, lattice.origin)
            began = time.perf_counter()
            result = function(*arguments)
            times.setdefault(name, []).append(time.perf_counter() - began)
            if name == "solve_region":
                updates["tiles"] += nutrient.sweeps * count(nutrient.unknown)
            if taken:
                unknown = unpacked(nutrient.unknown)
                box = tuple(slice(max(i.min() - 1, 0), i.max() + 2) for i in np.nonzero(unknown))
                wet = unpacked(lattice.grid.inside & ~lattice.grid.solid)
                arrays = (a[box] for a in (wet, unknown, unpacked(nutrient.consuming), guess))
                problem = peers.Problem(*arrays, model.concentration, nutrient.kinetics.k)
                problems.append((problem, nutrient.box(unknown.shape, lattice.origin)[unknown]))
            return result

        return call

    with contextlib.ExitStack() as patches:
        for name in (name for names in PARTS.values() for name in names):
            owner = next(o for o in (nutrient, erosion, sloughing, division) if hasattr(o, name))
            patches.enter_context(patch.object(owner, name, clocked(name, getattr(owner, name))))
        for _ in range(model.steps):
            automaton.step()
    return times, problems, updates["tiles"]


def _streaming_rate() -> float:
    """Floats a second that one read and one write stream through, beyond the caches."""
    source, target = np.ones(1 << 26, np.float32), np.ones(1 << 26, np.float32)
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        np.multiply(source, 2, out=target)
        seconds.append(time.perf_counter() - began)
    return source.size / min(seconds)


def main() -> None:
    load_kernels()
    ratios, shares, streaming = [], [], _streaming_rate()
    for label, keys in CASES.items():
        model = Model.from_keys(**keys)
        flat = model.dimensions == 2
        sampled = np.linspace(0, model.steps, 11 if flat else 3).astype(int)[1:]
        steps = _step_seconds(model)
        times, problems, updates = _profiled(model, sampled.tolist())
        again = [_profiled(model, [])[0] for _ in range(2)]
        times = {name: np.min([run[name] for run in (times, *again)], 0) for name in times}
        seconds = Counter[str]()
        for problem, ours in problems:
            exact = peers.exact_solution(problem)
            if not peers.within_bound(problem, ours, exact):
                raise AssertionError(f"{label}: our solve missed the error bound")
            for name in peers.PEERS if flat else ("SciPy CG", "PyAMG"):
                seconds[name] += peers.best_seconds(name, problem, exact, 3 if flat else 1)
        fastest, solve = min(seconds.values()), times["solve_region"][sampled - 1].sum()
        step, rate = steps[sampled - 1].sum(), updates / times["solve_region"].sum()
        against = (
            f"{seconds[name] / solve:.0f}×" if name in seconds else "" for name in peers.PEERS
        )
        ratios.append(
            (
                label,
                f"{1e3 * step / len(sampled):.2f} ms",
                *against,
                f"**{fastest / solve:.0f}×**",
                f"**{fastest / step:.0f}×**",
                f"{rate / 1e9:.1f}·10⁹ ({rate / streaming:.2f})",
            )
        )
        parts = [sum(times[name].sum() for name in names) / steps.sum() for names in PARTS.values()]
        shares.append((label, *(f"{share:.0%}" for share in (*parts, max(1 - sum(parts), 0)))))
    header = "solve against the fastest", "whole step against it", "tile updates/s (of streaming)"
    show(["lattices of", "our step", *peers.PEERS, *header], ratios)
    print(f"The streaming rate is {streaming / 1e9:.1f}·10⁹ floats a second.\n")
    show(["share of a step", *PARTS, "rest"], shares)
