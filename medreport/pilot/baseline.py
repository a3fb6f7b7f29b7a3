"""How strongly the baseline covariates predict an outcome that has a link."""

import math
from dataclasses import replace

import numpy as np

from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import REPORTED, SEPARATED_VARIANCE
from medreport.estimation.real_trials import SeparatedOutcomeError
from medreport.estimation.samples import Trials
from medreport.models.model import ModelKind
from medreport.outcomes.link import BASELINE_RATIO, Family

DESCRIPTION = (
    " The baseline ratio is for one SD of the covariates' part of that regression's linear "
    "predictor, less the variance that they would fit by chance."
)


def has_baseline_ratio(kind: ModelKind) -> bool:
    """The paper's weighting has a score of its own."""
    return kind.accepts(BASELINE_RATIO) and not kind.estimator.in_paper


def baseline_ratio(family: Family, trial: Trials) -> float:
    """A design's score includes what the covariates add through a continuous mediator."""
    covariates, mediators = trial.covariates[0], trial.mediators[0].copy()
    first, last = fit_linear(trial.regressors(), trial.outcome), 1 + len(covariates)
    for mediator in mediators:
        if not np.isin(mediator, (0, 1)).all():
            mediator -= mediator.mean()
            mediator -= first.refit(mediator[None]).coefficients[0, 2:] @ covariates
            mediator /= mediator.std()
    trial = replace(trial, mediator=mediators[None])
    regressors = trial.regressors(with_mediator=True)
    with np.errstate(all="ignore"):  # A fit that overflows has failed, and says so.
        fits, _ = family.fit_mean(trial, regressors, np.zeros(regressors.shape[1]), REPORTED)
    if fits.failed[0]:
        raise SeparatedOutcomeError(0)
    slopes, noise = fits.coefficients[0, 1:last], fits.covariance[0, 1:last, 1:last]
    finite = np.abs(noise.diagonal()) < SEPARATED_VARIANCE  # A level with no event has no slope.
    centered = (covariates - covariates.mean(axis=1, keepdims=True)) * finite[:, None]
    spread = centered @ centered.T / (centered.shape[1] - 1)
    return math.exp(math.sqrt(max(slopes @ spread @ slopes - np.sum(spread * noise), 0)))
