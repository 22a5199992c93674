"""The console of a sweep that Snakemake runs, whose jobs are other processes on any machine.

Snakemake's own messages go to the study's log, but for its warnings and errors. What local jobs
print is shown above the bar, and their progress is read from the study's folder.
"""

import contextlib
import logging
import os
import re
import select
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from biofilm_core.core.errors import Interrupted
from biofilm_core.pipeline.console import Console, logging_to
from biofilm_core.pipeline.stages import STAGES
from biofilm_core.pipeline.stages.prepare import Outlook
from biofilm_core.pipeline.workflow import RELAYED
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.store.atomic import read_json
from biofilm_core.store.paths import names_in

POLL_SECONDS = 0.5
CAUSE_LINES = 3
_CAUSE = re.compile(r"^[\w.]*(Error|Exception): |\berror: |not found$|No such file|Killed|Abort")
_NO_NEWS = re.compile(
    "returned non-zero exit status|At least one job did not complete|Exiting because a job "
    "execution failed|No SLURM account given|A Job preemption"
)
"""Snakemake's messages that only repeat that a job failed, or that another one follows up."""

log = logging.getLogger(__name__)


def causes_in(logs: Iterable[str]) -> list[str]:
    """The lines of a cluster job's logs that say why it failed; or else the end of the last."""
    lines: list[str] = []
    for name in logs:
        with contextlib.suppress(OSError):
            text = Path(name).read_text(encoding="utf-8", errors="replace")
            lines += filter(None, map(str.strip, text.splitlines()))
    causes = [line for line in lines if _CAUSE.search(line) and not _NO_NEWS.search(line)]
    # Ours first: a launcher has a line for each rank.
    causes.sort(key=lambda line: not line.startswith("Error: "))
    return list(dict.fromkeys(causes))[:CAUSE_LINES] or lines[-CAUSE_LINES:]


