"""Proportional-odds regressions, many at once: logit P(Y ≤ j) = cut_j − xᵀβ.

A positive coefficient favors higher categories, as in R's `polr`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from medreport.core.normal import Array
from medreport.estimation.newton import SIMULATED, LikelihoodFits, Search, last, maximize

# A normal index of variance v widens the logistic law by about √(1 + 0.346 v).
_WIDENING = 0.346
_LOG_GAPS = (-25, 5)


@dataclass(frozen=True)
class OrdinalFits(LikelihoodFits):
    """The covariance is the coefficients' block of the inverse of the observed information."""

    cuts: Array
    """Indexed [fit, cut]. An empty category has equal cuts, or an infinite one at either end."""
    on_cuts: Array
    """The regression of the coefficients' scores on the cuts', indexed [fit, regressor, cut]."""

    def scores(self, regressors: Array, outcome: Array) -> Array:
        """Return what `with_sandwich` needs: the scores, less the part that the cuts take."""
        scale = _Scale.of(outcome, self.cuts.shape[1] + 1)
        cuts = np.take_along_axis(self.cuts, scale.categories[:, :-1].clip(max=scale.cuts - 1), 1)
        cuts = np.where(scale.is_used, cuts, 0)
        lower, upper = scale.chances(cuts, self.coefficients, regressors)
        pull = np.take_along_axis(scale.pull(cuts), scale.ranks, axis=1)
        by_cut = np.pad(self.on_cuts, ((0, 0), (0, 0), (1, 1)))
        below, above = (np.take_along_axis(by_cut, scale.ranks[:, None] + up, 2) for up in (0, 1))
        taken = above * (1 - upper + pull)[:, None] - below * (lower + pull)[:, None]
        return np.asarray(regressors * (lower + upper - 1)[:, None] - taken)


def fit_proportional_odds(
    regressors: Array,
    outcome: Array,
    categories: int,
    start: Array,
    search: Search = SIMULATED,
    mediators: int = 1,
) -> OrdinalFits:
    """Regressors are indexed [fit, regressor, participant], and have no intercept.

    The outcome is the category's number, from 0 to `categories` − 1.
    """
    count, size, _ = regressors.shape
    scale, width = _Scale.of(outcome, categories), categories - 1
    # The search is over the first cut and the logarithms of the gaps, so cuts cannot cross.
    offset, sums = scale.starting_steps(start @ regressors), np.tri(width)
    on_cuts = np.zeros((count, size, width))

    def derivatives(values: Array, rows: Any) -> tuple[Array, Array]:
        steps, own = _steps(values[:, :width] + offset[rows]), scale.at(rows)
        gradient, information = own.derivatives(steps @ sums.T, values[:, width:], regressors[rows])
        among_cuts = information[:, :width, :width] + 1e-10 * np.eye(width)
        on_cuts[rows] = np.linalg.solve(among_cuts, information[:, :width, width:]).swapaxes(1, 2)
        steps[:, 0] = 1
        chain = np.tile(np.eye(width + size), (len(values), 1, 1))
        chain[:, :width, :width] = np.where(
            own.is_used[:, :, None], sums * steps[:, None], np.eye(width)
        )
        return (gradient[:, None] @ chain)[:, 0], chain.swapaxes(1, 2) @ information @ chain

    guard = None
    if search.damped:
        reached = scale.ranks[:, None] >= np.arange(width)[:, None]
        guard = np.concatenate([reached, -regressors], axis=1, dtype=float)
    start = np.append(np.zeros(width), start)
    fits = maximize(derivatives, count, start, search.tolerance, last(mediators), guard)
    cuts = scale.stated(_steps(fits.coefficients[:, :width] + offset) @ sums.T)
    coefficients, covariance = fits.coefficients[:, width:], fits.covariance[:, width:, width:]
    return OrdinalFits(coefficients, covariance, fits.failed, cuts, on_cuts)


def _steps(values: Array) -> Array:
    return np.hstack([values[:, :1], np.exp(values[:, 1:].clip(*_LOG_GAPS))])


