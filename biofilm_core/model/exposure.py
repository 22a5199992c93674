"""Which cells the flow reaches."""

import numpy as np

from biofilm_core.core.jit import boolean, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.lattice import Grid


@kernel
def exposed_cells(grid: Grid) -> tuple[Array, Array]:
    """The (z, y, x) of those with a face on open fluid; and that fluid: all but closed pores."""
    fluid = grid.inside & ~(grid.cells | grid.solid)
    wet = np.zeros_like(fluid)
    words, allowed, plane = wet.reshape(-1), fluid.reshape(-1), fluid[0].size
    for i in range(words.size - 1, -1, -1):
        words[i] = allowed[i] & words[i + plane] if i + plane < words.size else allowed[i]
    bits.flood(wet, fluid, grid.seams, boolean(False))
    wet &= fluid
    return bits.members(
        bits.touching(wet, grid.inside, grid.seams, boolean(False)) & grid.cells
    ), wet
