"""Where the Snakemake workflow lies, and how `biofilm sweep` starts it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

JOBS_AT_A_TIME = 8


def shipped(name: str) -> Path:
    """A file from the project's top level: inside an installed package, or beside it."""
    package = Path(__file__).parents[1]
    installed = package / "shipped" / name
    return installed if installed.exists() else package.parent / name


def snakefile() -> str:
    """The path of the Snakefile, for a `module` statement in another workflow."""
    return str(shipped("Snakefile"))


def become_snakemake(
    options: Sequence[str], config: dict[str, str], cores: int | None = None
) -> NoReturn:
    """Run it in this process, so that signals reach Snakemake itself.

    `cores` are those of this machine; by default the profile's, or else all.
    """
    from biofilm_core.pipeline.snakemake_internals import run_snakemake

    # JSON in the environment: Snakemake's own parsing would turn a folder named 007 into 7.
    os.environ["BIOFILM_CONFIG"] = json.dumps(config)
    run_snakemake(["--snakefile", snakefile(), *options], cores, JOBS_AT_A_TIME)
