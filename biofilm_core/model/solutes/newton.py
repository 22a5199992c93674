"""The steady state of diffusion and uptake: Newton's method, with conjugate gradients inside."""

from typing import Any, NamedTuple

import numpy as np

from biofilm_core.core.errors import SolverError
from biofilm_core.core.jit import inlined, int64, kernel
from biofilm_core.core.tiles import Array, Tiles
from biofilm_core.model.engine.cycle import coarsen, cycle, linearise
from biofilm_core.model.engine.lanes import (
    LANES,
    if_above,
    largest,
    load,
    magnitude,
    splat,
    store,
    total,
)
from biofilm_core.model.engine.levels import (
    CORRECTION,
    DIRECTION,
    GUESS,
    LEAK,
    PLANE,
    QUANTITIES,
    ROW,
    SLOPE,
    SOURCE,
    SPARE,
    START,
    STOP,
    TO_BULK,
    UNKNOWN,
    UPTAKE,
    VALUE,
    at,
    length_of,
    outflow,
    table_for,
    wrap,
)
from biofilm_core.model.solutes.surroundings import lay_out

MOST_STEPS = 300
MOST_CYCLES = 200
REDUCTION = 0.2
"""Conjugate gradients take one more step once their residual has fallen to this share."""


class Solute(NamedTuple):
    """A cell takes up k·c/(1 + `saturation`·c), times M(`rest` + `ratio`·c) if `ratio` is given."""

    bulk: float
    k: float
    tolerance: float
    """Of the last correction, on every tile."""
    share: float
    """Of the last change in the uptake, as a share of its sum."""
    saturation: float = 1.0
    rest: float = 0.0
    ratio: float = 0.0
    dead_consume: bool = False


@inlined
def _uptake(solute: Solute, c: Any) -> tuple[Any, Any]:
    """Over k, with its slope."""
    one = splat(1)
    inverse = one / (one + splat(solute.saturation) * c)
    if not solute.ratio:
        return c * inverse, inverse * inverse
    other = splat(solute.rest) + splat(solute.ratio) * c
    spare = one / (one + other)
    slope = inverse * inverse * other * spare + c * inverse * splat(solute.ratio) * spare * spare
    return c * inverse * other * spare, slope


@kernel
def _residual(work: Array, level: Array, solute: Solute) -> float:
    """Into SOURCE, with the slopes. Returns the summed uptake."""
    wrap(work[VALUE], level)
    size, consumed = work.shape[1], splat(0)
    for i in range(level[START], level[STOP], LANES):
        c, k = load(work, VALUE * size + i), load(work, UPTAKE * size + i)
        rate, slope = _uptake(solute, c)
        gain = load(work, TO_BULK * size + i) * (splat(solute.bulk) - c) - k * rate
        gain = gain - outflow(work, int64(VALUE), i, level[PLANE], level[ROW])
        store(work, SOURCE * size + i, gain * load(work, UNKNOWN * size + i))
        store(work, SLOPE * size + i, k * slope)
        store(work, CORRECTION * size + i, splat(0))
        consumed = consumed + k * rate
    return total(consumed)


@kernel
def _correct(work: Array, table: Array) -> int:
    """Solve the linearised problem roughly, into CORRECTION. Returns the cycles, or -1."""
    level, size, first, previous = table[0], work.shape[1], 0.0, 1.0
    for count in range(MOST_CYCLES):
        cycle(work, table)
        sums = splat(0)
        for i in range(level[START], level[STOP], LANES):
            sums = sums + load(work, SOURCE * size + i) * load(work, GUESS * size + i)
        current = total(sums)
        if current < 1e-30:
            return count + 1
        first, kept = first or current, splat(current / previous if count else 0.0)
        for i in range(level[START], level[STOP], LANES):
            j = DIRECTION * size + i
            store(work, j, load(work, GUESS * size + i) + kept * load(work, j))
        wrap(work[DIRECTION], level)
        sums = splat(0)
        for i in range(level[START], level[STOP], LANES):
            direction = load(work, DIRECTION * size + i)
            response = outflow(work, int64(DIRECTION), i, level[PLANE], level[ROW])
            response = response + load(work, LEAK * size + i) * direction
            response = response * load(work, UNKNOWN * size + i)
            store(work, SPARE * size + i, response)
            sums = sums + direction * response
        length, previous = splat(current / total(sums)), current
        for i in range(level[START], level[STOP], LANES):
            j, n = CORRECTION * size + i, SOURCE * size + i
            store(work, j, load(work, j) + length * load(work, DIRECTION * size + i))
            store(work, n, load(work, n) - length * load(work, SPARE * size + i))
        if current <= REDUCTION * REDUCTION * first:
            return count + 1
    return -1


