"""The regression of an outcome that is a risk, and the tests that its coefficients give."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from medreport.core.estimands import FIVE_EFFECTS
from medreport.core.normal import Array, Flags
from medreport.core.vocabulary import PerArm
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import LOOSE, LikelihoodFits
from medreport.estimation.probit import fit_probits
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.models.common.index_population import OutcomeFit

_ARM = 0


@dataclass(frozen=True)
class RiskRegression(ABC):
    """Its regressors, and a start, are for the intercept, the arm, covariates and mediators."""

    name: ClassVar[str]
    ratio: ClassVar[str]
    """What the exponential of a coefficient is called."""
    observed_risk: ClassVar[str]
    total_test: ClassVar[str | None] = None
    """Its name, unless it is the Wald test of the difference."""

    tolerance: float = LOOSE
    damped: bool = False
    """Real data need shorter steps: they start far from the maximum, and may have rare levels."""
    robust: bool = False
    """Whether the errors are sandwich errors."""

    @abstractmethod
    def total_statistic(self, trial: Trials) -> Array:
        """Return what the total effect's test rests on, and its variance."""

    @abstractmethod
    def fit(self, trials: Trials, regressors: Array, start: Array) -> tuple[LikelihoodFits, Array]:
        """The fits, from the arm's coefficient on; and the total's statistic with its variance."""

    @abstractmethod
    def predictor(
        self, trial: Trials, regressors: Array, start: Array
    ) -> tuple[LikelihoodFits, float]:
        """One trial's fit, with no regard to clusters, and the intercept that `risk` needs."""

    @abstractmethod
    def risk(self, index: Array) -> Array: ...

    @abstractmethod
    def risks(self, trial: Trials) -> PerArm[float]:
        """As observed, with no model."""

    @abstractmethod
    def difference(self, trial: Trials) -> tuple[float, float]:
        """That between the observed risks, and its variance."""

    def outcome_fit(self, trials: Trials, regressors: Array, start: Array) -> OutcomeFit:
        last = slice(-trials.mediators.shape[1], None)
        fits, total = self.fit(trials, regressors, start)
        return OutcomeFit(
            fits.coefficients[:, last],
            fits.covariance[:, last, last],
            trials.freedom,
            (fits.coefficients[:, _ARM], fits.covariance[:, _ARM, _ARM]),
            (total[0], total[1]),
            fits.failed,
        )


def least_squares_shift(
    trials: Trials, regressors: Array, robust: bool = False
) -> tuple[PathEstimates, Flags]:
    """With the trials whose fit failed."""
    fit = fit_linear(regressors, trials.mediator, trials.clusters, robust)
    shift = PathEstimates(fit.coefficients[:, 1], fit.variance(1), max(fit.freedom, 1))
    return shift, np.full(len(regressors), fit.freedom < 1)


def probit_shift(
    trials: Trials, regressors: Array, start: Array, tolerance: float = LOOSE, robust: bool = False
) -> tuple[PathEstimates, Flags]:
    signed = regressors * (2 * trials.mediator[:, None] - 1)
    fits = fit_probits(signed, start, tolerance)
    if robust:
        fits = fits.with_sandwich(signed * fits.mills_ratio[:, None])
    return PathEstimates(fits.coefficients[:, 1], fits.covariance[:, 1, 1]), fits.failed


def coefficient_estimates(shift: PathEstimates, failed: Flags, fit: OutcomeFit) -> Estimates:
    """A natural effect's column holds the coefficient, or the product, that tests it."""
    slope, noise = fit.slopes[:, 0], fit.covariance[:, 0, 0]
    terms = {
        "indirect": (shift.value * slope, slope**2 * shift.variance + shift.value**2 * noise),
        "direct": fit.direct,
        "total": fit.total,
    }
    value, variance = (np.stack([terms[e.kind][at] for e in FIVE_EFFECTS], 1) for at in (0, 1))
    paths = shift, PathEstimates(slope * np.sign(shift.value), noise, fit.freedom)
    columns = {at: paths for at, e in enumerate(FIVE_EFFECTS) if e.kind == "indirect"}
    return Estimates(value, variance, failed | fit.failed, columns, fit.freedom)
