"""The planned weighting, and a pilot's inputs as the paper's S5 estimates them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import each_arm
from medreport.estimation.groups import clustered_probit
from medreport.estimation.least_squares import adjusted_for_covariates
from medreport.estimation.newton import LOOSE, REPORTED, TIGHT
from medreport.estimation.real_trials import SeparationError
from medreport.estimation.samples import Estimates, TotalEffect, Trials, per_arm
from medreport.estimators.rmpw.known_ratio import CORRELATION
from medreport.estimators.rmpw.weights import (
    FittedWeights,
    fit_weights,
    fixed_ratio_estimates,
    weighted_means,
)
from medreport.keys.effects import ATE, NDE
from medreport.mediators.binary import fitted_chances
from medreport.models.analysis import ADJUSTED_PILOT, Analysis, Findings, PilotFit, pilot_effects
from medreport.outcomes.binary import BinaryOutcome
from medreport.outcomes.continuous import (
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    explained_by_covariates,
    observed_sd,
)
from medreport.outcomes.risk import PROBABILITY

_TRUNCATION = 1e-4


@dataclass(frozen=True)
class WeightingAnalysis(Analysis):
    onward_is_slope = False

    def prepared(self, trials: Trials) -> Trials:
        if self.plan.adjusted:
            return adjusted_for_covariates(trials)
        if not trials.factor_terms:
            return trials
        with_factors = replace(trials, covariates=trials.covariates[:, : trials.factor_terms])
        return replace(trials, outcome=adjusted_for_covariates(with_factors).outcome)

    def _fitted(self, trials: Trials, tolerance: float) -> FittedWeights:
        start = np.zeros(2 + trials.covariates.shape[1])
        return fit_weights(self.prepared(trials), start, tolerance=tolerance)

    def estimates(self, trials: Trials) -> Estimates:
        return self._fitted(trials, LOOSE).two_step(corrected=self.plan.names_test)

    @property
    def description(self) -> str:
        terms = "covariates" if self.plan.adjusted else "stratification factors"
        is_adjusted = self.plan.adjusted or self.plan.stratified
        return (
            "Ratio-of-mediator-probability weighting (RMPW), with weights from a probit regression "
            "and two-step standard errors"
            + ", corrected for small samples" * self.plan.names_test
            + "."
            + f" The outcome is first adjusted for the {terms}." * is_adjusted
        )

    def findings(self, trial: Trials) -> Findings:
        fitted = self._fitted(trial, TIGHT)
        if fitted.probit.failed[0]:
            raise SeparationError(np.abs(fitted.probit.covariance[0].diagonal())[2:])
        if trial.in_groups:
            fitted = replace(fitted, probit=clustered_probit(fitted.probit, trial))
        elif self.plan.sandwich:  # The effects' own errors are sandwich errors already.
            fitted = replace(fitted, probit=fitted.probit.with_sandwich(fitted.probit_scores))
        return Findings(fitted.two_step(corrected=self.plan.names_test), weights=fitted.ratio[0])

    def total(self, trial: Trials) -> TotalEffect:
        centered = replace(trial, outcome=trial.outcome - trial.outcome.mean())
        outcome = self.prepared(centered).outcome[0]
        control, treated = arms = [outcome[members] for members in trial.arms]
        # The small-sample correction divides each term by 1 − 1/n.
        variance = sum(a.var() * len(a) / (len(a) - self.plan.names_test) ** 2 for a in arms)
        return TotalEffect(float(treated.mean() - control.mean()), float(variance))

    @property
    def pilot_description(self) -> str:
        return (
            "A probit regression of the mediator on arm and covariates, pooled over the arms. Its "
            "standardized predictions give the prevalences, and the effects are normalized RMPW "
            f"estimates with probabilities truncated at {_TRUNCATION:g}."
        ) + ADJUSTED_PILOT * self.plan.adjusted

    def pilot_fit(self, trial: Trials) -> PilotFit:
        probit, covariates = self.mediators.fit(trial, REPORTED), trial.covariates[0]
        chances = fitted_chances(probit.coefficients[0], covariates)
        observed = np.abs(1 - trial.mediator - np.clip(chances, _TRUNCATION, 1 - _TRUNCATION))
        ratio = observed[1:] / observed[:1]
        ratio[:, trial.arms[1]] **= -1
        values, implied = self.mediators.pilot_values(probit, trial, np.ones(1), ()), [NDE]
        if self.outcome is BinaryOutcome:
            values |= per_arm(PROBABILITY, BinaryOutcome.family.observed_means(trial))
            implied.append(ATE)
        else:
            values |= per_arm(OUTCOME_SD, observed_sd(trial))
        if self.plan.adjusted:
            values[OUTCOME_R_SQUARED, None] = explained_by_covariates(trial)
        elif len(covariates):
            pairs = np.array([trial.outcome[0], probit.coefficients[0, 2:] @ covariates])
            values |= per_arm(
                CORRELATION, each_arm(lambda a: _correlation(*pairs[:, trial.arms[a]]))
            )
        analyzed = self.prepared(trial)
        means = weighted_means(analyzed, ratio)[0].reshape(2, 2)
        values |= pilot_effects(analyzed, each_arm(lambda a: float(means[a, 1] - means[a, 0])))
        reestimate = partial(_with_fixed_ratios, analyzed, ratio)
        return PilotFit(values, tuple(implied), reestimate=reestimate)


def _with_fixed_ratios(
    pilot: Trials, ratio: Array, controls: int, rows: NDArray[np.int64]
) -> Array:
    no_covariates = np.empty((len(rows), 0, rows.shape[1]))
    trials = Trials(controls, no_covariates, pilot.mediator[0, rows], pilot.outcome[0, rows])
    return fixed_ratio_estimates(trials, ratio[0, rows]).value


def _correlation(first: Array, second: Array) -> float:
    varies = np.ptp(first) > 0 and np.ptp(second) > 1e-12
    return float(np.corrcoef(first, second)[0, 1]) if varies else 0.0
