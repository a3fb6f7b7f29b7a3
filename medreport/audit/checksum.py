"""A record's checksum and its stored form."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import rfc8785

Content = dict[str, Any]
"""A record as JSON holds it."""

_SHORT = 12


def checksum_of(content: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in content.items() if key != "checksum"}
    return hashlib.sha256(rfc8785.dumps(rest)).hexdigest()


def sealed(content: Mapping[str, Any]) -> Content:
    return {**content, "checksum": checksum_of(content)}


def is_intact(content: Mapping[str, Any]) -> bool:
    return content.get("checksum") == checksum_of(content)


def short_checksum(checksum: str) -> str:
    """Return the form that documents print."""
    return checksum[:_SHORT]


def serialized(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()
