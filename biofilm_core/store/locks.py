"""Keep two commands from working on one study, or from rearranging one store, at a time."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from biofilm_core.spec.errors import StoreError
from biofilm_core.store.workspace import Workspace

_held: list[FileLock] = []


def _acquired(path: Path) -> FileLock | None:
    """None on a file system without locks. Raises `Timeout` if another command has it."""
    held = FileLock(path, timeout=0, fallback_to_soft=False)
    try:
        held.acquire()
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        return None
    return held


def lock(space: Workspace) -> bool:
    """Hold the study for this process. The system lets go when it ends, however it ends.

    Returns False on a file system without locks, as some clusters have.
    """
    try:
        space.work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"{space.folder}: cannot be created: {error.strerror}") from None
    try:
        held = _acquired(space.work / "lock")
    except Timeout:
        raise StoreError(
            f"{space.folder}: another command is working on this study; wait for it or stop it"
        ) from None
    if held:
        _held.append(held)
    return held is not None


def release() -> None:
    """Let go of all studies, in a process that lives on."""
    while _held:
        _held.pop().release()


@contextlib.contextmanager
def sole_packer(results: Path) -> Iterator[bool]:
    """Yields whether no other command is packing this store."""
    try:
        held = _acquired(results / ".packing.lock")
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        if held:
            held.release()
