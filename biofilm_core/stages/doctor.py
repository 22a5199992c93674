"""Check in seconds that a site can run studies."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from biofilm_core.spec.cost import byte_size
from biofilm_core.spec.errors import StoreError
from biofilm_core.spec.schema import KeyProblem, input_error
from biofilm_core.spec.site import Site
from biofilm_core.spec.yaml_file import read_yaml
from biofilm_core.store.atomic import publish

LAUNCH_SECONDS = 30


class Finding(NamedTuple):
    state: str
    """ok, note or FAIL."""
    subject: str
    detail: str


def _run(command: list[str], seconds: float) -> tuple[int | None, str]:
    """Exit code, None after a time-out, and output."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
    except OSError as error:
        return 127, f"{command[0]}: {error.strerror}"
    try:
        output = process.communicate(timeout=seconds)[0]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGTERM)
        return None, ""
    return process.returncode, output.strip()


def _writable(subject: str, folder: Path, fix: str) -> Finding:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            publish(Path(scratch) / "probe", bytes(4096), durable=True)
    except (OSError, StoreError):
        return Finding("FAIL", subject, f"{folder} cannot be written; {fix}")
    free = byte_size(shutil.disk_usage(folder).free)
    return Finding("ok", subject, f"{folder} is writable, {free} free")


def _kernels() -> Iterator[Finding]:
    from biofilm_core.jit import cache_folder

    yield _writable("kernel cache", cache_folder(), "set BIOFILM_CACHE to a shared folder")
    if not (cache_folder() / "compiled").exists():
        yield Finding(
            "note", "kernels", "not compiled yet; the first study takes about a minute more"
        )


def _launcher(launcher: str, resources: dict[str, Any], ranks: int) -> Finding:
    if launcher.lower() == "none":
        return Finding("ok", "launcher", "none: batches run on one node, without MPI")
    command = shlex.split(launcher)
    if Path(command[0]).name == "srun" and "SLURM_JOB_ID" not in os.environ:
        command += ["--time=1"] + [
            f"--{option}={resources[f'slurm_{option}']}"
            for option in ("account", "partition")
            if f"slurm_{option}" in resources
        ]
    command += ["-n", str(ranks), sys.executable, "-m", "biofilm_core", "doctor"]
    code, output = _run([*command, "--join", str(ranks)], LAUNCH_SECONDS)
    if code is None:
        advice = "the queue may be full; try again inside an allocation"
        return Finding("FAIL", "launcher", f"'{launcher}' hung for {LAUNCH_SECONDS} s: {advice}")
    lines = output.splitlines() or ["no output"]
    answer = next((line for line in lines if line.startswith(("Error: ", "a world of"))), lines[-1])
    good = code == 0 and answer.startswith("a world of")
    return Finding("ok" if good else "FAIL", "launcher", f"'{launcher}': {answer}")


def _slurm(profile: dict[str, Any], resources: dict[str, Any]) -> Iterator[Finding]:
    if not shutil.which("sbatch"):
        yield Finding("FAIL" if profile else "note", "SLURM", "sbatch is not on the PATH")
        return
    partition = resources.get("slurm_partition")
    code, output = _run(
        ["sinfo", "-h", "-o", "%P %l", *(["-p", partition] if partition else [])], 8
    )
    if code != 0 or not output:
        problem = output or f"no answer about the partition {partition or 'list'}"
        yield Finding("FAIL" if profile else "note", "SLURM", problem.splitlines()[0])
        return
    yield Finding("ok", "SLURM", "partitions and time limits: " + ", ".join(output.splitlines()))
    if _run(["sacct", "-n", "-X", "-S", "now"], 8)[0] == 0:
        yield Finding("ok", "accounting", "sacct answers")
    elif not profile or profile.get("slurm-status-command") == "squeue":
        yield Finding("ok", "accounting", "absent; the profile asks squeue instead")
    else:
        fix = "Snakemake would wait for ever; set slurm-status-command: squeue in the profile"
        yield Finding("FAIL", "accounting", f"absent, and {fix}")


def examine(
    results: Path, folder: Path | None, launcher: str | None, ranks: int
) -> Iterator[Finding]:
    """`folder` is a Snakemake profile; `launcher` overrides the profile's."""
    path = folder and (folder if folder.is_file() else folder / "config.yaml")
    profile = (path and read_yaml(path)) or {}
    resources = profile.get("default-resources") or {}
    try:
        site = Site.among(resources)
    except KeyProblem as problem:
        raise input_error(problem.below("default-resources"), str(path)) from None
    yield _writable("results", results, "choose another folder with --results")
    yield from _kernels()
    yield from _slurm(profile, resources)
    beside_python = shutil.which("mpiexec", path=Path(sys.executable).parent)
    found = beside_python or shutil.which("mpiexec")
    if launcher := launcher or (site and site.launcher) or (found and shlex.quote(found)):
        yield _launcher(launcher, resources, ranks)
    else:
        yield Finding("note", "launcher", "no mpiexec found; local cores work without one")
