"""The regression of an outcome that has a link, and its natural effects on the outcome's scale."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from medreport.core import limits
from medreport.core.estimands import DIRECT, INDIRECT, NATURAL_EFFECTS, TOTAL, contrast, through
from medreport.core.normal import Array
from medreport.estimation.groups import clustered_cox, clustered_probit
from medreport.estimation.newton import REPORTED, RESAMPLED, SEPARATED_VARIANCE, SIMULATED, Search
from medreport.estimation.probit import fit_probits
from medreport.estimation.real_trials import (
    SeparatedOutcomeError,
    require_own_variation,
)
from medreport.estimation.samples import (
    Estimates,
    OutcomeFit,
    PathEstimates,
    TotalEffect,
    Trials,
    per_mediator,
)
from medreport.estimators.regression.analysis import NO_STARTS, RegressionAnalysis, Starts
from medreport.estimators.regression.path_estimates import (
    one_mediator_estimates,
    parallel_estimates,
)
from medreport.keys.effects import ATE, NDE, NIE
from medreport.keys.key import key_of
from medreport.mediators.base import MediatorFits
from medreport.models.analysis import Findings, PilotFit, Reported
from medreport.outcomes.link import LinkedOutcome

_ARM = 0  # The fits come without their intercept.
# Far beyond any ratio that a design accepts, and within what an interval's end may be.
_LARGEST_LOGARITHM = math.log(limits.LARGEST_MAGNITUDE / 10)


@dataclass(frozen=True)
class _FittedEffects:
    outcome: Array
    """The coefficients of the intercept, the arm, the covariates and the mediators."""
    mediators: MediatorFits
    natural: Array
    """In the order of NATURAL_EFFECTS."""
    through: Array
    unbounded_terms: tuple[int, ...]
    treated_mean: float

    @property
    def slopes(self) -> Array:
        return self.outcome[-len(self.mediators.mean_shifts) :]


@dataclass(frozen=True)
class LinkAnalysis(RegressionAnalysis):
    outcome: type[LinkedOutcome]

    def estimates(
        self, trials: Trials, starts: Starts = NO_STARTS, search: Search = SIMULATED
    ) -> Estimates:
        regressors = trials.regressors(with_mediator=True)
        last = slice(-trials.mediators.shape[1], None)
        start = np.zeros(regressors.shape[1]) if starts.outcome is None else starts.outcome
        fits, total = self.outcome.family.fit(trials, regressors, start, search, self.plan.sandwich)
        if trials.in_groups and trials.times is not None:
            fits = clustered_cox(fits, trials)
        fit = OutcomeFit(
            fits.coefficients[:, last],
            fits.covariance[:, last, last],
            trials.freedom,
            (fits.coefficients[:, _ARM], fits.covariance[:, _ARM, _ARM]),
            (total[0], total[1]),
            fits.failed,
        )
        if self.plan.mediator_ids:
            return parallel_estimates(trials, self.plan, fit, self._order(starts))
        shift, failed = self.mediators.test_shift(trials, self.plan, search, starts.mediator)
        if trials.in_groups and self.mediators.shift_scale:
            shift = _probit_shift_in_groups(trials, search)
        return one_mediator_estimates(trials, shift, failed, fit)

    def _fitted_effects(
        self, trial: Trials, search: Search, start: Array | None = None
    ) -> _FittedEffects:
        """Continuous mediators must be on a unit scale. Raises NoFitError."""
        regressors, count = trial.regressors(with_mediator=True), trial.mediators.shape[1]
        mediators, family = self.mediators.fit(trial, search, self.plan.events), self.outcome.family
        start = np.zeros(regressors.shape[1]) if start is None else start
        with np.errstate(all="ignore"):  # A fit that overflows has failed, and says so.
            fits, intercept = family.fit_mean(trial, regressors, start, search)
        if fits.failed[0] or not math.isfinite(intercept):
            raise SeparatedOutcomeError(int(np.abs(fits.coefficients[0, -count:]).argmax()))
        outcome = np.append(intercept, fits.coefficients[0])
        mean_of = family.fitted(fits).mean
        means, each = self.mediators.average(mean_of, outcome, mediators, trial.covariates[0])
        natural = [means[first] - means[less] for first, less in map(contrast, NATURAL_EFFECTS)]
        unbounded = ~(np.abs(fits.covariance[0].diagonal()) < SEPARATED_VARIANCE)
        terms = tuple(np.flatnonzero(unbounded[1:-count]).tolist())
        return _FittedEffects(outcome, mediators, np.array(natural), each, terms, means[1, 1])

    @property
    def description(self) -> str:
        family = self.outcome.family
        return (
            f"A {self._first_regression} regression of {self._which}, and a {family.name} of the "
            f"outcome. The natural effects are differences in the fitted {family.mean_name}, and "
            f"the total effect is that in the {family.observed_mean}, so they need not add up "
            "exactly."
            + " The least-squares fits have robust (HC3) standard errors."
            * self.plan.robust
        )

    @property
    def _first_regression(self) -> str:
        return self.mediators.shift_scale or "least-squares"

    def findings(self, trial: Trials) -> Findings:
        require_own_variation(trial)
        fitted = self._fitted_effects(trial, REPORTED)
        starts = Starts(fitted.mediators.coefficients[0], fitted.outcome)
        estimates = self.estimates(trial, starts, REPORTED)
        direct = len(self.plan.mediator_ids) + NATURAL_EFFECTS.index(DIRECT.control)
        if not estimates.variance[0, direct] < SEPARATED_VARIANCE:
            raise SeparatedOutcomeError(None)
        again = partial(self._again, fitted)
        reported = Reported(self._effects(fitted), again, self.outcome.family.ratio)
        return Findings(estimates, reported, unbounded_terms=fitted.unbounded_terms)

    def _effects(self, fitted: _FittedEffects) -> Array:
        each = fitted.through[: len(self.plan.mediator_ids)]
        return np.concatenate([each, fitted.natural, [fitted.treated_mean]])

    def _again(self, whole: _FittedEffects, trial: Trials, kept: list[int]) -> Array:
        covariates = whole.outcome[2 : -len(whole.slopes)]
        # Starting at the whole trial's fit saves most steps, unless part of that ran off.
        is_near = len(kept) == len(covariates) and not whole.unbounded_terms
        start = whole.outcome if is_near else None
        return self._effects(self._fitted_effects(trial, RESAMPLED, start))

    def total(self, trial: Trials) -> TotalEffect:
        return self.outcome.family.total(trial)

    @property
    def pilot_description(self) -> str:
        family, several = self.outcome.family, bool(self.plan.mediator_ids)
        return (
            f"A {self._first_regression} regression of {self._which} on arm and covariates"
            f"{', whose residuals give the correlations' * several}, and a {family.name} of the "
            f"outcome on arm, covariates and {'every' if several else 'the'} mediator. "
            f"{self.outcome.pilot_sentence()} The "
            f"natural effects are differences in the fitted {family.mean_name}, averaged over the "
            "pilot's own covariates, and so can differ somewhat from those that the design derives "
            f"from the {family.ratio}.{self.mediators.pilot_note}"
        )

    def pilot_fit(self, trial: Trials) -> PilotFit:
        require_own_variation(trial)
        family, ids = self.outcome.family, self.plan.mediator_ids
        trial, units = self.mediators.standardized(trial, self.plan.events)
        fitted, total = self._fitted_effects(trial, REPORTED), family.total(trial)
        values = self.mediators.pilot_values(fitted.mediators, trial, units, ids)
        values |= self.outcome.pilot_values(trial)
        logarithms = np.clip(fitted.slopes / units, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)
        values |= per_mediator(self.outcome.slope_key, np.exp(logarithms), ids)
        values |= per_mediator(NIE, fitted.through, ids) if ids else {}
        for estimand, effect in zip(NATURAL_EFFECTS, fitted.natural.tolist(), strict=True):
            values[NIE if estimand.kind == "indirect" else NDE, estimand.arm] = effect
        values[ATE, None] = total.estimate
        products = (fitted.slopes * fitted.mediators.mean_shifts).tolist()
        tested = {through(each).id: product for each, product in zip(ids, products, strict=False)}
        tested |= {estimand.id: sum(products) for estimand in INDIRECT}
        tested |= {estimand.id: float(fitted.outcome[1]) for estimand in DIRECT}
        if total.tested:  # The log-rank score grows with the size, and a coefficient does not.
            tested[TOTAL.id] = total.tested[0] / (1 if trial.times is None else trial.outcome.size)
        implied = (NIE, NDE, ATE, *(key_of(each, NIE) for each in ids))
        lists = self._matrices(fitted.mediators) | self.outcome.pilot_lists(trial)
        return PilotFit(values, implied, matrices=lists, tested=tested)


def _probit_shift_in_groups(trial: Trials, search: Search) -> PathEstimates:
    signed = trial.regressors() * (2 * trial.mediator - 1)
    fits = clustered_probit(fit_probits(signed, np.zeros(signed.shape[1]), search.tolerance), trial)
    return PathEstimates(fits.coefficients[:, 1], fits.covariance[:, 1, 1])
