"""How near an archived value must be to its recalculation, and which choices are ties."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.core.plain import table_at, value_at
from medreport.core.vocabulary import ARM_NAMES
from medreport.inference.joint import JointTest

RELATIVE_TOLERANCE = 1e-8
# A value that is zero in theory holds rounding error, on the scale of the values beside it.
_ZERO = 1e-12
# Rounding error decides between figures this close, so another machine may choose the other.
_TIED = 1e-7
# SciPy 1.12 drops a tail of the noncentral t, up to 1.3e-4. The joint test's power uses it, and
# so do the total effect's t test and every power in a cluster trial.
# A size or an effect that is solved for moves by a few times that, and then each arm is rounded.
_NONCENTRAL_T_ERROR = 3e-4
_SOLVED_ERROR, _ROUNDED_ARMS, _SHARE_STEP = 2e-3, 4, 0.0101
_POWER = re.compile("power|assurance|all_succeed|false_positive|(cluster_size|larger)[.]ceiling")
_STATED_POWER = "checks.baseline_risk.values.stated"
_DETECTABLE = re.compile(
    r"detectable_effect|detectable\[\d+\]\.(strength|nie|proportion_mediated)|confounded\.strength"
)
_SIDE_SIZE = re.compile(
    r"(sensitivity|robustness|pilot\.interval_ends|allocation|tests|.*mechanism\.grid).*"
    r"\.(n|n\.\w+|saving|randomized_total|(analyzed|randomized)\.\w+)"
)


@dataclass
class Tolerance:
    variance: float
    """The variance of the total effect, which sets the scale of every variance and effect."""
    other_scipy: bool
    tests: frozenset[object]
    """The tests that the design and its scenarios name."""
    has_t_test: bool
    """Whether the trial is in clusters, or its total effect has a t test."""
    allowed_for_scipy: int = 0
    """How many values agreed only by the allowance for another SciPy."""

    def floor(self, path: str) -> float:
        """Return the size below which a value at this path is zero."""
        name = re.sub(r"^.*checks\.\w+\.", "", path)
        if path.startswith("working."):  # Some are on the outcome's scale and some have no unit.
            return _ZERO * max(self.variance, 1)
        if "variance" in name:
            return _ZERO * self.variance
        if _POWER.search(name):
            return _ZERO
        scale = math.sqrt(self.variance)
        return _ZERO * (scale if "effect" in name else min(scale, 1))

    def agrees(self, path: str, archived: object, recalculated: object) -> bool:
        if isinstance(archived, bool) != isinstance(recalculated, bool):
            return False
        if archived == recalculated:
            return True
        if path.startswith("comparisons.") and path.endswith(".variance"):
            # A variance that rounding takes below zero is archived as none.
            archived, recalculated = (0.0 if v is None else v for v in (archived, recalculated))
        if not (isinstance(archived, int | float) and isinstance(recalculated, int | float)):
            return False
        if isinstance(recalculated, float) and math.isclose(
            archived, recalculated, rel_tol=RELATIVE_TOLERANCE, abs_tol=self.floor(path)
        ):
            return True
        allowed = abs(archived - recalculated) <= self._noncentral_t_allowance(path, recalculated)
        self.allowed_for_scipy += allowed
        return allowed

    def _noncentral_t_allowance(self, path: str, value: float) -> float:
        """Return the error allowed. None is allowed in the trial's own size or a check's sizes."""
        by_joint_test = JointTest.name in self.tests or path.startswith(f"tests.{JointTest.name}.")
        if not (self.other_scipy and (by_joint_test or self.has_t_test)):
            return 0
        if isinstance(value, int):
            return _ROUNDED_ARMS + _SOLVED_ERROR * value if _SIDE_SIZE.fullmatch(path) else 0
        if _DETECTABLE.search(path):
            return _SOLVED_ERROR * abs(value)
        if path.endswith("treated_share"):
            return _SHARE_STEP
        is_power = _POWER.search(path.rpartition(".values.")[2]) and ".design." not in path
        return _NONCENTRAL_T_ERROR if is_power or path.endswith(_STATED_POWER) else 0


def is_tie(name: str, archived: Any, holder: Mapping[str, Any], answer: Mapping[str, Any]) -> bool:
    """Return whether the archived choice is as good as the one in `holder` under this name.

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
            pairs = zip(archived, chosen, strict=True)
            return all(then == now or _alike(effects, then, now, "power") for then, now in pairs)
    return False


def is_tie_in_check(name: str, archived: Any, chosen: Any, answer: Mapping[str, Any]) -> bool:
    """Return whether a check could equally have reported on the archived arm or estimand."""
    if name == "estimand":
        return _alike(table_at(answer, "verdict", "effects"), archived, chosen, "power")
    if name != "arm" or archived not in ARM_NAMES:
        return False
    return any(
        _alike(check["values"], key, key.replace(f".{chosen}", f".{archived}"))
        for check in answer["checks"]
        for key in check["values"]
        if key.endswith(f".{chosen}")
    )


def _alike(figures: Any, first: Any, second: Any, *within: str) -> bool:
    """Return whether the two choices lead to figures that only rounding error separates."""
    if type(first) is not type(second) or not isinstance(first, str | int):
        return False
    if isinstance(first, int) and first < 0:
        return False
    one, other = (value_at(figures, choice, *within) for choice in (first, second))
    return None not in (one, other) and math.isclose(one, other, rel_tol=_TIED)
