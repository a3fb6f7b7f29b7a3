"""A continuous mediator's inputs, estimated from one pilot (the paper's S6)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import fdtr

from medreport.core.estimands import DIRECT
from medreport.core.numbers import number
from medreport.core.spelling import folded
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.least_squares import (
    LinearFits,
    adjusted_for_covariates,
    fit_arm,
    fit_linear,
)
from medreport.estimation.samples import Trials
from medreport.estimation.units import with_standard_mediators
from medreport.models.common.keys import MEDIATOR_EFFECT, MEDIATOR_SD, NDE, NIE, OUTCOME_SD, SHIFT
from medreport.models.common.paths import POOLED
from medreport.models.common.pilot import (
    ADJUSTMENT,
    effects,
    explained_by_covariates,
    outcome_sd,
    per_arm,
)
from medreport.models.common.several.keys import key_of
from medreport.models.common.several.pilot import for_each, mediator_values, unlike_spreads
from medreport.models.common.several.regressions import fit_mediators
from medreport.models.failures import require_own_variation, require_own_variation_in_each_arm
from medreport.models.linear.inputs import RESIDUAL_SD
from medreport.models.pilot import (
    PilotChoices,
    PilotFit,
    PilotMethod,
    Values,
)

_CAPPED = "The outcome's residual SD was lowered to what the mediator leaves of its total SD."
_RAISED = "The outcome's SD was raised to what the mediator and the residual account for."
_BY_ARM = " The mediator's SD is that of its regression on the covariates within each arm."
# Ratios of the arms' SDs. A slope's variance goes with the inverse square of its own arm's, so at
# the first, pooling is wrong by a tenth. The second counts even in a pilot too small to tell.
_NOTABLE_RATIO, _LARGE_RATIO = 1.1, 1.5
_LEVEL = 0.05


@dataclass(frozen=True)
class LeastSquaresPilot(PilotMethod):
    has_sd_by_arm = True

    @property
    def description(self) -> str:
        outcome = (
            "one of the outcome on arm,"
            if self._pools_slopes
            else "within each arm one of the outcome on"
        )
        return (
            f"A least-squares regression of the mediator on arm and covariates, and {outcome} "
            "mediator and covariates. The indirect effects are products of coefficients."
            + _BY_ARM * bool(self.choices.mediator_sd_by_arm)
            + ADJUSTMENT * self.choices.adjusted
        )

    @property
    def _pools_slopes(self) -> bool:
        return folded(self.choices.method or "") == POOLED

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        return covariate_terms

    def suited_to(self, trial: Trials, choices: PilotChoices) -> Self:
        suited = replace(self, choices=choices)
        if choices.mediator_sd_by_arm is not None:
            return suited
        require_own_variation_in_each_arm(trial)
        by_arm = _sds_differ(trial) or suited._pooling_is_impossible(trial)
        return replace(self, choices=replace(choices, mediator_sd_by_arm=by_arm))

    def remarks(self, trial: Trials) -> tuple[str, ...]:
        sd = _mediator_fits(trial).map(lambda fit: float(fit.residual_variance[0]) ** 0.5)
        found = (
            f"The mediator's SD given the covariates is {number(sd.control)} under control and "
            f"{number(sd.treated)} under treatment"
        )
        if self.choices.mediator_sd_by_arm:
            return (f"{found}, and the design keeps both; --mediator-sd pooled gives one.",)
        if max(sd) > _NOTABLE_RATIO * min(sd):
            return (f"{found}. The design pools them; --mediator-sd by-arm keeps both.",)
        return ()

    def fit(self, trial: Trials) -> PilotFit:
        require_own_variation_in_each_arm(trial)
        first = fit_linear(trial.regressors(), trial.mediator)
        shift, pooled = float(first.coefficients[0, 1]), float(first.residual_variance[0])
        values: Values = {(SHIFT, None): shift}
        if self.choices.mediator_sd_by_arm:
            variance = _mediator_fits(trial).map(lambda fit: float(fit.residual_variance[0]))
            values |= per_arm(MEDIATOR_SD, variance.map(lambda own: own**0.5))
        else:
            variance, values[MEDIATOR_SD, None] = both_arms(pooled), pooled**0.5
        (slopes, fitted), sd = self._outcome_fit(trial), outcome_sd(trial)
        indirect = slopes.control * shift if self._pools_slopes else slopes.map(lambda s: s * shift)
        values |= per_arm(OUTCOME_SD, sd)
        tested = _arm_coefficient(_pooled_fit(trial)) if self._pools_slopes else {}
        if self.choices.adjusted:  # R² then sets the residual SD.
            values |= explained_by_covariates(trial)
            return PilotFit(values | effects(adjusted_for_covariates(trial), indirect), (NDE,))
        # Separate estimates of the parts can exceed the whole when covariates explain little.
        room = each_arm(lambda arm: sd[arm] ** 2 - slopes[arm] ** 2 * variance[arm])
        residual = each_arm(lambda arm: room[arm] if 0 < room[arm] < fitted[arm] else fitted[arm])
        values |= per_arm(RESIDUAL_SD, residual.map(lambda left: left**0.5))
        notes = [_CAPPED] if residual != fitted else []
        if self.choices.mediator_sd_by_arm and min(room) <= 0:
            # Each arm's own parts can then pass the whole only through their degrees of freedom.
            summed = each_arm(lambda a: (slopes[a] ** 2 * variance[a] + residual[a]) ** 0.5)
            values |= per_arm(OUTCOME_SD, each_arm(lambda a: sd[a] if room[a] > 0 else summed[a]))
            notes.append(_RAISED)
        return PilotFit(values | effects(trial, indirect), (NDE,), tuple(notes), tested=tested)

    def _outcome_fit(self, trial: Trials) -> tuple[PerArm[float], PerArm[float]]:
        """The mediator's coefficient, and the residual variance."""
        if not self._pools_slopes:
            within = each_arm(lambda arm: fit_arm(trial, arm))
            slopes = within.map(lambda fit: float(fit.coefficients[0, -1]))
            return slopes, within.map(lambda fit: float(fit.residual_variance[0]))
        fit = _pooled_fit(trial)
        return both_arms(float(fit.coefficients[0, -1])), _by_arm(fit, trial)

    def _pooling_is_impossible(self, trial: Trials) -> bool:
        """Whether the pooled SD would have the mediator explain more than all of an outcome."""
        pooled = float(fit_linear(trial.regressors(), trial.mediator).residual_variance[0])
        (slopes, _), sd = self._outcome_fit(trial), outcome_sd(trial)
        (explained,) = explained_by_covariates(trial).values() if self.choices.adjusted else [0.0]
        return any(slopes[a] ** 2 * pooled >= (1 - explained) * sd[a] ** 2 for a in ARMS)


