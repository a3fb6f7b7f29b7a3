"""Keeps the script short and narrow enough to print, and users' text inside its comments."""

import re
import textwrap
from collections.abc import Iterator

from medreport.core.text import printable

WIDTH = 100
_TOKENS = re.compile(r'"(?:\\.|[^"\\])*"|[(\[]|[)\]]|, |  # .*')


def comment(text: str, hanging: int = 0, width: int = WIDTH) -> str:
    """The text loses its own line breaks, so none of it can leave the comment."""
    lines = textwrap.wrap(
        printable(text), width - 2, subsequent_indent=" " * hanging, break_on_hyphens=False
    )
    return "\n".join(f"# {line}" for line in lines)


def without_comments(text: str) -> str:
    return re.sub(r"(?m)(^| )# .*", "", text)


def with_used_tools(text: str) -> str:
    """Drop each function that stands under a line `@@ NAME`, unless the script uses it."""
    before, *parts, _, after = re.split(r"(?m)^@@ (\w+)\n", text)
    tools, used = dict(zip(parts[::2], parts[1::2], strict=True)), set[str]()
    waiting = [before + after]
    while waiting:
        called = set(re.findall(r"(\w+)\(", without_comments(waiting.pop()))) & tools.keys() - used
        used |= called
        waiting += [tools[name] for name in called]
    return "\n".join([before, *(tool for name, tool in tools.items() if name in used), after])


def fitted_to_page(text: str) -> str:
    """The opening comment, which holds all the users' text, stays as it is."""
    opening, body = re.sub(r"\n{3,}", "\n\n", text).strip().split("\n\n", 1)
    body = re.sub(r"(?m)^( *)# .*(\n\1# .*)*", _filled, body)
    return "\n".join(
        [opening, "", *(part for line in body.split("\n") for part in _broken(line)), ""]
    )


def _filled(paragraph: re.Match[str]) -> str:
    start, words = f"{paragraph[1]}# ", re.sub(r"(?m)^ *# ", "", paragraph[0])
    return textwrap.fill(
        words, WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False
    )


def _broken(line: str) -> Iterator[str]:
    """Break a long line of code after a comma, in as few brackets as possible."""
    indent, opened, breaks = len(line) - len(line.lstrip()), list[int](), []
    for token in _TOKENS.finditer(line) if len(line) > WIDTH else ():
        if token[0].startswith("  #"):
            yield " " * indent + token[0].strip()
            yield from _broken(line[: token.start()])
            return
        if token[0] in "([":
            opened.append(token.end())
        elif token[0] in ")]":
            del opened[-1:]
        elif token[0] == ", " and token.end() <= WIDTH + 1:
            breaks.append((-len(opened), token.end(), opened[-1] if opened else indent))
    if not breaks:
        yield line
        return
    _, end, column = max(breaks)
    fits = column + len(line) - end <= WIDTH or column <= indent
    yield line[:end].rstrip()
    yield from _broken(" " * (column if fits else indent + 4) + line[end:])
