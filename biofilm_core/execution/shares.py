"""What passes between the dispatcher and a worker: a share of the runs, and an account of it.

One dispatcher serves thousands of workers, so whatever is done for each run falls to them.
"""

import pickle
from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

from biofilm_core.execution.batch import Outcome, Task
from biofilm_core.execution.ledger import Ledger

_PLAIN_FIELDS = [field.name for field in fields(Task) if field.name != "parameters"]
_plain = attrgetter(*_PLAIN_FIELDS)

Order = tuple[int, list[bytes], list[tuple[Any, ...]]]
"""A share as plain data: its place, and each run's pickled parameters and other fields."""


class Share(NamedTuple):
    place: int
    """That of its first run among the dispatcher's."""
    tasks: list[Task]

    @classmethod
    def from_order(cls, order: Order) -> "Share":
        place, models, rests = order
        parameters = {model: pickle.loads(model) for model in set(models)}
        tasks = [
            Task(parameters=parameters[model], **dict(zip(_PLAIN_FIELDS, rest, strict=True)))
            for model, rest in zip(models, rests, strict=True)
        ]
        return cls(place, tasks)


class Orders:
    """Pickles each model of a batch once. It knows them by address, so the batch must live on."""

    def __init__(self) -> None:
        self._models: dict[int, bytes] = {}

    def of(self, share: Share) -> Order:
        known = self._models.get
        models = [known(id(task.parameters)) or self._pickled(task) for task in share.tasks]
        return share.place, models, list(map(_plain, share.tasks))

    def _pickled(self, task: Task) -> bytes:
        return self._models.setdefault(id(task.parameters), pickle.dumps(task.parameters))


class Account(NamedTuple):
    """A share's sums, in forecast seconds, and its ledger, which only the receipt needs."""

    place: int
    runs: int
    finished: int
    failures: dict[str, str]
    done_seconds: float
    simulated_seconds: float
    done_rough: float
    pickled_ledger: bytes

    @classmethod
    def of(cls, share: Share, outcomes: Sequence[Outcome]) -> "Account":
        pairs, ledger = list(zip(share.tasks, outcomes, strict=True)), Ledger.of(outcomes)
        return cls(
            share.place,
            len(pairs),
            len(ledger.stamps) + len(ledger.failed),
            ledger.failed,
            sum(task.seconds for task, outcome in pairs if outcome.row or outcome.failure),
            sum(task.seconds for task, outcome in pairs if outcome.row and outcome.steps_done),
            sum(task.rough_seconds for task, outcome in pairs if outcome.steps_done),
            pickle.dumps(ledger),
        )
