"""A binary mediator's inputs, estimated from one pilot (the paper's S5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from medreport.core.normal import Array
from medreport.core.vocabulary import each_arm
from medreport.estimation.least_squares import adjusted_for_covariates
from medreport.estimation.probit import fit_probits
from medreport.estimation.samples import Trials
from medreport.models.common.keys import ATE, NDE, OUTCOME_SD, PREVALENCE, PROBABILITY, R_SQUARED
from medreport.models.common.pilot import (
    ADJUSTMENT,
    effects,
    explained_by_covariates,
    outcome_sd,
    per_arm,
)
from medreport.models.failures import SeparationError
from medreport.models.pilot import PilotFit, PilotMethod
from medreport.models.rmpw.analysis import fixed_ratio_estimates, weighted_means
from medreport.models.rmpw.inputs import CORRELATION

_TRUNCATION = 1e-4
_FIT_TOLERANCE = 1e-16


@dataclass(frozen=True)
class ProbitPilot(PilotMethod):
    binary_outcome: bool

    @property
    def description(self) -> str:
        return (
            "A probit regression of the mediator on arm and covariates, pooled over the arms. Its "
            "standardized predictions give the prevalences, and the effects are normalized RMPW "
            f"estimates with probabilities truncated at {_TRUNCATION:g}."
        ) + ADJUSTMENT * self.choices.adjusted

    @property
    def analysis(self) -> Mapping[str, str]:
        return {} if self.choices.names_test else {"variance": "known-ratio"}

    def fit(self, trial: Trials) -> PilotFit:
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
            lambda chance: np.abs(
                1 - trial.mediator - np.clip(chance, _TRUNCATION, 1 - _TRUNCATION)
            )
        )
        ratio = observed.treated / observed.control
        ratio[:, trial.arms[1]] **= -1
        analyzed = adjusted_for_covariates(trial) if self.choices.adjusted else trial
        means = weighted_means(analyzed, ratio)[0].reshape(2, 2)
        has_score = trial.covariates.shape[1] > 0
        score_variance = float(score.var(ddof=1)) if has_score else 0.0
        values = per_arm(PREVALENCE, chances.map(lambda chance: float(chance.mean())))
        values[R_SQUARED, None] = score_variance / (1 + score_variance)
        outcomes = each_arm(lambda arm: trial.outcome[0, trial.arms[arm]])
        if self.binary_outcome:
            values |= per_arm(PROBABILITY, outcomes.map(lambda outcome: float(outcome.mean())))
        else:
            values |= per_arm(OUTCOME_SD, outcome_sd(trial))
        if self.choices.adjusted:
            values |= explained_by_covariates(trial)
        elif has_score:
            correlation = each_arm(lambda arm: _correlation(outcomes[arm], score[trial.arms[arm]]))
            values |= per_arm(CORRELATION, correlation)
        indirect = each_arm(lambda arm: float(means[arm, 1] - means[arm, 0]))
        implied = (NDE, ATE) if self.binary_outcome else (NDE,)
        reestimate = partial(_with_fixed_ratios, analyzed, ratio)
        return PilotFit(values | effects(analyzed, indirect), implied, reestimate=reestimate)


def _with_fixed_ratios(
    pilot: Trials, ratio: Array, controls: int, rows: NDArray[np.int64]
) -> Array:
    no_covariates = np.empty((len(rows), 0, rows.shape[1]))
    trials = Trials(controls, no_covariates, pilot.mediator[0, rows], pilot.outcome[0, rows])
    return fixed_ratio_estimates(trials, ratio[0, rows]).value


def _correlation(first: Array, second: Array) -> float:
    varies = np.ptp(first) > 0 and np.ptp(second) > 1e-12
    return float(np.corrcoef(first, second)[0, 1]) if varies else 0.0
