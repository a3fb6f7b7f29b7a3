"""A weighted sum of binary and continuous mediators, which stands for them all in an outcome.

The outcome's laws are solved many times over, so the many points of the joint law are first
reduced to a few. They are sorted into narrow bins of the sum, and each bin is replaced by points
that have its weight, means and covariances.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm
from medreport.inference.evidence import Statistic
from medreport.mediators.base import MediatorLaw, Points
from medreport.mediators.joint import JointLaw
from medreport.mediators.sobol import normal_points

_BINS = 32
_ROUNDING = 1e-18


@dataclass(frozen=True)
class IndexLaw(MediatorLaw):
    """Its covariates are the mediators, but for the one that weighs most; and then any score."""

    steepest = 8.0

    joint: JointLaw
    weights: tuple[float, ...]

    @cached_property
    def mean_shift(self) -> float:
        """Zero where effects cancel, without the residue that would pass for a tiny effect."""
        terms = self.joint.shifts * self.weights
        return float(terms.sum()) if abs(terms.sum()) > 1e-12 * np.abs(terms).sum() else 0.0

    @property
    def has_covariates(self) -> bool:
        return self.joint.has_score

    @cached_property
    def others(self) -> list[int]:
        heaviest = int(np.abs(self.weights).round(9).argmax())
        return [at for at in range(len(self.weights)) if at != heaviest]

    @cached_property
    def to_slopes(self) -> Array:
        """Turns the coefficients of the index and of the others into each mediator's own."""
        return np.column_stack([self.weights, np.eye(len(self.weights))[:, self.others]])

    def points(self, arm: int, slope: float) -> Points:
        return _alone(self, arm, 1.0, 0.0)

    def points_with_covariates(self, arm: int, slope: float) -> Points:
        rows, weight = self.regressors(arm, 1.0, 0.0)
        return Points(rows[0], weight, rows[1:])

    def predictor(self, arm: int, slope: float, baseline: float) -> tuple[Array, Array]:
        """Return the values of slope · index + baseline · Z, and their weights."""
        at = _alone(self, arm, slope, baseline)
        return at.mediator, at.weight

    def regressors(self, arm: int, slope: float, baseline: float) -> tuple[Array, Array]:
        """Return rows for the index, its covariates and, with a baseline, Z; and the weights."""
        return _with_the_rest(self, arm, slope, baseline)

    def changed(self, at: int, slope: float, baseline: float) -> tuple[Array, Array]:
        """Return the rest of the treated predictor, wherever treatment changed this binary one.

        Each point's weight has the sign of the change.
        """
        rows, weight = _changed(self.joint, at)
        offset = slope * _sums(self.joint, self.weights).treated[rows]
        if baseline:
            offset += baseline * _baseline_score(self.joint)[rows]
        return offset - slope * self.weights[at] * self.joint.points.treated[at, rows], weight

    def shifted(self, factor: float) -> Self:
        return self if factor == 1 else replace(self, joint=self.joint.shifted(factor))

    def statistic(self, share: Numbers) -> Statistic:
        return Statistic(abs(self.mean_shift) * (share * (1 - share)) ** 0.5, 0.0, 1.0, 2.0)

    def working(self) -> dict[str, float]:
        return {"standardized_shift": self.mean_shift}

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        raise NotImplementedError("The joint law draws the mediators.")


@lru_cache(maxsize=4)
def _sums(joint: JointLaw, weights: tuple[float, ...]) -> PerArm[Array]:
    return joint.points.map(lambda points: np.array(weights) @ points[: len(weights)])


@lru_cache(maxsize=32)
def _changed(joint: JointLaw, at: int) -> tuple[NDArray[np.intp], Array]:
    change = joint.points.treated[at] - joint.points.control[at]
    rows = np.flatnonzero(change)
    return rows, change[rows] / len(change)


def _bins(index: Array) -> NDArray[np.uint8]:
    low, high = index.min(), index.max()
    return np.asarray((index - low) * ((_BINS - 1e-6) / max(high - low, 1e-100)), dtype=np.uint8)


def _baseline_score(joint: JointLaw) -> Array:
    return np.asarray(normal_points(len(joint.laws) + joint.has_score + 1)[-1])


@lru_cache(maxsize=256)
def _alone(law: IndexLaw, arm: int, slope: float, baseline: float) -> Points:
    index = _sums(law.joint, law.weights)[arm]
    return _two_in_each_bin(
        slope * index + baseline * _baseline_score(law.joint) if baseline else index
    )


def _two_in_each_bin(index: Array) -> Points:
    bins = _bins(index).astype(np.intp)
    counts = np.bincount(bins)
    means = np.bincount(bins, index) / np.maximum(counts, 1)
    squares = np.bincount(bins, (index - means[bins]) ** 2)
    used = counts > 0
    sds = np.sqrt(squares[used] / counts[used])
    values = np.concatenate([means[used] - sds, means[used] + sds])
    return Points(values, np.tile(counts[used] / (2 * len(index)), 2), np.empty((0, len(values))))


@lru_cache(maxsize=32)
def _with_the_rest(law: IndexLaw, arm: int, slope: float, baseline: float) -> tuple[Array, Array]:
    points, index = law.joint.points[arm], _sums(law.joint, law.weights)[arm]
    rest = [*(points[at] for at in law.others), *points[len(law.weights) :]]
    if not baseline:
        return _matched(index, rest)
    score = _baseline_score(law.joint)
    rows, weight = _matched(slope * index + baseline * score, [index, *rest, score])
    return rows[1:], weight


def _matched(index: Array, rest: Sequence[Array]) -> tuple[Array, Array]:
    bins = _bins(index)
    order, counts = np.argsort(bins, kind="stable"), np.bincount(bins)
    counts, values = counts[counts > 0], np.empty((1 + len(rest), len(index)))
    for row, source in zip(values, (index, *rest), strict=True):
        source.take(order, out=row, mode="clip")
    ends = np.cumsum(counts)
    means = np.add.reduceat(values, ends - counts, axis=1) / counts
    values -= np.repeat(means, counts, axis=1)
    covariance = np.array(
        [part @ part.T / part.shape[1] for part in np.split(values, ends[:-1], 1)]
    )
    # The index takes the first column of signs alone, and so has its same two values in each bin.
    variance = covariance[:, :1, :1]
    along = covariance[:, :, :1] / np.sqrt(np.where(variance > _ROUNDING, variance, np.inf))
    spreads, axes = np.linalg.eigh((covariance - along * along.transpose(0, 2, 1))[:, 1:, 1:])
    roots = np.zeros_like(covariance)
    roots[:, :, :1], roots[:, 1:, 1:] = along, axes * np.sqrt(np.maximum(spreads, 0))[:, None]
    signs = _signs(len(values))
    few = np.hstack(list(means.T[:, :, None] + roots @ signs))
    return few, np.repeat(counts / (len(index) * signs.shape[1]), signs.shape[1])


@cache
def _signs(count: int) -> Array:
    """Return orthogonal rows of ±1, in opposite pairs so that every third moment is zero."""
    signs = np.ones((1, 1))
    while len(signs) < count:
        signs = np.block([[signs, signs], [signs, -signs]])
    return np.hstack([signs, -signs])[:count]
