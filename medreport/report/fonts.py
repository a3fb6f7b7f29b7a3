"""The bundled fonts, and what happens to a character that they lack."""

import contextlib
import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

FOLDER = Path(matplotlib.get_data_path(), "fonts", "ttf")
FIGURE_FONT = "DejaVuSans.ttf"
FIGURE_FAMILY = "medreport figure"
# Private family names, so that a system font of the same name cannot take their place.
FACES = {
    "STIXGeneral.ttf": ("medreport text", "normal", "normal"),
    "STIXGeneralBol.ttf": ("medreport text", "bold", "normal"),
    "STIXGeneralItalic.ttf": ("medreport text", "normal", "italic"),
    "STIXGeneralBolIta.ttf": ("medreport text", "bold", "italic"),
}
SCHEME = "medreport-font:"


def font_rules() -> str:
    faces = [*FACES.items()]
    faces += [
        (FIGURE_FONT, (family, "normal", "normal"))
        for family in ("medreport fallback", FIGURE_FAMILY)
    ]
    return "".join(
        f'@font-face {{ font-family: "{family}"; font-weight: {weight}; font-style: {style}; '
        f'src: url("{SCHEME}{file}"); }}\n'
        for file, (family, weight, style) in faces
    )


def bundled_font(url: str) -> bytes | None:
    file = url.removeprefix(SCHEME)
    known = url.startswith(SCHEME) and file in (*FACES, FIGURE_FONT)
    return (FOLDER / file).read_bytes() if known else None


@cache
def _characters(path: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):  # Not every font file can be read.
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()


@cache
def _system_fonts() -> list[str]:
    # A last-resort font claims every character, and draws a box for each.
    return sorted(
        path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()
    )


@cache
def font_with(character: str) -> str | None:
    """The path of a font that has the character: a bundled one if possible."""
    bundled = [str(FOLDER / file) for file in (FIGURE_FONT, "STIXGeneral.ttf")]
    code = ord(character)
    found = next((path for path in bundled if code in _characters(path)), None)
    return found or next((path for path in _system_fonts() if code in _characters(path)), None)


@cache
def _text_face(bold: bool) -> FT2Font:
    return FT2Font(str(FOLDER / ("STIXGeneralBol.ttf" if bold else "STIXGeneral.ttf")))


@cache
def _advance(character: str, bold: bool) -> float:
    face = _text_face(bold)
    if not face.get_char_index(ord(character)):
        return 1.0
    face.set_size(1, 72)
    return float(face.load_char(ord(character)).linearHoriAdvance) / 65536


def text_width(text: str, bold: bool = False) -> float:
    """In ems of the text face, which is close to Times."""
    return sum(_advance(character, bold) for character in text)


def missing_characters(text: str) -> list[str]:
    """The visible characters that no font on this computer has."""
    return sorted(
        character
        for character in set(text)
        if not character.isascii()
        and unicodedata.category(character) not in ("Cf", "Zs")
        and "VARIATION SELECTOR" not in unicodedata.name(character, "")
        and not font_with(character)
    )


def code_point(character: str) -> str:
    return f"U+{ord(character):04X}"


def with_missing_marked(text: str) -> str:
    """The text with a character's number where it would otherwise print as a blank."""
    return text.translate({ord(c): f"[{code_point(c)}]" for c in missing_characters(text)})
