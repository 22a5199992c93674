"""A digest of what a user's function does: its code, and every value and helper that it uses.

Comments, layout, docstrings and the file's other functions do not count.
"""

import ast
import dis
import hashlib
import inspect
import pickle
import sysconfig
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parents[2]),
)


def is_users(value: Any) -> bool:
    """Whether a function or module is the user's own, and not a library's."""
    if isinstance(value, FunctionType):
        file: str | None = value.__code__.co_filename
    else:
        file = getattr(value, "__file__", None) if isinstance(value, ModuleType) else None
    return file is not None and not file.startswith((*_INSTALLED, "<frozen"))


def names_in(code: CodeType) -> Iterator[str]:
    """Global names and attributes, also of the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _global_names(code: CodeType) -> Iterator[str]:
    """Not attributes: `tile.c` has nothing to do with a global that is called `c`."""
    yield from (op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def surroundings(function: FunctionType) -> dict[str, Any]:
    """The globals and enclosed variables that a function refers to."""
    known = function.__globals__
    used = {name: known[name] for name in _global_names(function.__code__) if name in known}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    return used | dict(zip(function.__code__.co_freevars, cells, strict=True))


def _compiled_form(code: CodeType) -> list[Any]:
    constants = [_compiled_form(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return [code.co_code, code.co_names, constants]


def _text(function: FunctionType) -> str:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):  # Typed at a prompt, so only its compiled form is left.
        return repr(_compiled_form(function.__code__))
    if isinstance(tree, ast.FunctionDef):
        tree.body = tree.body[ast.get_docstring(tree) is not None :]
        return "\n".join(
            [repr(list(inspect.signature(function).parameters)), *map(ast.unparse, tree.body)]
        )
    return ast.unparse(tree)


def _described(value: Any, names: list[str], seen: frozenset[int]) -> Any:
    """`names` are those in the code that refers to `value`."""
    value = getattr(value, "py_func", getattr(value, "__wrapped__", value))
    if id(value) in seen:
        return "..."
    seen |= {id(value)}
    if is_users(value):
        if isinstance(value, ModuleType):
            inner = {name: vars(value)[name] for name in names if name in vars(value)}
            return _described(inner, names, seen)
        return _described_function(value, seen), _described(value.__defaults__, names, seen)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return [(key, _described(inner, names, seen)) for key, inner in value.items()]
    if isinstance(value, list | tuple):
        return [_described(item, names, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        return value.item() if isinstance(value, np.generic) else value
    kind = value if isinstance(value, type) else type(value)
    if methods := {name: inner for name, inner in vars(kind).items() if is_users(inner)}:
        fields = {name: v for name, v in vars(kind).items() if not name.startswith("_")}
        state = {} if value is kind else getattr(value, "__dict__", {})
        return _described([fields | methods, state], names, seen)
    if name := getattr(value, "__name__", None):
        return name
    try:
        return hashlib.sha256(pickle.dumps(value, 5)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return kind.__name__, _described(getattr(value, "__dict__", {}), names, seen)


def _described_function(function: FunctionType, seen: frozenset[int]) -> Any:
    names = sorted(set(names_in(function.__code__)))
    return _text(function), _described(dict(sorted(surroundings(function).items())), names, seen)


def source_digest(function: FunctionType, *, with_defaults: bool) -> str:
    """A rule's defaults are left out: its parameters' values enter a run's id by themselves."""
    described = [_described_function(function, frozenset([id(function)]))]
    if with_defaults:
        described.append(
            _described([function.__defaults__, function.__kwdefaults__], [], frozenset())
        )
    return hashlib.sha256(repr(described).encode()).hexdigest()[:24]
