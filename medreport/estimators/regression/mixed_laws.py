"""The laws of binary and continuous mediators together. docs/several-mediators.md derives them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm
from medreport.estimators.regression.least_squares_laws import LeastSquaresLaws
from medreport.estimators.regression.link_laws import LinkLaws
from medreport.estimators.regression.parallel_laws import ParallelLaws, PathNoise
from medreport.inference.evidence import Statistic
from medreport.keys.key import key_of
from medreport.mediators.index import IndexLaw
from medreport.mediators.joint import JointLaw
from medreport.models.laws import Working


def mean_covariance(joint: JointLaw) -> Array:
    return (joint.covariance.control + joint.covariance.treated) / 2


def index_variance(joint: JointLaw, weights: Array) -> PerArm[float]:
    return joint.covariance.map(lambda covariance: float(weights @ covariance @ weights))


@dataclass(frozen=True, eq=False)
class MixedLaws(ParallelLaws):
    """The index is not normal, so what it leaves of the mediators is no longer mere noise."""

    joint: JointLaw
    weights: Array
    """The mediators' weights in the index. They stay as the paths are scaled."""

    @cached_property
    def effects_through(self) -> dict[str, float]:
        return {name: self._through(at) for at, (name, _, _) in enumerate(self._each)}

    def _through(self, at: int) -> float:
        index, (_, shift, slope) = self.index, self._each[at]
        if not (isinstance(index, LinkLaws) and self.joint.events[at] and slope):
            return index.effect_of(shift * slope)
        assert isinstance(index.mediator, IndexLaw)
        rest, weight = index.mediator.changed(at, index.slope, index.family.baseline)
        without = index.intercepts.treated + rest - slope * self.joint.control_means[at]
        return float(weight @ (index.family.mean(without + slope) - index.family.mean(without)))

    def _slope_covariance(self, share: Numbers) -> Array:
        if isinstance(index := self.index, LinkLaws):
            assert isinstance(index.mediator, IndexLaw)
            matrix, own = index.information.matrix(share), slice(1, 1 + len(self.weights))
            inverse = np.linalg.inv(matrix * (1 + 1e-14 * np.eye(matrix.shape[-1])))
            turn = index.mediator.to_slopes
            return np.asarray(turn @ inverse[..., own, own] @ turn.T)
        assert isinstance(index, LeastSquaresLaws)
        treated, residual = np.asarray(share)[..., None, None], index.paths.residual_variance
        parts = (
            (1 - treated) * self.joint.covariance.control,
            treated * self.joint.covariance.treated,
        )
        inverse = np.linalg.inv(parts[0] + parts[1])
        return np.asarray(inverse @ (residual[0] * parts[0] + residual[1] * parts[1]) @ inverse)

    def _noise_at(self, share: Numbers) -> PathNoise:
        treated, shifts, slopes = (
            np.asarray(share)[..., None, None],
            self.paths.shifts,
            self.paths.slopes,
        )
        of_shifts = self.joint.covariance[0] / (1 - treated) + self.joint.covariance[1] / treated
        of_slopes = self._slope_covariance(share)
        from_shifts, from_slopes = slopes @ of_shifts @ slopes, shifts @ of_slopes @ shifts
        scale = (of_shifts * of_slopes).sum(axis=(-2, -1)) / len(shifts)
        cosine = (
            abs(shifts @ slopes) * (scale / np.maximum(from_shifts * from_slopes, 1e-300)) ** 0.5
        )
        idle = 0.0  # With a link, the index's own regression already holds the other mediators.
        if isinstance(self.index, LeastSquaresLaws):
            idle = from_slopes - self.index.coefficient_variances(share).slope * self.index.shift**2
        each = (list(np.diagonal(of, axis1=-2, axis2=-1).T) for of in (of_shifts, of_slopes))
        return PathNoise(next(each), next(each), from_shifts, from_slopes, scale, cosine, idle)

    def _shift_statistic(self, at: int, share: Numbers) -> Statistic:
        return self.joint.laws[at].statistic(share)

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        joint, laws = (
            self.joint.shifted(shift),
            super().scaled(shift, mediator_effect, as_stated=as_stated),
        )
        if isinstance(index := laws.index, LeastSquaresLaws):
            index = index.with_spread(index_variance(joint, self.weights))
        paths = replace(laws.paths, correlation=mean_covariance(joint))
        return replace(laws, index=index, paths=paths, joint=joint)

    def working(self, share: float) -> Working:
        noise, working = self._noise(share), dict(super().working(share))
        for at, mediator in enumerate(self.paths.ids):
            own = {
                "shift_variance": noise.shifts[at],
                "shift_signal": self._shift_statistic(at, share).signal,
                "inflation": self.paths.precision[at, at] * self.paths.correlation[at, at],
            }
            working |= {key_of(mediator, name): float(value) for name, value in own.items()}
        return working | {
            "arm_coefficient_variance": float(
                self.index.coefficient_variances(share).arm + noise.idle
            ),
            "sum_variance_from_shifts": float(noise.from_shifts),
            "sum_variance_from_slopes": float(noise.from_slopes),
            "sum_scale": float(noise.scale),
        }
