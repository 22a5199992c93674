"""`make run` on a fresh clone of HEAD, against that of the commit that AGAINST names."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import show

ROOT = Path(__file__).parents[1]
_LEFT_OUT = "PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS", "MAKELEVEL"
_CACHES = "BIOFILM_CACHE", "UV_CACHE_DIR", "PIP_CACHE_DIR", "MPLCONFIGDIR"


def _git(*words: str | Path, cwd: Path = ROOT) -> str:
    return subprocess.check_output(["git", *words], cwd=cwd, text=True).strip()


def make_run(commit: str, folder: Path) -> tuple[float, float]:
    """Wall seconds until the sweep starts, and in all. Every cache is empty."""
    clone = folder / "clone"
    _git("clone", "--quiet", "--no-checkout", ROOT, clone)
    _git("checkout", "--quiet", "--detach", _git("rev-parse", commit), cwd=clone)
    env = {name: value for name, value in os.environ.items() if name not in _LEFT_OUT}
    env |= {name: str(folder / name) for name in _CACHES}
    began, installed, lines = time.perf_counter(), 0.0, []
    with subprocess.Popen(
        ["make", "run"], cwd=clone, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as make:
        for line in make.stdout or ():
            lines.append(line.decode())
            if line.startswith(b".venv/bin/biofilm sweep"):
                installed = time.perf_counter() - began
    if make.returncode:
        raise RuntimeError("".join(lines))
    return installed, time.perf_counter() - began


def main() -> None:
    if not (against := os.environ.get("AGAINST")):
        sys.exit("name the older commit: make bench BENCH=fresh_clone AGAINST=COMMIT")
    rows, totals = [], []
    for commit in (against, "HEAD"):
        with tempfile.TemporaryDirectory() as scratch:
            installed, total = make_run(commit, Path(scratch))
        totals.append(total)
        seconds = (f"{part:.0f} s" for part in (installed, total - installed, total))
        rows.append((_git("rev-parse", "--short", commit), *seconds, f"{total / totals[0]:.2f}"))
    show(["`make run`", "installing", "compiling and sweeping", "in all", "over the older"], rows)
