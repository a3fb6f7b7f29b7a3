"""From the fitted regressions to the statistics that test each effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from medreport.core.estimands import FIVE_EFFECTS
from medreport.core.normal import Array, Flags
from medreport.estimation.least_squares import LinearFits, fit_linear
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Estimates, OutcomeFit, PathEstimates, Trials
from medreport.mediators.normal import shift_of

_ARM = 1
Paths = tuple[PathEstimates, PathEstimates]
Term = tuple[Array, Array]
"""An estimate, and its variance."""


@dataclass(frozen=True, kw_only=True)
class _WithArmWeights(LinearFits):
    """Keeps what the arm's HC2 variance needs of the regressors, for the fits that share them."""

    weights: Array

    @classmethod
    def of(cls, fit: LinearFits) -> Self:
        # With residuals of 1, each participant's term is their weight.
        unit = replace(fit, residuals=np.ones(1))
        parts = fit.regressors, fit.inverse, fit.coefficients, fit.residuals, fit.freedom
        return cls(*parts, weights=unit.robust_terms(_ARM))

    def robust_terms(self, position: int) -> Array:
        assert position == _ARM
        return self.weights * self.residuals * self.residuals


def product_of(shift: PathEstimates, slope: PathEstimates) -> tuple[Term, Paths]:
    """Return the product with Sobel's variance, and the paths with the slope in its direction."""
    variance = slope.value**2 * shift.variance + shift.value**2 * slope.variance
    onward = PathEstimates(slope.value * np.sign(shift.value), slope.variance, slope.freedom)
    return (shift.value * slope.value, variance), (shift, onward)


def one_mediator_estimates(
    trials: Trials, shift: PathEstimates, failed: Flags, outcome: OutcomeFit
) -> Estimates:
    product, paths = product_of(shift, _slope(outcome, 0))
    return _estimates(trials, [], product, paths, outcome, failed)


def parallel_estimates(
    trials: Trials, plan: AnalysisPlan, outcome: OutcomeFit, order: Sequence[int]
) -> Estimates:
    """`order` gives the position of each mediator's data, in the order of the estimands."""
    mediators = trials.mediators
    weighted = (outcome.slopes[:, None] @ mediators)[:, 0]
    index = fit_linear(trials.regressors(), weighted, trials.clusters, plan.robust)
    if plan.binary_mediators and not (index.robust or index.hc3):
        index = _WithArmWeights.of(index)
    shifts, each = np.empty_like(outcome.slopes), []
    failed, events = np.full(len(mediators), index.freedom < 1), plan.events
    for position, at in enumerate(order):
        shift = shift_of(index.refit(mediators[:, at]), trials, plan, position in events)
        if position in events:
            failed |= np.ptp(mediators[:, at], axis=1) == 0
        each.append(product_of(shift, _slope(outcome, at)))
        shifts[:, at] = shift.value
    summed = shift_of(index, trials, plan, bool(events))
    from_slopes = np.einsum("ti,tij,tj->t", shifts, outcome.covariance, shifts)
    together = summed.value, summed.variance + from_slopes
    return _estimates(trials, each, together, None if each[1:] else each[0][1], outcome, failed)


def _slope(outcome: OutcomeFit, at: int) -> PathEstimates:
    return PathEstimates(outcome.slopes[:, at], outcome.covariance[:, at, at], outcome.freedom)


def _estimates(
    trials: Trials,
    each: Sequence[tuple[Term, Paths]],
    indirect: Term,
    indirect_paths: Paths | None,
    outcome: OutcomeFit,
    failed: Flags,
) -> Estimates:
    """A natural effect's column holds the coefficient, or the product, that tests it."""
    by_kind = {"indirect": indirect, "direct": outcome.direct, "total": outcome.total}
    terms = [*(term for term, _ in each), *(by_kind[estimand.kind] for estimand in FIVE_EFFECTS)]
    paths = {column: pair for column, (_, pair) in enumerate(each)}
    for column, estimand in enumerate(FIVE_EFFECTS, len(each)):
        if indirect_paths and estimand.kind == "indirect":
            paths[column] = indirect_paths
    value, variance = (np.stack(part, axis=1) for part in zip(*terms, strict=True))
    return Estimates(value, variance, failed | outcome.failed, paths, trials.freedom)