def _mediator_fits(trial: Trials) -> PerArm[LinearFits]:
    def within(arm: int) -> LinearFits:
        mediator, covariates = (
            v[0, ..., trial.arms[arm]] for v in (trial.mediator, trial.covariates)
        )
        # A level that only the other arm has costs this one no degree of freedom.
        kept = independent_terms(covariates, np.zeros(len(mediator)))
        return fit_linear(
            np.vstack([np.ones_like(mediator), covariates[kept]])[None], mediator[None]
        )

    return each_arm(within)


def _sds_differ(trial: Trials) -> bool:
    """By enough to matter, and unless it is by much, by more than chance in a two-sided F test."""
    low, high = sorted(_mediator_fits(trial), key=lambda fit: fit.residual_variance[0])
    ratio = float(high.residual_variance[0] / low.residual_variance[0])
    beyond_chance = fdtr(high.freedom, low.freedom, ratio) > 1 - _LEVEL / 2
    return ratio > (_NOTABLE_RATIO if beyond_chance else _LARGE_RATIO) ** 2


@dataclass(frozen=True)
class ParallelPilot(PilotMethod):
    in_paper = False

    @property
    def description(self) -> str:
        return (
            "A least-squares regression of each mediator on arm and covariates, whose residuals "
            "give the correlations, and one of the outcome on arm, covariates and every mediator."
        ) + ADJUSTMENT * self.choices.adjusted

    def remarks(self, trial: Trials) -> tuple[str, ...]:
        return unlike_spreads(trial, self.choices.ids)

    def fit(self, trial: Trials) -> PilotFit:
        require_own_variation(trial)
        trial, units = with_standard_mediators(trial)
        ids, mediators = self.choices.ids, fit_mediators(trial.regressors(), trial.mediators)
        fit = _pooled_fit(trial)
        slopes, sd, notes = fit.coefficients[0, -len(ids) :], outcome_sd(trial), []
        values, matrices = mediator_values(mediators, units, ids)
        values |= for_each(MEDIATOR_EFFECT, slopes / units, ids)
        values |= for_each(NIE, slopes * mediators.shifts, ids)
        if self.choices.adjusted:  # R² then sets the residual SD.
            values |= per_arm(OUTCOME_SD, sd) | explained_by_covariates(trial)
            trial = adjusted_for_covariates(trial)
        else:
            mediated, fitted = float(slopes @ mediators.covariance @ slopes), _by_arm(fit, trial)
            room = sd.map(lambda whole: whole**2 - mediated)
            residual = each_arm(lambda a: room[a] if 0 < room[a] < fitted[a] else fitted[a])
            whole = each_arm(lambda a: sd[a] if room[a] > 0 else (mediated + residual[a]) ** 0.5)
            values |= per_arm(OUTCOME_SD, whole)
            values |= per_arm(RESIDUAL_SD, residual.map(lambda left: left**0.5))
            notes = [_CAPPED] * (residual != fitted) + [_RAISED] * (whole != sd)
        values |= effects(trial, float(slopes @ mediators.shifts))
        implied = (NIE, NDE, *(key_of(each, NIE) for each in ids))
        return PilotFit(
            values, implied, tuple(notes), matrices=matrices, tested=_arm_coefficient(fit)
        )


def _pooled_fit(trial: Trials) -> LinearFits:
    return fit_linear(trial.regressors(with_mediator=True), trial.outcome)


def _arm_coefficient(fit: LinearFits) -> dict[str, float]:
    return {estimand.id: float(fit.coefficients[0, 1]) for estimand in DIRECT}


def _by_arm(fit: LinearFits, trial: Trials) -> PerArm[float]:
    """Each arm's residual variance, from a fit to both."""
    squares = fit.residuals[0] ** 2 * fit.residuals.shape[1] / fit.freedom
    return each_arm(lambda arm: float(squares[trial.arms[arm]].mean()))
