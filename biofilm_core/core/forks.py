"""Do independent pieces of work side by side, in forked processes."""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
GRACE_SECONDS = 5
MOST_FORKS = 8
"""Each takes memory, and the cores may be those of a login node."""


def _end_with_parent() -> None:
    """An orphan would keep its parent's file locks."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _answer(function: Callable[[Any], Any], item: Any, pipe: Connection) -> None:
    with contextlib.suppress(BaseException):
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that it cleans up.
        gc.freeze()  # A collection would copy every page that it shares with its parent.
        threading.Thread(target=_end_with_parent, daemon=True).start()
        pipe.send(function(item))
    os._exit(0)


class _Fork(Generic[Item, Result]):
    def __init__(self, function: Callable[[Item], Result], item: Item) -> None:
        context, self._call = multiprocessing.get_context("fork"), lambda: function(item)
        self.pipe, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=_answer, args=(function, item, theirs), daemon=True)
        self._results: list[Result] = []
        # Without memory for a fork, the pipe stays empty.
        with theirs, contextlib.suppress(OSError):
            self._process.start()

    def collect(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            self._results.append(self.pipe.recv())
        self._close()

    def end(self) -> None:
        if self._process.is_alive():
            self._process.terminate()
            self._process.join(GRACE_SECONDS)
            self._process.kill()
        self._close()

    def _close(self) -> None:
        if self._process.pid:
            self._process.join()
        self.pipe.close()

    def result(self) -> Result:
        return self._results[0] if self._results else self._call()


def side_by_side(
    function: Callable[[Item], Result], items: Iterable[Item], cores: int
) -> Generator[Result, None, None]:
    """As `map`. Only results are pickled, and the next item is made while the forks work.

    A call that fails in its fork is made again here, where it can raise: it must be safe to repeat.
    """
    # Forking is unsafe on other systems, and a daemon may have no children.
    if cores < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from map(function, items)
        return
    cores, forks = min(cores, MOST_FORKS), deque[_Fork[Item, Result]]()

    def until(busy: int, held: int) -> Generator[Result, None, None]:
        while True:
            while forks and forks[0].pipe.closed:
                yield forks.popleft().result()
            working = {fork.pipe: fork for fork in forks if not fork.pipe.closed}
            if len(working) <= busy and len(forks) <= held:
                return
            for pipe in wait(working):
                working[pipe].collect()  # type: ignore[index]

    try:
        for item in items:
            yield from until(cores - 1, 2 * cores)
            forks.append(_Fork(function, item))
        yield from until(0, 0)
    finally:
        for fork in forks:
            fork.end()


def in_parts(
    function: Callable[[Sequence[Item]], Iterable[Result]],
    items: Sequence[Item],
    size: int,
    cores: int,
) -> Generator[Result, None, None]:
    """For items too small for a fork each. `function` gets `size` of them at a time."""
    if cores < 2 or len(items) <= size:
        yield from function(items)
        return
    parts = (items[first : first + size] for first in range(0, len(items), size))
    with contextlib.closing(side_by_side(lambda p: list(function(p)), parts, cores)) as lists:
        for results in lists:
            yield from results
