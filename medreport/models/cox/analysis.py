"""Cox models and log-rank tests, many at once, for events that all fall at different times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.newton import LikelihoodFits, last, maximize

_FIT_TOLERANCE = 1e-4  # A hundredth of a standard error.


@dataclass(frozen=True)
class RiskSets:
    """Participants from the last to leave to the first: those at risk come before each one."""

    regressors: Array
    """Indexed [fit, regressor, participant]. The first is the arm."""
    events: Array
    first_event: int
    """No fit has an event before this position, so only the sums over those matter."""


def risk_sets(regressors: Array, times: Array, events: Array) -> RiskSets:
    order = np.argsort(-times, axis=1)
    events = np.take_along_axis(events, order, axis=1)
    first = int(events.any(axis=0).argmax())
    return RiskSets(np.take_along_axis(regressors, order[:, None], axis=2), events, first)


def fit_cox(
    sets: RiskSets, start: Array, tolerance: float = _FIT_TOLERANCE, mediators: int = 1
) -> LikelihoodFits:
    first = sets.first_event
    events = sets.events[:, None, first:]
    observed = sets.regressors[:, :, first:] @ events.transpose(0, 2, 1)

    def derivatives(coefficients: Array, rows: Any) -> tuple[Array, Array]:
        x, failed = sets.regressors[rows], events[rows]
        rate = np.exp(coefficients[:, None] @ x)
        weighted = x * rate
        steps = failed / _at_risk(rate, first)  # Breslow's increments of the baseline hazard.
        means = _at_risk(weighted, first) * steps
        hazard = np.cumsum(steps[..., ::-1], axis=2)[..., ::-1]
        weighted[..., :first] *= hazard[..., :1]
        weighted[..., first:] *= hazard
        information = weighted @ x.transpose(0, 2, 1) - means @ means.transpose(0, 2, 1)
        return observed[rows][:, :, 0] - means.sum(axis=2), information

    return maximize(derivatives, len(events), start, tolerance, last(mediators))


def log_rank(sets: RiskSets) -> Array:
    """The treated arm's observed minus expected events, and the variance of that."""
    first = sets.first_event
    arm, events = sets.regressors[:, :1], sets.events[:, first:]
    share = _at_risk(arm, first)[:, 0] / np.arange(first + 1, arm.shape[2] + 1)
    terms = (arm[:, 0, first:] - share) * events, share * (1 - share) * events
    return np.array([term.sum(axis=1) for term in terms])


def _at_risk(values: Array, first: int) -> Array:
    """The sum over those at risk, from the position `first` on."""
    sums = np.cumsum(values[..., first:], axis=2)
    sums += values[..., :first].sum(axis=2, keepdims=True)
    return sums
