"""Inline HTML as the runs and fields of a Word paragraph."""

import re
import zlib
from collections.abc import Iterator
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn

from medreport.report.tables import Element

_EFFECTS = {
    **dict.fromkeys(["b", "strong", "th"], "bold"),
    **dict.fromkeys(["i", "em", "code"], "italic"),
    "sub": "subscript",
    "sup": "superscript",
}
Piece = tuple[str, frozenset[str], Element | None]


def write_inline(paragraph: Any, element: Element) -> None:
    pieces, after_space = list(_pieces(element, frozenset())), True
    while pieces and not pieces[-1][0].strip(" "):
        pieces.pop()
    for position, (text, effects, source) in enumerate(pieces, 1):
        text = text.lstrip(" ") if after_space else text
        text = text.rstrip(" ") if position == len(pieces) else text
        if not text:
            continue
        after_space = text[-1] in " \n"
        if source is None:
            _run(paragraph, text, effects)
        elif source.get("data-sequence"):
            _caption_label(paragraph, text, effects, source)
        else:
            add_field(
                paragraph,
                f"REF {_bookmark(source.get('href')[1:])} \\h \\* MERGEFORMAT",
                text,
                effects,
            )


def add_field(
    paragraph: Any, instruction: str, text: str, effects: frozenset[str] = frozenset()
) -> None:
    field = OxmlElement("w:fldSimple", {qn("w:instr"): f" {instruction} "})
    field.append(_run(paragraph, text, effects).element)
    paragraph._p.append(field)


def _pieces(element: Element, effects: frozenset[str]) -> Iterator[Piece]:
    if not isinstance(element.tag, str):
        return
    if element.tag in _EFFECTS:
        effects |= {_EFFECTS[element.tag]}
    if "meaning" in element.classes:
        effects |= {"italic"}
    if element.tag == "br":
        yield "\n", effects, None
    elif element.get("data-sequence") or re.match("#(table|figure)-", element.get("href", "")):
        yield element.text_content(), effects, element
    else:
        yield element.text or "", effects, None
        for child in element:
            yield from _pieces(child, effects)
            yield child.tail or "", effects, None


def _run(paragraph: Any, text: str, effects: frozenset[str]) -> Any:
    run = paragraph.add_run(text)
    for effect in sorted(effects):
        setattr(run.font, effect, True)
    return run


def _caption_label(paragraph: Any, text: str, effects: frozenset[str], source: Element) -> None:
    """A numbered field in a bookmark, so that Word can renumber captions and their references."""
    name, kind = _bookmark(source.get("data-target", "")), source.get("data-sequence")
    identity = {qn("w:id"): name.removeprefix("_Ref")}
    paragraph._p.append(OxmlElement("w:bookmarkStart", identity | {qn("w:name"): name}))
    _run(paragraph, text[: len(kind) + 1], effects)
    add_field(paragraph, f"SEQ {kind} \\* ARABIC", text[len(kind) + 1 :], effects)
    paragraph._p.append(OxmlElement("w:bookmarkEnd", identity))


def _bookmark(target: str) -> str:
    return f"_Ref{zlib.crc32(target.encode()) % 10**9}"
