"""A design's inputs, estimated from one pilot (the paper's S5 and S6)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from medreport.core.vocabulary import ARM_NAMES, ArmName, PerArm, each_arm
from medreport.engine import assumptions as keys
from medreport.engine.normal import Array
from medreport.simulation.least_squares import fit_arm, fit_linear
from medreport.simulation.probit import fit_probits
from medreport.simulation.samples import Trials
from medreport.simulation.weighting import weighted_means

TRUNCATION = 1e-4
_FIT_TOLERANCE = 1e-16

Values = dict[tuple[str, ArmName | None], float]
"""By design key and arm."""


class SeparationError(Exception):
    """The mediator's probit has no maximum."""

    def __init__(self, variances: Array) -> None:
        self.variances = variances


@dataclass(frozen=True)
class PilotFit:
    values: Values
    ratio: Array | None = None
    """Each participant's mediator probability ratio, for a binary mediator."""
    residual_capped: bool = False


def fit_binary_mediator(trial: Trials, binary_outcome: bool) -> PilotFit:
    sign = 2 * trial.mediator - 1
    signed = trial.regressors()
    signed *= sign[:, None]
    fits = fit_probits(signed, np.zeros(signed.shape[1]), _FIT_TOLERANCE)
    if fits.failed[0]:
        raise SeparationError(np.abs(np.diagonal(fits.covariance[0]))[2:])
    coefficients = fits.coefficients[0]
    score = coefficients[0] + coefficients[2:] @ trial.covariates[0]
    chances = each_arm(lambda arm: ndtr(score + arm * coefficients[1]))
    observed = chances.map(
        lambda chance: np.abs(1 - trial.mediator - np.clip(chance, TRUNCATION, 1 - TRUNCATION))
    )
    ratio = observed.treated / observed.control
    ratio[:, trial.arms[1]] **= -1
    means = weighted_means(trial, ratio)[0].reshape(2, 2)
    has_score = trial.covariates.shape[1] > 0
    score_variance = float(score.var(ddof=1)) if has_score else 0.0
    values = _per_arm(keys.PREVALENCE, chances.map(lambda chance: float(chance.mean())))
    values[keys.R_SQUARED, None] = score_variance / (1 + score_variance)
    outcomes = each_arm(lambda arm: trial.outcome[0, trial.arms[arm]])
    if binary_outcome:
        values |= _per_arm(keys.PROBABILITY, outcomes.map(lambda outcome: float(outcome.mean())))
    else:
        values |= _per_arm(keys.OUTCOME_SD, _outcome_sd(trial))
    if has_score:
        correlation = each_arm(lambda arm: _correlation(outcomes[arm], score[trial.arms[arm]]))
        values |= _per_arm(keys.CORRELATION, correlation)
    indirect = each_arm(lambda arm: float(means[arm, 1] - means[arm, 0]))
    return PilotFit(values | _effects(trial, indirect), ratio)


def fit_continuous_mediator(trial: Trials) -> PilotFit:
    first = fit_linear(trial.regressors(), trial.mediator)
    shift, mediator_variance = float(first.coefficients[0, 1]), float(first.residual_variance[0])
    within, outcome_sd = each_arm(lambda arm: fit_arm(trial, arm)), _outcome_sd(trial)
    slopes = within.map(lambda fit: float(fit.coefficients[0, -1]))
    fitted = within.map(lambda fit: float(fit.residual_variance[0]))
    # Separate estimates of the parts can exceed the whole when covariates explain next to nothing.
    room = each_arm(lambda arm: outcome_sd[arm] ** 2 - slopes[arm] ** 2 * mediator_variance)
    residual = each_arm(lambda arm: room[arm] if 0 < room[arm] < fitted[arm] else fitted[arm])
    values: Values = {(keys.SHIFT, None): shift, (keys.MEDIATOR_SD, None): mediator_variance**0.5}
    values |= _per_arm(keys.OUTCOME_SD, outcome_sd)
    values |= _per_arm(keys.RESIDUAL_SD, residual.map(lambda variance: variance**0.5))
    values |= _effects(trial, slopes.map(lambda slope: slope * shift))
    return PilotFit(values, residual_capped=residual != fitted)


def _per_arm(key: str, pair: PerArm[float]) -> Values:
    return {(key, arm): value for arm, value in zip(ARM_NAMES, pair, strict=True)}


def _outcome_sd(trial: Trials) -> PerArm[float]:
    return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].std(ddof=1)))


def _correlation(first: Array, second: Array) -> float:
    varies = np.ptp(first) > 0 and np.ptp(second) > 1e-12
    return float(np.corrcoef(first, second)[0, 1]) if varies else 0.0


def _effects(trial: Trials, indirect: PerArm[float]) -> Values:
    control, treated = (float(trial.outcome[0, members].mean()) for members in trial.arms)
    direct = each_arm(lambda arm: treated - control - indirect[1 - arm])
    total: Values = {(keys.ATE, None): treated - control}
    return _per_arm(keys.NIE, indirect) | _per_arm("effects.nde", direct) | total
