"""Time and memory to lay a height map on tiles, by format: python -m benchmarks.surfaces"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SIDES = (512, 1620)
"""A usual map, and one with ten times its samples."""
WRITE = """
import sys, numpy as np, tifffile
sys.modules["mpi4py"] = None
from SurfaceTopography import Topography
side = int(sys.argv[1])
y, x = np.indices((side, side))
z = 5 * np.sin(x / 20) * np.cos(y / 30) + np.random.default_rng(0).normal(size=x.shape)
np.save("map.npy", z)
tifffile.imwrite("map.tif", z.astype("f4"))
np.savetxt("matrix.txt", z, "%.4f")
np.savetxt("xyz.csv", np.c_[x.ravel() / 2, y.ravel() / 2, z.ravel()], "%.1f,%.1f,%.4f",
           header="x (um),y (um),z (um)", comments="")
Topography(z.T, (side / 2, side / 2), unit="µm").to_x3p("map.x3p")
"""
READ = """
import sys
from biofilm_core.lab.files import Files
from biofilm_core.lab.instruments.height_map import surface_from_file
keys = {"file": sys.argv[1], "pixel_size": "0.5 um"}
keys |= {} if sys.argv[1].endswith("x3p") else {"height_unit": "um"}
surface_from_file(keys, Files(), 2.0, 10_000, [])
"""
FILES = ("map.npy", "map.tif", "matrix.txt", "xyz.csv", "map.x3p", "map.x3p")
"""The last is read from the cache."""


def measured(script: str, argument: str, folder: str) -> tuple[float, float]:
    """CPU seconds of a new process with its children, and the peak of the largest in MB."""
    environment = os.environ | {"BIOFILM_CACHE": folder}
    child = subprocess.Popen([sys.executable, "-c", script, argument], cwd=folder, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{argument} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def main() -> None:
    for side in SIDES:
        with tempfile.TemporaryDirectory() as folder:
            measured(WRITE, str(side), folder)
            for name in FILES:
                size = Path(folder, name).stat().st_size / 1e6
                seconds, peak = measured(READ, name, folder)
                print(f"{side}² {name:10} {size:5.1f} MB: {seconds:4.1f} s, {peak:4.0f} MB")


if __name__ == "__main__":
    main()
