"""Solve for the flow over any array of solid tiles."""

import math
from typing import NamedTuple

import numpy as np

from biofilm_core.core.errors import SolverError
from biofilm_core.core.jit import boolean, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.lanes import LANES, load, splat, store, total
from biofilm_core.model.engine.levels import GUESS, SOURCE
from biofilm_core.model.flow.system import System

MOST_ITERATIONS = 5000
SINGLE = 3e-3
"""One pass in single precision can lower the error to this share."""


class Flow(NamedTuple):
    solid: Array
    """`[z, y, x]`: substratum, cells and closed pores."""
    faces: Array
    """`[axis, z, y, x]`, one longer each way: w, v and u on each tile's low faces."""
    pressure: Array
    periodic: tuple[bool, bool]
    iterations: int


def without_pores(solid: Array, periodic: tuple[bool, bool]) -> Array:
    """With the fluid that has no path across faces to the top layer made solid."""
    (nz, ny, nx), thick = solid.shape, int(solid.shape[1] > 1)
    fluid = np.zeros((nz + 1, ny + 2 * thick, -(-(nx + 2) // bits.WORD) * bits.WORD), bool)
    inside = np.s_[:nz, thick : thick + ny, 1 : nx + 1]
    fluid[inside] = ~solid
    fluid[0] = False
    seams = np.where(np.array(periodic)[:, None], [[1, ny], [1, nx]], -1)
    mask = bits.packed(fluid)
    reached = np.zeros_like(mask)
    reached[:nz] = np.bitwise_and.accumulate(mask[nz - 1 :: -1], 0)[::-1]
    bits.flood(reached, mask, seams, boolean(False))
    return ~bits.unpacked(reached)[inside]


@kernel
def _product(works: Array, answer: Array, size: int) -> float:
    """Of the forces in SOURCE with the preconditioner's answer to others: the error's own norm.

    It is summed in a fixed order, and in double precision from block to block.
    """
    result = 0.0
    for part in range(len(works)):
        forces, row = works[part, SOURCE], answer[part]
        for block in range(0, size, 64 * LANES):
            sums = splat(0)
            for i in range(block, min(block + 64 * LANES, size), LANES):
                sums = sums + load(forces, i) * load(row, i)
            result += total(sums) if part < len(works) - 1 else -total(sums)
    return result


@kernel
def _advance(works: Array, x: Array, z: Array, steps: Array, squares: Array, slot: int) -> float:
    """Move x along z, less its overlap with earlier steps. Returns the fall of the error's square.

    z is the answer to x's error, and `steps[n]` a step and the answer to its forces.
    """
    size = x.shape[1]
    first = _product(works, steps[0, 1], size) / squares[0]
    second = _product(works, steps[1, 1], size) / squares[1]
    whole = _product(works, works[:, GUESS], size)
    square = whole - first**2 * squares[0] - second**2 * squares[1]
    if not square > 1e-4 * whole:  # Rounding would swamp what is new in this step.
        return 0.0
    length = _product(works, z, size) / square
    squares[slot], a, b, c = square, splat(first), splat(second), splat(length)
    for part in range(len(x)):
        for kind in range(2):
            new = works[part, GUESS] if kind else z[part]
            moved = z[part] if kind else x[part]
            one, two, into = steps[0, kind, part], steps[1, kind, part], steps[slot, kind, part]
            for i in range(0, size, LANES):
                step = load(new, i) - a * load(one, i) - b * load(two, i)
                store(into, i, step)
                store(moved, i, load(moved, i) - c * step)
    return length * length * square


def _lower_error(system: System, state: Array, target: float, most: int) -> tuple[int, bool]:
    """One pass of conjugate residuals. Returns its iterations, and whether it met the target."""
    system.respond_to_error(state)
    size = state.shape[1]
    z = system.works[:, GUESS, :size].copy()
    x = state if state.dtype == z.dtype else np.zeros_like(z)
    steps, squares = np.zeros((2, 2, *z.shape), z.dtype), np.ones(2)
    first = square = _product(system.works, z, size)
    goal, fall, count = max(target**2, SINGLE**2 * first), first, 0
    while square > goal and fall > 0 and count < most:
        system.respond(z)
        fall = _advance(system.works, x, z, steps, squares, count % 2)
        square, count = square - fall, count + 1
    if x is not state:
        state += x
    return count, square <= goal <= target**2


def _first_guess(system: System, solid: Array, dtype: type) -> Array:
    """Plain shear over the highest layer that is partly solid."""
    guess, nz = system.zeros(dtype), len(solid)
    plane = np.flatnonzero(solid.mean((1, 2)) > 0.02)[-1] + 0.5
    system.box(guess[-2])[:nz] = np.maximum(np.arange(nz) - plane, 0)[:, None, None]
    system.mask(guess)
    return guess


def solve(occupied: Array, periodic: tuple[bool, bool], tolerance: float, layers: int = 0) -> Flow:
    """The flow over a `[z, y, x]` mask, in at least `layers` layers. It depends on nothing else.

    It stops when the residual's norm in the preconditioner, which estimates the error of stress in
    the mean square over the floor, is below `tolerance`.
    """
    periodic = periodic[0] and occupied.shape[1] > 1, periodic[1]  # 2D has no ghosts in y.
    top = int(np.flatnonzero(occupied.any((1, 2)))[-1])
    solid = np.pad(occupied[: top + 1], ((0, max(2, layers - top - 1)), (0, 0), (0, 0)))
    solid = without_pores(solid, periodic)
    system, (nz, ny, nx) = System(solid, periodic), solid.shape
    target, iterations = tolerance * math.sqrt(ny * nx), 0
    state = _first_guess(system, solid, np.float32 if tolerance >= 1e-3 else np.float64)
    done = False
    while not done:
        if iterations >= MOST_ITERATIONS:
            raise SolverError(
                f"the flow did not reach the tolerance {tolerance:g} in {MOST_ITERATIONS:,} "
                f"iterations ({solid.size:,} tiles)"
            )
        count, done = _lower_error(system, state, target, MOST_ITERATIONS - iterations)
        iterations += count + 1
    faces = np.zeros((3, nz + 1, ny + 1, nx + 1), state.dtype)
    for row, axis in zip(state, system.axes, strict=False):
        faces[axis, :, :ny, : system.shape[2]] = system.box(row)
    if periodic[0]:
        faces[:, :, ny] = faces[:, :, 0]
    if periodic[1]:
        faces[..., nx] = faces[..., 0]
    return Flow(solid, faces, system.box(state[-1])[:nz, :, :nx].copy(), periodic, iterations)
