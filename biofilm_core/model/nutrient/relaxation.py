"""The fast solver: red-black over-relaxation in single precision.

The colours are stored apart, as `field[(z + y + x) & 1, z, y, x // 2]`, so no lane is wasted,
and only blocks of 32 tiles that hold an unknown are visited. Substratum and walls hold 0 and
are left out of a tile's count of open faces, which makes them tight.
"""

from typing import Any

import numpy as np

from biofilm_core.core.jit import inlined, int64
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine.lanes import (
    if_above,
    largest,
    load,
    magnitude,
    prefetch,
    splat,
    store,
    total,
    where,
)
from biofilm_core.model.engine.team import meet
from biofilm_core.model.nutrient.blocks import ACTIVE, AT, CONSUMING, ODD, UNKNOWN
from biofilm_core.model.nutrient.certificate import excess

MOST_SWEEPS = 400
CHUNK = 256
CACHED_BLOCKS = 16_000
AHEAD = 12
"""With more blocks than the cache holds, each is asked for this many blocks early."""
STARVED = 1e-20  # Smaller values become 0, before they turn into slow denormals.


@inlined
def wrap(field: Array, seams: Array) -> None:
    first, last = seams[1, 0], seams[1, 1]
    if first >= 0:
        for z in range(field.shape[1]):
            for y in range(field.shape[2]):
                for x, ghost in ((first, last + 1), (last, first - 1)):
                    value = field[(z + y + x) & 1, z, y, x >> 1]
                    field[(z + y + ghost) & 1, z, y, ghost >> 1] = value
    first, last = seams[0, 0], seams[0, 1]
    if first >= 0:
        for y, ghost in ((first, last + 1), (last, first - 1)):
            for colour in range(2):
                for z in range(field.shape[1]):
                    for i in range(field.shape[3]):
                        field[(colour + ghost + y) & 1, z, ghost, i] = field[colour, z, y, i]


@inlined
def around(field: Array, at: int, odd: int, row: int, plane: int) -> Any:
    """The sum over the face neighbours; `at` is the block's place in the other colour."""
    sum_ = load(field, at + odd - 1) + load(field, at + odd)
    sum_ = sum_ + (load(field, at - plane) + load(field, at + plane))
    if row:
        sum_ = sum_ + (load(field, at - row) + load(field, at + row))
    return sum_


@inlined
def strides(field: Array) -> tuple[int, int, int]:
    """Distances to the next row (0 in 2D), layer and colour."""
    _, layers, rows, row = field.shape
    return (row if rows > 1 else 0), rows * row, layers * rows * row


@inlined
def _relax(
    field: Array,
    barrier: Array,
    faces: Array,
    blocks: Array,
    colour: int,
    k: float,
    omega: float,
    with_barrier: bool,
    first: int,
    stop: int,
) -> tuple[float, float]:
    """A Newton step on one colour's tiles of some blocks.

    For the second colour it returns the largest changes of c and w.
    """
    row, plane, half = strides(field)
    zero, one, uptake, weight = splat(0), splat(1), splat(k), splat(omega)
    # Consuming tiles settle fast by themselves, so they are over-relaxed less.
    damping = splat(2 * omega - 1)
    moved = barrier_moved = zero
    for b in range(first, stop):
        if stop - first > CACHED_BLOCKS and b + AHEAD < stop:
            soon = int64(blocks[colour, b + AHEAD, AT])
            at, other = soon + colour * half, soon + (1 - colour) * half
            prefetch(faces, at)
            for values in (field, barrier if with_barrier else field):
                prefetch(values, at)
                prefetch(values, other - plane)
                prefetch(values, other + row)
                prefetch(values, other + plane)
        start, odd = int64(blocks[colour, b, AT]), int64(blocks[colour, b, ODD])
        at, other = start + colour * half, start + (1 - colour) * half
        c, open_faces = load(field, at), load(faces, at)
        sink = where(blocks[colour, b, CONSUMING], uptake, zero)
        monod = one + c
        squared = monod * monod
        gain = where(
            blocks[colour, b, UNKNOWN], weight / (open_faces * squared + sink * damping), zero
        )
        inflow = around(field, other, odd, row, plane) - open_faces * c
        change = gain * (inflow * squared - sink * c * monod)
        store(field, at, if_above(c + change, splat(STARVED), zero))
        if colour:
            moved = if_above(magnitude(change), moved, moved)
        if with_barrier:
            w = load(barrier, at)
            inflow = around(barrier, other, odd, row, plane) - open_faces * w + one
            change = gain * (inflow * squared - sink * w)
            store(barrier, at, w + change)
            if colour:
                barrier_moved = if_above(magnitude(change), barrier_moved, barrier_moved)
    return largest(moved), largest(barrier_moved)


