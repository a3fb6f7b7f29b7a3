"""Wording that several checks share."""

import re
from collections.abc import Iterable

from medreport.core.errors import Check, failed, passed
from medreport.core.numbers import number, typed_range
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.engine.assumptions import Assumptions
from medreport.engine.targets import Targets, indirect_scale

# What is wrong, what to change, and the design key to look at first.
Failure = tuple[str, str, str]


def verdict(check_id: str, failures: Iterable[Failure | None], finding_if_passed: str) -> Check:
    """One check from the failures of its parts, which are usually the arms."""
    found = [failure for failure in failures if failure]
    if not found:
        return passed(check_id, finding_if_passed)
    findings, remedies, keys = zip(*found, strict=True)
    return failed(check_id, _joined(findings), _joined(remedies), keys[0])


def _joined(sentences: Iterable[str]) -> str:
    """What is the same for both arms is said once."""
    distinct = list(dict.fromkeys(sentences))
    general = {re.sub("the (control|treated) arm", "each arm", text) for text in distinct}
    return general.pop() if len(general) == 1 < len(distinct) else " ".join(distinct)


def by_arm(pair: PerArm[float]) -> str:
    control, treated = map(number, pair)
    if control == treated:
        return f"{control} in both arms"
    return f"{control} in the control arm and {treated} in the treated arm"


def allowed_indirect(
    assumptions: Assumptions, targets: Targets, arm: int, slopes: tuple[float, float]
) -> str:
    """A range of γ_a as advice on whichever key states the indirect effect."""
    scale = indirect_scale(assumptions, targets.total)
    low, high = sorted(slope * assumptions.mediator_change / (scale or 1) for slope in slopes)
    allowed = typed_range(low, high)
    return f"{assumptions.indirect_key} can run {allowed} in the {ARM_NAMES[arm]} arm"
