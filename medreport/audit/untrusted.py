"""Looks into a record that may have any shape."""

from typing import Any


def part_of(content: Any, *path: str | int) -> Any:
    """None where the path leads nowhere."""
    for step in path:
        if isinstance(content, list) and isinstance(step, int) and step < len(content):
            content = content[step]
        else:
            content = content.get(step) if isinstance(content, dict) else None
    return content


def table_at(content: Any, *path: str | int) -> dict[str, Any]:
    found = part_of(content, *path)
    return found if isinstance(found, dict) else {}
