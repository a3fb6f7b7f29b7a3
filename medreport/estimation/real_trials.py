"""Prepares one real trial for fitting, resamples it, and says why a model cannot be fitted."""

from dataclasses import replace

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.clustering import Clustering
from medreport.estimation.samples import Trials

# The share of a term's variance that earlier terms must leave. Rounding a sum of columns to six
# digits leaves about 1e-11; a coefficient's standard error passes 100 near 1e-7.
_LEAST_OWN_VARIANCE = 1e-7


class NoFitError(Exception):
    """The caller turns this into a message that names the column."""


class SeparationError(NoFitError):
    """The mediator's likelihood has no maximum. `variances` show which covariate causes it."""

    def __init__(self, variances: Array, mediator: int = 0) -> None:
        self.variances, self.mediator = variances, mediator


class SeparatedOutcomeError(NoFitError):
    """The outcome's likelihood has no maximum.

    `mediator` is the position of the mediator with the steepest slope, or None if the arm is why.
    """

    def __init__(self, mediator: int | None) -> None:
        self.mediator = mediator


class DeterminedMediatorError(NoFitError):
    """Within an arm, the covariates and the mediators before this one determine it."""

    def __init__(self, mediator: int = 0) -> None:
        self.mediator = mediator


def require_own_variation(trial: Trials) -> None:
    """Refuse a mediator that the arm, the covariates and the earlier mediators determine."""
    mediators, first = trial.mediators[0], trial.covariates.shape[1]
    spread = mediators.std(axis=1, keepdims=True)
    terms = np.vstack([trial.covariates[0], mediators / np.where(spread, spread, 1)])
    kept = independent_terms(terms, trial.treated)
    for position in range(len(mediators)):
        if first + position not in kept:
            raise DeterminedMediatorError(position)


def require_own_variation_in_each_arm(trial: Trials) -> None:
    for members in trial.arms:
        mediator = trial.mediator[0, members]
        terms = np.vstack([trial.covariates[0, :, members], mediator / (mediator.std() or 1)])
        if len(terms) - 1 not in independent_terms(terms, np.zeros(len(mediator))):
            raise DeterminedMediatorError


def independent_terms(values: Array, treated: Array) -> list[int]:
    """Return the positions of the terms that the arm and the earlier terms do not determine."""
    centered = np.vstack([treated, values])
    centered -= centered.mean(axis=1, keepdims=True)
    left, kept = centered @ centered.T / len(treated), []
    for at in range(len(left)):
        if left[at, at] > _LEAST_OWN_VARIANCE:
            left -= np.outer(left[at], left[at]) / left[at, at]
            kept.append(at - 1)
    return [at for at in kept if at >= 0]


def own_terms(trial: Trials, arm: int) -> list[int]:
    """A level that only the other arm has costs this one no degree of freedom."""
    terms = trial.covariates[0, :, trial.arms[arm]]
    return independent_terms(terms, np.zeros(terms.shape[1]))


def with_standard_mediators(trial: Trials) -> tuple[Trials, Array]:
    """Standardize them, as the fits' safeguards assume. Also return the size of each new unit."""
    values, units = _standardized(trial.mediator)
    return replace(trial, mediator=values), units


def with_standard_outcome(trial: Trials) -> tuple[Trials, float]:
    values, units = _standardized(trial.outcome)
    return replace(trial, outcome=values), float(units[0])


def _standardized(values: Array) -> tuple[Array, Array]:
    centered = values - values.mean(axis=-1, keepdims=True)
    units = centered.std(axis=-1, keepdims=True)
    units[units == 0] = 1
    return centered / units, units.ravel()


def resample(whole: Trials, random: np.random.Generator) -> tuple[Trials, list[int]]:
    """Return a resample and the covariates' terms in it. A cluster drawn twice counts as two."""
    if whole.clusters:
        bounds, counts = whole.clusters.bounds, whole.clusters.sizes.map(len)
        drawn = [random.integers(0, counts.control, counts.control)]
        drawn += [random.integers(counts.control, sum(counts), counts.treated)]
        clusters = Clustering(PerArm(*(np.diff(bounds)[each] for each in drawn)))
        moved = bounds[np.concatenate(drawn)] - clusters.bounds[:-1]
        rows = np.arange(clusters.bounds[-1]) + np.repeat(moved, np.diff(clusters.bounds))
        reshaped = replace(whole, controls=int(clusters.sizes.control.sum()), clusters=clusters)
    else:
        draws = [random.integers(arm.start, arm.stop, arm.stop - arm.start) for arm in whole.arms]
        rows, reshaped = np.concatenate(draws), whole
    trial = reshaped.at(rows)
    # A resample can miss a rare level altogether; its indicator is then dropped, as in the data.
    kept = independent_terms(trial.covariates[0], (rows >= whole.controls).astype(float))
    if len(kept) < trial.covariates.shape[1]:
        trial = replace(trial, covariates=trial.covariates[:, kept])
    return trial, kept
