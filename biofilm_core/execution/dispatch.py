"""Hand out a batch's runs to whoever is free, dearest first."""

import math
import pickle
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from operator import attrgetter

from biofilm_core.execution.batch import Outcome, Task
from biofilm_core.execution.ledger import Ledger
from biofilm_core.execution.shares import Account, Share

LONGEST_SHARE = 5.0
"""Seconds of cheap runs that one message may carry."""
LONGEST_FOR_EACH_WORKER = 0.005
"""Few workers get short shares, which keep the progress smooth."""
SHORTEST_FOR_EACH_WORKER = 60e-6
"""A share should last until the dispatcher has served all the other workers."""
FIRST_FOR_EACH_WORKER = 400e-6
"""First shares grow from worker to worker, so that all start soon and come back in turn."""
FAIR_PART = 2 / 3
"""Of a worker's part of what is left. The rest evens out wrong forecasts."""
MOST_CREDIT = 0.9
"""A run that outlasts its forecast counts as this far along."""


class Dispatcher:
    """Runs go out by `hand_out` and come back by `settle`, or else by `take` and `report`."""

    def __init__(
        self,
        tasks: Sequence[Task],
        workers: int,
        on_change: Callable[["Dispatcher"], None] = lambda dispatcher: None,
    ) -> None:
        self.total, self.workers, self._on_change = len(tasks), workers, on_change
        self._tasks = sorted(tasks, key=attrgetter("seconds"), reverse=True)
        self._before = list(accumulate(map(attrgetter("seconds"), self._tasks), initial=0.0))
        self.total_seconds, self._next = self._before[-1], 0
        self._longest = min(LONGEST_SHARE, LONGEST_FOR_EACH_WORKER * workers)
        self._shortest = SHORTEST_FOR_EACH_WORKER * workers
        self._out: dict[int, tuple[int, float]] = {}
        """By its place, where each share in flight ends, and when it went."""
        self._places: dict[str, int] = {}
        self._ledgers: list[bytes] = []
        self.done_seconds = self.done_rough = 0.0
        self._simulated_forecast = self._simulated_wall = 0.0
        self.failures: dict[str, str] = {}
        self.returned = self.finished = 0
        """A failed run is finished too; one that was put down has only returned."""

    def hand_out(self) -> Share | None:
        """The next runs for one worker; None if all are handed out.

        Cheap runs go out several at a time, so that one dispatcher keeps up. Shares shrink
        towards the end, so that all workers finish together.
        """
        if (first := self._next) == self.total:
            return None
        start = self._before[first]
        budget = self._budget(self.total_seconds - start)
        self._next = max(bisect_right(self._before, start + budget, first) - 1, first + 1)
        self._out[first] = self._next, time.monotonic()
        return Share(first, self._tasks[first : self._next])

    def _budget(self, left: float) -> float:
        fair = FAIR_PART * left / self.workers
        if not self.returned:
            fair = min(fair, FIRST_FOR_EACH_WORKER * len(self._out))
        # The last shares taper, so that those which start later end no later.
        shortest = min(self._shortest, math.sqrt(3 * SHORTEST_FOR_EACH_WORKER * left))
        return min(max(fair, shortest), self._longest)

    def settle(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            _, taken = self._out.pop(account.place)
            if account.simulated_seconds:
                self._simulated_forecast += account.simulated_seconds
                self._simulated_wall += time.monotonic() - taken
            self.done_seconds += account.done_seconds
            self.done_rough += account.done_rough
            self.returned += account.runs
            self.finished += account.finished
            self.failures |= account.failures
            self._ledgers.append(account.pickled_ledger)
        self._on_change(self)

    def take(self) -> list[Task]:
        """As `hand_out`, but the runs may be reported one by one."""
        first, tasks = self.hand_out() or (0, [])
        for place, task in enumerate(tasks, first):
            self._places[task.run_id], self._out[place] = place, (place + 1, time.monotonic())
        return tasks

    def report(self, outcomes: Iterable[Outcome]) -> None:
        placed = ((self._places.pop(outcome.run_id), outcome) for outcome in outcomes)
        self.settle(Account.of(Share(at, [self._tasks[at]]), [outcome]) for at, outcome in placed)

    def work_done(self) -> float:
        """In forecast seconds. Runs in flight count by their time, at the pace of finished ones."""
        pace = self._simulated_forecast / self._simulated_wall if self._simulated_wall else 1
        now, before = time.monotonic(), self._before
        return self.done_seconds + sum(
            min(pace * (now - taken), MOST_CREDIT * (before[end] - before[first]))
            for first, (end, taken) in self._out.items()
        )

    @property
    def running(self) -> dict[str, Task]:
        """One run for each share in flight: its last, which is open for as long as the share."""
        lasts = (self._tasks[end - 1] for end, _ in self._out.values())
        return {task.run_id: task for task in lasts}

    @property
    def failed(self) -> int:
        return len(self.failures)

    def ledger(self) -> Ledger:
        return Ledger.joined(map(pickle.loads, self._ledgers))

    @property
    def outcomes(self) -> list[Outcome]:
        return self.ledger().outcomes()
