"""Work through batches on the ranks of an MPI world. Rank 0 leads, and the others serve it."""

import os
import sys
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from biofilm_core.execution.batch import Task
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.execution.stopping import Stop
from biofilm_core.execution.worker import Worker
from biofilm_core.spec.errors import BiofilmError
from biofilm_core.store.receipts import Outcome

MOST_RANKS_WITH_WORKING_LEADER = 64
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")

Answer = list[Outcome] | BiofilmError


def launched_ranks() -> int:
    """How many copies of this process a launcher says that it started."""
    return next((int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ), 1)


def working_ranks(size: int) -> int:
    return size if size <= MOST_RANKS_WITH_WORKING_LEADER else size - 1


def _work(worker: Worker, tasks: list[Task], stop: Stop) -> Answer:
    try:
        return [worker(task, stop) for task in tasks]
    except BiofilmError as error:
        return error


class World:
    def __init__(self, expected: int) -> None:
        """Join the world, and refuse one that is not of the `expected` size."""
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise BiofilmError(
                f"MPI cannot be loaded ({str(error).splitlines()[0]}). Load the site's MPI module "
                "and install the extra [mpi], or install the extra [mpich], or set launcher: none"
            ) from None
        self._mpi, self._comm = MPI, MPI.COMM_WORLD
        self.rank, self.size = self._comm.rank, self._comm.size
        self.library = MPI.Get_library_version().splitlines()[0].strip("\0")
        self.library = " ".join(self.library.split())
        if self.size != expected:
            raise BiofilmError(
                f"the launcher gave an MPI world of {self.size}, not {expected}: it does not match "
                f"the library ({self.library}). Set the launcher to 'srun --mpi=pmi2' for MPICH, "
                "'srun --mpi=pmix' for Open MPI, or that library's own mpiexec"
            )
        name = os.environ.get("SLURMD_NODENAME") or MPI.Get_processor_name()
        self.nodes: list[str] = self._comm.gather(name) or []
        """On rank 0, where each rank runs."""

    def serve(self, stop: Stop) -> None:
        """Do what rank 0 asks, until it dismisses this rank."""
        try:
            while True:
                pause = 1e-4
                # A blocking receive would spin a whole core.
                while not self._comm.iprobe(source=0):
                    time.sleep(pause)
                    pause = min(1.5 * pause, 0.02)
                if (order := self._comm.recv(source=0)) is None:
                    return
                worker, tasks, seconds = order
                stop.deadline = time.monotonic() + seconds
                self._comm.send(_work(worker, tasks, stop), dest=0)
        except BaseException:
            self.abort()

    def abort(self) -> None:
        """End all ranks: the others would wait for this one for ever."""
        traceback.print_exc()
        sys.stderr.flush()
        self._comm.Abort(1)

    def dismiss(self) -> None:
        for rank in range(1, self.size):
            self._comm.send(None, dest=rank)

    def lead(self, dispatcher: Dispatcher, worker: Worker, stop: Stop) -> None:
        """Deal out the batch. In a small world, rank 0 also simulates, in a second thread."""
        free = list(range(self.size - working_ranks(self.size), self.size))
        busy, status = 0, self._mpi.Status()
        errors: list[BiofilmError] = []
        own: Future[Answer] | None = None
        with ThreadPoolExecutor(1) as thread:
            while True:
                while free and not stop and not errors and (tasks := dispatcher.take()):
                    rank, busy = free.pop(), busy + 1
                    if rank:
                        self._comm.send(
                            (worker, tasks, stop.deadline - time.monotonic()), dest=rank
                        )
                    else:
                        own = thread.submit(_work, worker, tasks, stop)
                if not busy:
                    break
                answers: dict[int, Any] = {}
                if own and own.done():
                    answers[0], own = own.result(), None
                while self._comm.iprobe(status=status):
                    answers[status.source] = self._comm.recv(source=status.source)
                if not answers:
                    time.sleep(0.001)
                errors += [answer for answer in answers.values() if not isinstance(answer, list)]
                dispatcher.report(o for a in answers.values() if isinstance(a, list) for o in a)
                free, busy = free + list(answers), busy - len(answers)
        if errors:
            raise errors[0]
