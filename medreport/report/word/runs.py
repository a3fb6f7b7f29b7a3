"""Inline HTML as the runs and fields of a Word paragraph."""

import contextlib
import re
import zlib
from collections.abc import Container, Iterator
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
"""Some text, its effects, and its element if it is a reference or a caption's number."""


def write_inline(paragraph: Any, element: Element, sections: Container[str]) -> None:
    """`sections` holds the ids of the headings that Word numbers."""
    pieces, after_space = list(_pieces(element, frozenset(), sections)), True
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
        elif (target := source.get("href")[1:]) in sections:
            word, space, number = text.rpartition("\xa0")
            if word:
                _run(paragraph, word + space, effects)
            add_field(paragraph, f"REF {_bookmark(target)} \\r \\h", number, effects)
        else:
            add_field(paragraph, f"REF {_bookmark(target)} \\h \\* MERGEFORMAT", text, effects)


def add_field(
    paragraph: Any, instruction: str, text: str, effects: frozenset[str] = frozenset()
) -> None:
    field = OxmlElement("w:fldSimple", {qn("w:instr"): f" {instruction} "})
    field.append(_run(paragraph, text, effects).element)
    paragraph._p.append(field)


@contextlib.contextmanager
def bookmarked(paragraph: Any, target: str) -> Iterator[None]:
    """Bookmark what is written inside the block, so that references to `target` lead to it."""
    name = _bookmark(target)
    identity = {qn("w:id"): name.removeprefix("_Ref")}
    paragraph._p.append(OxmlElement("w:bookmarkStart", identity | {qn("w:name"): name}))
    yield
    paragraph._p.append(OxmlElement("w:bookmarkEnd", identity))


def _is_reference(element: Element, sections: Container[str]) -> bool:
    address, _, target = element.get("href", "").partition("#")
    return not address and (target in sections or bool(re.match("(table|figure)-", target)))


def _pieces(element: Element, effects: frozenset[str], sections: Container[str]) -> Iterator[Piece]:
    if not isinstance(element.tag, str):
        return
    if element.tag in _EFFECTS:
        effects |= {_EFFECTS[element.tag]}
    if "meaning" in element.classes:
        effects |= {"italic"}
    if element.tag == "br":
        yield "\n", effects, None
    elif element.get("data-sequence") or _is_reference(element, sections):
        yield element.text_content(), effects, element
    else:
        yield element.text or "", effects, None
        for child in element:
            yield from _pieces(child, effects, sections)
            yield child.tail or "", effects, None


def _run(paragraph: Any, text: str, effects: frozenset[str]) -> Any:
    run = paragraph.add_run(text)
    for effect in sorted(effects):
        setattr(run.font, effect, True)
    return run


def _caption_label(paragraph: Any, text: str, effects: frozenset[str], source: Element) -> None:
    """Write a caption's number as a bookmarked field, so that Word can renumber it."""
    kind = source.get("data-sequence")
    with bookmarked(paragraph, source.get("data-target", "")):
        _run(paragraph, text[: len(kind) + 1], effects)
        add_field(paragraph, f"SEQ {kind} \\* ARABIC", text[len(kind) + 1 :], effects)


def _bookmark(target: str) -> str:
    return f"_Ref{zlib.crc32(target.encode()) % 10**9}"
