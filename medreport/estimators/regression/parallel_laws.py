"""The laws of several mediators. docs/several-mediators.md derives their variances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from medreport.core.estimands import DIRECT, INDIRECT, through
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm
from medreport.estimators.regression.estimator import CoefficientVariances, RegressionLaws
from medreport.estimators.regression.population import IndexSpread
from medreport.inference.evidence import Statistic, SumOfProducts
from medreport.inference.sources import Composition, sized
from medreport.keys.key import key_of
from medreport.models.laws import Laws, PathStatistics, Working


@dataclass(frozen=True, eq=False)
class ParallelPaths:
    """Each mediator is in its residual SDs. The index has unit variance too."""

    ids: tuple[str, ...]
    shifts: Array
    slopes: Array
    correlation: Array

    @cached_property
    def precision(self) -> Array:
        return np.asarray(np.linalg.inv(self.correlation), dtype=float)

    @cached_property
    def weights(self) -> Array:
        """The weights of the mediators in the index. If no mediator acts, any weights serve."""
        weights = self.slopes if self.slopes.any() else np.ones_like(self.slopes)
        weights = weights / np.abs(weights).max() * np.sign(weights[weights.nonzero()[0][0]])
        return np.asarray(weights / math.sqrt(weights @ self.correlation @ weights))

    @cached_property
    def index_slope(self) -> float:
        return float(self.slopes @ self.correlation @ self.weights)

    @cached_property
    def index_shift(self) -> float:
        """Zero where effects cancel, without the residue that would pass for a tiny effect."""
        terms = self.weights * self.shifts
        return float(terms.sum()) if abs(terms.sum()) > 1e-12 * np.abs(terms).sum() else 0.0

    @cached_property
    def distance(self) -> float:
        """The Mahalanobis distance between the arms."""
        return math.sqrt(max(float(self.shifts @ self.precision @ self.shifts), 0))

    @property
    def idle_shift(self) -> float:
        """The square of the part of that distance that does not move the index."""
        return max(self.distance**2 - self.index_shift**2, 0.0)

    def spread(self, stated_order: Sequence[str]) -> IndexSpread:
        loadings = self.correlation @ self.weights
        # Without the mediator that weighs most, the rest has a covariance of full rank; and unlike
        # eigenvectors, its Cholesky factor is the same on every machine.
        heaviest = int(np.abs(self.weights).round(9).argmax())
        rest = [at for at in range(len(self.ids)) if at != heaviest]
        mixing = np.zeros((len(self.ids), len(rest)))
        left = self.correlation - np.outer(loadings, loadings)
        mixing[rest] = np.linalg.cholesky(left[np.ix_(rest, rest)])
        mixing[heaviest] = -(self.weights @ mixing) / self.weights[heaviest]
        idle, order = self.shifts - loadings * self.index_shift, map(self.ids.index, stated_order)
        return IndexSpread(self.weights, loadings, mixing, idle, tuple(order))


@dataclass(frozen=True)
class ParallelLaws(Laws):
    index: RegressionLaws
    paths: ParallelPaths

    @property
    def tests_estimates(self) -> bool:
        return self.index.tests_estimates

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.index.outcome_variance

    @property
    def shift(self) -> float:
        """The shifts move together, as multiples of their stated values."""
        return 1.0

    @cached_property
    def _each(self) -> list[tuple[str, float, float]]:
        """The id of the effect through each mediator, with its shift and its slope."""
        names = [through(mediator).id for mediator in self.paths.ids]
        return list(zip(names, self.paths.shifts.tolist(), self.paths.slopes.tolist(), strict=True))

    @cached_property
    def effects_through(self) -> dict[str, float]:
        return {name: self.index.effect_of(shift * slope) for name, shift, slope in self._each}

    def effects(self, method: str, share: float) -> dict[str, float | None]:
        return {**self.effects_through, **self.index.effects(method, share)}

    def tested_coefficients(self, share: float) -> dict[str, float]:
        each = {name: shift * slope for name, shift, slope in self._each}
        return {**each, **self.index.tested_coefficients(share)}

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        index, paths, known = self.index, self.paths, self.index.coefficient_variances(share)
        for_shift, variances = 1 / (share * (1 - share)), dict(index.variances(method, share))
        effects, product = index.effects(method, 0.5), paths.index_slope * paths.index_shift
        idle = known.noise * paths.idle_shift
        for direct, indirect in zip(DIRECT, INDIRECT, strict=True):
            variances[direct.id] = variances[direct.id] * (1 + idle / known.arm)
            unit = index.per_unit(effects[indirect.id], product)
            variances[indirect.id] = unit**2 * sum(self._sum_variances(known, share))
        for (name, shift, slope), noise in zip(
            self._each, self._slope_variances(known), strict=True
        ):
            unit = index.per_unit(self.effects_through[name], shift * slope)
            variances[name] = unit**2 * (slope**2 * for_shift + shift**2 * noise)
        return variances

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        known, alone = self.index.coefficient_variances(share), INDIRECT.treated.id
        first, second = self.index.path_statistics(method, share)[alone]
        if second.freedom_rate is not None:  # Each further mediator costs a degree of freedom.
            more = len(self._each) - 1
            spent = second.freedom_spent + more
            second = replace(second, lost=second.lost + more, freedom_spent=spent)

        def pair(shift: Numbers, slope: Numbers) -> tuple[Statistic, Statistic]:
            return (
                Statistic(shift, first.lost, first.freedom_rate, first.freedom_spent),
                Statistic(slope, second.lost, second.freedom_rate, second.freedom_spent),
            )

        balance = (share * (1 - share)) ** 0.5
        statistics = {
            name: pair(abs(shift) * balance, abs(slope) / noise**0.5)
            for (name, shift, slope), noise in zip(
                self._each, self._slope_variances(known), strict=True
            )
        }
        # As if the slopes' covariance were in proportion to the mediators' precision, which for a
        # continuous outcome it is.
        from_shifts, from_slopes = self._sum_variances(known, share)
        scale = (known.noise + (known.slope - known.noise) / len(self._each)) / balance**2
        together = pair((from_slopes / scale) ** 0.5, (from_shifts / scale) ** 0.5)
        return statistics | {estimand.id: together for estimand in INDIRECT}

    def sums(self, share: Numbers) -> Mapping[str, SumOfProducts]:
        if len(self._each) == 1:
            return {}
        known, terms = self.index.coefficient_variances(share), len(self._each)
        mean = known.noise + (known.slope - known.noise) / terms
        from_slopes = np.maximum(self._sum_variances(known, share)[1], 1e-300)
        cosine = np.minimum(abs(self.paths.index_shift) * (mean / from_slopes) ** 0.5, 1.0)
        return {estimand.id: SumOfProducts(terms, cosine) for estimand in INDIRECT}

    @property
    def mediated_share(self) -> PerArm[float]:
        return self.index.mediated_share

    def composition(self, method: str, share: Numbers) -> Composition:
        alone = self.index.composition(method, share)
        known = self.index.coefficient_variances(share)
        effects, (shift, onward) = dict(alone.effects), alone.paths[INDIRECT.treated.id]
        from_shifts, from_slopes = self._sum_variances(known, share)
        idle = sized(onward, known.noise * self.paths.idle_shift)
        for direct, indirect in zip(DIRECT, INDIRECT, strict=True):
            effects[direct.id] = sized(effects[direct.id], known.arm) + idle
            effects[indirect.id] = sized(shift, from_shifts) + sized(onward, from_slopes)
        for (name, moved, slope), noise in zip(
            self._each, self._slope_variances(known), strict=True
        ):
            effects[name] = sized(shift, slope**2 / (share * (1 - share))) + sized(
                onward, moved**2 * noise
            )
        return Composition(effects, dict.fromkeys(effects, (shift, onward)))

    def _slope_variances(self, known: CoefficientVariances) -> list[Numbers]:
        inflations, weights = self.paths.precision.diagonal().tolist(), self.paths.weights.tolist()
        return [
            known.noise * inflation + (known.slope - known.noise) * weight**2
            for inflation, weight in zip(inflations, weights, strict=True)
        ]

    def _sum_variances(self, known: CoefficientVariances, share: Numbers) -> list[Numbers]:
        """Split the variance of Σ shift × slope: from the shifts, and from the slopes."""
        paths = self.paths
        from_slopes = known.slope * paths.index_shift**2 + known.noise * paths.idle_shift
        return [paths.index_slope**2 / (share * (1 - share)), from_slopes]

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        index, paths = self.index.scaled(shift, mediator_effect, as_stated=as_stated), self.paths
        paths = replace(paths, shifts=shift * paths.shifts, slopes=mediator_effect * paths.slopes)
        return replace(self, index=index, paths=paths)

    def working(self, share: float) -> Working:
        paths, known = self.paths, self.index.coefficient_variances(share)
        columns: dict[str, Numbers] = {
            "standardized_shift": paths.shifts,
            "standardized_slope": paths.slopes,
            "inflation": paths.precision.diagonal(),
            "slope_variance": self._slope_variances(known),
        }
        each = {
            key_of(mediator, name): float(column[position])
            for position, mediator in enumerate(paths.ids)
            for name, column in columns.items()
        }
        overall = {"mediator_distance": paths.distance, "noise_variance": float(known.noise)}
        return {**self.index.working(share), **overall, **each}
