"""Write a study's tables and its manifest."""

from biofilm_core.analysis.ensemble import tabulate_points
from biofilm_core.questions import TABLES, question_of
from biofilm_core.spec.identity import MODEL_VERSION
from biofilm_core.spec.regimes import MISSING
from biofilm_core.stages.rounds import current_points
from biofilm_core.stages.runs_table import runs_table
from biofilm_core.store.atomic import publish_json
from biofilm_core.store.receipts import receipt_key, valid_receipts
from biofilm_core.store.run_file import versions
from biofilm_core.store.tables import write_table
from biofilm_core.store.workspace import STUDY_FORMAT_VERSION, Workspace


def reduce_study(space: Workspace) -> None:
    study = space.study()
    receipts = valid_receipts(space, receipt_key(study))
    points = current_points(space, study, receipts)
    runs, parameters = runs_table(space, study, points, receipts)
    tables = {"runs": runs, "regimes": tabulate_points(runs, parameters, study.settings.measures)}
    missing = runs["regime"] == MISSING
    if missing.any():
        columns = ["run_id", "point", "replicate", "seed", *parameters, "reason"]
        tables["failures"] = runs.loc[missing, columns]
    answers = question_of(study).tables(runs)
    for name, table in (tables | answers).items():
        write_table(table, space.folder / name)
    for suffix in ("png", "pdf"):  # A comparison belongs to the tables that it was made from.
        (space.folder / "figures" / f"compare.{suffix}").unlink(missing_ok=True)
    for name in {"failures", "compare", *TABLES} - tables.keys() - answers.keys():
        for suffix in ("csv", "parquet"):
            (space.folder / f"{name}.{suffix}").unlink(missing_ok=True)
    axes = [
        axis.with_numbers([*axis.labels, *(p.labels[i] for p in points)]) if axis.numeric else axis
        for i, axis in enumerate(study.axes)
    ]
    manifest = {
        "format_version": STUDY_FORMAT_VERSION,
        "model_version": MODEL_VERSION,
        "versions": versions(),
        "name": study.name,
        **space.stored_form(study),
        "axes": {axis.key: axis.labels for axis in axes},
        "sampled": [axis.key for axis in axes if axis.sampled],
        "classifier": study.settings.classifier.model_dump(),
        "notes": list(dict.fromkeys(note for point in points for note in point.notes)),
        "answers": list(answers),
        "runs": len(runs),
        "missing": int(missing.sum()),
        "first_cause": runs["reason"][missing].iloc[0] if missing.any() else "",
    }
    space.manifest.unlink(missing_ok=True)
    publish_json(space.manifest, manifest)