class Relay:
    """A filter for Snakemake's handler of the screen. The Snakefile finds it as `Relay.current`."""

    current: "Relay | None" = None

    def __init__(self) -> None:
        self._console: Console | None = None
        self._handler: logging.Handler | None = None
        self._held: list[logging.LogRecord] = []
        self._lock, self._cleanup = threading.RLock(), contextlib.ExitStack()
        self._said: set[str] = set()
        self._received: set[str] = set()
        self._dead: dict[str, Any] = {}
        self._rounds, self._workdir = 0, Path()
        self._follows = self._interrupted = self._over = False

    def attach(self, handler: logging.Handler) -> None:
        Relay.current, self._handler = self, handler
        handler.filters.insert(0, self)

    def filter(self, record: logging.LogRecord) -> bool:
        """Until the study is read, all is held back: a mistake in it is then the only line."""
        with self._lock:
            if self._console:
                self._take(self._console, record)
            elif not self._over:
                self._held.append(record)
            return self._over and not self._console

    def begin(self, space: Workspace, outlook: Outlook) -> None:
        with self._lock:
            if self._console:  # The target is the paper, with several studies.
                self._console.say(outlook.summary)
                return
            screen = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
            self._cleanup.enter_context(logging_to(space.sweep_log))
            self._console = console = Console(space, outlook, screen)
            for record in self._held:
                self._take(console, record)
            console.announce(space.sweep_log)
        self._follows = "tables" in outlook.stale  # If not, the rounds on disk are old ones.
        self._dead = dict(space.all_in(space.progress))  # A killed batch leaves its heartbeat.
        self._workdir = Path.cwd()  # With --directory, Snakemake leaves it when it ends.
        os.environ[RELAYED] = "1"
        output, jobs = os.pipe()
        os.dup2(jobs, 2)
        os.close(jobs)
        watcher = threading.Thread(target=self._watch, args=(console, output), daemon=True)
        watcher.start()
        self._cleanup.callback(watcher.join)
        self._cleanup.callback(os.dup2, screen.fileno(), 2)

    def end(self, *, concluded: bool) -> None:
        """If no study was begun, as in a dry run, Snakemake's messages are what was asked for."""
        self._over = True
        if not self._console:
            for record in self._held:
                assert self._handler
                self._handler.handle(record)
            return
        self._cleanup.close()
        if concluded:
            with contextlib.chdir(self._workdir):
                self._console.conclude()
        self._console.close()
        if self._interrupted:
            self._once(self._console, f"Error: {Interrupted('interrupted')}")

    def refuse(self, *, concluded: bool) -> None:
        """End, so that the Snakefile's one line of error comes last."""
        self._held.clear()
        self.end(concluded=concluded)

    def _once(self, console: Console, line: str) -> None:
        """Each job, and each retry of it, would give the same notes and errors."""
        if line not in self._said:
            console.say(line)
        if line.startswith(("Note: ", "Error: ")):
            self._said.add(line)

    def _take(self, console: Console, record: logging.LogRecord) -> None:
        assert self._handler
        text, fields = str(self._handler.format(record) or "").strip(), vars(record)
        event = str(getattr(fields.get("event"), "name", ""))
        log.info("%s", text)
        self._interrupted |= text.startswith("Terminating processes on user request")
        if self._interrupted:  # Every job fails now.
            return
        if event == "JOB_INFO" and fields["rule_name"] in (stage.name for stage in STAGES):
            self._poll(console)
            console.stage(fields["rule_name"])
        elif event == "JOB_INFO":
            console.tally.broken.discard(fields["jobid"])
        elif event == "JOB_ERROR":
            console.tally.broken.add(fields["jobid"])
            self._job_failed(console, fields)
        elif killed := re.search(r"died with <Signals\.(\w+)", text):
            why = ", perhaps for lack of memory" * (killed[1] == "SIGKILL")
            self._once(console, f"Error: a job was ended by {killed[1]}{why}")
        elif record.levelno >= logging.WARNING and not _NO_NEWS.search(text):
            kind = "Note" if record.levelno == logging.WARNING else "Error"
            self._once(console, f"{kind}: {text}")

    def _job_failed(self, console: Console, fields: dict[str, Any]) -> None:
        """A local job has said why itself."""
        if not fields["rule_name"].endswith("_on_cluster"):
            return
        reason = re.sub(r" Detailed failure reason unavailable.*", "", fields["rule_msg"] or "")
        console.say(f"Error: {reason.strip() or 'a cluster job failed'}")
        for line in (f"  {cause}" for cause in causes_in(fields["log"])):
            if line not in self._said:
                self._said.add(line)
                console.say(line)

    def _watch(self, console: Console, output: int) -> None:
        rest = b""
        while True:
            over = self._over  # A job that outlives Snakemake would keep the pipe open.
            ready = select.select([output], [], [], 0 if over else POLL_SECONDS)[0]
            data = os.read(output, 1 << 16) if ready else b""
            *lines, rest = (rest + data).split(b"\n")
            ended = not data and bool(ready or over)
            with self._lock, contextlib.suppress(OSError):  # The screen may be gone.
                self._poll(console)
                for line in (*lines, *[rest] * bool(ended and rest)):
                    self._once(console, line.decode(errors="replace"))
            if ended:
                return

    def _poll(self, console: Console) -> None:
        space = console.space
        while self._follows:
            upcoming = space.round(self._rounds).exists()  # First: it follows all receipts.
            # Listed, because NFS would remember that a file was missing and hide it from Snakemake.
            receipts, beats = set(names_in(space.receipts)), set(names_in(space.progress))
            for name, batch in console.tally.round.get("batches", {}).items():
                if space.receipt(name).name in receipts:
                    self._receive(console, name, batch)
                elif space.heartbeat(name).name in beats:
                    beat = read_json(space.heartbeat(name))
                    if beat and beat != self._dead.get(name):
                        console.tally.beat(name, beat)
            if not (upcoming and console.dealt(self._rounds)):
                break
            self._rounds += 1
        console.refresh()

    def _receive(self, console: Console, name: str, batch: dict[str, Any]) -> None:
        if name not in self._received and (receipt := read_json(console.space.receipt(name))):
            self._received.add(name)
            finished = len(receipt["runs"]) + len(receipt["failed"])
            work = batch["work"] * finished / batch["runs"]
            console.tally.beat(
                name, {"finished": finished, "failed": receipt["failed"], "work_done": work}
            )
