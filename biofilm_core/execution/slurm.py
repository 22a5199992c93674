"""Questions to SLURM's own commands."""

import math
import os
import subprocess
from collections.abc import Collection, Mapping

from biofilm_core.execution.stopping import parse_time_left

ANSWER_SECONDS = 20


def ask(*command: str) -> list[str] | None:
    """The lines of the answer; None if there is no answer."""
    # A user's SQUEUE_PARTITION or the like would hide jobs.
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SINFO_"))}
    try:
        return subprocess.run(
            command, env=plain, capture_output=True, text=True, timeout=ANSWER_SECONDS, check=True
        ).stdout.splitlines()
    except (OSError, subprocess.SubprocessError):
        return None


def partition_limits(partition: str | None) -> dict[str, int]:
    """The `max_ranks` of one node and the `max_minutes` of a partition, or of the default one."""
    chosen = [f"--partition={partition}"] if partition else []
    lines = ask("sinfo", "--noheader", "--exact", "--format=%P|%c|%l", *chosen) or []
    rows = [line.split("|") for line in lines if line.count("|") == 2]
    rows = [row for row in rows if partition or row[0].endswith("*")]
    limits = {
        "max_ranks": min((int(row[1].rstrip("+")) for row in rows), default=math.inf),
        "max_minutes": min((parse_time_left(row[2]) / 60 for row in rows), default=math.inf),
    }
    return {key: max(int(limit), 1) for key, limit in limits.items() if limit < math.inf}


def queue(job_name: str) -> dict[str, str] | None:
    """The state of each job of that name that the controller remembers."""
    every = "--all", "--array", "--states=all"
    lines = ask("squeue", "--noheader", *every, "--format=%i|%T", f"--name={job_name}")
    if lines is None:
        return None
    return dict(line.strip().split("|", 1) for line in lines if "|" in line)


def settled_states(
    jobs: Collection[str], reported: Mapping[str, str], queued: Mapping[str, str] | None
) -> dict[str, str]:
    """Turn states on which Snakemake's plugin would wait for ever into ones that it acts on.

    `reported` is what the plugin found; `queued` is None if the controller was not heard.
    """
    # sacct writes "CANCELLED by 1000".
    states = {job: state.partition(" ")[0] for job, state in reported.items()}
    if queued is None:
        return states
    for job in jobs:
        # For UNKNOWN, Snakemake lets the job's output decide.
        state = states.setdefault(job, queued.get(job, "UNKNOWN"))
        if state == "PREEMPTED":  # It is pending again if the site requeues.
            states[job] = queued.get(job, state).replace("PREEMPTED", "CANCELLED")
    return states
