"""Which columns of a table hold x, y and z."""

from itertools import pairwise

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.heights.blocks import Block
from biofilm_core.lab.instruments.heights.headings import listing, named, role_of
from biofilm_core.lab.instruments.heights.positions import axis_of, is_grid, runs_one_way

Roles = dict[str, int]


def is_flag(values: Array) -> bool:
    """It holds only 0 and 1, or one value."""
    known = values[np.isfinite(values)]
    return bool(np.isin(known, (0, 1)).all() or not np.ptp(known))


def _is_index(values: Array) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def usable(block: Block) -> list[int]:
    """The columns with numbers, and those whose text looks like numbers that were misspelt."""
    found = set(np.flatnonzero(np.isfinite(block.table).any(0)).tolist())
    for column, ((_, text), *_) in block.texts.items():
        bare = text.lstrip("(+-<>~'")
        if bare[:1].isdigit() and not any(mark in bare for mark in ":/") and bare.count("-") < 2:
            found.add(column)
    return sorted(found)


def by_keys(block: Block, given: dict[str, str]) -> Roles:
    roles, names = {}, block.names
    for role, wanted in given.items():
        if len(found := named(wanted, names, 1)) != 1:
            raise ValueError(
                f"has no single column '{wanted}' for roughness.{role}_column; allowed: "
                + listing(names, range(len(names)), 1)
            )
        roles[role] = found[0]
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"{' and '.join(f'roughness.{r}_column' for r in roles)} must differ")
    return roles


def _positions(table: Array, columns: list[int]) -> Roles:
    """Among columns whose names do not tell."""
    for x, y in pairwise(columns[:3]):
        if is_grid(table[:, x], table[:, y]):
            return {"x": x, "y": y}
    lines = [column for column in columns if runs_one_way(table[:, column])]
    if len(lines) > 1 and _is_index(table[:, lines[0]]):
        second = table[:, lines[1]]
        # An uneven one may as well be the heights of a tilted profile.
        return {"x": lines[1]} if axis_of(second[np.isfinite(second)]).places is None else {}
    return {"x": lines[0]} if lines else {}


def _undecided(block: Block, role: str, columns: list[int]) -> ValueError:
    what = "the heights" if role == "z" else role
    return ValueError(
        f"does not say which column holds {what}; give roughness.{role}_column, one of "
        + listing(block.names, columns, 1)
    )


def roles_of(block: Block, given: dict[str, str]) -> tuple[Roles, bool]:
    """By keys, else by names, else by order and content; and whether the last was needed."""
    table, every, roles = block.table, usable(block), by_keys(block, given)
    said = {c: role_of(name) for c, name in enumerate(block.names) if c not in roles.values()}
    for role in (role for role in "zxy" if role not in roles):
        found = [c for c in said if said[c] == role and (c in every or c in block.texts)]
        if len(found) > 1:
            raise _undecided(block, role, found)
        roles |= dict.fromkeys([role] * len(found), *found)
    block.check_numbers(list(roles.values()))
    rest = [column for column in every if said.get(column) == ""]
    if roles.keys() == {"x", "y"} and "y" not in given:
        x, y = table[:, roles["x"]], table[:, roles["y"]]
        if not is_grid(x, y) and not (rest and (is_flag(y) or not runs_one_way(x))):
            roles["z"] = roles.pop("y")  # As on the axes of a plotted profile.
    elif roles.keys() == {"y"} and "y" not in given:
        roles["z"] = roles.pop("y")
    elif roles.keys() == {"y", "z"} and not rest:
        roles["x"] = roles.pop("y")
    known = len(roles)
    if "x" not in roles:
        if len(rest) + known == 2 and rest:
            roles["x"] = rest[0] if not known or runs_one_way(table[:, rest[0]]) else -1
        elif len(rest) + known > 1:
            roles = _positions(table, rest) | roles
        if roles.get("x", -1) < 0:
            counters = [c for c in every if said.get(c) == "counter"]
            roles.pop("x", None)
            if counters and runs_one_way(table[:, counters[0]]):
                roles["x"] = counters[0]
    if "z" not in roles:
        left = [column for column in rest if column not in roles.values()]
        if len(left) > 1 and "x" in roles:
            left = [c for c in left if not (is_flag(table[:, c]) or _is_index(table[:, c]))]
        if not left and not set(every) & set(rest) - set(roles.values()):
            raise ValueError(
                f"has no column of heights among {listing(block.names, every, 1)}; if one does "
                "hold them, give roughness.z_column"
            )
        if len(left) != 1:
            block.check_numbers(rest)
            raise _undecided(block, "z", every)
        roles["z"] = left[0]
    block.check_numbers(list(roles.values()))
    return roles, len(roles) > known and len(every) > 1
