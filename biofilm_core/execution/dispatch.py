"""Hand out a batch's runs to whoever is free, dearest first."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from biofilm_core.execution.batch import Outcome, Task

LONGEST_SHARE = 5.0
"""Seconds of cheap runs that one message may carry."""
MOST_CREDIT = 0.9
"""A run that outlasts its forecast counts as this far along."""


class Dispatcher:
    def __init__(
        self,
        tasks: Sequence[Task],
        workers: int,
        on_change: Callable[["Dispatcher"], None] = lambda dispatcher: None,
    ) -> None:
        self.total, self.workers, self._on_change = len(tasks), workers, on_change
        self._waiting = deque(sorted(tasks, key=lambda task: -task.seconds))
        self.total_seconds = self._waiting_seconds = sum(task.seconds for task in tasks)
        self.done_seconds = self.done_rough = 0.0
        self.running: dict[str, Task] = {}
        self._taken: dict[str, float] = {}
        self._simulated_forecast = self._simulated_wall = 0.0
        self.outcomes: list[Outcome] = []
        self.failed = self.finished = 0
        """A failed run is finished too; one that was put down is not."""

    def take(self) -> list[Task]:
        """The next runs for one worker; none if all are handed out.

        With many workers, cheap runs go out several at a time, so that one dispatcher keeps
        up. Shares shrink towards the end, so that all workers finish together.
        """
        fair = self._waiting_seconds / (4 * self.workers)
        budget = min(fair, LONGEST_SHARE, 0.001 * self.workers)
        share: list[Task] = []
        while self._waiting and (not share or self._waiting[0].seconds <= budget):
            task = self._waiting.popleft()
            share.append(task)
            self.running[task.run_id], self._taken[task.run_id] = task, time.monotonic()
            budget -= task.seconds
            self._waiting_seconds -= task.seconds
        return share

    def work_done(self) -> float:
        """In forecast seconds. Runs in flight count by their time, at the pace of finished ones."""
        pace = self._simulated_forecast / self._simulated_wall if self._simulated_wall else 1
        now = time.monotonic()
        return self.done_seconds + sum(
            min(pace * (now - self._taken[key]), MOST_CREDIT * task.seconds)
            for key, task in self.running.items()
        )

    def report(self, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            task = self.running.pop(outcome.run_id)
            wall = time.monotonic() - self._taken.pop(outcome.run_id)
            self.done_seconds += task.seconds if outcome.row or outcome.failure else 0
            if outcome.row and outcome.steps_done:
                self._simulated_forecast += task.seconds
                self._simulated_wall += wall
            self.done_rough += task.rough_seconds if outcome.steps_done else 0
            self.failed += bool(outcome.failure)
            self.finished += bool(outcome.row or outcome.failure)
            self.outcomes.append(outcome)
        self._on_change(self)
