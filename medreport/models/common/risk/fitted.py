"""One trial's natural effects on a risk: the fitted risk, averaged over the mediators' fitted law.

θ(a, k) is the mean over everyone, at their own covariates, of the risk under arm a with the
mediators as arm k would have them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from medreport.core.estimands import NATURAL_EFFECTS, contrast
from medreport.core.normal import Array, grid_for
from medreport.estimation.newton import SEPARATED_VARIANCE
from medreport.estimation.probit import fit_probits
from medreport.estimation.samples import Trials
from medreport.models.common.risk.analysis import RiskRegression
from medreport.models.common.several.regressions import MediatorFits, fit_mediators
from medreport.models.failures import SeparatedOutcomeError, SeparationError

# A cubic spline with this step is within 1e-7 of a risk.
_STEP = 0.04
_CERTAIN_INDEX, _NORMAL_REACH = 40, 9


@dataclass(frozen=True)
class FittedRisk:
    outcome: Array
    """The coefficients of the intercept, the arm, the covariates and the mediators."""
    mediator: MediatorFits
    """For a binary one: the probit's coefficients, and its latent variance."""
    natural: Array
    """In the order of NATURAL_EFFECTS."""
    through: Array
    """The effect through each continuous mediator."""
    unbounded_terms: tuple[int, ...]

    @property
    def slopes(self) -> Array:
        return self.outcome[-len(self.mediator.shifts) :]


def fit_risk(
    trial: Trials, regression: RiskRegression, binary: bool, start: Array | None = None
) -> FittedRisk:
    """Continuous mediators must be on a unit scale. Raises NoFitError."""
    regressors, count = trial.regressors(with_mediator=True), trial.mediators.shape[1]
    baseline = regressors[:, :-count]
    if binary:
        mediator = _fit_probit(trial, baseline, regression.tolerance)
    else:
        mediator = fit_mediators(baseline, trial.mediators)
    start = np.zeros(regressors.shape[1]) if start is None else start
    with np.errstate(all="ignore"):  # A fit that overflows has failed, and says so.
        fits, intercept = regression.predictor(trial, regressors, start)
    unbounded = ~(np.abs(fits.covariance[0].diagonal()) < SEPARATED_VARIANCE)
    if fits.failed[0] or not math.isfinite(intercept):
        raise SeparatedOutcomeError(int(np.abs(fits.coefficients[0, -count:]).argmax()))
    outcome = np.append(intercept, fits.coefficients[0])
    average = _over_probit if binary else _over_normal
    means, through = average(regression.risk, outcome, mediator, trial.covariates[0])
    natural = np.array(
        [means[first] - means[less] for first, less in map(contrast, NATURAL_EFFECTS)]
    )
    terms = tuple(np.flatnonzero(unbounded[1:-count]).tolist())
    return FittedRisk(outcome, mediator, natural, through, terms)


def _fit_probit(trial: Trials, regressors: Array, tolerance: float) -> MediatorFits:
    signed = regressors * (2 * trial.mediator[:, None] - 1)
    fits = fit_probits(signed, np.zeros(signed.shape[1]), tolerance)
    if fits.failed[0]:
        raise SeparationError(np.abs(fits.covariance[0].diagonal())[2:])
    return MediatorFits(fits.coefficients, np.ones((1, 1)))


def _over_probit(
    risk: Callable[[Array], Array], outcome: Array, mediator: MediatorFits, covariates: Array
) -> tuple[Array, Array]:
    arms, probit = np.array([[0.0], [1.0]]), mediator.coefficients[0]
    chances = ndtr(probit[0] + probit[1] * arms + probit[2:] @ covariates)
    index = outcome[0] + outcome[1] * arms + outcome[2:-1] @ covariates
    means = risk(index + outcome[-1]) @ chances.T + risk(index) @ (1 - chances).T
    return means / covariates.shape[1], np.empty(0)


def _over_normal(
    risk: Callable[[Array], Array], outcome: Array, mediators: MediatorFits, covariates: Array
) -> tuple[Array, Array]:
    """The outcome depends on the mediators through one index, which is normal too."""
    count = len(mediators.shifts)
    slopes, parts = outcome[-count:], outcome[-count:] * mediators.shifts
    reduced = outcome[:-count] + slopes @ mediators.coefficients
    index = np.sort(reduced[0] + reduced[2:] @ covariates)  # In order, a spline finds them faster.
    offsets = np.add.outer([0, outcome[1]], [0, parts.sum()]).ravel()
    offsets = np.append(offsets, offsets[-1] - parts)
    spread = math.sqrt(max(float(slopes @ mediators.covariance @ slopes), 0))
    reach = _CERTAIN_INDEX + _NORMAL_REACH * spread
    low, high = np.clip([index[0] + offsets.min(), index[-1] + offsets.max()], -reach, reach)
    # The integral is a smooth function of one number, so a table spares one for each participant.
    step, grid = _STEP * max(spread, 1), grid_for(1, spread)
    knots = np.arange(low - 3 * step, high + 4 * step, step)
    table = CubicSpline(knots, risk(knots[:, None] + spread * grid.score) @ np.exp(grid.log_weight))
    means = np.array([table(np.clip(index + offset, low, high)).mean() for offset in offsets])
    return means[:4].reshape(2, 2), means[3] - means[4:]
