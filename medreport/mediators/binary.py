"""A binary mediator, which follows a probit in the arm and a covariate score."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from medreport.core import limits
from medreport.core.errors import NoLawError
from medreport.core.normal import Array, Flags, Numbers, density, grid_for, log_density
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, each_arm
from medreport.estimation.newton import Search
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.probit import ProbitFits, fit_probits
from medreport.estimation.real_trials import SeparationError
from medreport.estimation.samples import PathEstimates, PilotValues, Trials, per_arm
from medreport.inference.evidence import Statistic
from medreport.keys.key import Draft, Fault, Key, path_of
from medreport.keys.kinds import Risks
from medreport.keys.part import SHARE_STEP, Changes, SweptInput
from medreport.mediators.base import (
    R_SQUARED,
    R_SQUARED_KEY,
    MediatorFits,
    MediatorLaw,
    OneMediator,
    Points,
)

PREVALENCE = "mediator.prevalence"
# Arrays over the grid are indexed [m, z], or [a, m, z] when they cover both arms.
LEVELS = np.array([[0.0], [1.0]])
LEVEL_SIGNS = 2 * LEVELS - 1


@dataclass(frozen=True)
class ProbitLaw(MediatorLaw):
    """P(M = 1 | a, z) = Φ(intercept + score_sd · z + a · shift): the paper's μ_W, σ_W and Δ_M."""

    steepest = 12.0

    intercept: float
    score_sd: float
    shift: float

    @classmethod
    def solved(cls, prevalence: PerArm[float], r_squared: float) -> Self:
        latent_sd = 1 / math.sqrt(1 - r_squared)
        control, treated = (float(ndtri(share)) * latent_sd for share in prevalence)
        return cls(control, math.sqrt(r_squared) * latent_sd, treated - control)

    @cached_property
    def prevalence(self) -> PerArm[float]:
        return each_arm(lambda arm: float(ndtr(self._marginal_index(arm))))

    @property
    def mean_shift(self) -> float:
        return self.prevalence.treated - self.prevalence.control

    @property
    def has_covariates(self) -> bool:
        return self.score_sd > 0

    def index(self, score: Array) -> Array:
        """Return η_a, indexed [a, 1, z]."""
        return np.asarray(self.intercept + self.score_sd * score + self.shift * LEVELS[:, :, None])

    def log_probabilities(self, score: Array) -> Array:
        """Return log g_a(m | z). Each tail has its own logarithm, so neither rounds to zero."""
        return np.asarray(log_ndtr(LEVEL_SIGNS * self.index(score)))

    def score_covariance(self, arm: int) -> float:
        """Return Cov(z, M | a), which is the paper's ξ_a / σ_W."""
        return self.score_sd / math.hypot(1, self.score_sd) * density(self._marginal_index(arm))

    def residual_variance(self, arm: int) -> float:
        """Return the variance of M about its linear projection on z."""
        return self.prevalence[arm] * (1 - self.prevalence[arm]) - self.score_covariance(arm) ** 2

    def _marginal_index(self, arm: int) -> float:
        return (self.intercept + arm * self.shift) / math.hypot(1, self.score_sd)

    def points(self, arm: int, slope: float) -> Points:
        weight = np.array([1 - self.prevalence[arm], self.prevalence[arm]])
        return Points(LEVELS.ravel() - self.prevalence.control, weight, np.empty((0, 2)))

    def points_with_covariates(self, arm: int, slope: float) -> Points:
        if not self.has_covariates:
            return self.points(arm, slope)
        grid = grid_for(self.score_sd)
        weight = np.exp(self.log_probabilities(grid.score)[arm] + grid.log_weight).ravel()
        values = np.repeat(self.points(arm, slope).mediator, grid.score.size)
        return Points(values, weight, np.tile(grid.score, (1, 2)))

    def shifted(self, factor: float) -> Self:
        """Multiply the difference in prevalence."""
        low, high = limits.PROBABILITY_RANGE
        if factor == 1:
            return self
        if not low - 1e-12 <= (moved := self.prevalence.control + factor * self.mean_shift) <= high:
            raise NoLawError("supported_range")
        shift = float(ndtri(moved)) * math.hypot(1, self.score_sd) - self.intercept
        return replace(self, shift=shift if factor else 0)

    def statistic(self, share: Numbers) -> Statistic:
        grid, treated = grid_for(self.score_sd), np.asarray(share)[..., None, None]
        log_law, index = self.log_probabilities(grid.score), self.index(grid.score)[:, 0]
        weight = np.exp(2 * log_density(index) - log_law.sum(axis=1) + grid.log_weight)
        ones, terms = np.ones_like(grid.score), 3 if self.has_covariates else 2
        x = np.array([[ones, arm * ones, grid.score][:terms] for arm in ARMS])
        each = (x * weight[:, None]) @ x.transpose(0, 2, 1)
        variance = np.linalg.inv((1 - treated) * each[0] + treated * each[1])[..., 1, 1]
        return Statistic(abs(self.shift) / variance**0.5)

    def working(self) -> dict[str, float]:
        return {
            "score_mean": self.intercept,
            "score_variance": self.score_sd**2,
            "probit_shift": self.shift,
        }

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        index = self.intercept + self.score_sd * score
        index[:, controls:] += self.shift
        return (random.random(index.shape) < ndtr(index)).astype(float), self.prevalence.control

    def start(self, terms: int) -> Array:
        slopes = np.full(terms, self.score_sd / max(terms, 1) ** 0.5)
        return np.array([self.intercept, self.shift, *slopes])


