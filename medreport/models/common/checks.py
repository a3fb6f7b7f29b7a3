"""Checks that the stated effects agree with each other, and advice that several models give."""

import math
from collections.abc import Iterator

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged
from medreport.core.estimands import DIRECT, INDIRECT
from medreport.core.vocabulary import ARM_NAMES, ARMS
from medreport.core.wording import Range, Said, say
from medreport.models.common.additive import PROPORTIONAL_KEYS, AdditiveModel
from medreport.models.common.keys import (
    ATE,
    NDE,
    NIE,
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    OUTCOME_VARIANCE,
    PROBABILITY,
    PROPORTION,
)
from medreport.models.common.ratios import EFFECT_SCALES, RATIO_KEYS

# Values that were each typed to about seven digits still agree.
_AGREEMENT = 1e-6


def total_checks(model: AdditiveModel) -> Iterator[Check]:
    if model.total_key:
        yield _treated_probability(model, model.total_key)
    stated = "indirect_only" if model.targets.total is None else "passed"
    yield judged(
        "effect_decomposition", _contradictions(model), say(f"effect_decomposition.{stated}")
    )
    if OUTCOME_VARIANCE in model.values:
        yield judged("sd_and_variance", _unlike_spreads(model), say("sd_and_variance.passed"))


def effect_checks(model: AdditiveModel) -> Iterator[Check]:
    yield from total_checks(model)
    entry, change = f"mediator_shift.{model.types['mediator']}", model.mediator_change
    unmoved = not change and any(model.targets.indirect)
    failures = [(say(f"{entry}.unmoved"), model.mediator_key)] if unmoved else []
    yield judged("mediator_shift", failures, say(f"{entry}.passed", change=change))


def allowed_indirect(model: AdditiveModel, arm: int, slopes: tuple[float, float]) -> Said:
    """A range of γ_a as advice on whichever key states the indirect effect."""
    scale = model.indirect_scale(model.targets.total)
    allowed = Range(*sorted(slope * model.mediator_change / (scale or 1) for slope in slopes))
    key = model.indirect_key if model.indirect_key in PROPORTIONAL_KEYS else NIE
    return say("advice.range_in_arm", key=key, allowed=allowed, arm=ARM_NAMES[arm])


def allowed_spread(model: AdditiveModel, arm: int, needed: float) -> list[Said]:
    """Advice on the outcome's SD and R², if its SD as analyzed must be at least `needed`."""
    sd, explained, options = model.pair(OUTCOME_SD)[arm], model.baseline_share or 0, []
    if explained and needed < sd:
        most, stated_as_r = 1 - (needed / sd) ** 2, OUTCOME_BASELINE in model.values
        key = OUTCOME_BASELINE if stated_as_r else OUTCOME_R_SQUARED
        allowed = Range(0, math.sqrt(most) if stated_as_r else most)
        options.append(say("advice.range", key=key, allowed=allowed))
    if math.isfinite(needed):
        options.append(say("advice.larger_sd", sd=needed / math.sqrt(1 - explained)))
    return options


def one_of(options: list[Said]) -> Said:
    return say("advice.one_of", options=options) if options else say("advice.smaller_indirect")


def _treated_probability(model: AdditiveModel, key: str) -> Check:
    (control, treated), failures = model.risks, []
    if not model.risks_are_supported:
        allowed = Range(
            *(EFFECT_SCALES[key].effect(control, end) for end in limits.PROBABILITY_RANGE)
        )
        advice = one_of([say("advice.range", key=key, allowed=allowed)])
        low, high = limits.PROBABILITY_RANGE
        said = say(
            "treated_probability.outside", treated=treated, low=low, high=high, advice=advice
        )
        failures.append((said, key))
    return judged(
        "treated_probability", failures, say("treated_probability.passed", treated=treated)
    )


def _contradictions(model: AdditiveModel) -> Iterator[Failure]:
    total, indirect, stated_total = (
        model.targets.total,
        model.targets.indirect,
        model.values.get(ATE),
    )
    if total is None:
        if model.indirect_key == PROPORTION:
            yield say("effect_decomposition.all_mediated", mediated=1.0), NDE
        return
    tolerance = _AGREEMENT * max(abs(total), *map(abs, indirect))
    if stated_total is not None and abs(stated_total - total) > tolerance:
        yield say("effect_decomposition.total", stated=stated_total, implied=total), ATE
    for key in RATIO_KEYS:
        if key in model.values and key != model.total_key and model.risks_are_supported:
            ratio, implied = model.number(key), EFFECT_SCALES[key].effect(*model.risks)
            if not math.isclose(ratio, implied, rel_tol=_AGREEMENT):
                yield say("effect_decomposition.ratio", key=key, stated=ratio, implied=implied), key
    overstated = stated_total is not None or PROBABILITY in model.values
    for arm in ARMS:
        stated, implied = model.stated_direct[arm], total - indirect[1 - arm]
        if stated is not None and abs(stated - implied) > tolerance:
            said = say(
                "effect_decomposition.direct",
                direct=DIRECT[arm],
                stated=stated,
                total=total,
                indirect=INDIRECT[1 - arm],
                implied=implied,
                advice=say("advice.remove_direct" if overstated else "advice.one_direct"),
            )
            yield said, NDE


def _unlike_spreads(model: AdditiveModel) -> Iterator[Failure]:
    spreads = zip(ARM_NAMES, model.pair(OUTCOME_SD), model.pair(OUTCOME_VARIANCE), strict=True)
    for arm, sd, variance in spreads:
        if not math.isclose(sd**2, variance, rel_tol=2 * _AGREEMENT):
            said = say("sd_and_variance.differ", arm=arm, sd=sd, implied=sd**2, stated=variance)
            yield said, OUTCOME_VARIANCE