@inlined
def _examine(
    field: Array, barrier: Array, faces: Array, blocks: Array, k: float, chunk: int, found: Array
) -> None:
    """The certificate's maxima and sums over one chunk of blocks."""
    row, plane, half = strides(field)
    zero, one, uptake = splat(0), splat(1), splat(k)
    # What rounding can hide in a residual, relative to the inflow.
    rounding = splat(2.0**-22)
    ratio = peak = shortfall = barriers = residuals = rates = zero
    for b in range(chunk * CHUNK, min((chunk + 1) * CHUNK, blocks.shape[1])):
        for colour in range(2):
            start, odd = int64(blocks[colour, b, AT]), int64(blocks[colour, b, ODD])
            at, other = start + colour * half, start + (1 - colour) * half
            unknown, active = blocks[colour, b, UNKNOWN], blocks[colour, b, ACTIVE]
            c, w, open_faces = load(field, at), load(barrier, at), load(faces, at)
            sink = where(blocks[colour, b, CONSUMING], uptake, zero)
            inverse = one / (one + c)
            inflow = around(field, other, odd, row, plane)
            residual = magnitude(inflow - open_faces * c - sink * c * inverse)
            residual = where(unknown, residual + rounding * inflow, zero)
            push = open_faces * w - around(barrier, other, odd, row, plane)
            push = where(unknown, push + sink * inverse * inverse * w, one)
            ratio = if_above(residual / push, ratio, ratio)
            shortfall = if_above(one - push, shortfall, shortfall)
            peak = if_above(w, peak, peak)
            residuals = residuals + residual
            barriers = barriers + where(active, w, zero)
            rates = rates + where(active, c * inverse, zero)
    found[0], found[1], found[2] = largest(ratio), largest(peak), largest(shortfall)
    found[3], found[4], found[5] = total(barriers), total(residuals), total(rates)


@inlined
def _verdict(findings: Array, k: float, tolerance: float) -> tuple[float, float, float]:
    """The certificate's excess, the barrier's peak and the least value of Bw.

    Chunks are summed in a fixed order, so the number of threads cannot matter.
    """
    ratio = peak = shortfall = barrier_sum = residual_sum = growth = 0.0
    for found in findings:
        ratio, peak, shortfall = max(ratio, found[0]), max(peak, found[1]), max(shortfall, found[2])
        barrier_sum += found[3]
        residual_sum += found[4]
        growth += found[5]
    least = 1 - shortfall
    if not (least > 0.05 and residual_sum + barrier_sum < np.inf):
        return np.inf, peak, least
    return excess(ratio, peak, barrier_sum, residual_sum, growth, k, tolerance), peak, least


@inlined
def _synchronise(
    field: Array, barrier: Array, seams: Array, board: Array, part: int, parts: int
) -> None:
    """Wait for all threads, and bring the ghosts of periodic sides up to date."""
    meet(board, part, parts)
    if seams[0, 0] >= 0 or seams[1, 0] >= 0:
        if part == 0:
            wrap(field, seams)
            wrap(barrier, seams)
        meet(board, part, parts)


@inlined
def _jacobi_rate(field: Array, stiffness: float) -> float:
    """The squared convergence rate of Jacobi's method, from which the weights follow."""
    rate = 1 - min(1.5 / ((6 if field.shape[2] > 1 else 4) * stiffness), 0.5)
    return rate * rate


@inlined
def _highest_weight(seams: Array) -> float:
    """Across a periodic side of odd length two tiles of one colour meet, which limits ω."""
    for axis in range(2):
        if seams[axis, 0] >= 0 and (seams[axis, 1] - seams[axis, 0]) % 2 == 0:
            return 1.4
    return 2.0


@inlined
def relax(
    field: Array,
    barrier: Array,
    faces: Array,
    blocks: Array,
    seams: Array,
    k: float,
    tolerance: float,
    stiffness: float,
    findings: Array,
    board: Array,
    part: int,
    parts: int,
) -> tuple[bool, int, float]:
    """Improve `field` until its error is proven small. `barrier` is 0 before and after.

    `stiffness` is the barrier's expected peak, about the inverse of the slowest mode's rate.
    Each of `parts` threads runs this on its share of the blocks, and all decide alike.
    Returns whether the proof succeeded, the number of sweeps and the barrier's real peak.
    """
    first, stop = blocks.shape[1] * part // parts, blocks.shape[1] * (part + 1) // parts
    omega, target, barrier_target = 1.0, 2 * tolerance / (stiffness + 4), 0.5
    with_barrier, proven = True, False
    sweeps = smoothing = 0
    _synchronise(field, barrier, seams, board, part, parts)
    while sweeps < MOST_SWEEPS and not proven:
        for colour in range(2):
            changes = _relax(
                field, barrier, faces, blocks, colour, k, omega, with_barrier, first, stop
            )
            if colour:
                board[part, 1], board[part, 2] = changes
            _synchronise(field, barrier, seams, board, part, parts)
            if not smoothing:  # Chebyshev's sequence of weights
                share = _jacobi_rate(field, stiffness) * (0.5 if omega == 1 else omega / 4)
                omega = min(1 / (1 - share), _highest_weight(seams))
        moved = barrier_moved = 0.0
        for other in range(parts):
            moved, barrier_moved = max(moved, board[other, 1]), max(barrier_moved, board[other, 2])
        sweeps += 1
        if not smoothing:
            with_barrier = barrier_moved > barrier_target
            if moved < target and not with_barrier:
                # Plain sweeps remove the rough part of the residual, which the proof overrates.
                smoothing, omega = 2, 1.0
            continue
        smoothing -= 1
        with_barrier = True
        if not smoothing:
            for chunk in range(len(findings) * part // parts, len(findings) * (part + 1) // parts):
                _examine(field, barrier, faces, blocks, k, chunk, findings[chunk])
            meet(board, part, parts)
            over, peak, least = _verdict(findings, k, tolerance)
            proven, stiffness = over <= 1, max(peak, 1.0)
            if least < 0.5:
                barrier_target *= 0.5
            if over < np.inf:
                target = min(target, 2 * moved) / max(over, 1.0)
            if target < 1e-4 * tolerance and sweeps > 100:
                break
    for b in range(first, stop):
        for colour in range(2):
            store(barrier, int64(blocks[colour, b, AT]) + colour * (field.size // 2), splat(0))
    return proven, sweeps, stiffness
