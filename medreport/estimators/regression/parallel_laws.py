"""The laws of several mediators. docs/several-mediators.md derives their variances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from medreport.core.estimands import DIRECT, INDIRECT, through
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm
from medreport.estimators.regression.estimator import RegressionLaws
from medreport.estimators.regression.population import IndexSpread
from medreport.inference.evidence import Statistic, SumOfProducts
from medreport.inference.sources import Composition, sized
from medreport.keys.key import key_of
from medreport.models.laws import Laws, PathStatistics, Working
from medreport.outcomes.timing import Timing

_ALL = INDIRECT.treated.id


@dataclass(frozen=True, eq=False)
class ParallelPaths:
    """Each mediator is in its residual SDs. The index has unit variance too."""

    ids: tuple[str, ...]
    shifts: Array
    slopes: Array
    correlation: Array
    """With a binary mediator, which stays in its own unit, it is the arms' mean covariance."""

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


class PathNoise(NamedTuple):
    """Root-N variances: of each shift and slope, and the two parts of that of Σ shift × slope."""

    shifts: Sequence[Numbers]
    slopes: Sequence[Numbers]
    from_shifts: Numbers
    from_slopes: Numbers
    scale: Numbers
    """The mean eigenvalue of the product of the two covariance matrices.

    The sum's power takes the eigenvalues as equal, which for least squares they are, or nearly.
    """
    cosine: Numbers
    """Of the angle between the shifts and the slopes, each in its own standard errors."""
    idle: Numbers
    """What the arm's coefficient has beyond its variance in the index's laws."""


@dataclass(frozen=True)
class ParallelLaws(Laws):
    index: RegressionLaws
    paths: ParallelPaths

    @property
    def tests_estimates(self) -> bool:
        return self.index.tests_estimates

    @property
    def timing(self) -> Timing | None:
        return self.index.timing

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

    @cached_property
    def _known_noise(self) -> dict[float, PathNoise]:
        return {}

    def _noise(self, share: Numbers) -> PathNoise:
        """The result for one share is kept, because sizing asks for it many times."""
        if isinstance(share, np.ndarray):
            return self._noise_at(share)
        if share not in self._known_noise:
            self._known_noise[share] = self._noise_at(share)
        return self._known_noise[share]

    def _noise_at(self, share: Numbers) -> PathNoise:
        paths, known = self.paths, self.index.coefficient_variances(share)
        inflations, weights = paths.precision.diagonal().tolist(), paths.weights.tolist()
        slopes = [
            known.noise * inflation + (known.slope - known.noise) * weight**2
            for inflation, weight in zip(inflations, weights, strict=True)
        ]
        for_shift, idle = 1 / (share * (1 - share)), known.noise * paths.idle_shift
        from_slopes = known.slope * paths.index_shift**2 + idle
        mean = known.noise + (known.slope - known.noise) / len(slopes)
        cosine = abs(paths.index_shift) * (mean / np.maximum(from_slopes, 1e-300)) ** 0.5
        from_shifts = paths.index_slope**2 * for_shift
        shifts = [for_shift] * len(slopes)
        return PathNoise(shifts, slopes, from_shifts, from_slopes, mean * for_shift, cosine, idle)

    def _shift_statistic(self, at: int, share: Numbers) -> Statistic:
        return Statistic(abs(self._each[at][1]) * (share * (1 - share)) ** 0.5, 0.0, 1.0, 2.0)

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        index, noise = self.index, self._noise(share)
        variances, effects = dict(index.variances(method, share)), index.effects(method, 0.5)
        product = self.paths.index_slope * self.paths.index_shift
        inflation = 1 + noise.idle / index.coefficient_variances(share).arm
        for direct, indirect in zip(DIRECT, INDIRECT, strict=True):
            variances[direct.id] = variances[direct.id] * inflation
            unit = index.per_unit(effects[indirect.id], product)
            variances[indirect.id] = unit**2 * (noise.from_shifts + noise.from_slopes)
        for at, (name, shift, slope) in enumerate(self._each):
            unit = index.per_unit(self.effects_through[name], shift * slope)
            variances[name] = unit**2 * (slope**2 * noise.shifts[at] + shift**2 * noise.slopes[at])
        return variances

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        noise, second = self._noise(share), self.index.path_statistics(method, share)[_ALL][1]
        lost, rate, spent = second.lost, second.freedom_rate, second.freedom_spent
        if rate is not None:  # Each further mediator costs a degree of freedom.
            lost, spent = lost + len(self._each) - 1, spent + len(self._each) - 1
        statistics = {
            name: (
                self._shift_statistic(at, share),
                Statistic(abs(slope) / noise.slopes[at] ** 0.5, lost, rate, spent),
            )
            for at, (name, _, slope) in enumerate(self._each)
        }
        together = statistics[self._each[0][0]]
        if self._each[1:]:
            together = (
                Statistic((noise.from_slopes / noise.scale) ** 0.5, 0.0, 1.0, 2.0),
                Statistic((noise.from_shifts / noise.scale) ** 0.5, lost, rate, spent),
            )
        return statistics | {estimand.id: together for estimand in INDIRECT}

    def sums(self, share: Numbers) -> Mapping[str, SumOfProducts]:
        if len(self._each) == 1:
            return {}
        summed = SumOfProducts(len(self._each), np.minimum(self._noise(share).cosine, 1.0))
        return {estimand.id: summed for estimand in INDIRECT}

    @property
    def mediated_share(self) -> PerArm[float]:
        return self.index.mediated_share

    def composition(self, method: str, share: Numbers) -> Composition:
        alone, noise = self.index.composition(method, share), self._noise(share)
        effects, (shift, onward) = dict(alone.effects), alone.paths[_ALL]
        for_arm, idle = self.index.coefficient_variances(share).arm, sized(onward, noise.idle)
        for direct, indirect in zip(DIRECT, INDIRECT, strict=True):
            effects[direct.id] = sized(effects[direct.id], for_arm) + idle
            effects[indirect.id] = sized(shift, noise.from_shifts) + sized(
                onward, noise.from_slopes
            )
        for at, (name, moved, slope) in enumerate(self._each):
            effects[name] = sized(shift, slope**2 * noise.shifts[at])
            effects[name] += sized(onward, moved**2 * noise.slopes[at])
        return Composition(effects, dict.fromkeys(effects, (shift, onward)))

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
            "slope_variance": self._noise(share).slopes,
        }
        each = {
            key_of(mediator, name): float(column[position])
            for position, mediator in enumerate(paths.ids)
            for name, column in columns.items()
        }
        overall = {"mediator_distance": paths.distance, "noise_variance": float(known.noise)}
        return {**self.index.working(share), **overall, **each}
