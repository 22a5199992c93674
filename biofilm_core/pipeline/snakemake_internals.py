"""All that the workflow needs of Snakemake and its SLURM plugins beyond their public interface.

pyproject.toml bounds their versions, and tests/workflow/test_internals.py notices a change.
"""

import contextlib
import io
import logging
import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import psutil
import snakemake_executor_plugin_slurm as slurm_plugin
import snakemake_executor_plugin_slurm_jobstep as jobstep_plugin
from snakemake import cli
from snakemake.logging import LoggerManager
from snakemake.scheduling import job_scheduler, milp
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from biofilm_core.core.errors import BiofilmError
from biofilm_core.execution import slurm

NFS_SECONDS = 60


class Invocation:
    """How Snakemake was started. `workflow` is the Snakefile's global of that name."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    def config(self) -> dict[str, Any]:
        """--config as it was typed. Snakemake alone reads 007 as 7, and 2026_01 as 202601."""
        settings = self._workflow.config_settings
        config = dict(settings.config or {})
        for entry in settings.config_args or ():
            key, _, text = entry.partition("=")
            if not isinstance(config.get(key), dict | list | None):
                # A profile quotes the strings that look like numbers.
                config[key] = re.sub(r"""^(['"])(.*)\1$""", r"\2", text)
        return config

    def config_files(self) -> list[Path]:
        return list(self._workflow.overwrite_configfiles or ())

    def default_resources(self) -> dict[str, str]:
        given = self._workflow.resource_settings.default_resources
        pairs = (argument.split("=", 1) for argument in (given.args if given else ()))
        return {key: value.strip("'\"") for key, value in pairs}

    def cores(self, *, local: bool) -> int | None:
        """--local-cores, or --cores."""
        settings = self._workflow.resource_settings
        return settings.local_cores if local else settings.cores

    def is_job(self) -> bool:
        """Whether another Snakemake started this one, on a cluster or for a rule with `run`."""
        return self._workflow.remote_exec or self._workflow.subprocess_exec

    # What follows holds only while our Snakefile is being parsed.

    def is_module(self) -> bool:
        return not self._workflow.modifier.is_main_snakefile()

    def moves_paths(self) -> bool:
        """Whether a `module` statement has `prefix` or `replace_prefix`."""
        paths = self._workflow.modifier.path_modifier
        return bool(paths.prefix or paths._prefix_replacements)

    def has_default_target(self) -> bool:
        return self._workflow.default_target is not None

    # Snakemake knows what follows only after it has parsed the Snakefile.

    def is_dry_run(self) -> bool:
        return self._workflow.dryrun

    def executes(self) -> bool:
        """Not in a dry run, nor for --dag, --summary and their like."""
        return self._workflow.executor_plugin is not None and not self.is_dry_run()

    def submits(self) -> bool:
        if self.is_dry_run():  # It hides the executor, but only a remote one needs --jobs.
            return self._workflow.resource_settings.nodes is not None
        return self._workflow.non_local_exec

    def submits_to_slurm(self) -> bool:
        return self._workflow.executor_plugin.name == "slurm"

    def allow_for_nfs(self) -> None:
        settings = self._workflow.execution_settings
        if settings.latency_wait == cli.get_argument_parser().get_default("latency_wait"):
            settings.latency_wait = NFS_SECONDS

    def force(self, files: Iterable[str]) -> None:
        """Have these files made again, as --forcerun would."""
        self._workflow.dag.forcefiles.update(files)

    def before_success(self, check: Callable[[], None]) -> None:
        """Call it ahead of the host's `onsuccess`. Snakemake ignores that of a module."""
        hosts = self._workflow._onsuccess

        def both(log: Any) -> None:
            check()
            hosts(log)

        _replace(self._workflow, "_onsuccess", both)

    def forget_kills(self) -> None:
        """Make --unlock and --rerun-incomplete needless."""
        _replace(self._workflow.persistence, "lock", self._workflow.persistence.noop)
        _replace(self._workflow.dag_settings, "force_incomplete", True)


def run_snakemake(
    arguments: Sequence[str],
    cores: int | None,
    jobs: int,
    on_screen: Callable[[logging.Handler], None] | None = None,
) -> NoReturn:
    """Run it in this process, on `cores` of this machine. `jobs` yields to options and profiles.

    `on_screen` gets the handler that prints its messages, unless options ask to see those.
    """
    given, more = None, []
    # If the arguments are bad, Snakemake says so when it parses them again.
    with contextlib.redirect_stderr(io.StringIO()), contextlib.suppress(Exception, SystemExit):
        given = cli.parse_args(list(arguments))[1]
    if given:
        executor = ExecutorPluginRegistry().get_plugin(given.executor or "local")
        if executor.common_settings.non_local_exec:
            more += [f"--local-cores={cores}"] if cores else []
            more += [] if given.jobs else [f"--jobs={jobs}"]
        elif cores or not (given.cores or given.jobs):
            more += [f"--cores={cores or 'all'}"]
        talks = given.verbose or given.printshellcmds or given.debug_dag or given.debug
        if on_screen and not talks:
            _hand_over_screen(on_screen)
    sys.exit(cli.main([*more, *arguments]))


def _hand_over_screen(on_screen: Callable[[logging.Handler], None]) -> None:
    usual = LoggerManager._default_streamhandler

    def handed_over(manager: Any) -> Any:
        on_screen(handler := usual(manager))
        return handler

    _replace(LoggerManager, "_default_streamhandler", handed_over)


def profile_file(profile: str) -> Path | None:
    """The file that --profile would read."""
    found = cli.get_profile_dir(profile)
    return found and found[1]


def _replace(owner: Any, name: str, value: Any) -> None:
    if not hasattr(owner, name):
        raise BiofilmError(
            f"this Snakemake or SLURM plugin lacks {name}; install the versions that "
            "biofilm-core requires"
        )
    setattr(owner, name, value)


@cache
def mend(*, is_job: bool, is_module: bool = False) -> None:
    """Change the process that parses the Snakefile.

    In a module that process is the host's, so its scheduler and its signals are left alone.
    """
    _keep_slurm_conf()
    if not is_job:
        _notice_ended_jobs()
    if not is_module:
        # The default scheduler starts cbc, an x86 program. If it selects no job, Snakemake
        # falls back on its greedy scheduler.
        _replace(milp.Scheduler, "select_jobs", lambda *arguments: None)
    if not is_module and not is_job:
        _stop_at_signals()


def _stop_at_signals() -> None:
    """Act as at Ctrl-C. Snakemake alone passes no signal on, and lets its jobs run to their end."""

    def interrupt(*arguments: Any) -> None:
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.terminate()
        raise KeyboardInterrupt

    _replace(job_scheduler.JobScheduler, "exit_gracefully", interrupt)
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, interrupt)


def _keep_slurm_conf() -> None:
    """Both plugins drop SLURM_* variables, and some sites' commands cannot work without this."""
    kept = {
        name: os.environ[name] for name in ("SLURM_CONF", "SLURM_CONF_SERVER") if name in os.environ
    }
    delete = slurm_plugin.delete_slurm_environment

    def delete_others() -> None:
        delete()
        os.environ.update(kept)

    def start(command: str, env: dict[str, str], **options: Any) -> Any:
        return subprocess.Popen(command, env=env | kept, **options)

    _replace(slurm_plugin, "delete_slurm_environment", delete_others)
    _replace(jobstep_plugin, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": start}))


def _on_another_cluster(job: Any) -> bool:
    named = any(job.resources.get(key) for key in ("cluster", "clusters", "slurm_cluster"))
    extra = re.search(r"(^|[\s'\"])(-M|--cluster)", str(job.resources.get("slurm_extra", "")))
    return bool(named or extra or os.environ.get("SBATCH_CLUSTERS"))


def _is_batch(job: Any) -> bool:
    """Its receipt proves that it succeeded. A host's job may leave half an output behind."""
    return all(Path(file).match("work/receipts/cluster-*.json") for file in job.output or ["none"])


def _notice_ended_jobs() -> None:
    """The plugin waits for ever on a job that is forgotten or preempted, or if a query fails."""
    check, query = slurm_plugin.Executor.check_active_jobs, slurm_plugin.query_job_status

    def check_all(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
        ours = [info for info in active if _is_batch(info.job)]
        jobs = [info.external_jobid for info in ours if not _on_another_cluster(info.job)]

        async def query_all(command: str, logger: Any) -> tuple[dict[str, str], float]:
            reported, seconds = await query(command, logger)
            reported = reported or {}
            doubtful = [job for job in jobs if reported.get(job) in (None, "PREEMPTED")]
            queued = slurm.queue(executor.run_uuid) if doubtful else None
            return slurm.settled_states(doubtful, reported, queued), seconds or 0.0

        _replace(slurm_plugin, "query_job_status", query_all)
        return check(executor, active)

    _replace(slurm_plugin.Executor, "check_active_jobs", check_all)
