"""Timing commands, and printing tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from biofilm_core.store.receipts import read_table
from biofilm_core.store.workspace import Workspace

BIOFILM = sys.executable, "-m", "biofilm_core"


def timed(*command: Any, cwd: Path, env: dict[str, str] | None = None) -> tuple[float, float]:
    """Wall seconds, and the peak megabytes of the command's largest process."""
    began = time.perf_counter()
    with (cwd / "output.txt").open("w") as output:
        words, environment = [str(word) for word in command], os.environ | (env or {})
        process = subprocess.Popen(words, cwd=cwd, stdout=output, stderr=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError((cwd / "output.txt").read_text())
    return time.perf_counter() - began, usage.ru_maxrss / 1e3


def study_file(folder: Path, name: str, /, **content: Any) -> Path:
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(content))
    return path


def run_seconds(folder: Path) -> dict[str, float]:
    """The time that each run of a finished study spent simulating and measuring."""
    space, seconds = Workspace(folder), {}
    for name, _ in space.all_in(space.receipts):
        ids, columns, values = read_table(space, name)
        seconds |= dict(zip(ids, values[:, columns.index("seconds")].tolist(), strict=True))
    return seconds


def show(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header)):
        print(f"| {' | '.join(row)} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()
