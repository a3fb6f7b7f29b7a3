"""Brings a design's keys to one spelling, whether it came from a file or from Python."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from medreport.core import limits
from medreport.core.spelling import folded
from medreport.keys.key import Fault, KeyPath

TOO_DEEP = (f"It is nested deeper than the limit of {limits.NESTING} levels.", "Flatten it.")


def normalized(value: Any, faults: list[Fault], path: KeyPath = ()) -> Any:
    """A copy with folded keys and plain numbers. None stands for an absent key."""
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
