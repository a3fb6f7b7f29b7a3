"""Errors and degrees of freedom for one real trial in which only some participants are in groups.

A participant who is in no group is a cluster of one.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.clustering import Clustering
from medreport.estimation.least_squares import LinearFits, fit_linear
from medreport.estimation.newton import LikelihoodFits
from medreport.estimation.probit import ProbitFits
from medreport.estimation.risk_sets import cox_scores, risk_sets
from medreport.estimation.samples import Trials

Fits = TypeVar("Fits", bound=LikelihoodFits)
_ARM = 1
_LEAST_LEFT = 1e-10


def satterthwaite(fit: LinearFits, position: int) -> float:
    """Return the degrees of freedom of one coefficient's CR2 variance.

    Bell and McCaffrey's take the errors as independent and alike. That gives too many if the arm
    with the few groups has most of the variance. So they are found again with each arm's part of
    the variance as it was observed, as in Welch's test, and the smaller number is returned.
    """
    assert fit.robust
    clusters, x = fit.robust.clustering, fit.regressors[0]
    weights = fit.inverse[0, position] @ x
    # The clusters' terms would have the variances `own`, and covariances from `shared`.
    own, shared = clusters.sums(weights**2), fit.robust.influence(fit.regressors, weights[None])[0]
    scaled = x @ x.T @ shared
    overlap = np.einsum("kj,kj->j", shared, scaled)

    def freedom(scale: Array) -> float:
        products = (shared * scale) @ scaled.T
        squares = scale**2 @ (own**2 - overlap**2) + np.sum(products * products.T)
        return float((scale @ own) ** 2 / squares) if squares > 0 else np.inf

    arm = np.repeat([0, 1], list(clusters.sizes.map(len)))
    observed, expected = (np.bincount(arm, part) for part in (fit.robust_terms(position)[0], own))
    as_observed = (observed / np.where(expected > 0, expected, 1))[arm]
    return max(min(freedom(np.ones(len(arm))), freedom(as_observed), fit.freedom), 1.0)


def enlargements(regressors: Array, clusters: Clustering, positions: Sequence[int]) -> Array:
    """Return a factor for each cluster's term of a sandwich, indexed [position, cluster].

    A fit follows each cluster a little, so with few groups a plain sandwich is too small. These
    factors would make it unbiased in a least-squares fit with the same regressors.
    """
    x, inverse = regressors[0], fit_linear(regressors, regressors[:, 0]).inverse[0]
    factors = []
    for weights in inverse[list(positions)] @ x:
        whole, along = clusters.sums(weights**2), clusters.sums(x * weights)
        left = whole - np.einsum("kj,kj->j", along, inverse @ along)
        is_left = left > _LEAST_LEFT * whole
        factors.append(np.sqrt(np.divide(whole, left, out=np.ones_like(left), where=is_left)))
    return np.array(factors)


def clustered_probit(fits: ProbitFits, trial: Trials) -> ProbitFits:
    """Give the arm's coefficient a clustered sandwich error."""
    assert trial.clusters
    regressors = trial.regressors()
    scores = trial.clusters.sums(regressors * ((2 * trial.mediator - 1) * fits.mills_ratio))
    influence = fits.covariance @ scores
    influence[:, _ARM] *= enlargements(regressors, trial.clusters, [_ARM])
    return replace(fits, covariance=influence @ influence.transpose(0, 2, 1))


def clustered_cox(fits: LikelihoodFits, trial: Trials) -> LikelihoodFits:
    """Give the coefficients of the arm and the mediators clustered sandwich errors."""
    assert trial.clusters
    assert trial.times is not None
    regressors = trial.regressors(with_mediator=True)
    sets = risk_sets(regressors[:, 1:], trial.times, trial.outcome)
    scores = cox_scores(sets, fits.coefficients)[..., np.argsort(sets.order[0])]
    count = trial.mediators.shape[1]
    return with_robust_errors(fits, fits.covariance @ scores, regressors, trial.clusters, count)


def with_robust_errors(
    fits: Fits, influence: Array, regressors: Array, clusters: Clustering | None, mediators: int
) -> Fits:
    """`influence` is by coefficient and participant. Only `regressors` has an intercept."""
    if clusters:
        influence, slopes = clusters.sums(influence), list(range(-mediators, 0))
        influence[0, [0, *slopes]] *= enlargements(regressors, clusters, [_ARM, *slopes])
    return replace(fits, covariance=influence @ influence.transpose(0, 2, 1))
