"""What a sweep shows: its plan, one bar, the warnings and the report's path."""

import contextlib
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from biofilm_core.core.errors import BiofilmError
from biofilm_core.execution.progress import Beat, Meter
from biofilm_core.pipeline.seals import is_current
from biofilm_core.pipeline.stages import STAGES
from biofilm_core.pipeline.stages.prepare import Outlook
from biofilm_core.pipeline.tally import Tally
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.store.atomic import read_json

MOST_NOTES = 5
"""Of those on the study's keys. Each value of an axis may have one."""

log = logging.getLogger(__name__)


@contextlib.contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Append the package's log to that file. A full disk is for the study's own files to report."""
    package, handler = logging.getLogger("biofilm_core"), _LogFile(path, "a", "utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    path.parent.mkdir(parents=True, exist_ok=True)
    package.addHandler(handler)
    try:
        yield
    except BiofilmError as error:
        log.error("Error: %s", error)
        raise
    except Exception:
        log.exception("unexpected error")
        raise
    finally:
        package.removeHandler(handler)
        with contextlib.suppress(OSError):
            handler.close()


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """Logging would print a traceback for each line."""


class Console:
    def __init__(self, space: Workspace, outlook: Outlook, stream: TextIO) -> None:
        self.space, self._outlook, self._meter = space, outlook, Meter(stream)
        self.tally = Tally(outlook.most_runs, outlook.cores)
        self._began, self._doing, self._idle = time.monotonic(), "", True

    def say(self, line: str) -> None:
        log.info("%s", line)
        self._meter.say(line)

    def announce(self, log_file: Path | None = None) -> None:
        notes = [f"Note: {note}" for note in self._outlook.notes]
        for line in (*self._outlook.plan.splitlines(), *notes[:MOST_NOTES]):
            self.say(line)
        for line in notes[MOST_NOTES:]:
            log.info("%s", line)
        if more := len(notes[MOST_NOTES:]):
            self.say(f"Note: the report has these notes and {more:,} more.")
        if log_file:
            self._meter.say(f"Log: {log_file}")

    def dealt(self, number: int) -> bool:
        """Take in that round, if it has been written."""
        if not (round_ := read_json(self.space.round(number))):
            return False
        self.tally.dealt(round_)
        self._idle = False
        log.info("round %d: %s", number, ", ".join(round_["batches"]) or "nothing is open")
        if round_["batches"]:
            self.refresh()
        else:
            self.say(self.tally.result(time.monotonic() - self._began))
        return True

    def beat(self, batch: str, beat: Beat) -> None:
        self.tally.beat(batch, beat)
        self.refresh()

    def stage(self, name: str) -> None:
        """A stage after the runs has started."""
        self._idle = False
        log.info("stage %s", name)
        self._doing = next(stage.doing for stage in STAGES if stage.name == name)
        self.refresh()

    def refresh(self) -> None:
        if self._doing:
            self._meter.show(1, self._doing)
        elif self.tally.round.get("batches"):
            self._meter.show(*self.tally.progress())

    def conclude(self) -> None:
        self._meter.close()
        stored = self.space.asked_for()
        if not is_current(self.space, "tables", stored):
            return
        if "tables" not in self._outlook.stale:  # Or else `reduce` has just given these.
            for note in self.space.read_manifest().get("cautions", ()):
                self.say(f"Note: {note}")
        if self._idle:
            self.say("Nothing to be done.")
        if is_current(self.space, "report", stored):
            self.say(f"Report: {self.space.report}")

    def close(self) -> None:
        self._meter.close()
