"""Where the Snakemake workflow lies, and how `biofilm sweep` starts it."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

JOBS_AT_A_TIME = 8
RELAYED = "BIOFILM_RELAYED"
"""Set in the environment of jobs whose progress the sweep shows."""


def shipped(name: str) -> Path:
    """A file from the project's top level: inside an installed package, or beside it."""
    package = Path(__file__).parents[1]
    installed = package / "shipped" / name
    return installed if installed.exists() else package.parent / name


def snakefile() -> str:
    """The path of the Snakefile, for a `module` statement in another workflow."""
    return str(shipped("Snakefile"))


def has_default_profile() -> bool:
    """Whether Snakemake would use a profile that no option names. It may submit to a cluster."""
    places = Path("default"), Path("profiles/default"), shipped("Snakefile").parent / "profiles"
    return bool(os.environ.get("SNAKEMAKE_PROFILE")) or any(map(Path.exists, places))


def become_snakemake(
    options: Sequence[str], config: dict[str, str], cores: int | None = None
) -> NoReturn:
    """Run it in this process, so that signals reach Snakemake itself.

    `cores` are those of this machine; by default the profile's, or else all.
    """
    from biofilm_core.pipeline.relay import Relay
    from biofilm_core.pipeline.snakemake_internals import run_snakemake

    # JSON in the environment: Snakemake's own parsing would turn a folder named 007 into 7.
    os.environ["BIOFILM_CONFIG"] = json.dumps(config)
    relay, succeeded = Relay(), False
    try:
        run_snakemake(["--snakefile", snakefile(), *options], cores, JOBS_AT_A_TIME, relay.attach)
    except SystemExit as end:
        succeeded = not end.code
        raise
    finally:
        relay.end(concluded=succeeded)
