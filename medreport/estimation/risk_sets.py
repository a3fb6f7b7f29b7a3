"""Cox models and log-rank tests, many at once, with Efron's method for tied times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.estimation.newton import SIMULATED, LikelihoodFits, Search, last, maximize


@dataclass(frozen=True)
class Ties:
    """One fit's runs of events that share a time, among the positions from the first event on.

    A participant who has no event is a run of one.
    """

    starts: NDArray[np.intp]
    sizes: NDArray[np.intp]

    def spread(self, by_run: Array) -> Array:
        return np.repeat(by_run, self.sizes, axis=-1)

    def averaged(self, values: Array) -> Array:
        return self.spread(np.add.reduceat(values, self.starts, axis=-1) / self.sizes)


@dataclass(frozen=True)
class RiskSets:
    """Participants from the last to leave to the first: those at risk come before each one."""

    regressors: Array
    """Indexed [fit, regressor, participant]. The first is the arm."""
    events: Array
    order: NDArray[np.intp]
    """Each participant's position in the data, indexed [fit, participant]."""
    first_event: int
    """No fit has an event before this position, so only the sums over those matter."""
    ties: tuple[Ties, ...] = ()
    """Each fit's ties. It is empty if no two events share a time."""

    def evened(self, values: Array, rows: Any) -> Array:
        """Efron's method is the untied one, with each tied event given the mean of its run."""
        if not self.ties:
            return values
        fits = np.arange(len(self.ties))[rows]
        return np.stack([self.ties[at].averaged(v) for at, v in zip(fits, values, strict=True)])

    def at_risk(self, values: Array, rows: Any = slice(None)) -> Array:
        """Sum the values over those at risk, at each position from the first event on."""
        sums = np.cumsum(self.evened(values[..., self.first_event :], rows), axis=2)
        sums += values[..., : self.first_event].sum(axis=2, keepdims=True)
        return sums


def risk_sets(regressors: Array, times: Array, events: Array, untied: bool = False) -> RiskSets:
    """`untied` promises that no event shares its time with anyone, and spares the search."""
    # Someone who is censored at the time of an event was still at risk of it.
    order = np.argsort(-times, axis=1) if untied else np.lexsort((events, -times), axis=1)
    events = np.take_along_axis(events, order, axis=1)
    first = int(events.any(axis=0).argmax())
    ties = (
        () if untied else _ties(np.take_along_axis(times, order, 1)[:, first:], events[:, first:])
    )
    if len(order) == 1:  # Several times faster, which counts in a large trial's bootstrap.
        return RiskSets(regressors.take(order[0], axis=2), events, order, first, ties)
    ordered = np.take_along_axis(regressors, order[:, None], axis=2)
    return RiskSets(ordered, events, order, first, ties)


def _ties(times: Array, events: Array) -> tuple[Ties, ...]:
    continues = (times[:, 1:] == times[:, :-1]) & (events[:, :-1] > 0)
    if not continues.any():
        return ()
    starts = (np.flatnonzero(np.append(True, ~each)) for each in continues)
    return tuple(Ties(each, np.diff(each, append=times.shape[1])) for each in starts)


def fit_cox(
    sets: RiskSets, start: Array, search: Search = SIMULATED, mediators: int = 1
) -> LikelihoodFits:
    first = sets.first_event
    events = sets.events[:, None, first:]
    observed = sets.regressors[:, :, first:] @ events.transpose(0, 2, 1)

    def derivatives(coefficients: Array, rows: Any) -> tuple[Array, Array]:
        x, failed = sets.regressors[rows], events[rows]
        rate = np.exp(coefficients[:, None] @ x)
        weighted = x * rate
        steps = failed / sets.at_risk(rate, rows)  # The increments of the baseline hazard.
        means = sets.at_risk(weighted, rows) * steps
        hazard = np.cumsum(steps[..., ::-1], axis=2)[..., ::-1]
        weighted[..., :first] *= hazard[..., :1]
        weighted[..., first:] *= sets.evened(hazard, rows)
        information = weighted @ x.transpose(0, 2, 1) - means @ means.transpose(0, 2, 1)
        return observed[rows][:, :, 0] - means.sum(axis=2), information

    guard = sets.regressors if search.damped else None
    return maximize(derivatives, len(events), start, search.tolerance, last(mediators), guard)


def cox_scores(sets: RiskSets, coefficients: Array) -> Array:
    """Return each participant's score residuals, indexed [fit, regressor, participant]."""
    first, x, every = sets.first_event, sets.regressors, slice(None)
    events, rate = sets.events[:, None, first:], np.exp(coefficients[:, None] @ x)
    at_risk = sets.at_risk(rate)
    means = sets.at_risk(x * rate) / at_risk

    def while_at_risk(steps: Array) -> Array:
        sums = np.cumsum(steps[..., ::-1], axis=2)[..., ::-1]
        return np.concatenate([np.repeat(sums[..., :1], first, 2), sets.evened(sums, every)], 2)

    scores = rate * (while_at_risk(events / at_risk * means) - x * while_at_risk(events / at_risk))
    scores[..., first:] += events * (x[..., first:] - sets.evened(means, every))
    return np.asarray(scores)


def log_rank(sets: RiskSets) -> Array:
    """Return the treated arm's observed minus expected events, and the variance of that."""
    first = sets.first_event
    arm, events = sets.regressors[:, :1], sets.events[:, first:]
    at_risk = np.arange(first + 1, arm.shape[2] + 1)
    share = sets.at_risk(arm)[:, 0] / at_risk
    spread = events.copy() if sets.ties else events
    for at, ties in enumerate(sets.ties):  # A run's events are one draw without replacement.
        ends = ties.starts + ties.sizes - 1
        share[at] = ties.spread(share[at, ends])
        spread[at] *= ties.spread((at_risk[ends] - ties.sizes) / np.maximum(at_risk[ends] - 1, 1))
    terms = (arm[:, 0, first:] - share) * events, share * (1 - share) * spread
    return np.array([term.sum(axis=1) for term in terms])


def kaplan_meier(times: Array, events: Array) -> tuple[float, float]:
    """Return the risk by the last of the times, and Greenwood's variance. Ties change neither."""
    at_risk = 1.0 + np.flatnonzero(events[np.lexsort((events, -times))])
    surviving = float(np.prod(1 - 1 / at_risk))
    spread = float(np.sum(1 / (at_risk * (at_risk - 1)))) if surviving else 0.0
    return 1 - surviving, surviving**2 * spread
