"""A batch: the runs that one job works through, dearest first."""

from dataclasses import dataclass
from typing import Any

from biofilm_core.spec.identity import Run
from biofilm_core.spec.model import Model
from biofilm_core.spec.snapshots import Snapshots
from biofilm_core.store.paths import Sighting


@dataclass(frozen=True)
class Task:
    """A run as plain data, cheap to write down and to send to another rank."""

    run_id: str
    parameters: dict[str, Any]
    seed: int
    replicate: int
    seconds: float
    """The best estimate of its time."""
    rough_seconds: float = 0.0
    """The forecast from its parameters, which `biofilm status` can also work out."""

    @classmethod
    def of(cls, run: Run) -> "Task":
        return cls(run.id, run.model.model_dump(mode="json"), run.seed, run.replicate, 0.0)

    def run(self) -> Run:
        return Run.of(Model.parse(self.parameters), self.seed, self.replicate)


@dataclass(frozen=True)
class Outcome:
    """What became of one run. With neither row nor failure, it is unfinished."""

    run_id: str
    row: dict[str, float] | None = None
    stamp: Sighting | None = None
    failure: str = ""
    steps_done: int = 0
    """Steps simulated this time; 0 if the run was in the store."""


@dataclass(frozen=True)
class Batch:
    key: str
    snapshots: Snapshots
    window: float
    tasks: list[Task]

    def to_json(self) -> dict[str, Any]:
        models = {id(task.parameters): task.parameters for task in self.tasks}
        place = {key: index for index, key in enumerate(models)}
        return {
            "key": self.key,
            "snapshots": self.snapshots.model_dump(mode="json"),
            "window": self.window,
            "models": list(models.values()),
            "tasks": [
                [t.run_id, place[id(t.parameters)], t.seed, t.replicate, t.seconds, t.rough_seconds]
                for t in self.tasks
            ],
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Batch":
        models = content["models"]
        tasks = [Task(run_id, models[model], *rest) for run_id, model, *rest in content["tasks"]]
        return cls(content["key"], Snapshots.parse(content["snapshots"]), content["window"], tasks)
