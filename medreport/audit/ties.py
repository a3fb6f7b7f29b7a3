"""Choices that rounding error decides, and that another machine may make otherwise."""

import math
from collections.abc import Mapping
from typing import Any

from medreport.audit.untrusted import part_of, table_at
from medreport.core.vocabulary import ARM_NAMES

_TIED = 1e-7


def is_tie(name: str, archived: Any, holder: Mapping[str, Any], answer: Mapping[str, Any]) -> bool:
    """Whether the archived choice is as good as the one that `holder` has under this name.

    `answer` is the recalculated record, or the scenario, that the holder is part of.
    """
    chosen, effects = holder[name], table_at(answer, "verdict", "effects")
    match name:
        case "limiting_path":
            return _alike(holder["path_power"], archived, chosen)
        case "set_by":
            return _alike(holder["n"], archived, chosen)
        case "costliest":
            return _alike(holder["inputs"], archived, chosen, "assurance_alone")
        case "hardest":
            return _alike(effects, archived, chosen, "power")
        case "hardest_of_each_kind" if isinstance(archived, list) and len(archived) == len(chosen):
            return all(
                then == now or _alike(effects, then, now, "power")
                for then, now in zip(archived, chosen, strict=True)
            )
    return False


def is_tie_in_check(name: str, archived: Any, chosen: Any, answer: Mapping[str, Any]) -> bool:
    """For a check that reports on the worse arm, or the weakest estimand."""
    if name == "estimand":
        return _alike(table_at(answer, "verdict", "effects"), archived, chosen, "power")
    return (
        name == "arm"
        and archived in ARM_NAMES
        and any(
            _alike(check["values"], key, key.replace(f".{chosen}", f".{archived}"))
            for check in answer["checks"]
            for key in check["values"]
            if key.endswith(f".{chosen}")
        )
    )


def _alike(figures: Any, first: Any, second: Any, *within: str) -> bool:
    if type(first) is not type(second) or not isinstance(first, str | int):
        return False
    if isinstance(first, int) and first < 0:
        return False
    one, other = (part_of(figures, choice, *within) for choice in (first, second))
    return None not in (one, other) and math.isclose(one, other, rel_tol=_TIED)
