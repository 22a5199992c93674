"""Work through batches on the ranks of an MPI world. Rank 0 leads, and the others serve it."""

import math
import os
import sys
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from biofilm_core.core.errors import BiofilmError
from biofilm_core.execution.batch import Outcome, Task
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.execution.stopping import Stop
from biofilm_core.execution.worker import Worker

MOST_RANKS_WITH_WORKING_LEADER = 64
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_MPIEXEC_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_HALT = "halt"

Answer = list[Outcome] | BiofilmError


def _typed_in_srun_shell() -> bool:
    """`srun --pty -n 4 bash` gives its shell the variables of four ranks, but one terminal.

    What a launcher starts from that shell has no terminal, or has mpiexec's variables.
    """
    if "SLURM_PTY_PORT" not in os.environ or any(n in os.environ for n in _MPIEXEC_VARIABLES):
        return False
    try:
        os.close(os.open(os.ctermid(), os.O_RDONLY))
    except OSError:
        return False
    return os.getsid(0) != os.getpid()  # Otherwise srun started this very process.


def launched_ranks() -> int:
    """How many copies of this process a launcher says that it started."""
    if _typed_in_srun_shell():
        return 1
    return next((int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ), 1)


def working_ranks(size: int) -> int:
    return size if size <= MOST_RANKS_WITH_WORKING_LEADER else size - 1


def _work(worker: Worker, tasks: list[Task], stop: Stop) -> Answer:
    try:
        return [worker(task, stop) for task in tasks]
    except BiofilmError as error:
        return error


class _StopOrHalt(Stop):
    """Also true once rank 0 has written to this busy rank, which it does only to halt it."""

    def __init__(self, own: Stop, comm: Any, seconds: float) -> None:
        super().__init__(seconds)
        self._own, self._comm, self._next_probe = own, comm, 0.0

    def __bool__(self) -> bool:
        if time.monotonic() > self._next_probe:
            self._next_probe = time.monotonic() + 0.05
            if self._comm.iprobe(source=0):
                self.deadline = -math.inf
        return bool(self._own.signal) or super().__bool__()


class World:
    def __init__(self, expected: int) -> None:
        """Join the world, and refuse one that is not of the `expected` size."""
        try:
            import mpi4py

            # Only the main thread calls MPI, and some builds refuse the default, "multiple".
            mpi4py.rc.thread_level = "funneled"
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
                "'srun --mpi=pmix' for Open MPI, or that library's own mpiexec. If no launcher "
                "was meant, give --ranks 1"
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
                if order != _HALT:
                    worker, tasks, seconds = order
                    answer = _work(worker, tasks, _StopOrHalt(stop, self._comm, seconds))
                    self._comm.send((answer, stop.signal), dest=0)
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
        """Hand out the batch. In a small world, rank 0 also simulates, in a second thread."""
        free = list(range(self.size - working_ranks(self.size), self.size))
        busy, status = 0, self._mpi.Status()
        errors: list[BiofilmError] = []
        own: Future[Answer] | None = None
        halted = False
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
                if stop.signal and not halted:  # The signal may have reached one rank only.
                    halted = True
                    for rank in range(1, self.size):
                        self._comm.send(_HALT, dest=rank)
                answers: dict[int, Any] = {}
                if own and own.done():
                    answers[0], own = own.result(), None
                while self._comm.iprobe(status=status):
                    answers[status.source], signalled = self._comm.recv(source=status.source)
                    stop.signal = stop.signal or signalled
                if not answers:
                    time.sleep(0.001)
                errors += [answer for answer in answers.values() if not isinstance(answer, list)]
                dispatcher.report(o for a in answers.values() if isinstance(a, list) for o in a)
                free, busy = free + list(answers), busy - len(answers)
        if errors:
            raise errors[0]
