"""The parts of one real trial's log-rank test and Kaplan–Meier risks, for strata and groups."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.estimation.risk_sets import log_rank, risk_sets
from medreport.estimation.samples import Trials


def stratified_log_rank(trial: Trials) -> Array:
    """Return the treated arm's observed minus expected events, and their variance."""
    assert trial.times is not None
    arm, times, events = trial.treated[None, None], trial.times, trial.outcome
    each = (risk_sets(arm[..., rows], times[:, rows], events[:, rows]) for rows in _strata(trial))
    return np.asarray(sum(log_rank(sets)[:, 0] for sets in each))


def log_rank_scores(trial: Trials) -> Array:
    """Return each participant's event, less what their stratum leads one to expect by then.

    The treated arm's scores add up to the log-rank test's observed minus expected events.
    """
    assert trial.times is not None
    scores = trial.outcome[0].copy()
    for rows in _strata(trial):
        at, failed, at_risk = _life_table(trial.times[0, rows], trial.outcome[0, rows])
        scores[rows] -= np.cumsum(failed / at_risk)[at]
    return np.asarray(scores)


def kaplan_meier_influence(times: Array, events: Array) -> Array:
    """Return each participant's influence on the risk. The squares add up to Greenwood's sum."""
    at, failed, at_risk = _life_table(times, events)
    left = np.maximum(at_risk - failed, 1)  # If no one is left, the risk is 1 and has no error.
    surviving = np.prod(1 - failed / at_risk)
    return np.asarray(surviving * (events / left[at] - np.cumsum(failed / at_risk / left)[at]))


def _strata(trial: Trials) -> Iterator[NDArray[np.intp]]:
    strata = np.zeros(trial.outcome.shape[1], int) if trial.strata is None else trial.strata
    order = np.argsort(strata, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)


def _life_table(times: Array, events: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Return each participant's place among the distinct times; and the events and risk set."""
    _, at, leaving = np.unique(times, return_inverse=True, return_counts=True)
    return at, np.bincount(at, events).astype(float), np.cumsum(leaving[::-1])[::-1].astype(float)