@dataclass(frozen=True)
class _Scale:
    """Each fit's own scale, on which the empty categories have been moved to the top."""

    ranks: NDArray[np.intp]
    """Indexed [fit, participant]."""
    categories: NDArray[np.intp]
    tallies: NDArray[np.intp]
    """Each rank's category and its number of participants, indexed [fit, rank]."""

    @staticmethod
    def of(outcome: Array, categories: int) -> "_Scale":
        numbers = outcome.astype(np.intp)
        tallies = _by_rank(numbers, categories, None).astype(np.intp)
        order = np.argsort(tallies == 0, axis=1, kind="stable")
        ranks = np.take_along_axis(order.argsort(axis=1), numbers, axis=1)
        return _Scale(ranks, order, np.take_along_axis(tallies, order, axis=1))

    def at(self, rows: Any) -> "_Scale":
        return _Scale(self.ranks[rows], self.categories[rows], self.tallies[rows])

    @property
    def cuts(self) -> int:
        return int(self.tallies.shape[1]) - 1

    @property
    def is_used(self) -> NDArray[np.bool_]:
        return self.tallies[:, 1:] > 0

    def stated(self, cuts: Array) -> Array:
        """Return the cuts of the whole scale."""
        is_seen = np.take_along_axis(self.tallies, self.categories.argsort(axis=1), axis=1) > 0
        return np.take_along_axis(self._bounds(cuts), is_seen.cumsum(axis=1)[:, :-1], axis=1)

    def starting_steps(self, index: Array) -> Array:
        shares = self.tallies.cumsum(axis=1)[:, :-1] / index.shape[1]
        cuts = logit(np.where(self.is_used, shares, 0.5))
        cuts *= np.sqrt(1 + _WIDENING * index.var(axis=1, keepdims=True))
        gaps = np.where(self.is_used[:, 1:], np.diff(cuts), 1)
        return np.hstack([cuts[:, :1] + index.mean(axis=1, keepdims=True), np.log(gaps)])

    def _bounds(self, cuts: Array) -> Array:
        end = np.full((len(cuts), 1), np.inf)
        return np.hstack([-end, np.where(self.is_used, cuts, np.inf), end])

    def chances(self, cuts: Array, coefficients: Array, regressors: Array) -> tuple[Array, Array]:
        """Return each participant's chance of a lower category, and of theirs or a lower one."""
        index, bounds = (coefficients[:, None] @ regressors)[:, 0], self._bounds(cuts)
        cells = self.ranks + bounds.shape[1] * np.arange(len(cuts))[:, None]
        return expit(bounds.take(cells) - index), expit(bounds.take(cells + 1) - index)

    def pull(self, cuts: Array) -> Array:
        """Return the derivative of log(1 − exp(−gap)) for each rank. The ends have no gap."""
        gaps = np.where(self.is_used[:, 1:], np.diff(cuts), np.inf)
        return np.pad(1 / np.expm1(gaps), ((0, 0), (1, 1)))

    def derivatives(self, cuts: Array, coefficients: Array, x: Array) -> tuple[Array, Array]:
        """Return the gradient and the information, for the cuts and then the coefficients.

        A category's probability is upper × (1 − lower) × (1 − exp(−gap)), so its logarithm is
        two logistic terms and one that depends only on the cuts.
        """
        width, size = self.cuts, x.shape[1]
        lower, upper = self.chances(cuts, coefficients, x)
        low_weight, high_weight = lower * (1 - lower), upper * (1 - upper)

        def at_cuts(from_below: Array, from_above: Array) -> Array:
            below, above = (_by_rank(self.ranks, width + 1, v) for v in (from_below, from_above))
            return np.asarray(below[:, :-1] + above[:, 1:])

        pull = self.pull(cuts)
        force, stiffness = self.tallies * pull, self.tallies * pull * (1 + pull)
        by_cut = at_cuts(1 - upper, -lower) - np.diff(force)
        gradient = np.hstack([by_cut, (x @ (lower + upper - 1)[:, :, None])[:, :, 0]])
        information, j = np.zeros((len(x), width + size, width + size)), np.arange(width)
        own = at_cuts(high_weight, low_weight) + stiffness[:, :-1] + stiffness[:, 1:]
        information[:, j, j] = np.where(self.is_used, own, 1)  # An unused cut stays where it is.
        information[:, j[1:], j[:-1]] = information[:, j[:-1], j[1:]] = -stiffness[:, 1:-1]
        for at, term in enumerate(x.swapaxes(0, 1), width):
            shared = -at_cuts(term * high_weight, term * low_weight)
            information[:, at, :width] = information[:, :width, at] = shared
        information[:, width:, width:] = (x * (low_weight + high_weight)[:, None]) @ x.swapaxes(
            1, 2
        )
        return gradient, information


def _by_rank(ranks: NDArray[np.intp], width: int, values: Array | None) -> Array:
    """Add up the values, or count the participants, in each fit and rank."""
    cells = (ranks + width * np.arange(len(ranks))[:, None]).ravel()
    weights = None if values is None else values.ravel()
    sums = np.bincount(cells, weights, minlength=width * len(ranks))
    return np.asarray(sums, dtype=float).reshape(-1, width)
