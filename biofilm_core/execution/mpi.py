"""Work through batches on the ranks of an MPI world. Rank 0 leads, and the others serve it."""

import math
import os
import pickle
import sys
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from biofilm_core.core.errors import BiofilmError
from biofilm_core.execution.dispatch import Dispatcher
from biofilm_core.execution.shares import Account, Orders, Share
from biofilm_core.execution.stopping import Stop
from biofilm_core.execution.worker import Worker

MOST_RANKS_WITH_WORKING_LEADER = 64
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_MPIEXEC_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_HALT = "halt"

Answer = Account | BiofilmError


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


def _work(worker: Worker, share: Share, stop: Stop) -> Answer:
    try:
        return Account.of(share, [worker(task, stop) for task in share.tasks])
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
                if (message := self._comm.recv(source=0)) is None:
                    return
                if message != _HALT:
                    worker, order, seconds = message
                    until = _StopOrHalt(stop, self._comm, seconds)
                    answer = _work(pickle.loads(worker), Share.from_order(order), until)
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
        comm, status = self._comm, self._mpi.Status()
        pickled_worker, orders = pickle.dumps(worker), Orders()
        # A blocking send of a long message would wait until its rank wakes.
        sent: dict[int, Any] = {}
        errors: list[BiofilmError] = []
        own: Future[Answer] | None = None
        halted = False
        with ThreadPoolExecutor(1) as thread:
            while True:
                while free and not stop and not errors and (share := dispatcher.hand_out()):
                    if rank := free.pop():
                        seconds = stop.deadline - time.monotonic()
                        sent[rank] = comm.isend((pickled_worker, orders.of(share), seconds), rank)
                    else:
                        own = thread.submit(_work, worker, share, stop)
                if not (sent or own):
                    break
                if stop.signal and not halted:  # The signal may have reached one rank only.
                    halted = True
                    for rank in range(1, self.size):
                        comm.send(_HALT, dest=rank)
                # One answer at a time, so that its rank gets new work before the next is read.
                if own and own.done():
                    rank, answer, own = 0, own.result(), None
                elif comm.iprobe(status=status):
                    answer, signalled = comm.recv(source=(rank := status.source))
                    sent.pop(rank).wait()
                    stop.signal = stop.signal or signalled
                else:
                    dispatcher.settle([])  # The heartbeat goes on.
                    time.sleep(0.001)
                    continue
                free.append(rank)
                if isinstance(answer, BiofilmError):
                    errors.append(answer)
                else:
                    dispatcher.settle([answer])
        if errors:
            raise errors[0]
