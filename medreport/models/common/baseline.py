"""Adjusting a continuous outcome for baseline covariates."""

from collections.abc import Iterator, Mapping
from typing import Any

from medreport.core.checks import Check, passed, warned
from medreport.core.vocabulary import PerArm
from medreport.core.wording import say
from medreport.keys.key import Draft, Fault, path_of
from medreport.models.common.paths import total_effect_variance

_TOLERATED_EXCESS = 0.03


def explained_share(values: Mapping[str, Any], r_squared: str, correlation: str) -> float | None:
    """R², from whichever of the two keys states it."""
    if correlation in values:
        return float(values[correlation]) ** 2
    return values.get(r_squared)


def only_one_of(draft: Draft, *keys: str) -> Iterator[Fault]:
    first, *others = [key for key in keys if key in draft] or [""]
    for key in others:
        yield Fault(path_of(key), f"It says again what {first} says.", "Keep only one of the two.")


def adjustment_check(sd: PerArm[float], r_squared: float, share: float) -> Check:
    """With one R² and unlike SDs the arms' slopes differ, and a pooled slope leaves a remainder."""
    gap = r_squared * (sd.treated - sd.control) ** 2
    left = total_effect_variance(PerArm(share**2 * gap, (1 - share) ** 2 * gap), share)
    excess = left / total_effect_variance(sd.map(lambda s: s * s * (1 - r_squared)), share)
    if excess <= _TOLERATED_EXCESS:
        return passed("baseline_adjustment", say("baseline_adjustment.passed"))
    said = say("baseline_adjustment.unlike", excess=excess)
    return warned("baseline_adjustment", said, "analysis.sizing")
