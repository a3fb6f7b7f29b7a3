"""Bootstrap resamples of one trial: within each arm, of whatever was randomized."""

from dataclasses import replace

import numpy as np

from medreport.core.vocabulary import PerArm
from medreport.estimation.clustering import Clustering
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.samples import Trials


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