@dataclass(frozen=True)
class BinaryMediator(OneMediator):
    type = "binary"
    shift_key = PREVALENCE
    shift_scale: ClassVar[str | None] = "probit"
    usual_shifts = (0.1, 0.2, 0.3)
    usual_effects = (0.2, 0.3, 0.4, 0.6, 0.8)
    usual_ratios = (1.25, 1.5, 2.0, 2.5, 3.0)
    keys = (
        Key(
            PREVALENCE,
            Risks,
            "Mediator prevalence",
            "The share of each arm with the mediator.",
            unit="share",
            supported=limits.PROBABILITY_RANGE,
            required=True,
            example="{ control = 0.35, treated = 0.55 }",
            advice="Look in an earlier trial's table of secondary or process outcomes.",
            moves_mediator=True,
            scale="logit",
        ),
        replace(
            R_SQUARED_KEY,
            required=True,
            may_be_unknown=True,
            example="0.25 (or 0 if no covariate predicts the mediator)",
            advice="A paper may give it as McKelvey and Zavoina's R², or pilot data will.",
        ),
    )

    @staticmethod
    def faults(draft: Draft) -> Iterator[Fault]:
        stated = draft.value(PREVALENCE)
        for arm in ARM_NAMES[: 1 if draft.is_secondary else 2]:
            if isinstance(stated, Mapping) and stated and stated.get(arm) is None:
                remedy = "Give both arms, as { control = …, treated = … }."
                yield Fault((*path_of(PREVALENCE), arm), "It is required.", remedy)

    @classmethod
    def stand_ins(cls, supplied: Mapping[str, Any], ids: Sequence[str]) -> Changes:
        control, treated = supplied[PREVALENCE]
        prevalence = PerArm(control, treated or control)
        return {PREVALENCE: prevalence, R_SQUARED: supplied.get(R_SQUARED, 0.0)}

    def with_change(self, mediator: str | None, change: float) -> Changes:
        return {PREVALENCE: self.proportion.with_arm(1, self.proportion.control + change)}

    @property
    def proportion(self) -> PerArm[float]:
        return self.pair(PREVALENCE)

    @property
    def change(self) -> float:
        return self.proportion.treated - self.proportion.control

    @cached_property
    def law(self) -> ProbitLaw:
        return ProbitLaw.solved(self.proportion, self.number(R_SQUARED))

    def swept_inputs(self, of_outcome: Sequence[SweptInput]) -> list[SweptInput]:
        # At exactly zero the score drops out, and N can jump.
        explained = SweptInput(R_SQUARED, SHARE_STEP, floor=min(0.01, self.number(R_SQUARED)))
        return [*of_outcome, *self.swept_probabilities(PREVALENCE, *ARMS), explained]

    @staticmethod
    def test_shift(
        trials: Trials, plan: AnalysisPlan, search: Search, start: Array | None
    ) -> tuple[PathEstimates, Flags]:
        fits = _fit_probits(trials, search, start, plan.sandwich)
        return PathEstimates(fits.coefficients[:, 1], fits.covariance[:, 1, 1]), fits.failed

    @staticmethod
    def fit(trial: Trials, search: Search, events: Sequence[int] = ()) -> MediatorFits:
        fits = _fit_probits(trial, search)
        if fits.failed[0]:
            raise SeparationError(np.abs(fits.covariance[0].diagonal())[2:])
        control, treated = fitted_chances(fits.coefficients[0], trial.covariates[0]).mean(axis=1)
        return MediatorFits(fits.coefficients, np.ones((1, 1)), np.array([treated - control]))

    @staticmethod
    def average(
        mean_of: Callable[[Array], Array], outcome: Array, fits: MediatorFits, covariates: Array
    ) -> tuple[Array, Array]:
        chances = fitted_chances(fits.coefficients[0], covariates)
        index = outcome[0] + outcome[1] * LEVELS + outcome[2:-1] @ covariates
        means = mean_of(index + outcome[-1]) @ chances.T + mean_of(index) @ (1 - chances).T
        return means / covariates.shape[1], np.empty(0)

    @staticmethod
    def pilot_values(
        fits: MediatorFits, trial: Trials, units: Array, ids: Sequence[str]
    ) -> PilotValues:
        coefficients, covariates = fits.coefficients[0], trial.covariates[0]
        prevalence = PerArm(*fitted_chances(coefficients, covariates).mean(axis=1).tolist())
        variance = float((coefficients[2:] @ covariates).var(ddof=1))
        return per_arm(PREVALENCE, prevalence) | {(R_SQUARED, None): variance / (1 + variance)}


def fitted_chances(coefficients: Array, covariates: Array) -> Array:
    """Return each participant's chance of the mediator under each arm, indexed [a, participant]."""
    score = coefficients[0] + coefficients[2:] @ covariates
    return np.asarray(ndtr(score + coefficients[1] * LEVELS))


def _fit_probits(
    trials: Trials, search: Search, start: Array | None = None, robust: bool = False
) -> ProbitFits:
    signed = trials.regressors()
    signed *= 2 * trials.mediator[:, None] - 1
    start = np.zeros(signed.shape[1]) if start is None else start
    fits = fit_probits(signed, start, search.tolerance)
    return fits.with_sandwich(signed * fits.mills_ratio[:, None]) if robust else fits
