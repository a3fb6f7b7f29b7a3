"""What the analysis says about strata and groups: its notes, its warnings and one refusal."""

from collections.abc import Iterator, Mapping

import numpy as np

from medreport.analysis.results import EstimatedEffect
from medreport.core.numbers import count
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES, both_arms
from medreport.data.dataset import Dataset
from medreport.estimation.samples import Trials
from medreport.planning.solving import SolvedDesign

_NOTABLE_LOSS = 0.1
_MOST_LIKELY_CODES, _FEWEST_IN_LEVEL = 10, 10
_FEW_DEGREES = 4


def _compares_within_strata(dataset: Dataset, trial: Trials) -> bool:
    """Whether the total effect's test crosses the factors, and is not a regression on them."""
    is_crossed = trial.times is not None or (dataset.outcome.is_binary and not trial.clusters)
    return trial.strata is not None and is_crossed


def _without_other_arm(dataset: Dataset, trial: Trials) -> int:
    """Count those who add nothing to a stratified test, because their stratum has one arm."""
    if trial.strata is None or not _compares_within_strata(dataset, trial):
        return 0
    control, treated = (trial.strata[members] for members in trial.arms)
    return int(np.isin(trial.strata, np.setxor1d(control, treated)).sum())


def require_shared_stratum(dataset: Dataset, trial: Trials) -> None:
    if _without_other_arm(dataset, trial) == trial.outcome.size:
        rule = f"No stratum of {series(dataset.request.stratified_by)} has both arms."
        remedy = "Name the columns of the factors' categories with --stratified-by."
        raise dataset.request.refusal(rule, remedy)


def strata_notes(dataset: Dataset, everyone: Trials) -> Iterator[str]:
    if everyone.strata is None:
        return
    factors = dataset.request.stratified_by
    yield f"The analysis is adjusted for the stratification by {series(factors)}, as categories."
    if not _compares_within_strata(dataset, everyone):
        return
    strata = f"{count(int(everyone.strata.max()) + 1)} strata"
    if everyone.times is None:
        yield f"The total effect is the Mantel–Haenszel difference in risk over {strata}."
    else:
        yield f"The log-rank test has {strata}. The Kaplan–Meier risks are not stratified."


def filling_notes(dataset: Dataset, everyone: Trials, adjusted: bool) -> Iterator[str]:
    """Say what stands for a missing covariate or factor in the intention to treat."""
    factors, columns = dataset.request.stratified_by, dataset.with_outcome.covariates
    used = (column for column in columns if adjusted or column.name in factors)
    if filled := [column.name for column in used if np.isnan(column.values).any()]:
        means = "a level of its own" if _compares_within_strata(dataset, everyone) else "its mean"
        yield f"For the intention to treat, a missing value of {series(filled, 'or')} is {means}."


def strata_warnings(dataset: Dataset, everyone: Trials) -> Iterator[str]:
    for name in dataset.request.stratified_by:
        column = dataset.covariates[name]
        is_sparse = np.median(column.counts) < _FEWEST_IN_LEVEL
        if column.numeric and len(column.levels) > _MOST_LIKELY_CODES and is_sparse:
            yield (
                f"Each of the {count(len(column.levels))} values of {name} counts as a category. "
                "If it is a measurement, name the column of its categories with --stratified-by."
            )
    if (lost := _without_other_arm(dataset, everyone)) > _NOTABLE_LOSS * everyone.outcome.size:
        yield (
            f"{count(lost)} participants are in strata that have only one arm, and add nothing to "
            "the test of the total effect."
        )


def cluster_notes(trial: Trials) -> Iterator[str]:
    if not trial.clusters:
        return
    if not trial.in_groups:
        yield "The tests have cluster-robust (CR2) errors, and any bootstrap draws whole clusters."
        return
    yield (
        "The errors are cluster-robust, with Satterthwaite's degrees of freedom, and any bootstrap "
        "draws whole clusters. Anyone who is in no group is a cluster of one."
    )
    control, treated = trial.clusters.sizes.map(lambda sizes: count(int((sizes > 1).sum())))
    yield f"Groups of two or more: {control} control, {treated} treated."


def group_warnings(
    design: SolvedDesign, dataset: Dataset, trial: Trials, results: Mapping[str, EstimatedEffect]
) -> Iterator[str]:
    if not (trial.clusters and trial.in_groups):
        return
    planned = design.plan.scheme.design_effect or both_arms(1.0)
    for arm, effect, sizes in zip(ARM_NAMES, planned, trial.clusters.sizes, strict=True):
        if effect > 1 and sizes.max() == 1:
            yield (
                f"The {arm} arm has a design effect, but no two of its participants share a value "
                f"of {dataset.request.cluster}. Check that this column names their groups."
            )
    fewest = {name: min(s.df or 0 for s in effect.statistics) for name, effect in results.items()}
    if names := [name for name, freedom in fewest.items() if freedom < _FEW_DEGREES]:
        yield (
            f"The test of {series(names)} has fewer than {_FEW_DEGREES} degrees of freedom, since "
            "it rests on few groups. Its p value is only approximate."
        )
