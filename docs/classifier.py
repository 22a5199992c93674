"""The classifier against the model-labelled runs in tests/data.

`python -m docs.classifier` prints the tables of docs/regimes.md. With `--measure` it first
replays the runs and stores their measures anew, as it must after a definition has changed.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from biofilm_core.analysis.regimes import classify
from biofilm_core.paper.scorecard import markdown
from biofilm_core.spec.regimes import REGIMES, Classifier

RUNS = Path(__file__).parents[1] / "tests/data/model-labelled-runs.csv"
TILES = RUNS.with_name("model-labelled-tiles.npz")


def measure_again() -> None:
    from biofilm_core.analysis.summary import summarise
    from biofilm_core.execution.simulation import Simulation
    from biofilm_core.spec.identity import Run
    from biofilm_core.spec.model import Model
    from biofilm_core.spec.snapshots import Snapshots

    labels = pd.read_csv(RUNS)[["label", "held_out", "dimensions", "run_id", "model"]]
    labelled, rows = np.load(TILES), []
    for run_id, keys in zip(labels["run_id"], labels["model"], strict=True):
        simulation = Simulation(Run.of(Model.parse(json.loads(keys))), Snapshots())
        simulation.advance()
        record = simulation.record()
        if not np.array_equal(record.state.tiles, labelled[run_id]):
            sys.exit(f"{run_id} no longer replays to the lattice that was labelled")
        rows.append(summarise(record.history, Classifier().window))
    numbers = pd.DataFrame(rows).filter(regex="^late_|cells$|last_step")
    labels.join(numbers).to_csv(RUNS, index=False, float_format="%.6g")


def judged() -> pd.DataFrame:
    runs = pd.read_csv(RUNS)
    verdicts = [classify({str(k): v for k, v in row.items()}) for row in runs.to_dict("records")]
    return runs.join(pd.DataFrame(verdicts))


def tables() -> str:
    runs = judged()
    runs["right"] = runs["regime"] == runs["label"]
    runs["near"] = runs["right"] | (runs["runner_up"] == runs["label"])
    held = runs[runs["held_out"]]
    parts = {
        "held out": held,
        "held out, 2D": held[held["dimensions"] == 2],
        "held out, 3D": held[held["dimensions"] == 3],
        "used to set thresholds": runs[~runs["held_out"]],
    }
    agreement = pd.DataFrame(
        [
            (name, len(part), f"{part['right'].mean():.0%}", f"{part['near'].mean():.0%}")
            for name, part in parts.items()
        ],
        columns=["runs", "number", "same regime", "label is regime or runner-up"],
    )
    confusion = pd.crosstab(held["label"], held["regime"])
    confusion = confusion.reindex(index=REGIMES, columns=REGIMES, fill_value=0)
    recall = [f"{confusion.loc[name, name]} of {confusion.loc[name].sum()}" for name in REGIMES]
    shown = confusion.astype(object).where(confusion > 0, "").assign(recall=recall)
    return f"{markdown(agreement)}\n{markdown(shown.reset_index(names='label, held out'))}"


if __name__ == "__main__":
    if "--measure" in sys.argv:
        measure_again()
    print(tables())
