"""Dotted keys of the model, such as `roughness.spacing`: look-up, setting and table columns."""

from functools import cache
from typing import Any, get_args

from pydantic.fields import FieldInfo

from biofilm_core.spec.geometry import Colony
from biofilm_core.spec.model import Model
from biofilm_core.spec.schema import KeyProblem, Section


def section_of(field: FieldInfo) -> type[Section] | None:
    """The kind of mapping that a key holds, if any."""
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section):
            return kind
    return None


@cache
def fields_of(section: type[Section]) -> dict[str, FieldInfo]:
    """All keys below a section, nested ones too."""
    fields = {}
    for name, field in section.model_fields.items():
        key = field.alias or name
        fields[key] = field
        if inner := section_of(field):
            fields |= {f"{key}.{below}": value for below, value in fields_of(inner).items()}
    return fields


def caption(key: str) -> str:
    """How an axis is labelled: with the paper's symbol where it has one."""
    field = fields_of(Model).get(key)
    return (field and field.title) or key.replace("_", " ").replace(".", " ")


def with_value(model: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of a raw `model` mapping with one dotted key set."""
    name, _, below = key.partition(".")
    if not below:
        return model | {name: value}
    section, present = section_of(Model.model_fields[name]), model.get(name, {})
    assert section is not None
    if name == "inoculum":
        present = {} if present == "default" else present
        present = present[0] if isinstance(present, list) and len(present) == 1 else present
        if not isinstance(present, dict):
            raise KeyProblem(key, "allowed as an axis only if the inoculum is one colony")
    try:
        return model | {name: section.spelled_out(present) | {below: value}}
    except ValueError as problem:
        raise KeyProblem(name, str(problem)) from None


def _changes(section: Section) -> str:
    """The keys of a section that differ from their defaults."""
    return " ".join(
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={str(value).lower()}"
        for key, value in section
        if value != type(section).model_fields[key].default
    )


def label(value: Any) -> Any:
    """A parsed value as it stands in tables and on axes: a scalar, or a short text."""
    if isinstance(value, tuple):
        return " + ".join(label(colony) for colony in value) or "none"
    if not isinstance(value, Section):
        return value
    if hasattr(value, "name"):
        return value.name
    return _changes(value) or "default"


def columns(model: Model) -> dict[str, Any]:
    """The parameters of a run under their own keys."""
    row: dict[str, Any] = {}
    for name, value in vars(model).items():
        if isinstance(value, Section):
            if hasattr(value, "name"):
                row[name] = value.name
            row |= {f"{name}.{key}": inner for key, inner in vars(value).items()}
        else:
            row[name] = label(value)
    row["domain.width"], row["max_cells"] = model.width, model.size_limit
    row["adhesion.cells"] = model.adhesion.per_step
    if not model.roughness.height:
        row["roughness.length"] = row["roughness.spacing"] = None
    only = (
        vars(model.inoculum[0]) if len(model.inoculum) == 1 else dict.fromkeys(Colony.known_keys())
    )
    return row | {f"inoculum.{key}": value for key, value in only.items()}
