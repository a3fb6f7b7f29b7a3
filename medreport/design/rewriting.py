"""Changes a design's text as little as possible, so that its comments and order survive."""

import contextlib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit

from medreport.core.plain import flattened, value_at
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.outline import TomlStatement, statements
from medreport.design.syntax import normalized
from medreport.keys.key import KeyPath
from medreport.keys.values import TypedFloat

Content = dict[str, Any]

_KEPT_INLINE = {*ARM_NAMES, "low", "high"}
_LONGEST_LINE = 80


def content_of(text: str) -> Content:
    content: Content = normalized(tomllib.loads(text, parse_float=TypedFloat), [])
    return content


def rewritten(text: str, content: Content, removed: Sequence[KeyPath] = ()) -> str:
    """Return the text of `content`, with every line of `text` that still holds.

    `removed` are entries that left a list of tables. Their lines go first, so that the later
    entries keep their own comments.
    """
    line_break = "\r\n" if "\r\n" in text else "\n"
    lines = re.sub("\r\n?", "\n", text)
    lines += "" if lines.endswith("\n") or not lines else "\n"
    if _same(before := content_of(lines), content):
        return text
    lines = _without(lines, *removed)
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if _same(content_of(changed := _reconciled(lines, content)), content):
            return changed.replace("\n", line_break)
    # An unusual layout may have no place for a new key. The changed tables are then written anew.
    tables = [(name,) for name in before if not _same(before[name], content.get(name))]
    return _reconciled(_without(lines, *tables), content).replace("\n", line_break)


def _same(first: object, second: object) -> bool:
    """Compare by text, in which true is not 1, and nan equals itself."""
    texts = ({path: repr(leaf) for path, leaf in flattened(each)} for each in (first, second))
    return next(texts) == next(texts)


def _within(path: KeyPath, outer: KeyPath) -> bool:
    return path[: len(outer)] == outer


def _without(text: str, *paths: KeyPath) -> str:
    for each in reversed(list(statements(text))) if paths else ():
        if any(_within(each.path, path) for path in paths):
            text = text[: each.start] + text[each.end :]
    return text


def _reconciled(text: str, content: Content) -> str:
    before, kept = content_of(text), list[KeyPath]()
    found = list(statements(text))
    for each in reversed(found):
        new = value_at(content, *each.path)
        if new is None or not (each.value or isinstance(new, Mapping)):
            text = text[: each.start] + text[each.end :]
        elif each.value:
            kept.append(each.path)
            if not _same(value_at(before, *each.path), new):
                text = text[: each.value.start] + _written(new) + text[each.value.stop :]
    headers = {each.path for each in found if not each.value}
    for path, value in _missing(content, (), set(kept), headers):
        text = _with_statement(text, path, value)
    return text


def _missing(
    value: Any, path: KeyPath, kept: set[KeyPath], headers: set[KeyPath]
) -> Iterator[tuple[KeyPath, Any]]:
    """Yield each statement that the text lacks. A header has the value None."""
    if path in kept:
        return
    begun = any(_within(other, path) for other in (*kept, *headers))
    is_entry, is_top = bool(path) and isinstance(path[-1], int), len(path) == 1
    if isinstance(value, Mapping):
        if not (begun or is_top or is_entry or set(value) - _KEPT_INLINE) and path:
            yield path, value
            return
        if not begun and (is_top or is_entry):
            yield path, None
        for name, item in value.items():
            yield from _missing(item, (*path, name), kept, headers)
    elif (begun or is_top) and _is_list_of_tables(value):
        for position, item in enumerate(value):
            yield from _missing(item, (*path, position), kept, headers)
    else:
        yield path, value


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, Mapping) for v in value)


def _with_statement(text: str, path: KeyPath, value: Any) -> str:
    found = list(statements(text))
    if value is None:
        names = _dotted([part for part in path if isinstance(part, str)])
        siblings = [each for each in found if path[1:] and _within(each.path, path[:-1])]
        at = siblings[-1].end if siblings else len(text)
        return f"{text[:at]}\n{f'[[{names}]]' if path[1:] else f'[{names}]'}\n{text[at:]}"
    holders = [each.path for each in found if not each.value and _within(path, each.path)]
    table = max(holders, key=len, default=())
    at = _end_of(table, found)
    return f"{text[:at]}{_dotted(path[len(table) :])} = {_written(value)}\n{text[at:]}"


def _end_of(table: KeyPath, found: Sequence[TomlStatement]) -> int:
    return max((each.end for each in found if each.table == table), default=0)


def _dotted(path: Sequence[str | int]) -> str:
    return ".".join(tomlkit.key(str(part)).as_string() for part in path)


def _written(value: Any) -> str:
    if isinstance(value, TypedFloat):
        return value.typed
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted([name])} = {_written(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        items = list(map(_written, value))
        if len(line := f"[{', '.join(items)}]") <= _LONGEST_LINE:
            return line
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, str):  # tomlkit writes one control character in a form of TOML 1.1.
        return '"' + "\\u001b".join(_quoted(part) for part in value.split("\x1b")) + '"'
    return str(tomlkit.item(value).as_string())


def _quoted(text: str) -> str:
    return tomlkit.string(text).as_string()[1:-1]
