"""Dotted keys of the model, such as `roughness.spacing`: look-up, setting and table columns."""

from functools import cache
from typing import Any, get_args, get_origin

from pydantic import Field
from pydantic.fields import FieldInfo

from biofilm_core.core.schema import KeyProblem, Section, within
from biofilm_core.lab.physical import Physical
from biofilm_core.spec.geometry import Colony
from biofilm_core.spec.model import Model
from biofilm_core.spec.surface import OWN_KEYS, SHAPE_KEYS


def section_of(field: FieldInfo) -> type[Section] | None:
    """The kind of mapping that a key holds, if any."""
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section):
            return kind
    return None


@cache
def fields_of(section: type[Section]) -> dict[str, FieldInfo]:
    """All keys that users write below a section, nested ones too."""
    fields = {}
    for name, field in section.model_fields.items():
        key = field.alias or name
        if field.repr:
            fields[key] = field
        if inner := section_of(field):
            fields |= {f"{key}.{below}": value for below, value in fields_of(inner).items()}
    return fields


class _WithUnits(Section):
    physical: Physical | None = Field(None, description="See [physical units](units.md).")


PHYSICAL_KEYS = fields_of(_WithUnits)
KEYS = fields_of(Model) | PHYSICAL_KEYS
"""All that may stand under `model`."""


def caption(key: str) -> str:
    """How an axis is labelled: with the paper's symbol where it has one."""
    field = KEYS.get(key)
    return (field and field.title) or key.replace("_", " ").replace(".", " ")


def with_value(keys: dict[str, Any], key: str, value: Any, above: str = "") -> dict[str, Any]:
    """A copy of a raw `model` mapping with one dotted key set."""
    name, _, below = key.partition(".")
    if not below:
        return keys | {name: value}
    field, present = KEYS[above + name], keys.get(name, {})
    section = section_of(field)
    assert section is not None
    if get_origin(field.annotation) is tuple:
        present = {} if present == "default" else present
        present = present[0] if isinstance(present, list) and len(present) == 1 else present
        if not isinstance(present, dict):
            raise KeyProblem(key, f"allowed as an axis only if {name} is one mapping")
    with within(name):
        return keys | {
            name: with_value(section.spelled_out(present), below, value, f"{above}{name}.")
        }


def _changes(section: Section) -> str:
    """The keys of a section that differ from their defaults."""
    return " ".join(
        f"{key}={value:.12g}" if isinstance(value, float) else f"{key}={str(value).lower()}"
        for key, value in section
        if (field := type(section).model_fields[key]).repr and value != field.default
    )


def label(value: Any) -> Any:
    """A parsed value as it stands in tables and on axes: a scalar, or a short text."""
    if isinstance(value, tuple):
        return " + ".join(str(label(item)) for item in value) or "none"
    if not isinstance(value, Section):
        return value
    if hasattr(value, "name"):
        return value.name
    return _changes(value) or "default"


_SURFACE_COLUMNS = {
    shape: {f"roughness.{key}": None for key in OWN_KEYS - set(own)}
    for shape, own in (SHAPE_KEYS | {"flat": ("height",)}).items()
}
_NOT_COLUMNS = ("scan", "pixel_size", "height_unit", "label", "voxels", "slice_spacing")


def columns(model: Model) -> dict[str, Any]:
    """The parameters of a run under their own keys. Those that do not apply are None."""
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
    if not model.roughness.tallest:
        row["roughness.shape"], row["roughness.height"] = "flat", 0
    # At β = 1 a cell just behind a ridge can neither erode nor slough.
    sheltering = row["roughness.shape"] not in ("flat", "ridges")
    row["survival_trivial"] = sheltering and model.after(model.steps - 1).beta == 1
    row |= _SURFACE_COLUMNS[row["roughness.shape"]]
    only = dict.fromkeys(Colony.known_keys())
    if len(model.inoculum) == 1:
        [colony] = model.inoculum
        only = vars(colony) | {"follow_surface": model.follows_surface(colony)}
    row |= {f"inoculum.{key}": value for key, value in only.items()}
    if len(model.schedule) == 1:
        row |= {f"schedule.{key}": value for key, value in model.schedule[0] if value is not None}
    return {key: value for key, value in row.items() if not key.endswith(_NOT_COLUMNS)}
