"""The planned analysis of several mediators: a regression for each, and one for the outcome."""

from collections.abc import Sequence

import numpy as np

from medreport.core.estimands import FIVE_EFFECTS
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.models.common.index_population import OutcomeFit

_ARM = 1


def parallel_estimates(
    trials: Trials, outcome: OutcomeFit, order: Sequence[int], robust: bool = False
) -> Estimates:
    """`order` gives the position of each mediator's data, in the order of the estimands."""
    mediators, slopes = trials.mediators, outcome.slopes
    index = fit_linear(
        trials.regressors(), (slopes[:, None] @ mediators)[:, 0], trials.clusters, robust
    )
    shifts, columns, paths = np.empty_like(slopes), [], {}
    for column, at in enumerate(order):
        fit = index.refit(mediators[:, at])
        shift = PathEstimates(fit.coefficients[:, _ARM], fit.variance(_ARM), max(fit.freedom, 1))
        slope, noise = slopes[:, at], outcome.covariance[:, at, at]
        columns.append((shift.value * slope, slope**2 * shift.variance + shift.value**2 * noise))
        paths[column] = shift, PathEstimates(slope * np.sign(shift.value), noise, outcome.freedom)
        shifts[:, at] = shift.value
    from_slopes = np.einsum("ti,tij,tj->t", shifts, outcome.covariance, shifts)
    terms = {
        "indirect": (index.coefficients[:, _ARM], index.variance(_ARM) + from_slopes),
        "direct": outcome.direct,
        "total": outcome.total,
    }
    for estimand in FIVE_EFFECTS:
        if estimand.kind == "indirect" and len(order) == 1:
            paths[len(columns)] = paths[0]
        columns.append(terms[estimand.kind])
    value, variance = (np.stack(part, axis=1) for part in zip(*columns, strict=True))
    return Estimates(value, variance, outcome.failed | (index.freedom < 1), paths, trials.freedom)
