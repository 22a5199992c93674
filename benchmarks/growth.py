"""How time and memory follow the biofilm, the domain and the threads."""

import json
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measuring import show, timed

THREE = {"dimensions": 3, "concentration": 2.25, "tau_over_sigma": 0.5}
LARGE = THREE | {
    "steps": 30,
    "domain": {"length": 1000, "width": 200},
    "inoculum": {"x": 20, "length": 960, "width": 190, "height": 88},
    "max_cells": 30_000_000,
}
# In a process of its own, so that its memory is its own.
_RUN = """
import json, resource, sys, time
from biofilm_core.execution.simulation import Simulation
from biofilm_core.execution.compiling import load_kernels
from biofilm_core.spec.identity import Run
from biofilm_core.spec.model import Model
from biofilm_core.spec.snapshots import Snapshots
from biofilm_core.store.run_file import encode

keys, threads, repeats = json.loads(sys.argv[1])
load_kernels()
idle = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
seconds = []
for replicate in range(repeats):
    began = time.perf_counter()
    simulation = Simulation(Run.of(Model.parse(keys), 0, replicate), Snapshots(), None, threads)
    simulation.advance()
    record = simulation.record()
    seconds.append(time.perf_counter() - began)
    encode(record)
top, y0, y1, x0, x1 = simulation.automaton.lattice.bounds
print(json.dumps({
    "seconds": sorted(seconds)[len(seconds) // 2],
    "bytes": 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - idle),
    "box": [x1 - x0 + 1, y1 - y0 + 1, top],
    "cells": simulation.automaton.cells,
}))
"""


def _run(keys: dict[str, Any], threads: int = 1, repeats: int = 1) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        timed(sys.executable, "-c", _RUN, json.dumps([keys, threads, repeats]), cwd=Path(scratch))
        return json.loads((Path(scratch) / "output.txt").read_text().splitlines()[-1])


def _best_seconds(cases: list[dict[str, Any]], repeats: int) -> list[float]:
    """The cases take turns, so that a busy spell of the machine cannot favour one."""
    rounds = [[_run(keys, repeats=repeats)["seconds"] for keys in cases] for _ in range(3)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


def _rows() -> Iterator[tuple[str, str]]:
    for label, keys, repeats in (("2D", {"steps": 300}, 15), ("3D", THREE | {"steps": 70}, 3)):
        longer = keys | {"domain": {"length": 5000}}
        colonies = longer | {"inoculum": [{"x": 60 + 500 * index} for index in range(10)]}
        small, long, ten = _best_seconds([keys, longer, colonies], repeats)
        yield f"{label}: a domain 10 times as long", f"{long / small:.2f}×"
        yield f"{label}: 10 times the biofilm", f"{ten / small:.1f}×"
    one, two = _run(LARGE), _run(LARGE, 2)
    size = " × ".join(map(str, one["box"]))
    yield f"a biofilm of {size}, {one['cells']:,} cells, 30 steps", f"{one['seconds']:.0f} s"
    yield (
        "its peak memory per tile of that box",
        f"{one['bytes'] / math.prod(one['box']):.1f} B",
    )
    yield "its speed on 2 threads", f"{one['seconds'] / two['seconds']:.2f}×"


def main() -> None:
    show(["", "measured"], _rows())
