"""Finds where each key stands in a text, which neither TOML library reports."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from medreport.core.spelling import folded
from medreport.keys.key import KeyPath

STRING = "|".join(
    [
        r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)',
        r"'''.*?(?:'{3,5}|\Z)",
        r'"(?:[^"\\\n]|\\[^\n])*"?',
        r"'[^'\n]*'?",
    ]
)
_TOKEN = re.compile(rf"{STRING}|#[^\n]*|[\[\]{{}}=,.\n]|[^\s\[\]{{}}=,.#\"']+", re.DOTALL)


@dataclass
class Outline:
    """The lines of a TOML text's keys. It tolerates invalid TOML, and stops at `depth_limit`."""

    lines: dict[KeyPath, int] = field(default_factory=dict)
    too_deep_at: int | None = None

    def line_of(self, path: KeyPath) -> int | None:
        """Return the key's line. For an absent key, return that of the nearest table around it."""
        path = tuple(folded(part) if isinstance(part, str) else part for part in path)
        enclosing = (path[:length] for length in range(len(path), 0, -1))
        return next((self.lines[part] for part in enclosing if part in self.lines), None)

    def note(self, path: KeyPath, line: int) -> None:
        for length in range(1, len(path) + 1):
            self.lines.setdefault(path[:length], line)


def outline(text: str, depth_limit: int) -> Outline:
    result = Outline()
    entries: Counter[KeyPath] = Counter()  # How often each [[table]] has appeared.
    table: KeyPath = ()
    value: KeyPath | None = None  # The path of the value being read; None while reading a key.
    brackets: list[tuple[str, KeyPath]] = []
    words: list[str] = []
    header_brackets, line = 0, 1
    for match in _TOKEN.finditer(text):
        token = match.group()
        if token == "\n" and not brackets:
            value, words, header_brackets = None, [], 0
        elif token in "}]" and brackets:
            value, words = brackets.pop()[1], []
        elif value is not None:
            if token in "{[":
                result.note(value, line)
                brackets.append((token, value))
                value = (*value, 0) if token == "[" else None
            elif token == "," and brackets:
                position = value[-1]
                value = (*value[:-1], position + 1) if isinstance(position, int) else None
        elif token == "[":
            header_brackets += 1
        elif token == "]" and words:
            table, words = _header_path(words, header_brackets > 1, entries), []
            result.note(table, line)
        elif token == "=" and words:
            value, words = (*(brackets[-1][1] if brackets else table), *words), []
            result.note(value, line)
        elif token[0] not in "#.,\n]}{=":
            words.append(folded(_unquoted(token)))
        if max(len(words), len(brackets), len(value or ())) > depth_limit:
            result.too_deep_at = line
            break
        line += token.count("\n")
    return result


@dataclass(frozen=True)
class TomlStatement:
    """A table's header, or a key with its value. Positions are in the text."""

    path: KeyPath
    table: KeyPath
    start: int
    end: int
    """It spans whole lines, with any comment that ends the last."""
    value: slice | None
    """None for a header."""


def statements(text: str) -> Iterator[TomlStatement]:
    """The text must be valid TOML, and end with a line break."""
    entries: Counter[KeyPath] = Counter()
    table: KeyPath = ()
    tokens: list[re.Match[str]] = []
    start = depth = 0
    for match in _TOKEN.finditer(text):
        token = match.group()
        depth += (token in "[{") - (token in "]}")
        if token[0] not in "#\n":
            tokens.append(match)
        if token != "\n" or depth:
            continue
        texts = [each.group() for each in tokens]
        name_ends = texts.index("=") if "=" in texts else len(texts)
        words = [folded(_unquoted(word)) for word in texts[:name_ends] if word not in "[]."]
        if "=" in texts:
            value = slice(tokens[name_ends + 1].start(), tokens[-1].end())
            yield TomlStatement((*table, *words), table, start, match.end(), value)
        elif words:
            table = _header_path(words, texts[1] == "[", entries)
            yield TomlStatement(table, table, start, match.end(), None)
        start, tokens = match.end(), []


def _header_path(words: list[str], repeated: bool, entries: Counter[KeyPath]) -> KeyPath:
    path: KeyPath = ()
    for position, word in enumerate(words, 1):
        path += (word,)
        if repeated and position == len(words):
            entries[path] += 1
        if path in entries:
            path += (entries[path] - 1,)
    return path


def _unquoted(token: str) -> str:
    try:
        return str(tomllib.loads(f"key = {token}")["key"]) if token[0] in "\"'" else token
    except tomllib.TOMLDecodeError:
        return token