@kernel
def _advance(work: Array, level: Array, solute: Solute) -> tuple[float, float]:
    """Add the correction. Returns its largest value, and the change in uptake that it means."""
    size, bulk, floor = work.shape[1], splat(solute.bulk), splat(1e-12 * solute.bulk)
    # A product of two Monod terms is S-shaped, and full steps to 0 could go round in circles.
    least = splat(0.1 if solute.ratio else 0.0)
    moved = changed = zero = splat(0)
    for i in range(level[START], level[STOP], LANES):
        c = load(work, VALUE * size + i)
        step = load(work, CORRECTION * size + i) * load(work, UNKNOWN * size + i)
        new = if_above(c + step, least * c + floor, least * c + floor)
        store(work, VALUE * size + i, new - if_above(new - bulk, zero, zero))
        moved = if_above(magnitude(step), moved, moved)
        changed = changed + load(work, SLOPE * size + i) * magnitude(step)
    return largest(moved), total(changed)


@kernel
def _read_out(work: Array, level: Array, values: Array) -> None:
    for z in range(values.shape[0]):
        for y in range(values.shape[1]):
            into, out_of = values[z, y], work[VALUE, at(level, z, y) :]
            for x in range(len(into)):
                into[x] = out_of[x]


class Solver:
    """It keeps its memory from solve to solve, and nothing else."""

    def __init__(self) -> None:
        self._memory = np.empty(0, np.float32)
        self.cycles = 0
        """Of the last solve."""

    def _work(self, table: Array) -> Array:
        size = QUANTITIES * length_of(table)
        if len(self._memory) < size + LANES:
            del self._memory
            self._memory = np.empty(size + size // 8 + LANES, np.float32)
        start = -self._memory.ctypes.data % 64 // 4
        work = self._memory[start : start + size]
        work.fill(0)
        return work.reshape(QUANTITIES, -1)

    def solve(
        self,
        tiles: Tiles,
        values: Array,
        solute: Solute,
        layer: float,
        diffusivity: float,
        periodic: tuple[bool, bool],
    ) -> None:
        """Improve `values`. The top of `tiles` is bulk, and its other sides are closed or wrap."""
        self.cycles = 0
        if not (solute.bulk and solute.k):
            values[...] = solute.bulk
            return
        table = table_for(tiles.shape, periodic)
        work = self._work(table)
        consumption = solute.bulk, solute.k, solute.dead_consume
        lay_out(work, table[0], tiles, values, layer, diffusivity, *consumption)
        coarsen(work, table)
        for _ in range(MOST_STEPS):
            consumed = _residual(work, table[0], solute)
            linearise(work, table)
            if (cycles := _correct(work, table)) < 0:
                break
            self.cycles += cycles
            moved, changed = _advance(work, table[0], solute)
            if moved <= solute.tolerance and changed <= solute.share * consumed:
                _read_out(work, table[0], values)
                return
        raise SolverError(
            f"a solute's field did not reach the tolerance {solute.tolerance:g} (k = "
            f"{solute.k:g}, bulk {solute.bulk:g}, {tiles.size:,} tiles)"
        )
