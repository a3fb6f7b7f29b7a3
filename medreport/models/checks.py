"""Checks that the stated effects agree with each other, and advice that several estimators give."""

from collections.abc import Iterator

from medreport.core.checks import Check, Failure, judged
from medreport.core.estimands import DIRECT, INDIRECT
from medreport.core.vocabulary import ARM_NAMES, ARMS
from medreport.core.wording import Message, Range, say
from medreport.keys.effects import ATE, NDE, NIE, PROPORTION
from medreport.models.estimator import PROPORTIONAL_KEYS, Estimator
from medreport.outcomes.base import AGREEMENT


def total_checks(estimator: Estimator) -> list[Check]:
    stated = "indirect_only" if estimator.targets.total is None else "passed"
    if_passed = say(f"effect_decomposition.{stated}")
    adding_up = judged("effect_decomposition", _contradictions(estimator), if_passed)
    return estimator.outcome.checks(adding_up)


def effect_checks(estimator: Estimator) -> Iterator[Check]:
    yield from total_checks(estimator)
    mediator = estimator.mediators
    entry, is_unmoved = f"mediator_shift.{mediator.type}", not mediator.change
    is_wrong = is_unmoved and any(estimator.targets.indirect)
    failures = [(say(f"{entry}.unmoved"), mediator.shift_key)] if is_wrong else []
    yield judged("mediator_shift", failures, say(f"{entry}.passed", change=mediator.change))


def allowed_indirect(estimator: Estimator, arm: int, slopes: tuple[float, float]) -> Message:
    """Turn a range of γ_a into advice on whichever key states the indirect effect."""
    key, change = estimator.indirect_key, estimator.mediators.change
    scale = estimator.scale_of(key, estimator.targets.total)
    allowed = Range(*sorted(slope * change / (scale or 1) for slope in slopes))
    key = key if key in PROPORTIONAL_KEYS else NIE
    return say("advice.range_in_arm", key=key, allowed=allowed, arm=ARM_NAMES[arm])


def one_of(options: list[Message]) -> Message:
    return say("advice.one_of", options=options) if options else say("advice.smaller_indirect")


def _contradictions(estimator: Estimator) -> Iterator[Failure]:
    total, indirect = estimator.targets.total, estimator.targets.indirect
    if total is None:
        if estimator.indirect_key == PROPORTION:
            yield say("effect_decomposition.all_mediated", mediated=1.0), NDE
        return
    tolerance = AGREEMENT * max(abs(total), *map(abs, indirect))
    stated_total = estimator.values.get(ATE)
    if stated_total is not None and abs(stated_total - total) > tolerance:
        name = "total" if estimator.outcome.proportion else "means"
        yield say(f"effect_decomposition.{name}", stated=stated_total, implied=total), ATE
    yield from estimator.outcome.contradictions()
    advice = "advice.one_direct" if estimator.outcome.total is None else "advice.remove_direct"
    for arm in ARMS:
        stated, implied = estimator.stated_direct[arm], total - indirect[1 - arm]
        if stated is not None and abs(stated - implied) > tolerance:
            said = say(
                "effect_decomposition.direct",
                direct=DIRECT[arm],
                stated=stated,
                total=total,
                indirect=INDIRECT[1 - arm],
                implied=implied,
                advice=say(advice),
            )
            yield said, NDE
