"""File locks, where the file system has them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout


def acquired(path: Path) -> FileLock | None:
    """None on a file system without locks. Raises `Timeout` if another command has it."""
    held = FileLock(path, timeout=0, fallback_to_soft=False)
    try:
        held.acquire()
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        return None
    return held


@contextlib.contextmanager
def sole_packer(results: Path) -> Iterator[bool]:
    """Yields whether no other command is packing this store."""
    try:
        held = acquired(results / ".packing.lock")
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        if held:
            held.release()
