"""The product-of-coefficients estimators of the paper's S6."""

import numpy as np

from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.least_squares import LinearFits, fit_arm, fit_linear
from medreport.estimation.samples import Estimates, Trials
from medreport.models.common.paths import POOLED, WITHIN_ARM

_ARM, _MEDIATOR = 1, -1


def least_squares_estimates(trials: Trials) -> dict[str, Estimates]:
    regressors = trials.regressors()
    first = fit_linear(regressors, trials.mediator)
    with_mediator = np.concatenate([regressors, trials.mediator[:, None]], axis=1)
    pooled = fit_linear(with_mediator, trials.outcome)
    total = fit_linear(regressors[:, :2], trials.outcome)
    within = each_arm(lambda arm: fit_arm(trials, arm))
    return {
        WITHIN_ARM: _regression(trials, first, within, total),
        POOLED: _baron_kenny(first, pooled, total),
    }


def _regression(
    trials: Trials, first: LinearFits, within: PerArm[LinearFits], total: LinearFits
) -> Estimates:
    shift, on_shift = first.coefficients[:, _ARM], first.influence(_ARM)
    terms = {TOTAL: (total.coefficients[:, _ARM], total.influence(_ARM))}
    for arm, fit in enumerate(within):
        slope = fit.coefficients[:, _MEDIATOR]
        influence = slope[:, None] * on_shift
        influence[:, trials.arms[arm]] += shift[:, None] * fit.influence(_MEDIATOR)
        terms[INDIRECT[arm]] = slope * shift, influence
        terms[DIRECT[1 - arm]] = terms[TOTAL][0] - slope * shift, terms[TOTAL][1] - influence
    value = np.stack([terms[name][0] for name in FIVE_EFFECTS], axis=1)
    variance = np.stack([(terms[name][1] ** 2).sum(axis=1) for name in FIVE_EFFECTS], axis=1)
    return Estimates(value, variance, np.full(len(value), min(f.freedom for f in within) < 1))


def _baron_kenny(first: LinearFits, pooled: LinearFits, total: LinearFits) -> Estimates:
    shift, slope = first.coefficients[:, _ARM], pooled.coefficients[:, _MEDIATOR]
    sobel = slope**2 * first.variance(_ARM) + shift**2 * pooled.variance(_MEDIATOR)
    terms = {
        **dict.fromkeys(INDIRECT, (shift * slope, sobel)),
        **dict.fromkeys(DIRECT, (pooled.coefficients[:, _ARM], pooled.variance(_ARM))),
        TOTAL: (total.coefficients[:, _ARM], (total.influence(_ARM) ** 2).sum(axis=1)),
    }
    value, variance = (np.stack([terms[name][part] for name in FIVE_EFFECTS], 1) for part in (0, 1))
    return Estimates(value, variance, np.full(len(value), pooled.freedom < 1))
