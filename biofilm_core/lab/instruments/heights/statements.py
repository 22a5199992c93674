"""What the lines above a table state, as in `# Width: 12 µm` or `scale = 500 nm per count`."""

import re
from typing import NamedTuple

from biofilm_core.lab.instruments.heights.headings import is_other_unit, length_unit, role_of, words

_LINE = re.compile(
    r"[\s#%/\",;]*(?:1 (?=count))?([^\W\d][^:=,;\t]{0,60})[:=,;\t][\s:=,;\"]*(.{1,200}?)[\s,;\"]*"
)
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})(?:\s*[^\W\d]*\s*[x×]\s*({_NUMBER}))?(.*)")
_SPACING = r"(pixel (size|spacing|pitch)|(sample )?spacing|step( size)?|sampling interval)"
_LENGTHS = {
    "width": r"(scan )?width|x (length|size|range)",
    "height": r"(scan )?height|y (length|size|range)",
    "size": r"(scan|image) (size|area)",
    "pixel": rf"{_SPACING}|xy calibration",
    "dx": rf"dx|x {_SPACING}|{_SPACING} x|pixel width",
    "dy": rf"dy|y {_SPACING}|{_SPACING} y|pixel height",
    "scale": r"(z|height) scale( factor)?|counts?|lsb",
}
_COUNTS = {"rows": r"n?rows|vertical", "columns": r"n?col(umn)?s|horizontal"}
_UNITS = {
    "z": r"(values?|z|heights?|data) units?|units? z",
    "x": r"(lateral|x|xy|position) units?|units? x",
    "both": r"units?",
}


class Stated(NamedTuple):
    """Lengths are in µm."""

    channel: str = ""
    other_unit: str = ""
    height_unit: float | None = None
    position_unit: float | None = None
    pixel: tuple[float, float] | None = None
    """Along y and x."""
    size: tuple[float, float] | None = None
    shape: tuple[int, int] | None = None
    """Rows and columns."""
    unused_scale: str = ""
    """A line that mentions a factor, without saying what it applies to."""


def _lengths(key: str, value: str) -> list[float]:
    """Of `2 µm` or `2 x 4 µm`. The unit may also stand in the key."""
    match = _AMOUNT.fullmatch(value)
    if not match or re.search(r"\d", match[3]):
        return []
    unit = length_unit(match[3]) or length_unit(key) or 0
    numbers = [float(number.replace(",", ".")) for number in match.group(1, 2) if number]
    return [number * unit for number in numbers] if unit and all(numbers) else []


def _is_factor(value: str) -> bool:
    number = re.match(_NUMBER, value)
    if number is None:
        return False
    return float(number[0].replace(",", ".")) != 1 or bool(length_unit(value))


def stated_in(lines: list[str]) -> Stated:
    lengths, units, channel, unused = dict[str, list[float]](), dict[str, str](), "", ""
    counts = dict[str, int]()
    for match in filter(None, map(_LINE.fullmatch, lines)):
        key, value = " ".join(words(re.sub(r"[(\[].*", "", match[1]))), match[2]
        kind = next((kind for kind, known in _LENGTHS.items() if re.fullmatch(known, key)), "")
        if per := re.search(r"(?i)(per |/ ?)(?:(count|bit|lsb|level)|sample|pixel|px)\b", value):
            kind = "scale" if per[2] else kind or "pixel"
        if kind and (found := _lengths(match[1], value)):
            lengths[kind] = found
        elif re.search(r"\b(scale|scaling|factor|multiplier)\b", key) and _is_factor(value):
            unused = f"{match[1].strip()}: {value}"
        units |= {kind: value for kind, known in _UNITS.items() if re.fullmatch(known, key)}
        if value.isdecimal():
            counts |= {kind: int(value) for kind, p in _COUNTS.items() if re.fullmatch(p, key)}
        content = key in ("data type", "output image data") and role_of(value) in ("z", "other")
        channel = value if key == "channel" or content else channel
    z_unit, x_unit = (units.get(role, units.get("both", "")) for role in "zx")
    scale = lengths.get("scale", [None])[0]
    along_x = lengths.get("dx") or lengths.get("pixel")
    along_y = lengths.get("dy") or lengths.get("pixel") or along_x
    if len(both := lengths.get("size", [])) == 2:
        lengths = {"width": both[:1], "height": both[1:]} | lengths
    sized = {"width", "height"} <= lengths.keys()
    return Stated(
        channel,
        z_unit * (is_other_unit(z_unit) and not scale),
        scale or (None if unused else length_unit(z_unit)),  # The factor may belong to it.
        length_unit(x_unit),
        (along_y[-1], along_x[0]) if along_x and along_y else None,
        (lengths["height"][0], lengths["width"][0]) if sized else None,
        (counts["rows"], counts["columns"]) if len(counts) == 2 else None,
        unused,
    )
