# Which study, where its results go, and on what it runs.
# Every cluster job parses this again, so it reads the study only when a target asks for it.
import json
import os
import shlex
import sys
from functools import cache
from pathlib import Path

from biofilm_core.execution.slurm import partition_limits
from biofilm_core.pipeline.snakemake_internals import Invocation, mend
from biofilm_core.core.errors import BiofilmError
from biofilm_core.core.schema import KeyProblem, input_error
from biofilm_core.execution.site import Site
from biofilm_core.study.study import Study
from biofilm_core.pipeline.stages.prepare import take_up
from biofilm_core.pipeline.seals import require_current
from biofilm_core.pipeline.workspace import Workspace

INVOCATION = Invocation(workflow)
mend(is_job=INVOCATION.is_job())

# The study file is read by our own strict reader, so only --config is taken from Snakemake.
OPTIONS = json.loads(os.environ.get("BIOFILM_CONFIG", "{}"))
OPTIONS |= INVOCATION.config()
RESULTS = Path(str(OPTIONS.pop("results", "results"))).expanduser()
CHECKPOINT_MINUTES = OPTIONS.pop("checkpoint_minutes", 10)
FOLDER = str(RESULTS / "{study}")
BIOFILM = shlex.join([sys.executable, "-m", "biofilm_core"])
PREPARED = {}  # For each study, the parts of its outputs that are stale.
WHOLE = set()  # The studies whose report is among the targets.


wildcard_constraints:
    study="[^/]+",
    round=r"\d+",


def refuse(error):
    """One line, and no traceback."""
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(1)


@cache
def site():
    """The cluster's limits; None if runs stay here. Not known while the Snakefile is parsed."""
    resources = INVOCATION.default_resources()
    try:
        if described := Site.among(resources):
            return described
    except KeyProblem as problem:
        refuse(input_error(problem.below("default-resources"), "the profile"))
    if INVOCATION.is_job():
        return Site.unknown()
    if not INVOCATION.submits():
        return None
    limits = [{"max_ranks": INVOCATION.cores(local=False)}]
    if INVOCATION.submits_to_slurm():
        limits.append(partition_limits(resources.get("slurm_partition")))
    guess = Site.unknown(*limits)
    INVOCATION.allow_for_nfs()
    logger.info(
        f"Jobs use one node, up to {guess.max_ranks} cores and {guess.max_minutes} minutes. "
        "For more, set launcher, max_ranks and max_minutes under default-resources."
    )
    return guess


def local_cores(wildcards=None):
    return INVOCATION.cores(local=bool(site())) or 1


@cache
def prepare(path):
    """Check a study and reconcile its folder, once. Returns its name."""
    try:
        study = Study.read(Path(os.path.relpath(path)), OPTIONS)
        cores = site().max_ranks if site() else local_cores()
        summary, stale = take_up(study, RESULTS, cores, dry_run=INVOCATION.is_dry_run())
    except BiofilmError as error:
        refuse(error)
    logger.info(summary)
    # `take_up` holds a lock that no kill can leave behind, and every output is safe to redo.
    # So the same command works after SIGKILL, with no --unlock or --rerun-incomplete.
    INVOCATION.forget_kills()
    INVOCATION.force(outputs_of(*stale, study=study.name))
    PREPARED[study.name] = stale
    return study.name


STUDY_FILES = [OPTIONS.pop("study")] if "study" in OPTIONS else INVOCATION.config_files()


def shipped_study(name):
    return str(Path(workflow.basedir) / "config" / f"{name}.yaml")


def main_study():
    if len(STUDY_FILES) > 1:
        refuse("--configfile: got several files; allowed: one study")
    return prepare(str(STUDY_FILES[0]) if STUDY_FILES else shipped_study("default"))


def space(study):
    return Workspace(RESULTS / study)


def conclude():
    """Fail unless the outputs match the study. Failed runs count last, once plots show the gaps."""
    for study in PREPARED:
        try:
            if study in WHOLE:
                require_current(space(study), OUTPUTS)
                logger.info(f"Report: {space(study).report}")
            space(study).require_complete()
        except BiofilmError as error:
            refuse(error)
