"""Least squares on a real trial, and on a pilot (the paper's S6)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import fdtr

from medreport.core.estimands import DIRECT
from medreport.core.normal import Array
from medreport.core.numbers import number
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.estimation.least_squares import LinearFits, adjusted_for_covariates, fit_linear
from medreport.estimation.newton import REPORTED
from medreport.estimation.real_trials import (
    own_terms,
    require_own_variation,
    require_own_variation_in_each_arm,
)
from medreport.estimation.samples import (
    Estimates,
    PilotValues,
    TotalEffect,
    Trials,
    per_arm,
    per_mediator,
)
from medreport.estimators.regression.analysis import (
    LARGE_SD_RATIO,
    NO_STARTS,
    RegressionAnalysis,
    Starts,
)
from medreport.estimators.regression.least_squares_fits import LeastSquaresFits
from medreport.estimators.regression.path_estimates import (
    one_mediator_estimates,
    parallel_estimates,
)
from medreport.keys.effects import MEDIATOR_EFFECT, NDE, NIE
from medreport.keys.key import key_of
from medreport.mediators.binary import BinaryMediator
from medreport.mediators.mixed import MixedMediators
from medreport.mediators.normal import MEDIATOR_SD
from medreport.models.analysis import ADJUSTED_PILOT, Findings, PilotFit, pilot_effects
from medreport.outcomes.continuous import (
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    RESIDUAL_SD,
    explained_by_covariates,
    observed_sd,
)

_CAPPED = "The outcome's residual SD was lowered to what the mediator leaves of its total SD."
_RAISED = "The outcome's SD was raised to what the mediator and the residual account for."
_BY_ARM = " The mediator's SD is that of its regression on the covariates within each arm."
# A slope's variance goes with the inverse square of its own arm's SD, so at this ratio of the arms'
# SDs, pooling them is wrong by a tenth.
_NOTABLE_SD_RATIO = 1.1
_LEVEL = 0.05


@dataclass(frozen=True)
class LeastSquaresAnalysis(RegressionAnalysis):
    def estimates(self, trials: Trials, starts: Starts = NO_STARTS) -> Estimates:
        fits = LeastSquaresFits(trials, self.plan)
        if self.plan.mediator_ids:
            return parallel_estimates(trials, self.plan, fits.outcome_fit(), self._order(starts))
        if self._binary:
            shift, failed = self.mediators.test_shift(trials, self.plan, REPORTED, None)
            return one_mediator_estimates(trials, shift, failed, fits.outcome_fit())
        return fits.planned()

    @property
    def _binary(self) -> tuple[int, ...]:
        """The positions of the binary mediators."""
        return (0,) if issubclass(self.mediators, BinaryMediator) else self.plan.events

    @property
    def description(self) -> str:
        where = "within each arm" if self.plan.slope_by_arm else "in both arms together"
        total = "adjusted for the covariates" if self.plan.adjusted else "unadjusted"
        if self.plan.stratified and not self.plan.adjusted:
            total = "adjusted only for the stratification factors"
        return (
            f"Least-squares regressions of {self._which}, and of the outcome {where}. An indirect "
            f"effect is a product of coefficients, and the total effect is {total}."
            + " The natural effects have robust (HC3) standard errors."
            * self.plan.robust
        )

    def findings(self, trial: Trials) -> Findings:
        require_own_variation(trial)
        if not self.plan.slope_by_arm:
            return Findings(self.estimates(trial))
        require_own_variation_in_each_arm(trial)
        kept = each_arm(lambda arm: own_terms(trial, arm))
        return Findings(LeastSquaresFits(trial, self.plan, kept).planned())

    def total(self, trial: Trials) -> TotalEffect:
        centered = replace(trial, outcome=trial.outcome - trial.outcome.mean())
        estimate, variance = LeastSquaresFits(centered, self.plan).total_effect
        return TotalEffect(float(estimate[0]), float(variance[0]))

    @property
    def pilot_description(self) -> str:
        if self.plan.mediator_ids:
            fits = (
                "A least-squares regression of each mediator on arm and covariates, whose "
                "residuals give the correlations, and one of the outcome on arm, covariates and "
                "every mediator."
            )
        else:
            by_arm = self.plan.slope_by_arm
            outcome = (
                "within each arm one of the outcome on" if by_arm else "one of the outcome on arm,"
            )
            fits = (
                f"A least-squares regression of the mediator on arm and covariates, and {outcome} "
                "mediator and covariates. The indirect effects are products of coefficients."
            )
        fits += self.mediators.pilot_note
        return fits + _BY_ARM * self.plan.mediator_sd_by_arm + ADJUSTED_PILOT * self.plan.adjusted

    @property
    def allows_sd_by_arm(self) -> bool:
        return not (self.plan.mediator_ids or self._binary)

    def suited_to(self, pilot: Trials) -> Self:
        if not self.allows_sd_by_arm:
            return self
        require_own_variation_in_each_arm(pilot)
        fits = LeastSquaresFits(pilot, self.plan)
        left = 1 - explained_by_covariates(pilot) if self.plan.adjusted else 1
        (slopes, _), sd = _outcome_slopes(fits), observed_sd(pilot)
        # The pooled SD may have the mediator explain more than all of an arm's outcome.
        mediated = slopes.map(lambda slope: float(slope[0] ** 2 * fits.first.residual_variance[0]))
        by_arm = _sds_differ(pilot) or any(mediated[a] >= left * sd[a] ** 2 for a in ARMS)
        return replace(self, plan=replace(self.plan, mediator_sd_by_arm=by_arm))

    def pilot_remarks(self, pilot: Trials) -> tuple[str, ...]:
        if not self.allows_sd_by_arm:
            return super().pilot_remarks(pilot)
        sd = _mediator_fits(pilot).map(lambda fit: float(fit.residual_variance[0]) ** 0.5)
        found = (
            f"The mediator's SD given the covariates is {number(sd.control)} under control and "
            f"{number(sd.treated)} under treatment"
        )
        if self.plan.mediator_sd_by_arm:
            return (f"{found}, and the design keeps both; --mediator-sd pooled gives one.",)
        if max(sd) > _NOTABLE_SD_RATIO * min(sd):
            return (f"{found}. The design pools them; --mediator-sd by-arm keeps both.",)
        return ()

    def pilot_fit(self, trial: Trials) -> PilotFit:
        plan, ids = self.plan, self.plan.mediator_ids
        by_arm = self.allows_sd_by_arm
        (require_own_variation_in_each_arm if by_arm else require_own_variation)(trial)
        trial, units = self.mediators.standardized(trial, plan.events)
        mediators = self.mediators.fit(trial, REPORTED, plan.events)
        fits = LeastSquaresFits(trial, plan)
        values = self.mediators.pilot_values(mediators, trial, units, ids)
        (slopes, fitted), covariance = _outcome_slopes(fits), both_arms(mediators.covariance)
        if self._binary:
            covariance = MixedMediators.fit(trial, REPORTED, self._binary).covariance_by_arm
        elif plan.mediator_sd_by_arm:
            covariance = _mediator_fits(trial).map(lambda fit: fit.residual_variance[None])
            del values[MEDIATOR_SD, None]
            values |= per_arm(
                MEDIATOR_SD, covariance.map(lambda own: float(own[0, 0] ** 0.5 * units[0]))
            )
        if ids:
            values |= per_mediator(MEDIATOR_EFFECT, slopes.treated / units, ids)
            values |= per_mediator(NIE, slopes.treated * mediators.mean_shifts, ids)
        notes: tuple[str, ...] = ()
        if plan.adjusted:  # R² then sets the residual SD.
            values |= per_arm(OUTCOME_SD, observed_sd(trial))
            values[OUTCOME_R_SQUARED, None] = explained_by_covariates(trial)
        else:
            mediated = each_arm(lambda arm: float(slopes[arm] @ covariance[arm] @ slopes[arm]))
            spreads, notes = self._spreads(observed_sd(trial), mediated, fitted)
            values |= spreads
        indirect = slopes.map(lambda slope: float(slope @ mediators.mean_shifts))
        analyzed = adjusted_for_covariates(trial) if plan.adjusted else trial
        values |= pilot_effects(analyzed, indirect if plan.slope_by_arm else indirect.treated)
        implied = (NDE, NIE, *(key_of(each, NIE) for each in ids)) if ids else (NDE,)
        direct = () if plan.slope_by_arm else DIRECT
        tested = {estimand.id: float(fits.pooled.coefficients[0, 1]) for estimand in direct}
        return PilotFit(values, implied, notes, matrices=self._matrices(mediators), tested=tested)

    def _spreads(
        self, sd: PerArm[float], mediated: PerArm[float], fitted: PerArm[float]
    ) -> tuple[PilotValues, tuple[str, ...]]:
        """Reconcile the outcome's SD with its parts, whose separate estimates can exceed it."""
        room = each_arm(lambda arm: sd[arm] ** 2 - mediated[arm])
        residual = each_arm(lambda arm: room[arm] if 0 < room[arm] < fitted[arm] else fitted[arm])
        whole = sd
        # If one mediator's SD was pooled against the data's advice, a check says so instead.
        if self.plan.mediator_sd_by_arm or not self.allows_sd_by_arm:
            whole = each_arm(lambda a: sd[a] if room[a] > 0 else (mediated[a] + residual[a]) ** 0.5)
        values = per_arm(OUTCOME_SD, whole) | per_arm(RESIDUAL_SD, residual.map(lambda v: v**0.5))
        return values, (_CAPPED,) * (residual != fitted) + (_RAISED,) * (whole != sd)


