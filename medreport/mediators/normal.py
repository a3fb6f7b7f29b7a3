"""A continuous mediator, which is normal given the arm and the covariates."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from medreport.core import limits
from medreport.core.normal import Array, Flags, Numbers, grid_for
from medreport.core.vocabulary import PerArm
from medreport.estimation.least_squares import LinearFits, arm_statistic, fit_linear
from medreport.estimation.newton import Search
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.real_trials import with_standard_mediators
from medreport.estimation.samples import PathEstimates, PilotValues, Trials, per_mediator
from medreport.inference.evidence import Statistic
from medreport.keys.key import Condition, InputValue, Key, own_key
from medreport.keys.kinds import POSITIVE_RANGE, Amount, BaselineCorrelation, OneOrByArm, Positive
from medreport.keys.part import Changes, SweptInput
from medreport.keys.values import Number
from medreport.mediators.base import (
    R_SQUARED,
    R_SQUARED_KEY,
    MediatorFits,
    MediatorLaw,
    Mediators,
    OneMediator,
    Points,
)

SHIFT = "mediator.shift"
MEDIATOR_SD = "mediator.residual_sd"
PLAIN_SD = "mediator.sd"
MEDIATOR_BASELINE = "mediator.baseline_correlation"
RELIABILITY = "mediator.reliability"
RELIABILITY_RANGE = (0.3, 1.0)
# Below this share, the covariates all but determine the true mediator.
_LEAST_TRUE_SHARE = 1e-3

_WITH_PLAIN_SD = Condition(
    lambda draft: PLAIN_SD in draft or (draft.is_secondary and MEDIATOR_SD not in draft),
    "For a continuous mediator it goes with sd: residual_sd allows for it.",
    "Remove it, or give sd in place of residual_sd.",
)
_ARM = 1
# A cubic spline with this step is within 1e-7 of a risk.
_SPLINE_STEP = 0.04
_CERTAIN_INDEX, _NORMAL_REACH = 40, 9


@dataclass(frozen=True)
class NormalLaw(MediatorLaw):
    """It leaves out what the covariates add to the mediator, which both regressions remove."""

    steepest = 8.0

    change: float
    residual_sd: float
    """In the control arm."""
    adjusted: bool
    treated_spread: float = 1.0
    """The treated arm's SD over the control arm's. Only least squares allows another than 1."""

    @property
    def unit(self) -> float:
        return self.residual_sd

    @property
    def mean_shift(self) -> float:
        return self.change / self.residual_sd

    @property
    def has_covariates(self) -> bool:
        return self.adjusted

    def points(self, arm: int, slope: float) -> Points:
        grid = grid_for(1, slope)
        nothing = np.empty((0, grid.score.size))
        return Points(grid.score + arm * self.mean_shift, np.exp(grid.log_weight), nothing)

    def shifted(self, factor: float) -> Self:
        return replace(self, change=factor * self.change)

    def statistic(self, share: Numbers) -> Statistic:
        return Statistic(abs(self.mean_shift) * (share * (1 - share)) ** 0.5, 0.0, 1.0, 2.0)

    def working(self) -> dict[str, float]:
        return {"standardized_shift": self.mean_shift}

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        mediator = correlated(random.standard_normal(score.shape))
        if self.treated_spread != 1:
            mediator[:, controls:] *= self.treated_spread
        mediator[:, controls:] += self.mean_shift
        return mediator, 0.0


@dataclass(frozen=True)
class ContinuousMediators(Mediators):
    """How continuous mediators are fitted, whether there is one or several."""

    type = "continuous"
    shift_key = SHIFT
    usual_shifts: ClassVar[tuple[float, ...]] = (0.2, 0.35, 0.5, 0.8)
    usual_effects: ClassVar[tuple[float, ...]] = (0.1, 0.15, 0.2, 0.3, 0.4)
    usual_ratios: ClassVar[tuple[float, ...]] = (1.1, 1.2, 1.3, 1.5, 2.0)

    @classmethod
    def stand_ins(cls, supplied: Mapping[str, Any], ids: Sequence[str]) -> Changes:
        """A mediator with no SD is measured in SDs."""
        values: Changes = {}
        for mediator in ids or (None,):
            shift, sd, residual = (own_key(mediator, k) for k in (SHIFT, PLAIN_SD, MEDIATOR_SD))
            values[shift] = supplied.get(shift, 0.0)
            values |= {} if sd in supplied or residual in supplied else {sd: 1.0}
        return values

    def shift_unit(self, mediator: str | None) -> float:
        """The SD as the design states it. If it differs by arm, the root of the mean variance."""
        keys = (own_key(mediator, key) for key in (PLAIN_SD, MEDIATOR_SD))
        control, treated = self.pair(next(key for key in keys if key in self.values))
        return control if control == treated else math.hypot(control, treated) / math.sqrt(2)

    def with_change(self, mediator: str | None, change: float) -> Changes:
        return {own_key(mediator, SHIFT): change}

    @staticmethod
    def test_shift(
        trials: Trials, plan: AnalysisPlan, search: Search, start: Array | None
    ) -> tuple[PathEstimates, Flags]:
        fit = fit_linear(trials.regressors(), trials.mediator, trials.clusters, plan.robust)
        return shift_of(fit, trials, plan), np.full(len(trials.mediator), fit.freedom < 1)

    @staticmethod
    def standardized(trial: Trials, events: Sequence[int] = ()) -> tuple[Trials, Array]:
        return with_standard_mediators(trial)

    @staticmethod
    def fit(trial: Trials, search: Search, events: Sequence[int] = ()) -> MediatorFits:
        first = fit_linear(trial.regressors(), trial.mediators[:, 0])
        fits = [first, *(first.refit(each[None]) for each in trial.mediators[0, 1:])]
        residuals = np.concatenate([fit.residuals for fit in fits])
        coefficients = np.concatenate([fit.coefficients for fit in fits])
        covariance = residuals @ residuals.T / max(first.freedom, 1)
        return MediatorFits(coefficients, covariance, coefficients[:, _ARM])

    @staticmethod
    def average(
        mean_of: Callable[[Array], Array], outcome: Array, fits: MediatorFits, covariates: Array
    ) -> tuple[Array, Array]:
        """The outcome depends on the mediators through one index, which is normal too."""
        from scipy.interpolate import CubicSpline  # It is slow to import, and sizing needs none.

        count = len(fits.mean_shifts)
        slopes, parts = outcome[-count:], outcome[-count:] * fits.mean_shifts
        reduced = outcome[:-count] + slopes @ fits.coefficients
        index = np.sort(reduced[0] + reduced[2:] @ covariates)  # A spline finds sorted values fast.
        offsets = np.add.outer([0, outcome[_ARM]], [0, parts.sum()]).ravel()
        offsets = np.append(offsets, offsets[-1] - parts)
        spread = math.sqrt(max(float(slopes @ fits.covariance @ slopes), 0))
        reach = _CERTAIN_INDEX + _NORMAL_REACH * spread
        low, high = np.clip([index[0] + offsets.min(), index[-1] + offsets.max()], -reach, reach)
        # The integral is a smooth function of one number, so one table serves every participant.
        step, grid = _SPLINE_STEP * max(spread, 1), grid_for(1, spread)
        knots = np.arange(low - 3 * step, high + 4 * step, step)
        integrals = mean_of(knots[:, None] + spread * grid.score) @ np.exp(grid.log_weight)
        table = CubicSpline(knots, integrals)
        means = np.array([table(np.clip(index + offset, low, high)).mean() for offset in offsets])
        return means[:4].reshape(2, 2), means[3] - means[4:]

    @staticmethod
    def pilot_values(
        fits: MediatorFits, trial: Trials, units: Array, ids: Sequence[str]
    ) -> PilotValues:
        shifts, sds = fits.mean_shifts * units, np.sqrt(fits.covariance.diagonal()) * units
        return per_mediator(SHIFT, shifts, ids) | per_mediator(MEDIATOR_SD, sds, ids)


@dataclass(frozen=True)
class NormalMediator(ContinuousMediators, OneMediator):
    keys = (
        Key(
            SHIFT,
            Amount,
            "Mediator shift",
            "The mediator's mean, treated minus control.",
            unit="mediator",
            required=True,
            may_be_unknown=True,
            advice="Look in an earlier trial's table of secondary or process outcomes.",
            moves_mediator=True,
            scale="identity",
        ),
        Key(
            MEDIATOR_SD,
            OneOrByArm[Positive],
            "Mediator residual SD",
            "The mediator's SD given arm and covariates.",
            unit="mediator",
            supported=POSITIVE_RANGE,
            required=True,
            may_be_unknown=True,
            group="mediator spread",
            scale="log",
        ),
        Key(
            PLAIN_SD,
            OneOrByArm[Positive],
            "Mediator SD",
            "The mediator's SD within an arm, in place of residual_sd.",
            unit="mediator",
            supported=POSITIVE_RANGE,
            group="mediator spread",
            scale="log",
        ),
        replace(R_SQUARED_KEY, applies=_WITH_PLAIN_SD),
        Key(
            MEDIATOR_BASELINE,
            BaselineCorrelation,
            "Mediator’s baseline correlation",
            "With sd: the mediator's correlation with its own baseline value.",
            supported=limits.BASELINE_CORRELATION_RANGE,
            applies=_WITH_PLAIN_SD,
            group="mediator baseline",
            scale="fisher",
        ),
        Key(
            RELIABILITY,
            Annotated[float, Number(*RELIABILITY_RANGE, share=True)],
            "Mediator’s reliability",
            "The share of the mediator's stated variance that is not error of measurement. Below "
            "1, the mediator's stated effect is that of its true value.",
            supported=RELIABILITY_RANGE,
            advice="Take the instrument's test–retest correlation, or else its Cronbach's alpha.",
            scale="logit",
        ),
    )

    @property
    def change(self) -> float:
        return self.number(SHIFT)

    @property
    def explained(self) -> float:
        return self.explained_share(R_SQUARED, MEDIATOR_BASELINE) or 0

    @property
    def measured_sd(self) -> PerArm[float]:
        """The SD given arm and covariates."""
        if MEDIATOR_SD in self.values:
            return self.pair(MEDIATOR_SD)
        return self.pair(PLAIN_SD).map(lambda sd: math.sqrt(1 - self.explained) * sd)

    def reliability(self, mediator: str | None) -> float:
        return float(self.values.get(RELIABILITY, 1.0))

    def reliability_given_covariates(self, mediator: str | None) -> float:
        """The covariates explain none of the error, so it is a larger share of what they leave."""
        left = 1 if MEDIATOR_SD in self.values else 1 - self.explained
        return 1 - (1 - self.reliability(mediator)) / max(left, 1e-12)

    @property
    def is_measurable(self) -> bool:
        return self.reliability_given_covariates(None) >= _LEAST_TRUE_SHARE

    @property
    def sd(self) -> PerArm[float]:
        """That of the true mediator. Where there can be none, the other checks can still run."""
        if not (self.has_error and self.is_measurable):
            return self.measured_sd
        factor = math.sqrt(self.reliability_given_covariates(None))
        return self.measured_sd.map(lambda sd: factor * sd)

    @cached_property
    def law(self) -> NormalLaw:
        adjusted = self.explained > 0 or bool(self.values.get("analysis.covariates"))
        control, treated = self.sd
        return NormalLaw(self.change, control, adjusted, treated / control if control else 1.0)

    def derived(self) -> dict[str, InputValue]:
        sd: Any = self.measured_sd
        return {MEDIATOR_SD: sd if isinstance(self.values.get(PLAIN_SD), PerArm) else sd.control}

    def equivalents(self) -> dict[str, Any]:
        shares = {R_SQUARED: self.explained, MEDIATOR_BASELINE: math.sqrt(self.explained)}
        return shares | {PLAIN_SD: self.values.get(PLAIN_SD, self.measured_sd)}

    def swept_inputs(self, of_outcome: Sequence[SweptInput]) -> list[SweptInput]:
        own = [SweptInput(key) for key in (SHIFT, MEDIATOR_SD, PLAIN_SD) if self.values.get(key)]
        return [*own, *of_outcome, *self.swept_shares(R_SQUARED, MEDIATOR_BASELINE)]


def shift_of(
    fit: LinearFits, trials: Trials, plan: AnalysisPlan, is_event: bool = False
) -> PathEstimates:
    """Return the t statistic of the arm, in a mediator's regression on arm and covariates.

    A binary mediator's variance goes with its prevalence, and so differs by arm.
    """
    return arm_statistic(fit, trials, welch=plan.mediator_sd_by_arm or is_event)
