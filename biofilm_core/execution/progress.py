"""Show progress, and leave a batch's heartbeat for the sweep's console and `biofilm status`."""

import contextlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from biofilm_core.core.errors import StoreError
from biofilm_core.core.text import duration
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.store.atomic import publish_json

HEARTBEAT_SECONDS = 2.0
FRAME_SECONDS = 0.2
LOG_SECONDS = 15.0
PRIOR_SECONDS = 1.0

Beat = dict[str, Any]
"""How far a batch has come. Its `work_done` is in forecast seconds."""


class Meter:
    """One bar on a terminal. Anywhere else a line at each slow tenth, or after a long silence."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._bar = stream, None
        self._tenth, self._began, self._last_line = -1, time.monotonic(), 0.0
        if stream.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            if (console := Console(file=stream)).is_interactive:
                columns = BarColumn(20), TextColumn("{task.description}", markup=False)
                # No refresh thread: the workers are forked.
                self._bar = Progress(*columns, console=console, auto_refresh=False, transient=True)
                self._task = self._bar.add_task("", total=1)

    def show(self, share: float, text: str) -> None:
        if self._bar:
            self._bar.update(self._task, completed=share, description=text)
            if not self._bar.live.is_started:
                self._bar.start()
                self._bar.console.show_cursor()  # A kill would leave it hidden.
            self._bar.refresh()
            return
        elapsed, tenth = time.monotonic() - self._began, int(10 * share)
        due = tenth > self._tenth or elapsed > 4 * self._last_line
        if due and elapsed > self._last_line + LOG_SECONDS:
            self._tenth, self._last_line = tenth, elapsed
            self.say(text)

    def say(self, line: str) -> None:
        """Print it above the bar."""
        if self._bar:
            self._bar.console.out(line, highlight=False)
        else:
            print(line, file=self._stream, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def seconds_left(work: float, done: float, elapsed: float, workers: int) -> float:
    """At the pace so far, which starts from the forecast's: a second a second for each worker."""
    return max(work - done, 0) * (elapsed + PRIOR_SECONDS) / (done + workers * PRIOR_SECONDS)


def runs_in_words(count: str, failed: int, rest: str) -> str:
    return count + f", {failed:,} failed" * bool(failed) + rest


class Reporter:
    """Passes each beat to a `listener`. With none, the batch shows its own progress."""

    def __init__(self, heartbeat: Path, listener: Callable[[Beat], None] | None = None) -> None:
        self._heartbeat, self._began, self._listener = heartbeat, time.monotonic(), listener
        self._next_beat = self._next_frame = 0.0
        self._meter = None if listener else Meter(sys.stderr)

    def __call__(self, batch: Dispatcher) -> None:
        elapsed = time.monotonic() - self._began
        if elapsed < self._next_frame and batch.returned < batch.total:
            return
        self._next_frame = elapsed + FRAME_SECONDS
        beat: Beat = {
            "time": time.time(),
            "running": list(batch.running),
            "failed": dict(batch.failures),
            "pace": batch.done_rough / elapsed if batch.done_rough else batch.workers,
            "finished": batch.finished,
            "work_done": batch.work_done(),
        }
        if self._listener:
            self._listener(beat)
        if self._meter:
            self._show(self._meter, batch, beat["work_done"], elapsed)
        if elapsed >= self._next_beat:
            self._next_beat = elapsed + HEARTBEAT_SECONDS
            with contextlib.suppress(StoreError):
                publish_json(self._heartbeat, beat)

    @staticmethod
    def _show(meter: Meter, batch: Dispatcher, done: float, elapsed: float) -> None:
        count, work = f"{batch.finished:,} of {batch.total:,} runs", batch.total_seconds
        if batch.returned == batch.total:
            meter.say(runs_in_words(count, batch.failed, f" in {duration(elapsed)}"))
            return
        left = duration(seconds_left(work, done, elapsed, min(batch.workers, batch.total)))
        meter.show(done / work, runs_in_words(count, batch.failed, f", about {left} left"))

    def close(self) -> None:
        if self._meter:
            self._meter.close()
        self._heartbeat.unlink(missing_ok=True)
