"""The jit decorators, and the disk cache behind them."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. They keep unsigned words from turning into floats, and a constant argument
# from compiling its callee once more.
int64 = cast(Callable[[Any], int], np.int64)
boolean = cast(Callable[[Any], bool], np.bool_)


@cache
def cache_folder() -> Path:
    """A folder of its own for each state of the source.

    Numba alone would miss an edit to a callee in another file, and would serve unchecked
    kernels when bounds checks are asked for.
    """
    package = Path(__file__).parent
    source = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for pattern in ("jit.py", "spec/tiles.py", "model/**/*.py", "analysis/shape/*.py"):
        for path in sorted(package.glob(pattern)):
            source.update(path.read_bytes())
    root = os.environ.get("BIOFILM_CACHE") or platformdirs.user_cache_dir("biofilm-core")
    return Path(root) / source.hexdigest()[:16]


class _ForgivingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, never a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports its whole compiler, which takes half a second.
            # Compiled code needs only the runtime.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _compiled(function: Function, **options: Any) -> Function:
    """No fastmath, so that every CPU rounds alike."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    # The setting is read here only; restoring it leaves the user's own kernels alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        with contextlib.suppress(RuntimeError):  # No folder is writable.
            dispatcher._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiled(function, _nrt=True)


def lean(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    It counts no references, which would otherwise cost more than a hot loop's own work.
    """
    return _compiled(function, _nrt=False, forceinline=True)