def _outcome_slopes(fits: LeastSquaresFits) -> tuple[PerArm[Array], PerArm[float]]:
    """Return the mediators' coefficients in each arm, and each arm's residual variance."""
    if fits.plan.slope_by_arm:
        slopes = fits.within.map(lambda fit: fit.coefficients[0, -1:])
        return slopes, fits.within.map(lambda fit: float(fit.residual_variance[0]))
    fit, trial = fits.pooled, fits.trials
    squares = fit.residuals[0] ** 2 * fit.residuals.shape[1] / fit.freedom
    variances = each_arm(lambda arm: float(squares[trial.arms[arm]].mean()))
    return both_arms(fit.coefficients[0, -trial.mediators.shape[1] :]), variances


def _mediator_fits(trial: Trials) -> PerArm[LinearFits]:
    def within(arm: int) -> LinearFits:
        mediator = trial.mediator[:, trial.arms[arm]]
        covariates = trial.covariates[0, own_terms(trial, arm), trial.arms[arm]]
        return fit_linear(np.vstack([np.ones_like(mediator), covariates])[None], mediator)

    return each_arm(within)


def _sds_differ(trial: Trials) -> bool:
    """Whether they differ much; or enough to matter, and beyond chance in a two-sided F test."""
    low, high = sorted(_mediator_fits(trial), key=lambda fit: fit.residual_variance[0])
    ratio = float(high.residual_variance[0] / low.residual_variance[0])
    beyond_chance = fdtr(high.freedom, low.freedom, ratio) > 1 - _LEVEL / 2
    return ratio > (_NOTABLE_SD_RATIO if beyond_chance else LARGE_SD_RATIO) ** 2
