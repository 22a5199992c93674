"""From a run's late measures to its regime. The classifier never sees a parameter."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from biofilm_core.spec.regimes import Classifier


class Verdict(NamedTuple):
    regime: str
    reason: str
    runner_up: str
    """What a small change of one threshold would give instead; empty if nothing."""


class _Test(NamedTuple):
    threshold: str
    what: str
    value: float
    limit: float
    above: bool

    def __str__(self) -> str:
        return f"{self.what} {self.value:.3g} {'>' if self.above else '≤'} {self.limit:.3g}"

    @property
    def margin(self) -> float:
        return abs(self.value - self.limit) / self.limit if self.limit else math.inf


class _Judge:
    """Walks the decision tree and keeps its comparisons; `flipped` gets the opposite answer."""

    def __init__(self, row: Mapping[str, float], limits: Classifier, flipped: str = "") -> None:
        self.row, self.limits, self.flipped = row, limits, flipped
        self.tests: list[_Test] = []

    def late(self, name: str) -> float:
        value = self.row[f"late_{name}"]
        return 0.0 if math.isnan(value) else value

    def exceeds(self, what: str, value: float, threshold: str) -> bool:
        limit = getattr(self.limits, threshold)
        self.tests.append(_Test(threshold, what, value, limit, value > limit))
        return bool(value > limit) != (threshold == self.flipped)

    def regime(self) -> str:
        exceeds, late, row = self.exceeds, self.late, self.row
        thickness, relief = max(late("mean_thickness_occupied"), 1), late("relief")
        if (
            not exceeds("largest patch", late("largest_patch_share"), "patch_share")
            and exceeds("bare share", late("bare_share"), "patch_bare_share")
            and not exceeds("thickness", thickness, "patch_thickness")
        ):
            return "patches"
        left = row["cells"] / max(row["initial_cells"], 1)
        if not exceeds("share of inoculum", left, "shrinking_share") and exceeds(
            "late loss", -late("change"), "shrinking_loss"
        ):
            return "shrinking"
        if exceeds("overhang", late("overhang"), "dendritic_overhang"):
            if exceeds("thickness", thickness, "dendritic_thickness"):
                if not exceeds("finger share", late("finger_share"), "dendritic_finger_share"):
                    return "dendritic"
                if not exceeds("relief/thickness", relief / thickness, "dendritic_relative_relief"):
                    return "dendritic"
            if exceeds("porosity", late("porosity"), "dendritic_porosity"):
                return "dendritic"
        if not exceeds("relief", relief, "flat_relief") or not exceeds(
            "relief/thickness", relief / thickness, "flat_relative_relief"
        ):
            return "flat"
        if exceeds("relief", relief, "tall_relief"):
            thick = exceeds("thickness", thickness, "streamer_thickness")
            if exceeds("lean", late("lean"), "thick_streamer_lean" if thick else "streamer_lean"):
                return "streamers"
        elif not exceeds("thickness", thickness, "ripple_thickness") and (
            exceeds("drift", late("drift_speed"), "ripple_drift")
            or exceeds("lean", late("lean"), "streamer_lean")
        ):
            return "ripples"
        hanging = exceeds("overhang", late("overhang"), "mushroom_overhang")
        return "mushrooms" if hanging else "mounds"


def classify(row: Mapping[str, float], limits: Classifier | None = None) -> Verdict:
    """`row` is a run's summary."""
    limits = limits or Classifier()
    if not row["cells"]:
        return Verdict("washed_out", f"no cells at step {row['last_step']:.0f}", "")
    judge = _Judge(row, limits)
    regime = judge.regime()
    close = sorted((t for t in judge.tests if t.margin < limits.borderline), key=lambda t: t.margin)
    rivals = (_Judge(row, limits, test.threshold).regime() for test in close)
    runner_up = next((rival for rival in rivals if rival != regime), "")
    return Verdict(regime, "; ".join(map(str, judge.tests)), runner_up)
