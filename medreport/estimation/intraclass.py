"""Intraclass correlations within an arm, given the covariates."""

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.samples import Trials

# For terms of unit variance: what is left within the clusters of one that is constant in each.
_ROUNDING = 1e-9


class SaturatedClustersError(Exception):
    """The regressors leave nothing to vary between the clusters, or nothing within them."""


def intraclass_correlations(trial: Trials, responses: Array) -> Array:
    """Estimate the ICC of each row of `responses`, by Henderson's third method.

    Without covariates, that is the analysis of variance. The estimate is negative where clusters
    differ less than by chance.
    """
    assert trial.clusters
    starts, sizes = trial.clusters.bounds[:-1], np.diff(trial.clusters.bounds)

    def within_clusters(values: Array) -> Array:
        means = np.add.reduceat(values, starts, axis=1) / sizes
        return np.asarray(values - np.repeat(means, sizes, axis=1))

    responses = responses - responses.mean(axis=1, keepdims=True)
    regressors, size = trial.regressors(), responses.shape[1]
    fit = fit_linear(regressors, responses[:1])
    overall = np.array([(fit.refit(each[None]).residuals ** 2).sum() for each in responses])
    terms, deviations = within_clusters(trial.covariates[0]), within_clusters(responses)
    spreads, axes = np.linalg.eigh(terms @ terms.T)
    varying = spreads > _ROUNDING * size
    explained = (deviations @ terms.T @ axes[:, varying]) ** 2 @ (1 / spreads[varying])
    sums = np.add.reduceat(regressors[0], starts, axis=1)
    freedom = size - len(sizes) - int(varying.sum())
    if not 0 < freedom < fit.freedom:
        raise SaturatedClustersError
    within = np.maximum((deviations**2).sum(axis=1) - explained, 0) / freedom
    between = (overall - fit.freedom * within) / (size - ((fit.inverse[0] @ sums) * sums).sum())
    return np.asarray(between / np.maximum(between + within, 1e-300))
