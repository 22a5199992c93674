"""Phase diagrams of biofilm growth on rough surfaces, from a stochastic cellular automaton."""

import sys
from typing import TYPE_CHECKING, Any

from biofilm_core.aliases import Finder

if TYPE_CHECKING:
    from biofilm_core.api import nutrient_field, open_run, open_study, show, simulate

__all__ = ["nutrient_field", "open_run", "open_study", "show", "simulate"]

sys.meta_path.insert(0, Finder())


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line and the Snakefile start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from biofilm_core import api

    return getattr(api, name)
