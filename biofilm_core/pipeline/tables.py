"""A study's tables on disk."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from biofilm_core.core.errors import StoreError
from biofilm_core.pipeline.workspace import Workspace
from biofilm_core.spec.variables import RUN_COLUMNS
from biofilm_core.store.atomic import publish


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from taking a text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def as_csv(table: pd.DataFrame) -> bytes:
    """With twelve significant digits."""
    safe = table.copy(deep=False)
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            risky = [value for value in table[name].unique() if _as_text(value) is not value]
            if risky:
                safe[name] = table[name].map(_as_text)
    text = io.BytesIO()
    safe.to_csv(text, index=False, float_format="%.12g", lineterminator="\n", chunksize=2000)
    return text.getvalue()


def write_table(table: pd.DataFrame, stem: Path, study_id: str | None = None) -> None:
    """STEM.parquet, which names its study, and STEM.csv."""
    named = table.copy(deep=False)
    named.attrs = {"study_id": study_id} if study_id else {}
    publish(Path(f"{stem}.parquet"), named.to_parquet(index=False))
    publish(Path(f"{stem}.csv"), as_csv(table))


def read_table(space: Workspace, name: str, columns: list[str] | None = None) -> pd.DataFrame:
    path = space.folder / f"{name}.parquet"
    try:
        table = pd.read_parquet(path, columns=columns)
    except (OSError, ValueError) as error:
        raise StoreError(f"{path}: cannot be read ({error}); run the study to write it") from None
    if table.attrs.pop("study_id", None) != space.read_manifest().get("study_id"):
        raise StoreError(f"{path}: belongs to another study than study.json; run the study again")
    return table


def column_names(space: Workspace, name: str) -> list[str]:
    from pyarrow import parquet

    return list(parquet.read_schema(space.folder / f"{name}.parquet").names)


def study_dataset(space: Workspace) -> xr.Dataset:
    """Each run's measures and regime, over `replicate` and the axes; in a design, `point`."""
    manifest = space.read_manifest()
    for caution in space.cautions():
        warnings.warn(caution, stacklevel=3)
    runs, axes = read_table(space, "runs"), manifest["axes"]
    along = {}
    if manifest["sampled"]:
        points = runs.drop_duplicates("point")
        along = {key: ("point", points[key].to_numpy()) for key in axes}
        axes = {"point": points["point"].tolist()}
    runs["replicate"] = runs.groupby("point").cumcount()
    dimensions = axes | {"replicate": sorted(runs["replicate"].unique())}
    names = ["run_id", "regime", "reason", "runner_up"]
    names += [name for name in runs.columns if name in RUN_COLUMNS]
    place = tuple(pd.Index(values).get_indexer(runs[key]) for key, values in dimensions.items())
    variables = {}
    for name in names:
        numeric = pd.api.types.is_numeric_dtype(runs[name])
        shape = [len(values) for values in dimensions.values()]
        values = np.full(shape, np.nan) if numeric else np.full(shape, "", object)
        values[place] = runs[name].to_numpy(float, na_value=np.nan) if numeric else runs[name]
        known = RUN_COLUMNS.get(name)
        attributes = {"long_name": known.label, "units": known.unit} if known else {}
        variables[name] = list(dimensions), values, attributes
    attributes = {"name": manifest["name"], "reading": ", ".join(runs["reading"].unique())}
    return xr.Dataset(variables, dimensions | along, attributes)
