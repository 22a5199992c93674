"""The shipped profile against a real SLURM, which has no accounting."""

import os
import re
import shutil

import pytest

from tests.cluster.slurm import entered, two_nodes
from tests.cluster.support import LONG_3D
from tests.support import (
    QUESTIONS,
    ROOT,
    checkpoints,
    finish,
    run,
    snakemake,
    start,
    tables,
    tabulate,
    tile_hashes,
    wait_for,
    write_study,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def login():
    lacking = [name for name in ("slurmctld", "munged", "unshare", "ip") if not shutil.which(name)]
    lacking += ["root"] * (os.geteuid() != 0)
    if lacking:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"a test SLURM needs {lacking}")
    with two_nodes() as inside:
        yield inside


def profile(folder, **changes):
    """The shipped profile, edited as a user would."""
    text = (ROOT / "workflow/profiles/slurm/config.yaml").read_text()
    quick = {"slurm-init-seconds-before-status-checks": 1, "seconds-between-status-checks": 1}
    site = {"slurm_partition": "main", "max_ranks": 4, "min_ranks": 4, "checkpoint_minutes": 0.005}
    for key, value in (quick | site | {"retries": 0} | changes).items():
        text, found = re.subn(rf"(?m)^( *)(# )?{key}:.*$", rf"\g<1>{key}: {value}", text)
        assert found == 1, key
    (folder / "site").mkdir(exist_ok=True)
    (folder / "site/config.yaml").write_text(text)
    return "--profile", folder / "site"


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("results/study/logs/cluster-*.log"))


def test_ranks_on_both_nodes_cancelled_midway_and_resumed(login, tmp_path, local_3d):
    command = *login, *snakemake(write_study(tmp_path, **LONG_3D), *profile(tmp_path))
    results = tmp_path / "results"
    process = start(command, tmp_path)
    wait_for(lambda: checkpoints(results) or process.poll() is not None)
    run(*login, "scancel", "--partition=main", cwd=tmp_path)
    output = finish(process, ok=False)
    assert "CANCELLED" in output
    assert checkpoints(results)
    assert "{'left': 2, 'right': 2}" in logs(tmp_path)
    run(*command, cwd=tmp_path)
    assert (tables(results / "study"), tile_hashes(results)) == local_3d
    assert "Nothing to be done" in run(*command, cwd=tmp_path)


def test_killing_snakemake_leaves_a_job_and_the_same_command_finishes(login, tmp_path, local_3d):
    options = profile(tmp_path, launcher="none", max_ranks=2, min_ranks=2)
    command = *login, *snakemake(write_study(tmp_path, **LONG_3D), *options)
    process = start(command, tmp_path)
    wait_for(lambda: checkpoints(tmp_path / "results") or process.poll() is not None)
    entered(process).kill()
    finish(process, ok=False)
    run(*command, cwd=tmp_path)
    assert (tables(tmp_path / "results/study"), tile_hashes(tmp_path / "results")) == local_3d


def test_runs_longer_than_the_wall_time_finish_over_several_jobs_without_a_retry(
    login, tmp_path, local_3d
):
    # SLURM's shortest limit is a minute, so each job is told that little of it is left.
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/squeue").write_text(
        f'#!/bin/sh\ncase "$*" in *%L*) echo 0:06;; *) exec {shutil.which("squeue")} "$@";; esac\n'
    )
    (tmp_path / "bin/squeue").chmod(0o755)
    options = profile(tmp_path, max_minutes=1, checkpoint_minutes=10)
    command = *login, *snakemake(write_study(tmp_path, **LONG_3D), *options)
    output = run("sh", "-c", 'PATH="$PWD/bin:$PATH" exec "$@"', "sh", *command, cwd=tmp_path)
    assert output.count("has been submitted") > 1
    assert (tables(tmp_path / "results/study"), tile_hashes(tmp_path / "results")) == local_3d


def test_a_question_goes_through_its_rounds_as_jobs(login, tmp_path):
    path = write_study(tmp_path, **QUESTIONS["critical"])
    output = run(*login, *snakemake(path, *profile(tmp_path)), cwd=tmp_path)
    assert output.count("has been submitted") == 3
    assert tables(tmp_path / "results/study") == tables(tabulate(path, tmp_path / "local"))


def test_in_an_allocation_the_right_launcher_works_and_plain_srun_is_caught(login, tmp_path):
    path = write_study(tmp_path, replicates=8)
    sweep = "-n", "4", "biofilm", "sweep", path
    assert "world of 1, not 4" in run(*login, "srun", *sweep, cwd=tmp_path, ok=False)
    run(*login, "salloc", "-n", "4", "srun", "--mpi=pmi2", *sweep, cwd=tmp_path)
    assert tables(tmp_path / "results/study") == tables(tabulate(path, tmp_path / "local"))

    doctor = *login, "biofilm", "doctor", "--ranks", "4"
    assert "a world of 4 on 2 node(s)" in run(*doctor, *profile(tmp_path), cwd=tmp_path)
    broken = profile(tmp_path, launcher="srun", **{"slurm-status-command": "sacct"})
    output = run(*doctor, *broken, cwd=tmp_path, ok=False)
    assert "FAIL  launcher" in output
    assert "FAIL  accounting" in output
