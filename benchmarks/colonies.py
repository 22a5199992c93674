"""`config/fit-colony.yaml` on three species, against the formula of those who measured them.

The heights are from P. Bravo and others, "Vertical growth dynamics of biofilms"
(github.com/pbravoc/biofilm_surface_growth, MIT licence): the mean and standard deviation of three
colonies in µm, interpolated to whole hours.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.optimize import least_squares

import biofilm_core as bio

CONFIG = Path(__file__).parents[1] / "config"
HEIGHT, SD = "mean_thickness_um", "mean_thickness_um_sd"
OTHERS = {
    "E. coli": {
        HEIGHT: [1.2, 2.2, 3.8, 8.0, 16.3, 30.5, 48.1, 70.3, 88.5, 108.7],
        SD: [0.2, 0.5, 0.2, 1.3, 4.0, 6.5, 6.3, 4.7, 3.0, 1.4],
    },
    "B. cereus": {
        HEIGHT: [2.7, 11.9, 36.7, 99.0, 140.2, 154.0, 169.5, 192.3, 205.5, 215.3],
        SD: [1.1, 0.4, 1.3, 8.8, 6.5, 7.3, 3.6, 15.0, 8.1, 8.0],
    },
}


def by_formula(data: pd.DataFrame, weighted: bool) -> np.ndarray:
    """The heights of dh/dt = α·min(h, L) − β·h, by least squares over α, β, L and h(0)."""
    fitted = ~data["held_out"].to_numpy()

    def heights(logs: np.ndarray) -> np.ndarray:
        alpha, beta, depth, first = np.exp(logs)
        times = [0, *data["hours"]]
        return odeint(lambda h, _: alpha * np.minimum(h, depth) - beta * h, first, times)[1:, 0]

    def gaps(logs: np.ndarray) -> np.ndarray:
        return ((heights(logs) - data[HEIGHT]) / (data[SD] if weighted else 1))[fitted]

    starts = (np.log([alpha, 0.05, depth, 0.3]) for alpha in (0.3, 0.9) for depth in (8, 25))
    tries = (least_squares(gaps, start, diff_step=1e-4, bounds=(-12, 6)) for start in starts)
    return heights(min(tries, key=lambda found: found.cost).x)


def main() -> None:
    shipped = pd.read_csv(CONFIG / "colony-heights.csv")
    print("| species | h | measured | predicted (95% band) | error | formula's error | weighted |")
    print(f"|{' --- |' * 7}")
    remarks = []
    for species, columns in {"A. veronii": {}, **OTHERS}.items():
        data = shipped.assign(**columns)
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(Path(folder, "colony-heights.csv"), index=False)
            began = time.perf_counter()
            bio.run_study(shutil.copy(CONFIG / "fit-colony.yaml", folder), results=folder, cores=2)
            seconds, results = time.perf_counter() - began, Path(folder, "fit-colony")
            fit = pd.read_csv(results / "fit.csv")[["parameter", "median", "low", "high", "status"]]
            remarks.append(f"\n{species}, {seconds:.0f} s:\n{fit.to_string(index=False)}")
            table = pd.read_csv(results / "predictions.csv")
        plain, weighted = (by_formula(data, own) / data[HEIGHT] - 1 for own in (False, True))
        for index, row in table[table["held_out"]].iterrows():
            print(
                f"| *{species}* | {row['hours']} | {row['observed']} | {row['median']:.0f} "
                f"({row['low']:.0f} to {row['high']:.0f}) | {row['relative_error']:+.0%} | "
                f"{plain[index]:+.0%} | {weighted[index]:+.0%} |",
                flush=True,
            )
    print(*remarks, sep="\n")
