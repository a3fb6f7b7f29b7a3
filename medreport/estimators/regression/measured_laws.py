"""What the planned analysis sees of a mediator with error. docs/measurement-error.md derives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from medreport.core.estimands import INDIRECT, TOTAL, through
from medreport.core.normal import Array, Numbers
from medreport.core.roots import find_root
from medreport.core.vocabulary import ARMS, PerArm, both_arms
from medreport.estimators.regression.estimator import RegressionLaws
from medreport.estimators.regression.least_squares_laws import LeastSquaresLaws
from medreport.estimators.regression.link_laws import LinkLaws, predictor
from medreport.estimators.regression.mixed_laws import MixedLaws, index_variance, mean_covariance
from medreport.estimators.regression.parallel_laws import ParallelLaws, ParallelPaths
from medreport.inference.evidence import SumOfProducts
from medreport.inference.sources import Composition
from medreport.keys.key import key_of
from medreport.mediators.base import MediatorLaw, symmetric
from medreport.mediators.index import IndexLaw
from medreport.mediators.joint import JointLaw
from medreport.mediators.normal import NormalLaw
from medreport.models.laws import Laws, PathStatistics, Working
from medreport.outcomes.timing import Timing

_NO_FLATTENING = 1e-9


class _Seen(NamedTuple):
    laws: Laws
    flattening: float = 1.0


@dataclass(frozen=True, eq=False)
class MeasuredLaws(Laws):
    """Every effect and variance is that of the regression on the measurements."""

    true: Laws
    reliabilities: Array
    """λ for each mediator, in the order of the sorted ids."""

    @cached_property
    def _found(self) -> _Seen:
        if isinstance(self.true, ParallelLaws):
            return _of_several(self.true, self.reliabilities)
        return _of_one(self.true, float(self.reliabilities[0]))

    @property
    def seen(self) -> Laws:
        return self._found.laws

    @property
    def _true_index(self) -> Laws:
        return self.true.index if isinstance(self.true, ParallelLaws) else self.true

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        return replace(self, true=self.true.scaled(shift, mediator_effect, as_stated=as_stated))

    def variances(self, method: str, share: Numbers) -> Mapping[str, Numbers]:
        """The total effect's test does not use the mediator, and so follows the true laws."""
        variances = self.seen.variances(method, share)
        if not isinstance(true := self._true_index, LinkLaws):
            return variances
        return {**variances, TOTAL.id: true.total_variance(share)}

    def indirect(self, method: str, share: float) -> tuple[PerArm[float], PerArm[float]]:
        """Return δ(a) as it is, and as it will be estimated."""
        true, seen = (laws.effects(method, share) for laws in (self.true, self.seen))
        return INDIRECT.map(lambda e: true[e.id] or 0.0), INDIRECT.map(lambda e: seen[e.id] or 0.0)

    def working(self, share: float) -> Working:
        true, apparent = self.indirect("", share)
        lost, shares = true.treated - apparent.treated, self.reliabilities.tolist()
        working = {**self.seen.working(share), "appears_as_direct": lost}
        working |= {"true_indirect_effect": true, "apparent_indirect_effect": apparent}
        if true.treated:
            working["share_appearing_as_direct"] = lost / true.treated
        if isinstance(index := self._true_index, LinkLaws):
            working |= {"flattening": self._found.flattening}
            working |= {
                k: v for k, v in index.information.working(share).items() if "log_rank" in k
            }
        if not isinstance(self.true, ParallelLaws):
            return working | {"conditional_reliability": shares[0]}
        for mediator, reliability in zip(self.true.paths.ids, shares, strict=True):
            working[key_of(mediator, "conditional_reliability")] = reliability
            working[key_of(mediator, "true_effect")] = self.true.effects_through[
                through(mediator).id
            ]
        return working

    @property
    def tests_estimates(self) -> bool:
        return self.seen.tests_estimates

    @property
    def timing(self) -> Timing | None:
        return self.true.timing

    @property
    def methods(self) -> tuple[str, ...]:
        return self.seen.methods

    @property
    def shift(self) -> float:
        return self.true.shift

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.true.outcome_variance

    @property
    def mediated_share(self) -> PerArm[float]:
        return self.seen.mediated_share

    def effects(self, method: str, share: float) -> Mapping[str, float | None]:
        return self.seen.effects(method, share)

    def tested_coefficients(self, share: float) -> Mapping[str, float]:
        return self.seen.tested_coefficients(share)

    def pools(self, method: str) -> bool:
        return self.seen.pools(method)

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        return self.seen.path_statistics(method, share)

    def composition(self, method: str, share: Numbers) -> Composition:
        return self.seen.composition(method, share)

    def sums(self, share: Numbers) -> Mapping[str, SumOfProducts]:
        return self.seen.sums(share)

    def normal_paths(self, method: str, share: float) -> PathStatistics:
        return self.seen.normal_paths(method, share)


