"""Keep two commands from working on one study at a time."""

from filelock import FileLock, Timeout

from biofilm_core.core.errors import StoreError
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.store.locks import acquired

_held: list[FileLock] = []


def lock(space: Workspace) -> bool:
    """Hold the study for this process. The system lets go when it ends, however it ends.

    Returns False on a file system without locks, as some clusters have.
    """
    try:
        space.work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StoreError(f"{space.folder}: cannot be created: {error.strerror}") from None
    try:
        held = acquired(space.work / "lock")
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
