"""Refuses data that leave no error to estimate, and warns of a fit that may mislead."""

from collections.abc import Iterator, Mapping

import numpy as np

from medreport.analysis.results import EstimatedEffect, LargestWeight, Resamples
from medreport.core.normal import Array
from medreport.core.numbers import number, p_value, percent
from medreport.core.text import series
from medreport.core.vocabulary import ARMS
from medreport.data.dataset import Dataset
from medreport.data.messages import Doubt
from medreport.estimation.clustering import Clustering
from medreport.estimation.real_trials import independent_terms
from medreport.estimation.samples import Estimates, Trials
from medreport.models.analysis import Findings

_NOTABLE_SHARE = 0.25
_TOLERATED_RATIO = 1.2
_NOTABLE_FAILURES = 0.025
# One participant's share of an arm's weights, and their weight, beyond which they sway the result.
_HEAVY_SHARE, _HEAVY_WEIGHT = 0.1, 10


def require_noise(dataset: Dataset, trial: Trials, estimates: Estimates) -> None:
    """Refuse a perfect fit, whose errors would be mere rounding and whose p values 0."""
    request, terms = dataset.request, np.vstack([_terms(trial), trial.outcome])
    if trial.times is None and len(terms) - 1 not in independent_terms(terms, trial.treated):
        rule = "The arm, the mediator and the covariates determine the outcome exactly."
        raise request.refusal(rule, "Leave out the column that is made from it.", request.outcome)
    if estimates.failed[0] or not np.isfinite([estimates.value, estimates.variance]).all():
        rule = "The planned regressions could not be fitted to these data."
        raise request.refusal(rule, "Use fewer covariates, or more data.")


def require_spare_clusters(dataset: Dataset, trial: Trials, by_arm: bool) -> list[Doubt]:
    """Check the terms that are constant within clusters, for which the tests do not allow."""
    if not trial.clusters:
        return []
    terms, treated = _terms(trial), trial.treated
    scopes = [(slice(None), trial.clusters)]
    scopes += [(trial.arms[arm], trial.clusters.within(arm)) for arm in ARMS if by_arm]
    costs = [(_cluster_terms(terms[:, rows], treated[rows], c), c.freedom) for rows, c in scopes]
    taken, freedom = max(costs, key=lambda cost: cost[0] / cost[1])
    remedy = "Leave out covariates that are the same for a whole cluster."
    if taken >= freedom:
        rule = "The regression's terms tell every cluster apart, which leaves no error to estimate."
        raise dataset.request.refusal(rule, remedy, dataset.request.cluster)
    if trial.in_groups or taken < 2 or taken <= _NOTABLE_SHARE * freedom:
        return []
    message = (
        f"Terms that are constant within a cluster take {taken} of a regression's {freedom} "
        "degrees of freedom. The tests do not allow for that, and may reject too often."
    )
    return [Doubt("many terms for few clusters", message)]


def _terms(trial: Trials) -> Array:
    return np.vstack([trial.covariates[0], trial.mediators[0]])


def _cluster_terms(terms: Array, treated: Array, clusters: Clustering) -> int:
    """Count the independent combinations of terms that vary only between the clusters."""
    sizes = np.diff(clusters.bounds)
    means = np.add.reduceat(terms, clusters.bounds[:-1], axis=1) / sizes
    inside = terms - np.repeat(means, sizes, axis=1)
    return len(independent_terms(terms, treated)) - len(independent_terms(inside, treated))


def robust_warnings(
    planned: Mapping[str, EstimatedEffect], robust: Mapping[str, EstimatedEffect]
) -> Iterator[str]:
    """Warn if a robust error is well above the planned one. Effects with one test share one."""
    findings = dict[tuple[str, str], list[str]]()
    for name, effect in planned.items():
        pairs = zip(effect.statistics, robust[name].statistics, strict=True)
        if larger := [
            f"{number(other.se)} for {own.name}, where the planned one is {number(own.se)}"
            for own, other in pairs
            if other.se > _TOLERATED_RATIO * own.se
        ]:
            change = f"{p_value(robust[name].p)}, and not {p_value(effect.p)}"
            findings.setdefault(("; and ".join(larger), change), []).append(name)
    for (errors, change), names in findings.items():
        yield (
            f"The planned test of {series(names)} may reject too often: the robust standard error "
            f"is {errors}. With robust errors p is {change}. Report both."
        )


def fit_warnings(
    dataset: Dataset, findings: Findings, weight: LargestWeight | None, bootstrap: Resamples | None
) -> Iterator[str]:
    if owners := dict.fromkeys(dataset.terms.owners[at] for at in findings.unbounded_terms):
        yield (
            f"The outcome never varies at some level of {series(owners)}, whose coefficient is "
            "then infinite. The other estimates stand, without what those participants would add. "
            "Merging rare levels avoids it."
        )
    if weight and weight.share > _HEAVY_SHARE and weight.weight > _HEAVY_WEIGHT:
        yield (
            f"One participant has a weight of {number(weight.weight)}, {percent(weight.share, 2)} "
            f"of the {weight.arm} arm's, so the natural effects and their errors are unstable. "
            "Check that participant's mediator and covariates."
        )
    if bootstrap and bootstrap.failed > _NOTABLE_FAILURES * bootstrap.resamples:
        yield (
            f"{bootstrap.failed:,} of {bootstrap.resamples:,} resamples had no fit, so the natural "
            "effects' intervals may be too narrow. The p values do not depend on them. Merge the "
            "covariates' rare levels, or rely on the tests."
        )
