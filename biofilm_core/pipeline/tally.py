"""How far a whole sweep has come, over all its rounds and batches."""

import time
from collections.abc import Callable
from typing import Any

from biofilm_core.core.text import duration
from biofilm_core.execution.progress import Beat, runs_in_words, seconds_left

_NO_BEAT: Beat = {"finished": 0, "failed": {}, "work_done": 0.0}


class Tally:
    """Told of each round that `deal` writes, and of its batches' beats.

    Work is in forecast seconds. `most_runs` includes all that a question may add, and `workers`
    gives the pace to start from.
    """

    def __init__(
        self, most_runs: int, workers: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._most_runs, self._workers, self._clock = most_runs, workers, clock
        self.round: dict[str, Any] = {}
        self.broken: set[int] = set()
        """The jobs that have failed, and have not been started again."""
        self._beats: dict[str, Beat] = {}
        self._earlier_work = self._elapsed = self._share = self._heard_at = 0.0
        self._earlier_failures = 0
        self._start = 0.0
        """The share that was done before this sweep."""
        self._ticked: float | None = None

    def dealt(self, round_: dict[str, Any]) -> None:
        self._tick()
        if not self.round:
            self._start = round_["settled"] / max(self._most_runs, round_["runs"])
        self._earlier_work += self._sum("work_done")
        self._earlier_failures = self.failed
        self.round, self._beats = round_, {}

    def beat(self, batch: str, beat: Beat) -> None:
        if (beat := _NO_BEAT | beat) != self._beats.get(batch):
            self._tick()
            self._ticked, self._heard_at, self._beats[batch] = self._clock(), self._elapsed, beat

    def _sum(self, key: str) -> float:
        return sum(beat[key] for beat in self._beats.values())

    def _tick(self) -> None:
        """Time counts from the first beat, so not while compiling; nor while jobs are queued."""
        if self._ticked is not None:
            now = self._clock()
            self._elapsed += 0 if self._queued else now - self._ticked
            self._ticked = now

    @property
    def _queued(self) -> int:
        """The number of the round's jobs, if none of them has started."""
        batches = self.round.get("batches", {})
        jobs = [name for name, batch in batches.items() if batch["ranks"]]
        return 0 if self._beats.keys() & jobs else len(jobs)

    @property
    def failed(self) -> int:
        return self._earlier_failures + sum(len(beat["failed"]) for beat in self._beats.values())

    @property
    def done(self) -> int:
        """Finished or failed. The histories that treated runs share are no runs of the study."""
        batches = self.round["batches"]
        return self.round["settled"] + sum(
            beat["finished"] * batches[name]["own_runs"] // batches[name]["runs"]
            for name, beat in self._beats.items()
        )

    def progress(self) -> tuple[float, str]:
        """The share that is done, which never falls, and the same in words."""
        self._tick()
        batches, runs = self.round["batches"].values(), self.round["runs"]
        total = max(self._most_runs, runs)
        work = self._earlier_work + sum(batch["work"] for batch in batches)
        work += self.round["waiting_work"] + (total - runs) * self.round["work_per_run"]
        done = self._earlier_work + self._sum("work_done")
        workers = max(min(self._workers, total - self.round["settled"]), 1)
        left = seconds_left(work, done, self._heard_at, workers) - (self._elapsed - self._heard_at)
        rest = f", about {duration(left)} left" if left > 0 else ""
        for jobs, state in ((self._queued, "waiting to start"), (len(self.broken), "failed")):
            rest = f", {jobs:,} job{'s' * (jobs > 1)} {state}" if jobs else rest
        self._share = max(self._share, self._start + (1 - self._start) * done / max(work, 1e-9))
        count = f"{self.done:,} of {'up to ' * (total > runs)}{total:,} runs"
        return self._share, runs_in_words(count, self.failed, rest)

    def result(self, seconds: float) -> str:
        count = f"{self.done:,} of {self.round['runs']:,} runs"
        return runs_in_words(count, self.failed, f" in {duration(seconds)}")
