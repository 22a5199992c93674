from biofilm_core import INACTIVE
from biofilm_core.extend import measure, rule


@rule(allowed={"chance": (0, 1)})
def starvation(tile, threshold=0.05, chance=0.1):
    return INACTIVE if tile.c < threshold and tile.draw < chance else tile.state


@measure(unit="tiles")
def dead_depth(snapshot):
    """Inactive cells per column that holds cells."""
    columns = snapshot.cells.any(axis=0).sum()
    return (snapshot.tiles == INACTIVE).sum() / columns if columns else None
