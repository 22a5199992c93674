"""Which columns of a table hold x, y and z."""

from itertools import pairwise

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.heights.blocks import Block
from biofilm_core.lab.instruments.heights.headings import listing, named, role_of
from biofilm_core.lab.instruments.heights.positions import axis_of, counts_up, is_grid, runs_one_way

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
        + ", or all for a matrix" * (role == "z")
    )


def _y_as_meant(table: Array, roles: Roles, others: bool) -> Roles:
    """A plotted profile's y is its height. `others` tells of further columns that may be."""
    if roles.keys() == {"y"}:
        return {"z": roles["y"]}
    if roles.keys() == {"y", "z"} and not others:
        return {"x": roles["y"], "z": roles["z"]}
    if roles.keys() == {"x", "y"}:
        x, y = table[:, roles["x"]], table[:, roles["y"]]
        placing = is_flag(y) or counts_up(y) or not runs_one_way(x)
        if not (is_grid(x, y) or (others and placing)):
            return {"x": roles["x"], "z": roles["y"]}
    return roles


def _unnamed_positions(table: Array, roles: Roles, rest: list[int], counters: list[int]) -> Roles:
    if not roles and len(rest) == 2:
        return {"x": rest[0]}
    found = _positions(table, rest) if len(rest) + len(roles) > 1 else {}
    if not found and counters:
        for x, y in pairwise(sorted([*counters, *rest])[:3]):
            if is_grid(table[:, x], table[:, y]):  # Such as i and j.
                return {"x": x, "y": y}
    if not found and counters and runs_one_way(table[:, counters[0]]):
        return {"x": counters[0]}
    return found


def _unnamed_heights(block: Block, roles: Roles, rest: list[int]) -> int:
    """The one column that is left, but for flags and indices."""
    table, left = block.table, [column for column in rest if column not in roles.values()]
    if not left:
        raise ValueError(
            f"has no column of heights among {listing(block.names, usable(block), 1)}; if one "
            "does hold them, give roughness.z_column"
        )
    block.check_numbers(left)
    if len(left) > 1 and "x" in roles:
        left = [c for c in left if not (is_flag(table[:, c]) or _is_index(table[:, c]))]
    if len(left) != 1:
        raise _undecided(block, "z", usable(block))
    return left[0]


def roles_of(block: Block, given: dict[str, str]) -> tuple[Roles, bool]:
    """By keys, else by names, else by order and content; and whether the last was needed."""
    table, every, roles = block.table, usable(block), by_keys(block, given)
    said = {c: role_of(name) for c, name in enumerate(block.names) if c not in roles.values()}
    for role in sorted({"x", "y", "z"} - roles.keys()):
        found = [c for c in said if said[c] == role and (c in every or c in block.texts)]
        if len(found) > 1:
            raise _undecided(block, role if role != "y" or "z" in said.values() else "z", found)
        if found:
            roles[role] = found[0]
    block.check_numbers(list(roles.values()))
    rest, counters = ([c for c in every if said.get(c) == role] for role in ("", "counter"))
    if "y" not in given:
        roles = _y_as_meant(table, roles, bool(rest))
    known = len(roles)
    if "x" not in roles:
        roles = _unnamed_positions(table, roles, rest, counters) | roles
    if "z" not in roles:
        roles["z"] = _unnamed_heights(block, roles, rest)
    elif "x" not in roles and rest and "z" not in given:
        raise _undecided(block, "z", every)  # The names may be the words of a matrix's title.
    block.check_numbers(list(roles.values()))
    return roles, len(roles) > known and len(every) > 1
