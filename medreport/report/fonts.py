"""The bundled fonts, and what happens to a character that they lack."""

import contextlib
import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fontTools.ttLib import TTFont

from medreport.core.text import steers_layout


def _matplotlib_fonts() -> Path:
    """Return the folder of Matplotlib's fonts, if possible without its slow import."""
    package = find_spec("matplotlib")
    if package and package.origin:
        folder = Path(package.origin).with_name("mpl-data") / "fonts" / "ttf"
        if folder.is_dir():
            return folder
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf")


FOLDER = _matplotlib_fonts()
_TEXT_FONT, _BOLD_FONT = "STIXGeneral.ttf", "STIXGeneralBol.ttf"
_ITALIC_FONT, _BOLD_ITALIC_FONT = "STIXGeneralItalic.ttf", "STIXGeneralBolIta.ttf"
FIGURE_FONT = "DejaVuSans.ttf"
FIGURE_FAMILY = "medreport figure"
# The family names are our own, so that no system font can take the place of a bundled one.
_FACES = [
    (_TEXT_FONT, "medreport text", "normal", "normal"),
    (_BOLD_FONT, "medreport text", "bold", "normal"),
    (_ITALIC_FONT, "medreport text", "normal", "italic"),
    (_BOLD_ITALIC_FONT, "medreport text", "bold", "italic"),
    (FIGURE_FONT, "medreport fallback", "normal", "normal"),
    (FIGURE_FONT, FIGURE_FAMILY, "normal", "normal"),
]
FILES_BY_URL = {f"medreport-font:{file}": FOLDER / file for file, *_ in _FACES}
FONT_RULES = "".join(
    f'@font-face {{ font-family: "{family}"; font-weight: {weight}; font-style: {style}; '
    f'src: url("medreport-font:{file}"); }}\n'
    for file, family, weight, style in _FACES
)


@cache
def _advances(file: str) -> dict[str, float]:
    """Return the width in ems of each character of a bundled font."""
    with TTFont(FOLDER / file, lazy=True) as font:
        # The glyphs get numbers for names, because reading their real names is slow.
        font.setGlyphOrder(list(map(str, range(font["maxp"].numGlyphs))))
        metrics, em = font["hmtx"].metrics, font["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with contextlib.suppress(OSError, RuntimeError):  # Not every font file can be read.
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()


@cache
def _system_fonts() -> list[str]:
    from matplotlib import font_manager

    # A last-resort font claims every character, and draws a box for each.
    paths = font_manager.findSystemFonts()
    return sorted(path for path in paths if "lastresort" not in path.lower())


@cache
def font_with(character: str) -> str | None:
    """Return the path of a font that has the character, preferring a bundled font."""
    for file in (FIGURE_FONT, _TEXT_FONT):
        if character in _advances(file):
            return str(FOLDER / file)
    return next((path for path in _system_fonts() if ord(character) in _characters(path)), None)


def text_width(text: str, bold: bool = False) -> float:
    """Return the width in ems in the text font, which is close to Times."""
    advances = _advances(_BOLD_FONT if bold else _TEXT_FONT)
    return sum(advances.get(character, 1.0) for character in text)


def figure_font_covers(text: str) -> bool:
    return all(character == "\n" or character in _advances(FIGURE_FONT) for character in text)


def figure_advance(character: str) -> float:
    """Return a character's width in ems in a figure. For a system font it is an estimate."""
    if (advance := _advances(FIGURE_FONT).get(character)) is not None:
        return advance
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0
    return 1.0 if unicodedata.east_asian_width(character) in "WF" else 0.8


def missing_characters(text: str) -> list[str]:
    """Return the visible characters that no font on this computer has."""
    return sorted(
        character
        for character in set(text)
        if not character.isascii()
        and character not in _advances(_TEXT_FONT)
        and unicodedata.category(character) != "Zs"
        and not steers_layout(character)
        and not font_with(character)
    )


def lacking_in_bold(text: str) -> list[str]:
    """Return the characters that the text font has only in its normal weight."""
    return sorted(
        character
        for character in set(text)
        for normal, bold in ((_TEXT_FONT, _BOLD_FONT), (_ITALIC_FONT, _BOLD_ITALIC_FONT))
        if not character.isspace()
        and character in _advances(normal)
        and character not in _advances(bold)
    )


def code_point(character: str) -> str:
    return f"U+{ord(character):04X}"


def with_missing_marked(text: str) -> str:
    """Replace each character that no font has with its code point, such as [U+8A66]."""
    return text.translate({ord(c): f"[{code_point(c)}]" for c in missing_characters(text)})
