"""Between plain boxes of tiles and the two colours in which the solvers keep a field."""

import math

import numpy as np

from biofilm_core.core.jit import inlined, int64, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.lanes import LANES, if_above, load, splat, store, where
from biofilm_core.model.nutrient.blocks import alternate_bits


@inlined
def copy_box(field: Array, box: Array, y0: int, x0: int, into_field: bool) -> None:
    """Copy between the two colours and a plain box that starts at (0, y0, x0) of the window."""
    first, stop = max(x0, 0), min(x0 + box.shape[2], 2 * field.shape[3])
    for z in range(min(box.shape[0], field.shape[1])):
        for y in range(max(y0, 0), min(y0 + box.shape[1], field.shape[2])):
            plain = box[z, y - y0]
            for x in range(first, min(first + 2, stop)):
                colour = field[(z + y + x) & 1, z, y]
                for i in range((stop - x + 1) >> 1):
                    here, there = np.uint64((x >> 1) + i), np.uint64(x - x0 + 2 * i)
                    if into_field:
                        colour[here] = plain[there]
                    else:
                        plain[there] = colour[here]


@kernel
def count_faces(wet: Array, seams: Array, field: Array, faces: Array) -> None:
    """Count each wet tile's open faces, and put 0 on the other tiles."""
    layers, rows, words = wet.shape
    open_ = wet.copy()
    bits.wrap(open_, seams)
    half, at, zero, one = field.size // 2, 0, splat(0), splat(1)
    for z in range(layers):
        for y in range(rows):
            for w in range(words):
                here = int64(open_[z, y, w])
                neighbours = (
                    here << 1 | (int64(open_[z, y, w - 1]) >> 31 if w else 0),
                    here >> 1 | (int64(open_[z, y, w + 1]) << 31 if w + 1 < words else 0),
                    int64(open_[z, y - 1, w]) if y else 0,
                    int64(open_[z, y + 1, w]) if y + 1 < rows else 0,
                    int64(open_[z - 1, y, w]) if z else 0,
                    int64(open_[z + 1, y, w]) if z + 1 < layers else 0,
                )
                for odd in range(2):
                    count, place = zero, ((z + y + odd) & 1) * half + at
                    for word in neighbours:
                        count = count + where(alternate_bits(word, odd), one, zero)
                    store(faces, place, if_above(count, one, one))
                    if here != bits.FULL:
                        kept = where(alternate_bits(here, odd), load(field, place), zero)
                        store(field, place, kept)
                at += LANES


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Float32 zeros that start on a cache line, so that a vector load touches one line."""
    size = math.prod(shape)
    raw = np.zeros(size + 16, np.float32)
    start = -raw.__array_interface__["data"][0] % 64 // 4
    return raw[start : start + size].reshape(shape)
