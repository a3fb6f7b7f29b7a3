"""Parses TOML, explains its syntax errors in plain words, and brings keys to one spelling."""

import numbers
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.spelling import folded
from medreport.core.text import shortened
from medreport.design.outline import STRING
from medreport.keys.key import Fault, KeyPath
from medreport.keys.values import COMMA, UNICODE_MINUS, TypedFloat

_MOST_REPORTED = 20
# Tried in order on the line, with its strings and comment taken out.
_CAUSES = {
    "[“”„‘’«»]": (
        "These are curly quotes, as word processors type them.",
        'Retype them as straight quotes (").',
    ),
    r"[−–—‐‑]\s*[\d.]": UNICODE_MINUS,
    "[\u00a0\u2000-\u200b\u202f\u3000\ufeff]": (
        "The line holds a non-breaking or invisible space.",
        "Retype its spaces.",
    ),
    r"=\s*[+-]?[\d.]+,\d": COMMA,
    r"=\s*[+-]?\.\d": ("A number needs a digit before its point.", "Write 0.05, not .05."),
    r"=\s*[+-]?[\d.]+\s*%": ("A percentage needs quotes.", 'Write "80%" or 0.8.'),
    r"=\s*\d+[/.]\d+[/.]\d+": ("This is not a TOML date.", "Write it as in 2026-12-21."),
    r"=\s*\d+:\d+\s*$": ("A ratio must name its arms.", "Write { control = 1, treated = 2 }."),
    r"=\s*$": ("The key has no value.", "Give it one, or remove the line."),
    r"=\s*\[?\s*[^\W\d]": ("Text needs quotes.", 'Put it in straight double quotes (").'),
    r"^\s*[\w.]+\s*:": ("A key is followed by =, not by a colon.", "Write key = value."),
}
_DUPLICATE = (
    "This is a duplicate: the key or table is already given above.",
    "Keep one of the two.",
)
_BACKSLASH = ("A backslash inside double quotes starts an escape.", "Use 'single quotes' here.")
TOO_DEEP = (f"It is nested deeper than the limit of {limits.NESTING} levels.", "Flatten it.")


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """Parse the file, or report each syntax error that does not follow from an earlier one."""
    lines = re.split(r"\r\n|\n|\r", text)
    problems: list[Problem] = []
    while len(problems) < _MOST_REPORTED:
        try:
            content = tomllib.loads("\n".join(lines), parse_float=TypedFloat)
        except ValueError as error:
            position = re.search(r"at line (\d+)", str(error))
            line = int(position[1]) if position else _last_line_with_text(lines)
            cause = _cause(str(error), lines[line - 1])
            typed = shortened(lines[line - 1].strip(), 80)
            if cause or not problems:
                problems.append(Problem(*(cause or _invalid(error)), file, line, typed))
            if not cause or typed.startswith("[") or not typed:
                break
            lines[line - 1] = ""
        else:
            if not problems:
                return content
            break
    raise InputError(*problems)


def _cause(message: str, line: str) -> tuple[str, str] | None:
    if re.search("overwrite|twice|Duplicate|immutable|redefine", message):
        return _DUPLICATE
    if re.search("Unescaped|hex value", message):
        return _BACKSLASH
    if re.search(r'"[^"]*[”“]\s*[,\]}]?\s*(#.*)?$', line[:2000]) and line.count('"') % 2:
        return next(iter(_CAUSES.values()))
    code = re.sub(STRING, '""', line[:2000]).partition("#")[0]
    return next((cause for typo, cause in _CAUSES.items() if re.search(typo, code)), None)


def _invalid(error: ValueError) -> tuple[str, str]:
    reason = re.split(r" \(at |:", str(error))[0]
    remedy = "Write each line as key = value, with text in quotes and every bracket closed."
    return f"This is not valid TOML: {reason[0].lower()}{reason[1:]}.", remedy


def _last_line_with_text(lines: list[str]) -> int:
    return max((number for number, line in enumerate(lines, 1) if line.strip()), default=1)


def normalized(value: Any, faults: list[Fault], path: KeyPath = ()) -> Any:
    """Return a copy with folded keys and plain numbers. A key whose value is None is left out."""
    if len(path) > limits.NESTING:
        faults.append(Fault(path[:2], *TOO_DEEP))
        return None
    if isinstance(value, list | tuple):
        return [normalized(item, faults, (*path, index)) for index, item in enumerate(value)]
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, int | float):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if not isinstance(value, Mapping):
        return value
    table: dict[str, Any] = {}
    for key, item in value.items():
        name = folded(str(key))
        if name in table:
            rule = "This is a duplicate: the key is given twice, in different spellings."
            faults.append(Fault((*path, name), rule, "Keep one of the two."))
        if item is not None:
            table[name] = normalized(item, faults, (*path, name))
    return table
