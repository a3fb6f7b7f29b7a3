"""The working law of a binary mediator, given the standardized score z."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from medreport.core.normal import Array, density
from medreport.core.vocabulary import PerArm

# Arrays over the grid are indexed [m, z], or [a, m, z] when they cover both arms.
LEVELS = np.array([[0.0], [1.0]])
LEVEL_SIGNS = 2 * LEVELS - 1


@dataclass(frozen=True)
class MediatorLaw:
    """P(M = 1 | a, z) = Φ(intercept + score_sd · z + a · shift): the paper's μ_W, σ_W and Δ_M."""

    intercept: float
    score_sd: float
    shift: float

    @classmethod
    def calibrated(cls, prevalence: PerArm[float], r_squared: float) -> Self:
        latent_sd = 1 / math.sqrt(1 - r_squared)
        control, treated = (float(ndtri(share)) * latent_sd for share in prevalence)
        return cls(control, math.sqrt(r_squared) * latent_sd, treated - control)

    def index(self, score: Array) -> Array:
        """η_a, indexed [a, 1, z]."""
        return np.asarray(self.intercept + self.score_sd * score + self.shift * LEVELS[:, :, None])

    def log_probabilities(self, score: Array) -> Array:
        """log g_a(m | z). Each tail has its own logarithm, so that neither rounds to zero."""
        return np.asarray(log_ndtr(LEVEL_SIGNS * self.index(score)))

    def prevalence(self, arm: int) -> float:
        return float(ndtr(self._marginal_index(arm)))

    def shift_for(self, treated_prevalence: float) -> float:
        return float(ndtri(treated_prevalence)) * math.hypot(1, self.score_sd) - self.intercept

    def score_covariance(self, arm: int) -> float:
        """Cov(z, M | a), which is the paper's ξ_a / σ_W."""
        return self.score_sd / math.hypot(1, self.score_sd) * density(self._marginal_index(arm))

    def residual_variance(self, arm: int) -> float:
        """The variance of M about its linear projection on z."""
        prevalence = self.prevalence(arm)
        return prevalence * (1 - prevalence) - self.score_covariance(arm) ** 2

    def _marginal_index(self, arm: int) -> float:
        return (self.intercept + arm * self.shift) / math.hypot(1, self.score_sd)
