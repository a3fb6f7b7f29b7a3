"""Fits a pilot and its bootstrap resamples, and names the column when a fit is impossible."""

from dataclasses import replace
from typing import Any

import numpy as np

from medreport.core.errors import InputError
from medreport.core.progress import Progress
from medreport.core.text import series
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.newton import SEPARATED_VARIANCE
from medreport.models.pilot import DeterminedMediatorError, PilotFit, SeparationError, Values
from medreport.pilot.dataset import Dataset
from medreport.pilot.request import Request

INTERVAL_LEVEL = 0.95


def fit_pilot(dataset: Dataset, request: Request) -> PilotFit:
    try:
        return dataset.method.fit(dataset.trial)
    except SeparationError as error:
        raise _separation(dataset, error, request) from None
    except DeterminedMediatorError:
        rule = "Within an arm, the covariates determine the mediator exactly."
        remedy = "Leave out the covariates that it is made from."
        raise request.refusal(rule, remedy, request.mediator) from None


def bootstrap_intervals(
    dataset: Dataset, fit: PilotFit, request: Request, progress: Progress
) -> tuple[list[dict[str, Any]], int]:
    """A percentile interval for each input, and the number of resamples that had no fit."""
    random, draws = np.random.default_rng(request.seed), list[Values]()
    for done in range(1, request.bootstrap + 1):
        if values := _fit_resample(dataset, random):
            draws.append(values)
        progress("Bootstrap", done, request.bootstrap)
    tail, intervals = (1 - INTERVAL_LEVEL) / 2, []
    for (key, arm), estimate in fit.values.items() if draws else ():
        lower, upper = np.quantile([draw.get((key, arm), 0.0) for draw in draws], [tail, 1 - tail])
        place = {"input": key} | ({"arm": arm} if arm else {})
        intervals.append(
            place | {"estimate": estimate, "lower": float(lower), "upper": float(upper)}
        )
    return intervals, request.bootstrap - len(draws)


def _fit_resample(dataset: Dataset, random: np.random.Generator) -> Values | None:
    whole = dataset.trial
    rows = np.concatenate(
        [random.integers(arm.start, arm.stop, arm.stop - arm.start) for arm in whole.arms]
    )
    covariates = whole.covariates[0].take(rows, axis=1)
    # A resample can miss a rare level altogether; its indicator is then dropped, as in the pilot.
    kept = independent_terms(covariates, (rows >= whole.controls).astype(float))
    trial = replace(
        whole,
        covariates=covariates[None, kept],
        mediator=whole.mediator[:, rows],
        outcome=whole.outcome[:, rows],
    )
    try:
        return dataset.method.fit(trial).values
    except (SeparationError, DeterminedMediatorError):
        return None


def _separation(dataset: Dataset, error: SeparationError, request: Request) -> InputError:
    worst = error.variances.max(initial=0)
    culprits = [
        owner
        for owner, variance in zip(dataset.terms.owners, error.variances, strict=True)
        if variance >= min(max(SEPARATED_VARIANCE, worst / 100), worst)
    ]
    names = series(f'"{name}"' for name in dict.fromkeys(culprits or [request.treatment]))
    rule = (
        f"There is separation: {names} predicts the mediator perfectly for some participants, "
        "so the probit has no estimate."
    )
    remedy = "Leave that covariate out, or merge its rare levels."
    return request.refusal(rule, remedy, culprits[0] if culprits else request.treatment)
