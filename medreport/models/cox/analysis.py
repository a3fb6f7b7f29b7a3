"""The Cox regression of a time to an event."""

from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.newton import LikelihoodFits
from medreport.estimation.risk_sets import (
    RiskSets,
    cox_scores,
    fit_cox,
    kaplan_meier,
    log_rank,
    risk_sets,
)
from medreport.estimation.samples import Trials
from medreport.models.common.risk.analysis import RiskRegression

_LARGEST_INDEX = 40.0


@dataclass(frozen=True)
class CoxRegression(RiskRegression):
    name = "Cox regression (with Efron's method for ties)"
    ratio = "hazard ratio"
    observed_risk = "Kaplan–Meier risk at the end of follow-up"
    total_test = "log-rank"

    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        sets = self._sets(trials, regressors)
        fits = self._fit(trials, sets, start)
        if self.robust:
            fits = fits.with_sandwich(cox_scores(sets, fits.coefficients))
        return fits, log_rank(sets)

    def total_statistic(self, trial: Trials) -> Array:
        return log_rank(self._sets(trial, trial.regressors()[:, :2]))

    def predictor(
        self, trial: Trials, regressors: Array, start: Array
    ) -> tuple[LikelihoodFits, float]:
        """The intercept is the logarithm of the baseline's cumulative hazard at the end."""
        sets = self._sets(trial, regressors)
        fits = self._fit(trial, sets, start)
        at_risk = sets.at_risk(np.exp(fits.coefficients[:, None] @ sets.regressors))
        return fits, float(np.log((sets.events[:, sets.first_event :] / at_risk[:, 0]).sum()))

    def risk(self, index: Array) -> Array:
        return np.asarray(-np.expm1(-np.exp(np.minimum(index, _LARGEST_INDEX))))

    def risks(self, trial: Trials) -> PerArm[float]:
        return _by_arm(trial).map(lambda found: found[0])

    def difference(self, trial: Trials) -> tuple[float, float]:
        control, treated = _by_arm(trial)
        return treated[0] - control[0], treated[1] + control[1]

    def _sets(self, trials: Trials, regressors: Array) -> RiskSets:
        assert trials.times is not None
        return risk_sets(regressors[:, 1:], trials.times, trials.outcome, trials.untied)

    def _fit(self, trials: Trials, sets: RiskSets, start: Array) -> LikelihoodFits:
        return fit_cox(sets, start[1:], self.tolerance, trials.mediators.shape[1], self.damped)


def _by_arm(trial: Trials) -> PerArm[tuple[float, float]]:
    assert trial.times is not None
    times, events = trial.times[0], trial.outcome[0]
    return each_arm(lambda arm: kaplan_meier(times[trial.arms[arm]], events[trial.arms[arm]]))
