"""A scan's units, from the file and from the keys. Where both speak, they must agree."""

import math

from biofilm_core.core.schema import KeyProblem
from biofilm_core.core.units import Quantity, has_unit
from biofilm_core.lab.instruments.heights.samples import Scan
from biofilm_core.spec.surface import Roughness

AGREEMENT = 0.01
_UNIT = Quantity("µm", 1e-12, 1e7)


def _unit(surface: Roughness, key: str) -> float | None:
    """In µm, of `nm` or `500 nm`."""
    if not (text := getattr(surface, key)):
        return None
    try:
        return float(_UNIT.parse(text if has_unit(text) else f"1 {text}") or 0)
    except ValueError:
        allowed = "a unit such as um, or a length such as 500 nm"
        raise KeyProblem(key, f"got {text}; allowed: {allowed}") from None


def _spacings(scan: Scan, surface: Roughness) -> tuple[float, float] | None:
    (dy, dx), known = scan.spacings or (1.0, 1.0), scan.placed
    if unit := _unit(surface, "position_unit"):
        if not scan.spacings:
            raise ValueError("has no positions for position_unit; give roughness.pixel_size")
        if not known:
            dy, dx, known = dy * unit, dx * unit, True
        elif not math.isclose(unit, scan.position_unit or 0):
            raise ValueError(
                f"states a spacing of {dx:g} µm, in another unit than position_unit: "
                + surface.position_unit
            )
    # Keys speak of the file's own samples, and uneven ones have been interpolated more finely.
    finer_y, finer_x = (
        max(new - 1, 1) / max(old - 1, 1)
        for new, old in zip(scan.heights.shape, scan.samples.shape, strict=True)
    )
    if surface.pixel_size_y and len(scan.heights) == 1:
        raise ValueError("is a profile, so pixel_size_y means nothing for it")
    for key, stated in (("pixel_size", dx * finer_x), ("pixel_size_y", dy * finer_y)):
        if known and (given := getattr(surface, key)) and abs(stated / given - 1) > AGREEMENT:
            raise ValueError(f"states a spacing of {stated:g} µm, which contradicts {key}")
    # Beside positions or a TIFF's scale, released studies may give pixel_size for x alone.
    square = surface.pixel_size and not surface.pixel_size_y and len(scan.heights) > 1
    if known and scan.headed and square and abs(dy / dx - 1) > AGREEMENT:
        raise ValueError(f"states pixels of {dx:g} × {dy:g} µm, which contradicts pixel_size")
    if surface.pixel_size:
        dy, dx = dy / dx * surface.pixel_size / finer_x, surface.pixel_size / finer_x
    elif not known:
        return None
    return surface.pixel_size_y / finer_y if surface.pixel_size_y else dy, dx


def scales_of(scan: Scan, surface: Roughness) -> tuple[float | None, tuple[float, float] | None]:
    """In µm: the unit of its heights, and its spacings along y and x. None if nothing says."""
    unit = _unit(surface, "height_unit")
    if unit and scan.height_unit and not math.isclose(unit, scan.height_unit):
        raise ValueError(
            f"states another unit ({scan.height_unit:g} µm) than height_unit: {surface.height_unit}"
        )
    return unit or scan.height_unit, _spacings(scan, surface)
