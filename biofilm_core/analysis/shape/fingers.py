"""Fingers, found by lowering a plane through the biofilm and watching its pieces join.

A piece of the cells above the plane is a finger as far down as it is high enough and slender.
Where two fingers meet, both end.
"""

import numpy as np

from biofilm_core.core.jit import inlined, kernel
from biofilm_core.core.tiles import CELL, Array, Tiles

LEAST_HEIGHT = 6
WIDEST_FOOT = 3.0

# Columns of a finger's row. The first six are sums over its cells.
VOLUME, SUM_X, SUM_Y, SUM_Z, SUM_XZ, SUM_ZZ, HEIGHT, CAP = range(8)
# A growing piece has these too.
_TOP, _WIDEST, _SECTION, _X_FIRST, _X_LAST, _Y_FIRST, _Y_LAST, _STATUS = range(8, 16)
_STUB, _FINGER, _STEM = 0, 1, 2


@inlined
def _root(parent: Array, piece: int) -> int:
    while parent[piece] != piece:
        parent[piece] = parent[parent[piece]]
        piece = parent[piece]
    return piece


@inlined
def _join(parent: Array, pieces: Array, a: int, b: int) -> None:
    """Merge two roots. The one that is, or holds, a finger lives on; else the higher one."""
    if (pieces[a, _STATUS], pieces[a, _TOP]) < (pieces[b, _STATUS], pieces[b, _TOP]):
        a, b = b, a
    parent[b] = a
    if pieces[b, _STATUS] != _STUB:
        pieces[a, _STATUS] = _STEM
    for column in (VOLUME, SUM_X, SUM_Y, SUM_Z, SUM_XZ, SUM_ZZ, _SECTION):
        pieces[a, column] += pieces[b, column]
    for column in (_X_FIRST, _Y_FIRST):
        pieces[a, column] = min(pieces[a, column], pieces[b, column])
        pieces[a, column + 1] = max(pieces[a, column + 1], pieces[b, column + 1])


@inlined
def _add_row(piece: Array, z: int, y: int, first: int, last: int) -> None:
    cells, middle = last - first + 1, (first + last) / 2
    piece[VOLUME] += cells
    piece[_SECTION] += cells
    piece[SUM_X] += cells * middle
    piece[SUM_Y] += cells * y
    piece[SUM_Z] += cells * z
    piece[SUM_XZ] += cells * middle * z
    piece[SUM_ZZ] += cells * z * z
    piece[_X_FIRST], piece[_X_LAST] = min(piece[_X_FIRST], first), max(piece[_X_LAST], last)
    piece[_Y_FIRST], piece[_Y_LAST] = min(piece[_Y_FIRST], y), max(piece[_Y_LAST], y)


@inlined
def _clear_section(piece: Array) -> None:
    piece[_SECTION] = 0
    piece[_X_FIRST] = piece[_Y_FIRST] = np.inf
    piece[_X_LAST] = piece[_Y_LAST] = -np.inf


@inlined
def _close_layer(piece: Array, finger: Array, z: int) -> None:
    section, height = piece[_SECTION], piece[_TOP] - z + 1
    piece[_WIDEST] = max(piece[_WIDEST], section)
    piece[CAP], piece[HEIGHT] = max(piece[CAP], piece[_WIDEST] / section), height
    foot = max(piece[_X_LAST] - piece[_X_FIRST], piece[_Y_LAST] - piece[_Y_FIRST]) + 1
    if piece[_STATUS] != _STEM and height >= LEAST_HEIGHT and foot <= WIDEST_FOOT * height:
        piece[_STATUS] = _FINGER
        for column in range(len(finger)):
            finger[column] = piece[column]
    _clear_section(piece)


@kernel
def find_fingers(tiles: Tiles) -> Array:
    """A row for each piece; those that never were a finger have no volume."""
    layers, rows, columns = tiles.shape
    # A piece starts at a row of cells with no cell right above its first one.
    most = 1
    for z in range(layers):
        for y in range(rows):
            for x in range(columns):
                starts = (tiles[z, y, x] >= CELL) & ((x == 0) | (tiles[z, y, max(x - 1, 0)] < CELL))
                most += starts & ((z == layers - 1) | (tiles[min(z + 1, layers - 1), y, x] < CELL))
    pieces, fingers = np.zeros((most, 16)), np.zeros((most, 8))
    parent = np.arange(most)
    labels = np.zeros((2, rows + 2, columns + 2), np.int32)
    size = 1
    for z in range(layers - 1, 0, -1):
        here, above = z & 1, 1 - (z & 1)
        for y in range(rows):
            x = 0
            while x < columns:
                first = x
                while x < columns and tiles[z, y, x] >= CELL:
                    x += 1
                if x > first:
                    piece = 0
                    for layer, row in ((here, y), (above, y), (above, y + 1), (above, y + 2)):
                        seen = 0
                        for i in range(first, x + 2):
                            if labels[layer, row, i] and labels[layer, row, i] != seen:
                                seen = labels[layer, row, i]
                                other = _root(parent, seen)
                                if piece and other != piece:
                                    _join(parent, pieces, piece, other)
                                piece = _root(parent, other)
                    if not piece:
                        piece, size = size, size + 1
                        pieces[piece, _TOP] = z
                        _clear_section(pieces[piece])
                    _add_row(pieces[piece], z, y, first, x - 1)
                    for i in range(first, x):
                        labels[here, y + 1, i + 1] = piece
                labels[here, y + 1, x + 1] = 0
                x += 1
        for piece in range(1, size):
            if parent[piece] == piece and pieces[piece, _SECTION]:
                _close_layer(pieces[piece], fingers[piece], z)
    return fingers[:size]