def _of_one(true: Laws, reliability: float) -> _Seen:
    if isinstance(true, LinkLaws):
        law = _with_error(true.mediator, reliability)
        return _flattened(true, law, true.slope * math.sqrt(reliability))
    assert isinstance(true, LeastSquaresLaws)
    variance = true.paths.mediator_variance.map(lambda own: own / reliability)
    slopes = true.paths.mediator_effect.map(lambda slope: reliability * slope)
    return _Seen(true.seen_through(true.shift, variance, slopes))


def _with_error(law: MediatorLaw, reliability: float) -> MediatorLaw:
    if not isinstance(law, NormalLaw):
        return law
    return replace(law, residual_sd=law.residual_sd / math.sqrt(reliability))


def _of_several(true: ParallelLaws, reliabilities: Array) -> _Seen:
    """In the measurements' units, with covariance Σ and errors E, the slopes are Σ⁻¹(Σ − E)γ."""
    roots, errors, joint = np.sqrt(reliabilities), np.diag(1 - reliabilities), None
    covariance = true.paths.correlation * np.outer(roots, roots) + errors
    if isinstance(true, MixedLaws):
        latent = np.array(true.joint.correlation) * np.outer(roots, roots)
        laws = map(_with_error, true.joint.laws, reliabilities.tolist())
        joint = JointLaw(tuple(laws), symmetric(latent))
        covariance = mean_covariance(joint)
    slopes = true.paths.slopes / roots
    slopes = slopes - np.linalg.solve(covariance, errors @ slopes)
    paths = ParallelPaths(true.paths.ids, true.paths.shifts * roots, slopes, covariance)
    law: MediatorLaw = NormalLaw(paths.index_shift, 1.0, False)
    variance = both_arms(1.0)
    if joint:
        law = IndexLaw(joint, tuple(paths.weights.tolist()))
        variance = index_variance(joint, paths.weights)
        true = replace(true, joint=joint, weights=paths.weights)  # type: ignore[call-arg]
    if isinstance(index := true.index, LeastSquaresLaws):
        found = _Seen(index.seen_through(paths.index_shift, variance, both_arms(paths.index_slope)))
    else:
        assert isinstance(index, LinkLaws)
        found = _flattened(index, law, paths.index_slope)
    assert isinstance(found.laws, RegressionLaws)
    paths = replace(paths, slopes=found.flattening * slopes)
    return _Seen(replace(true, index=found.laws, paths=paths), found.flattening)


def _flattened(true: LinkLaws, law: MediatorLaw, slope: float) -> _Seen:
    """What the measurement misses acts like an omitted covariate, and flattens every coefficient.

    One factor for them all keeps the outcome's covariance with each regressor. By Stein's lemma
    that covariance is the coefficient times the mean slope of the inverse link.
    """

    @cache
    def laws_at(logarithm: float) -> LinkLaws:
        factor = math.exp(logarithm)
        family = replace(true.family, baseline=factor * true.family.baseline)
        return LinkLaws.solved(family, law, factor * slope, true.means)

    def excess(logarithm: float) -> float:
        return logarithm + math.log(_mean_slope(laws_at(logarithm)) / goal)

    goal = _mean_slope(true)
    first = excess(0.0)
    found = 0.0 if abs(first) < _NO_FLATTENING else find_root(excess, 0.0, -1.5 * first, 1e-7)
    laws = laws_at(found)
    targets = replace(true.targets, indirect=laws.targets.indirect)
    return _Seen(replace(laws, targets=targets), math.exp(found))


def _mean_slope(laws: LinkLaws) -> float:
    """Return the sum over the arms of the mean's change for a small change in the predictor."""
    family, total = laws.family, 0.0
    for arm in ARMS:
        offset, weight = predictor(laws.mediator, arm, laws.slope, family.baseline)
        total += float(weight @ family.mean_and_slope(laws.intercepts[arm] + offset)[1])
    return total
