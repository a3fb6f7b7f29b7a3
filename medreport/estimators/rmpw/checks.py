"""Checks that some law has the stated inputs, with the range of an input that is out of reach."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from medreport.core.checks import Check, Failure, judged, passed, warned
from medreport.core.estimands import INDIRECT
from medreport.core.numbers import difference
from medreport.core.roots import last_true
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, each_arm
from medreport.core.wording import Message, Range, Wording, say
from medreport.estimators.rmpw.known_ratio import (
    CORRELATION,
    LARGEST_WEIGHT_MOMENT,
    Integrals,
    weight_moments,
)
from medreport.estimators.rmpw.probit_outcome import (
    effect_for_odds_ratio,
    largest_correlation,
    mediator_effect_range,
    odds_ratio_range,
    solve_probit,
)
from medreport.mediators.base import R_SQUARED
from medreport.mediators.binary import PREVALENCE, BinaryMediator, ProbitLaw
from medreport.models.checks import allowed_indirect, one_of
from medreport.outcomes.binary import MEDIATOR_ODDS_RATIO
from medreport.outcomes.continuous import ContinuousOutcome

if TYPE_CHECKING:
    from medreport.estimators.rmpw.estimator import Weighting

own = Wording("models/rmpw/checks.toml")
_VARIABLE_WEIGHTS = 2
# benchmarks/power.py found the type I error raised within these bounds.
_UNEVEN_WEIGHTS, _FEW_EFFECTIVE = 1.7, 200
_SMALL_ARM = 40
_FEWEST_IN_CELL = 20
_PAIRINGS = ("neither", "outcome_alone"), ("mediator_alone", "both")


def weight_checks(mediator: BinaryMediator) -> Iterator[Check]:
    def overlaps(r_squared: float) -> bool:
        law = ProbitLaw.solved(mediator.proportion, r_squared)
        return max(weight_moments(law)) <= LARGEST_WEIGHT_MOMENT

    moments = weight_moments(mediator.law)
    if max(moments) > LARGEST_WEIGHT_MOMENT:
        allowed = Range(0, last_true(overlaps, 0, mediator.number(R_SQUARED), 20))
        said = own("overlap.none", d=max(moments), limit=LARGEST_WEIGHT_MOMENT, allowed=allowed)
        yield judged("overlap", [(said, R_SQUARED)], Message())
        return
    yield passed("overlap", own("overlap.passed", d=moments))
    worst = max(ARMS, key=moments.__getitem__)
    d = moments[worst]
    if d > _VARIABLE_WEIGHTS:
        said = own("weight_variability.high", arm=ARM_NAMES[worst], kept=1 / d, d=d)
        yield warned("weight_variability", said, PREVALENCE)
    else:
        yield passed("weight_variability", own("weight_variability.passed", kept=1 / d))


def small_sample_check(mediator: BinaryMediator, analyzed: PerArm[float]) -> Check:
    """In a small arm the standard errors run low, and the more so if its weights are uneven."""
    moments = weight_moments(mediator.law)
    effective = {arm: analyzed[arm] / moments[arm] for arm in ARMS}
    at_risk = [
        arm
        for arm in ARMS
        if effective[arm] < (_FEW_EFFECTIVE if moments[arm] > _UNEVEN_WEIGHTS else _SMALL_ARM)
    ]
    arm = min(at_risk or effective, key=effective.__getitem__)
    shared = {"arm": ARM_NAMES[arm], "effective": effective[arm]}
    if not at_risk:
        return passed("small_sample", own("small_sample.passed", **shared))
    return warned("small_sample", own("small_sample.few", **shared, d=moments[arm]), "simulation")


def sparse_cell_check(
    estimator: "Weighting", integrals: Integrals, analyzed: PerArm[float]
) -> Check:
    """Few events at a level of the mediator give a low estimate and a low error together."""
    prevalence, risk = (
        shares.map(lambda share: min(share, 1 - share))
        for shares in (estimator.mediators.proportion, estimator.risks)
    )
    sizes: dict[tuple[int, int, int], float] = {}
    for arm in ARMS:
        mass, risks = integrals.mass[arm], integrals.moments[arm][0]
        for outcome, cells in enumerate((mass * (1 - risks), mass * risks)):
            sizes |= {(arm, m, outcome): analyzed[arm] * float(cells[m].sum()) for m in (0, 1)}
    # Rounded, so that every machine breaks a tie the same way.
    arm, mediator, outcome = cell = min(sizes, key=lambda cell: round(sizes[cell], 6))
    pairing = own(f"sparse_cells.{_PAIRINGS[mediator][outcome]}")
    shared = {"arm": ARM_NAMES[arm], "pairing": pairing, "expected": sizes[cell]}
    if_unrelated = min(analyzed[arm] * prevalence[arm] * risk[arm] for arm in ARMS)
    if min(sizes[cell], if_unrelated) >= _FEWEST_IN_CELL:
        return passed("sparse_cells", own("sparse_cells.passed", **shared))
    return warned("sparse_cells", own("sparse_cells.few", **shared), "analysis.sizing")


def residual_check(estimator: "Weighting", outcome: ContinuousOutcome) -> Check:
    residual = estimator.linear_outcomes().map(lambda law: law.residual_variance)
    failures = [_overexplained(estimator, outcome, arm) for arm in ARMS if not residual[arm] >= 0]
    said = Message() if failures else own("residual_variance.passed", variance=residual)
    return judged("residual_variance", failures, said)


def probit_checks(estimator: "Weighting") -> Iterator[Check]:
    risks, indirect = estimator.risks, estimator.targets.indirect
    gap = abs(estimator.mediators.change)
    cross = each_arm(lambda arm: risks[arm] + (1 - 2 * arm) * indirect[arm])
    too_large, outside, unsolved = [], [], []
    for arm in ARMS:
        if estimator.probit_outcome(arm):
            continue
        advice, key = _probit_remedy(estimator, arm)
        shared = {"estimand": INDIRECT[arm], "effect": indirect[arm], "advice": advice}
        if gap and difference(gap, abs(indirect[arm])) <= 0:
            too_large.append((own("indirect_effect_bound.reached", gap=gap, **shared), key))
        if not 0 < cross[arm] < 1:
            outside.append((own("cross_arm_probability.outside", cross=cross[arm], **shared), key))
        unsolved.append((own("binary_calibration.none", arm=ARM_NAMES[arm], **shared), key))
    yield judged("indirect_effect_bound", too_large, own("indirect_effect_bound.passed", gap=gap))
    yield judged("cross_arm_probability", outside, own("cross_arm_probability.passed", cross=cross))
    yield judged("binary_calibration", unsolved, own("binary_calibration.passed"))


def odds_ratio_failures(estimator: "Weighting") -> Iterator[Failure]:
    for arm in ARMS:
        ratio, probability = estimator.outcome.pair(MEDIATOR_ODDS_RATIO)[arm], estimator.risks[arm]
        setting = estimator.mediators.law, arm, probability, estimator.correlation[arm]
        if effect_for_odds_ratio(*setting, ratio) is not None:
            continue
        key, limit = MEDIATOR_ODDS_RATIO, largest_correlation(probability)
        if not (ends := odds_ratio_range(*setting)):
            key, ends = CORRELATION, (-limit, limit)
        option = say("advice.range_in_arm", key=key, allowed=Range(*ends), arm=ARM_NAMES[arm])
        advice = one_of([option])
        yield own("binary_calibration.odds", arm=ARM_NAMES[arm], ratio=ratio, advice=advice), key


def _overexplained(estimator: "Weighting", outcome: ContinuousOutcome, arm: int) -> Failure:
    sd, correlation = math.sqrt(outcome.analyzed_variance[arm]), estimator.correlation[arm]
    mediator_sd = math.sqrt(estimator.mediators.law.residual_variance(arm))
    mediated = abs(estimator.mediator_effects[arm]) * mediator_sd
    unscored = math.sqrt(1 - correlation**2)
    steepest = sd * unscored / mediator_sd
    options = [allowed_indirect(estimator, arm, (-steepest, steepest))]
    if mediated < sd and outcome.baseline_share is None:
        largest = math.sqrt(1 - (mediated / sd) ** 2)
        options.append(say("advice.range", key=CORRELATION, allowed=Range(-largest, largest)))
    if unscored:
        options += outcome.allowed_spread(arm, mediated / unscored)
    said = own(
        "residual_variance.negative",
        arm=ARM_NAMES[arm],
        variance=outcome.variance[arm],
        advice=one_of(options),
    )
    return said, estimator.indirect_key


def _probit_remedy(estimator: "Weighting", arm: int) -> Failure:
    probability, name = estimator.risks[arm], ARM_NAMES[arm]
    if slopes := mediator_effect_range(
        estimator.mediators.law, arm, probability, estimator.correlation[arm]
    ):
        return one_of([allowed_indirect(estimator, arm, slopes)]), estimator.indirect_key

    def solvable(value: float) -> bool:
        law, slope = estimator.mediators.law, estimator.mediator_effects[arm]
        return abs(slope) < 1 and solve_probit(law, arm, probability, value, slope) is not None

    limit = largest_correlation(probability)
    inside = next((k * limit for k in (0, 0.3, -0.3, 0.6, -0.6) if solvable(k * limit)), None)
    if inside is None:
        allowed = Range(-limit, limit)
        advice = own("advice.both", allowed=allowed, arm=name, key=estimator.indirect_key)
        return advice, CORRELATION
    allowed = Range(*(last_true(solvable, inside, end, 10) for end in (-limit, limit)))
    option = say("advice.range_in_arm", key=CORRELATION, allowed=allowed, arm=name)
    return one_of([option]), CORRELATION
