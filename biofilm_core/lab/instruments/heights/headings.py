"""What the name of a column or channel says: its role and its unit."""

import re

from biofilm_core.core.units import convert

_LENGTH = r"[pnumc]?m|[a-z]*(met(er|re)|micron|angstrom)s?|u?inch(es)?|uin|k?å"
_SPELLINGS = {"uin": "uinch", "å": "angstrom", "kå": "kiloangstrom"}
_FACTOR = re.compile(
    r"[(\[/] *[x×*]? *(?:10(?:\^|\*\*|(?=-))(-?\d\d?)"
    r"|(\d+\.?\d*(?:[eE][-+]?\d\d?)?)) *[^\W\d]+[)\]]?$"
)
_GARBLED_MICRO = re.compile(r"(?:Âµ|Î¼|[?\ufffd]{1,2})(?=m\b)")
"""What a wrong encoding makes of µ. No other prefix suffers so, and the rest would be metres."""
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_COUNTER = r"index|idx|i|n|no|nr|id|number|points?|samples?|rows?|pixels?|px|unnamed|time|t"
_VALIDITY = r"valid|validity|ok|good"
_OTHER = (
    r"intensit(y|ät|é)|brightness|reflect\w+|gr[ae]y|colou?r|phase|amplitude|deflection|friction"
    r"|current|voltage|potential|force|adhesion|modulus|stiffness|deformation|temperature|slope"
    r"|err(or)?|sd|std|stdev|sigma|uncertainty|snr|quality|confidence|flags?|mask|status|invalid"
    rf"|{_VALIDITY}"
)
_OTHER_UNIT = r"%|°C?|deg(rees?)?|rad|[mµun]?[VN]|[mµunp]A|k?Hz|[kMG]?Pa|m?s"
# The first match counts, so `Z position` is a height, and `Profile length` is none.
_ROLES = (
    ("other", _OTHER),
    ("z", r"z(sensor)?|heights?|elevation|depth|topo(graphy)?|höhe|hauteur|altura"),
    ("x", r"x"),
    ("y", r"y"),
    ("x", r"distance|position|pos|length|lateral"),
    ("z", r"h|profile"),
    ("counter", _COUNTER),
)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?<!\bk)(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W\d_]+", spaced.replace("µ", "u").replace("μ", "u"))


def is_length(word: str) -> bool:
    return len(found := words(word)) == 1 and bool(re.fullmatch(_LENGTH, found[0]))


def _factor(name: str) -> float:
    """As in `z (0.1 µm)` or `z [×10^-6 m]`."""
    if not (found := _FACTOR.search(name.translate(_RAISED))):
        return 1.0
    return float(f"1e{found[1]}" if found[1] else found[2])


def length_unit(name: str) -> float | None:
    """In µm, of `z (nm)`, `Height [µm]`, `x_um`, or a unit alone."""
    name = _GARBLED_MICRO.sub("µ", name)
    for word in reversed(words(re.sub(r"(?<=[(\[])in(?=[)\]])", "inch", name))):
        if is_length(word):
            return convert(_factor(name), _SPELLINGS.get(word, word), "µm") or None
    return None


def is_other_unit(unit: str) -> bool:
    """One that no height has. Counts and arbitrary units may be heights."""
    return bool(re.fullmatch(_OTHER_UNIT, unit.strip()))


def role_of(name: str) -> str:
    """x, y, z, `counter`, `other` for what is no part of the surface, or empty if unknown."""
    found = words(name)
    role = next((r for r, known in _ROLES if any(re.fullmatch(known, w) for w in found)), "")
    in_other_unit = any(map(is_other_unit, re.findall(r"[(\[]([^)\]]*)", name)))
    if role == "counter" and length_unit(name):  # Such as `Sample 3 (µm)`.
        return ""
    return "other" if in_other_unit and role != "counter" else role


def mark_of_holes(name: str) -> int | None:
    """The flag that a hole has in a column of this name."""
    found = words(name)
    if "invalid" in found or found == ["not", "valid"]:
        return 1
    return 0 if any(re.fullmatch(_VALIDITY, word) for word in found) else None


def named(wanted: str, names: list[str], first: int) -> list[int]:
    """The places of the names that a key's value fits best. A number counts from `first`."""
    if wanted.isdecimal():
        return [place for place in range(len(names)) if place == int(wanted) - first]
    sought = wanted.strip().casefold()
    whole = [place for place, name in enumerate(names) if name.casefold() == sought]
    part = re.compile(rf"(?<![^\W_]){re.escape(sought)}(?![^\W_])")
    return whole or [place for place, name in enumerate(names) if part.search(name.casefold())]


def listing(names: list[str], places: list[int] | range, first: int) -> str:
    """Such as `1 'x (mm)', 2 'z'`."""
    shown = [f"{p + first}" + f" {names[p][:40]!r}" * bool(names[p]) for p in places[:12]]
    return ", ".join(shown) + ", …" * (len(places) > 12)
