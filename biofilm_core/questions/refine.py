"""Spend a budget of runs where the regime map is in doubt."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from biofilm_core.analysis.boundaries import RegimeField, regime_field
from biofilm_core.questions.base import Drawings, Place, Question, Results, by_setting
from biofilm_core.spec.questions import Refine
from biofilm_core.spec.regimes import MISSING, REGIMES
from biofilm_core.spec.study import Study
from biofilm_core.spec.tiles import Array

EXPLORING = 0.1
"""The share of each round that is spread evenly, in case the coarse start missed a region."""


def _deal(weights: Array, room: Array, count: int, generator: np.random.Generator) -> Array:
    """Runs for each point, in proportion to `weights` and within its `room`."""
    dealt = np.zeros(len(weights), int)
    while (left := min(count, room.sum()) - dealt.sum()) > 0:
        total = np.cumsum(np.where(dealt < room, weights, 0))
        # Evenly spaced draws cover a boundary better than independent ones.
        draws = (np.arange(left) + generator.random()) / left * total[-1]
        drawn = np.bincount(np.searchsorted(total, draws, side="right"), minlength=len(weights))
        dealt = np.minimum(dealt + drawn, room)
    return dealt


class Refinement(Question):
    title = "Boundaries"

    def __init__(self, study: Study, settings: Refine) -> None:
        super().__init__(study)
        self.settings, self.rounds = settings, settings.rounds
        self._shape = tuple(len(axis.labels) for axis in self.focus)
        self._grid = list(itertools.product(*(axis.labels for axis in self.focus)))

    def _panels(
        self, runs: pd.DataFrame
    ) -> Iterator[tuple[dict[str, Any], Array, Array, RegimeField]]:
        """For each setting of the others: runs asked for, votes and the fit, on the fine grid."""
        size = len(self._grid)
        places = np.transpose(np.unravel_index(range(size), self._shape)) / np.subtract(
            self._shape, 1
        )
        for setting, rows in by_setting(runs, self.others):
            indices = [
                pd.Index(axis.labels).get_indexer(pd.Index(rows[axis.key])) for axis in self.focus
            ]
            counts = np.zeros((size, len(REGIMES) + 1), int)  # The last is for missing runs.
            regimes = pd.Index(REGIMES).get_indexer(pd.Index(rows["regime"]))
            np.add.at(counts, (np.ravel_multi_index(indices, self._shape), regimes), 1)
            votes, unknown = counts[:, :-1], np.full(size, -1)
            blank = RegimeField(unknown, unknown, np.full(size, np.nan), np.zeros(size))
            yield (
                setting,
                counts.sum(1),
                votes,
                regime_field(places, votes) if votes.any() else blank,
            )

    def more_runs(self, runs: pd.DataFrame, number: int) -> dict[Place, int]:
        settings, asked, _, fields = zip(*self._panels(runs), strict=True)
        # Rounded, so that the last bits of the linear algebra do not pick the runs.
        doubt = np.concatenate([field.doubt for field in fields]).round(4)
        weights = doubt + EXPLORING / (1 - EXPLORING) * max(doubt.mean(), 1e-6)
        count = (self.settings.budget - len(runs)) // (self.rounds - number)
        room = self.study.settings.replicates - np.concatenate(asked)
        dealt = _deal(
            weights, room, count, np.random.default_rng([self.study.settings.seed, number])
        )
        keys, added = [axis.key for axis in self.focus], {}
        for index in np.flatnonzero(dealt).tolist():
            panel, point = divmod(index, len(self._grid))
            setting = settings[panel] | dict(zip(keys, self._grid[point], strict=True))
            added[self.place(setting)] = int(dealt[index])
        return added

    def tables(self, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
        grid = pd.DataFrame(self._grid, columns=[axis.key for axis in self.focus])
        parts = [
            grid.assign(
                **setting,
                regime=np.array([*REGIMES, MISSING])[field.best],
                confidence=field.confidence.round(3),
                runner_up=np.array([*REGIMES, ""])[field.second],
                runs=votes.sum(1),
            )
            for setting, _, votes, field in self._panels(runs)
        ]
        return {"boundaries": pd.concat(parts, ignore_index=True)}

    def figures(self, results: Results) -> Drawings:
        from biofilm_core.figures.boundaries import boundary_maps

        yield from boundary_maps(
            self.focus, self.others, results.table("boundaries"), results.table("regimes")
        )

    def summary(self, results: Results) -> tuple[str, list[pd.DataFrame]]:
        table = results.table("boundaries")
        text = (
            f"A smooth fit to {table['runs'].sum():,} runs at {(table['runs'] > 0).sum():,} of "
            f"{len(table):,} grid points. It is 95% sure of the most frequent regime at "
            f"{(table['confidence'] >= 0.95).mean():.0%} of them, and the rest is hatched. "
            "boundaries.csv has every point. The later chapters show the coarse start's points."
        )
        return text, []
