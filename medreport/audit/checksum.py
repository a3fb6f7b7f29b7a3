"""What seals a record: its time, its checksum and its stored form."""

import contextlib
import datetime
import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

import rfc8785

from medreport.core.errors import InputError, Problem

Content = dict[str, Any]
"""A record as JSON holds it."""

_SHORT = 12


def fixed_time() -> datetime.datetime | None:
    """Return the time that SOURCE_DATE_EPOCH sets, for builds that repeat byte for byte."""
    if not (seconds := os.environ.get("SOURCE_DATE_EPOCH")):
        return None
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if seconds.isdigit():
            return datetime.datetime.fromtimestamp(int(seconds), datetime.UTC)
    rule = "It must be a whole number of seconds since 1970."
    raise InputError(Problem(rule, "Correct or unset it.", key="SOURCE_DATE_EPOCH", value=seconds))


def timestamp() -> str:
    return (fixed_time() or datetime.datetime.now(datetime.UTC)).strftime("%Y-%m-%dT%H:%M:%SZ")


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
