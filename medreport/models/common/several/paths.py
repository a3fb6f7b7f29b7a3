"""The mediators' shifts and slopes as vectors, and the index through which they act."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from medreport.core.normal import Array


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
        """Those of the index. Where no mediator acts, any serve."""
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
        """Mahalanobis's, between the arms."""
        return math.sqrt(max(float(self.shifts @ self.precision @ self.shifts), 0))

    @property
    def idle_shift(self) -> float:
        """The square of the part of that distance that does not move the index."""
        return max(self.distance**2 - self.index_shift**2, 0.0)

    def scaled(self, shift: float, slope: float) -> Self:
        return replace(self, shifts=shift * self.shifts, slopes=slope * self.slopes)
