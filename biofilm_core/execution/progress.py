"""Show a batch's progress, and leave a heartbeat for `biofilm status`."""

import contextlib
import sys
import time
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from biofilm_core.core.errors import StoreError
from biofilm_core.core.text import duration
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.store.atomic import publish_json

HEARTBEAT_SECONDS = 2.0
LOG_SECONDS = 15.0


class Reporter:
    """A bar on a terminal, and a line now and then anywhere else."""

    def __init__(self, heartbeat: Path) -> None:
        self._heartbeat, self._began = heartbeat, time.monotonic()
        self._next_beat, self._next_line, self._next_frame = 0.0, LOG_SECONDS, 0.0
        self._bar = None
        if sys.stderr.isatty():
            columns = BarColumn(), TextColumn("{task.description}")
            # No refresh thread: the workers are forked.
            self._bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False)
            self._task = self._bar.add_task("", total=1)

    def __call__(self, batch: Dispatcher) -> None:
        elapsed = time.monotonic() - self._began
        over = len(batch.outcomes) == batch.total
        if elapsed < self._next_frame and not over:
            return
        self._next_frame = elapsed + 0.2
        share = batch.done_seconds / batch.total_seconds
        left = elapsed * (1 - share) / share if share else batch.total_seconds / batch.workers
        text = f"{len(batch.outcomes):,} of {batch.total:,} runs"
        text += f", {batch.failed} failed" if batch.failed else ""
        text += f" in {duration(elapsed)}" if over else f", about {duration(left)} left"
        if self._bar:
            self._bar.start()
            self._bar.update(self._task, completed=share, description=text, refresh=True)
        elif elapsed > self._next_line or over:
            self._next_line = 1.1 * elapsed + LOG_SECONDS
            print(text, file=sys.stderr, flush=True)
        if elapsed >= self._next_beat:
            self._next_beat = elapsed + HEARTBEAT_SECONDS
            beat = {
                "time": time.time(),
                "running": list(batch.running),
                "failed": {o.run_id: o.failure for o in batch.outcomes if o.failure},
                "pace": batch.done_rough / elapsed if batch.done_rough else batch.workers,
            }
            with contextlib.suppress(StoreError):
                publish_json(self._heartbeat, beat)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._heartbeat.unlink(missing_ok=True)
