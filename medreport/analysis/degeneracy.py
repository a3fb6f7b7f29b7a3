"""Data that leave no error to estimate. Every standard error would be rounding, and every p 0."""

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import ARMS
from medreport.data.dataset import Dataset
from medreport.data.doubts import Doubt
from medreport.estimation.clustering import Clustering
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.samples import Estimates, Trials

_NOTABLE_SHARE = 0.25


def require_noise(dataset: Dataset, trial: Trials, estimates: Estimates) -> None:
    request, terms = dataset.request, np.vstack([_terms(trial), trial.outcome])
    if trial.times is None and len(terms) - 1 not in independent_terms(terms, trial.treated):
        rule = "The arm, the mediator and the covariates determine the outcome exactly."
        raise request.refusal(rule, "Leave out the column that is made from it.", request.outcome)
    if estimates.failed[0] or not np.isfinite([estimates.value, estimates.variance]).all():
        rule = "The planned regressions could not be fitted to these data."
        raise request.refusal(rule, "Use fewer covariates, or more data.")


def require_spare_clusters(dataset: Dataset, trial: Trials, by_arm: bool) -> list[Doubt]:
    """The tests' degrees of freedom make no allowance for terms that are a whole cluster's."""
    if not trial.clusters:
        return []
    terms, treated = _terms(trial), trial.treated
    scopes = [(slice(None), trial.clusters)]
    scopes += [(trial.arms[arm], trial.clusters.within(arm)) for arm in ARMS if by_arm]
    costs = [(_of_clusters(terms[:, rows], treated[rows], c), c.freedom) for rows, c in scopes]
    taken, freedom = max(costs, key=lambda cost: cost[0] / cost[1])
    remedy = "Leave out covariates that are the same for a whole cluster."
    if taken >= freedom:
        rule = "The regression's terms tell every cluster apart, which leaves no error to estimate."
        raise dataset.request.refusal(rule, remedy, dataset.request.cluster)
    if taken < 2 or taken <= _NOTABLE_SHARE * freedom:
        return []
    message = (
        f"Terms that are constant within a cluster take {taken} of a regression's {freedom} "
        "degrees of freedom. The tests do not allow for that, and may reject too often."
    )
    return [Doubt("many terms for few clusters", message)]


def _terms(trial: Trials) -> Array:
    return np.vstack([trial.covariates[0], trial.mediators[0]])


def _of_clusters(terms: Array, treated: Array, clusters: Clustering) -> int:
    """How many directions among the terms vary only between the clusters."""
    sizes = np.diff(clusters.bounds)
    means = np.add.reduceat(terms, clusters.bounds[:-1], axis=1) / sizes
    inside = terms - np.repeat(means, sizes, axis=1)
    return len(independent_terms(terms, treated)) - len(independent_terms(inside, treated))
