"""Fonts that have every character of a figure's text, or a note that there are none."""

import contextlib
import difflib
import importlib
import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import cbook, font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

SHIPPED = "DejaVu Sans"
"""It comes with matplotlib, and has all of this package's own symbols."""
_NO_REAL_GLYPHS = ("Last Resort", "cm", "STIXNonUnicode", "STIXSize")
# A ligature makes a PDF embed its font twice, which is slow, and splits the word in an editor.
_NO_LIGATURES = ("-liga",)
_COMMON = frozenset([10, *range(32, 127), *map(ord, "±²³µ·°×Ĉαβγδελνστμ–‘’“”…₀₁←↑→↓↖↗↘↙−≤≥")])


@cache
def _add_new_fonts() -> None:
    """Matplotlib's own list is made once, and lacks all fonts that were installed since."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError):  # Bitmap fonts cannot be used.
            fontManager.addfont(path)


def _installed() -> dict[str, str]:
    names = sorted(fontManager.get_font_names(), key=lambda name: ("Sans" not in name, name))
    return {name.lower(): name for name in names if not name.startswith(_NO_REAL_GLYPHS)}


@cache
def _characters(family: str) -> frozenset[int]:
    faces = (font for font in fontManager.ttflist if font.name == family)
    plain = min(
        faces, key=lambda font: (font.style != "normal", font.weight not in (400, "normal"))
    )
    try:
        return frozenset(FT2Font(plain.fname, face_index=plain.index).get_charmap())
    except (OSError, RuntimeError):  # It has been removed since matplotlib listed it.
        return frozenset()


@cache
def _first_choice(wanted: str) -> tuple[str, tuple[str, ...]]:
    if wanted.lower() not in _installed():
        _add_new_fonts()
    if found := _installed().get(wanted.lower()):
        return found, ()
    near = difflib.get_close_matches(wanted, list(_installed().values()), 1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return SHIPPED, (f"The font {wanted} is not installed, so figures use {SHIPPED}.{hint}",)


@cache
def _supplying(lacking: frozenset[int]) -> tuple[tuple[str, ...], frozenset[int]]:
    """Few fonts that have those characters between them, and the characters that none has."""
    if lacking <= _characters(SHIPPED):
        return (SHIPPED,) * bool(lacking), frozenset()
    _add_new_fonts()
    offers = {name: _characters(name) & lacking for name in (SHIPPED, *_installed().values())}
    chosen = []
    while offers[best := max(offers, key=lambda name: len(offers[name] & lacking))] & lacking:
        chosen.append(best)
        lacking -= offers[best]
    return tuple(chosen), lacking


@cache
def _lean_font() -> tuple[Path, TemporaryDirectory[str]]:
    """The shipped font with only its `_COMMON` characters, in a folder that lasts until exit."""
    from fontTools import subset

    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    folder, cutter = TemporaryDirectory(prefix="biofilm-"), subset.Subsetter(options)
    path = Path(folder.name) / "lean.ttf"
    with subset.load_font(fontManager.findfont(FontProperties(family=[SHIPPED])), options) as font:
        cutter.populate(unicodes=_COMMON)
        cutter.subset(font)
        font.save(path)
    return path, folder


def prepare_embedding() -> None:
    """Before forking: each fork would do this again, and leave its font's folder behind."""
    importlib.import_module("matplotlib.backends.backend_pdf")
    _lean_font()


@contextlib.contextmanager
def quick_to_embed(figure: Figure) -> Iterator[None]:
    """Each PDF cuts its font out of the whole file anew, which takes as long as all the drawing."""
    fonts = [(text.get_fontproperties(), text.get_text()) for text in figure.findobj(Text)]
    plain = [
        font
        for font, text in fonts
        if (font.get_family(), font.get_style(), font.get_weight(), font.get_file())
        == ([SHIPPED], "normal", "normal", None)
        and _COMMON.issuperset(map(ord, text))
        and not cbook.is_math_text(text)
    ]
    for font in plain:
        font.set_file(_lean_font()[0])
    try:
        yield
    finally:
        for font in plain:
            font.set_file(None)


def apply(figure: Figure, font: str, size: float, scale: float) -> list[str]:
    """Text that is not of the plain `size` was sized for the usual one, and is scaled."""
    texts: list[Text] = list(dict.fromkeys(figure.findobj(Text)))
    written = {sign for text in texts for sign in text.get_text()} | set("0123456789.−×")
    needed = frozenset(ord(sign) for sign in written if unicodedata.category(sign) not in "CcCf")
    first, notes = _first_choice(font)
    others, lacking = _supplying(needed - _characters(first))
    for text in texts:
        text.set_fontfamily([first, *others])
        text.set_fontfeatures(_NO_LIGATURES)
        if (own := text.get_fontproperties().get_size_in_points()) != size:
            text.set_fontsize(own * scale)
    if not lacking:
        return list(notes)
    signs = " ".join(map(chr, sorted(lacking)[:12])) + " …" * (len(lacking) > 12)
    return [
        *notes,
        f"No installed font has {signs}, so PNG and PDF figures show boxes there. Install one "
        "that does, such as Noto, and draw them again.",
    ]
