"""The classifier on shapes whose regime is known, and on the model-labelled runs."""

import numpy as np
import pytest

from biofilm_core.analysis.measures import Scene, measure
from biofilm_core.analysis.regimes import classify
from biofilm_core.analysis.summary import summarise
from biofilm_core.spec.records import History
from biofilm_core.spec.regimes import REGIMES, Classifier
from biofilm_core.spec.variables import MEASURES, SERIES
from docs import classifier
from tests.analysis.shapes import filled, film, grid, towers
from tests.support import ROOT, record

FRAMES = np.arange(0, 61, 10)


def patches(rows, step):
    z, y, x = grid(rows)
    return filled(np.hypot(np.hypot(x % 40 - 20, y), 1.5 * z) <= 8, rows)


def branches(rows, step):
    """Limbs that fork and meet again, with fluid between them."""
    z, y, x = grid(rows)
    limbs = ((x + z // 2) % 20 < 6) | ((x - z // 2) % 20 < 6)
    return filled(
        (limbs | (z < 4)) & (z < 56) & (abs(x - 120) < 100) & ((y + z // 3) % 12 < 8), rows
    )


def mushroom(z):
    return np.where(z > 10, np.sqrt(np.maximum(144 - 2.5 * (z - 18) ** 2, 0)), 2)


SHAPES = {
    "washed_out": lambda rows, step: film(lambda x: 4 * (step < 30), rows),
    "shrinking": lambda rows, step: film(lambda x: 4 * (x > 20 + 2.5 * step), rows),
    "patches": patches,
    "flat": lambda rows, step: film(lambda x: 4 + step // 3, rows),
    "ripples": lambda rows, step: film(lambda x: 7 + 3 * np.sin((x - 0.4 * step) / 5), rows),
    "streamers": lambda rows, step: towers(lambda z: 7, rows, slope=0.9, spacing=35),
    "mounds": lambda rows, step: towers(lambda z: 16 - 0.6 * z, rows),
    "mushrooms": lambda rows, step: towers(mushroom, rows),
    "dendritic": branches,
}


def verdict(frames, limits=None):
    outline, rows = None, []
    for step, tiles in zip(FRAMES, frames, strict=True):
        values, outline = measure(Scene.whole(tiles, step=step), outline)
        rows.append(values)
    cells = np.interp(np.arange(61), FRAMES, [(tiles >= 2).sum() for tiles in frames]).round()
    measures = {name: np.array([row[name] for row in rows]) for name in MEASURES}
    history = History(dict.fromkeys(SERIES, cells), FRAMES, measures, "steps", False, 0)
    return classify(summarise(history, 1 / 3), limits)


@pytest.mark.parametrize("rows", [1, 17], ids=["2D", "3D"])
@pytest.mark.parametrize("regime", REGIMES)
def test_a_constructed_shape_wherever_it_lies_in_a_domain_of_any_length(regime, rows):
    frames = [SHAPES[regime](rows, step) for step in FRAMES]
    found = verdict(frames)
    assert found.regime == regime, found.reason
    moved = [np.pad(tiles, ((0, 0), (0, 0), (333, 1500)), "edge") for tiles in frames]
    assert verdict(moved) == found


def test_fingers_bent_against_the_flow_are_no_streamers():
    frames = [SHAPES["streamers"](1, step)[..., ::-1] for step in FRAMES]
    assert verdict(frames).regime != "streamers"


def test_one_odd_frame_does_not_decide():
    frames = [SHAPES["streamers"](1, step) for step in FRAMES[:-1]]
    assert verdict([*frames, film(lambda x: 12)]).regime == "streamers"


def test_a_borderline_run_names_its_runner_up():
    frames = [SHAPES["ripples"](1, step) for step in FRAMES]
    assert verdict(frames).runner_up == ""
    relief = measure(Scene.whole(frames[-1]))[0]["relief"]
    close = verdict(frames, Classifier(flat_relief=0.95 * relief))
    assert (close.regime, close.runner_up) == ("ripples", "flat")


@pytest.mark.parametrize("shear", [0.25, 1, 2, 3])
def test_real_runs_keep_their_label_when_moved_and_lengthened(shear):
    result = record(steps=60, tau_over_sigma=shear, snapshots={"every": 10})
    frames = [snapshot.tiles for snapshot in result.snapshots.values()]
    moved = [np.pad(tiles, ((0, 0), (0, 0), (777, 4000)), "edge") for tiles in frames]
    assert verdict(moved) == verdict(frames)


def test_the_published_agreement_with_the_model_labelled_runs_is_todays():
    assert classifier.tables() in (ROOT / "docs/regimes.md").read_text(encoding="utf-8")
    runs = classifier.judged()
    assert (len(runs), (runs["dimensions"] == 3).sum(), runs["held_out"].sum()) == (252, 81, 84)
