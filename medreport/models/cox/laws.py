"""Proportional hazards, with everyone followed equally long.

The partial likelihood does not depend on the time scale, so time is the baseline's cumulative
hazard, scaled to end at 1. Someone with the linear predictor η then fails at the rate exp(η).
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from medreport.core.estimands import TOTAL
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, each_arm
from medreport.models.common.risk.calibration import Link
from medreport.models.common.risk.laws import RiskLaws
from medreport.models.laws import Working

_NODES, _GRADING = 32, 5
_LARGEST_INDEX = 40.0


@dataclass(frozen=True)
class ComplementaryLogLog(Link):
    def index(self, risk: float) -> float:
        return math.log(-math.log1p(-risk))

    def risk_and_slope(self, index: Array) -> tuple[Array, Array]:
        rate = _rate(index)
        return -np.expm1(-rate), rate * np.exp(-rate)


@dataclass(frozen=True)
class _Failures:
    """Of one arm, indexed by time first."""

    surviving: Array
    moments: Array
    """The density of failing, times x xᵀ; the last of x is 1."""


@dataclass(frozen=True)
class CoxLaws(RiskLaws):
    link = ComplementaryLogLog()

    @cached_property
    def _failures(self) -> PerArm[_Failures]:
        def within(arm: int) -> _Failures:
            terms, weight, index = self.regressors(arm)
            x, rate = np.vstack([terms, np.ones_like(index)]), _rate(index)
            surviving = np.exp(-np.outer(_times()[0], rate)) * weight
            products = (x[:, None] * x).reshape(-1, len(rate))
            moments = ((surviving * rate) @ products.T).reshape(-1, len(x), len(x))
            return _Failures(surviving.sum(axis=1), moments)

        return each_arm(within)

    def information(self, share: Numbers) -> Array:
        """The covariance of x among those who fail at each time, summed over the events."""
        treated, (control_arm, treated_arm) = (
            np.asarray(share)[..., None, None, None],
            self._failures,
        )
        moments = (1 - treated) * control_arm.moments + treated * treated_arm.moments
        first, failing = moments[..., :-1, -1:], np.maximum(moments[..., -1:, -1:], 1e-300)
        spread = moments[..., :-1, :-1] - first * first.swapaxes(-1, -2) / failing
        return np.asarray(np.moveaxis(spread, -3, -1) @ _times()[1])

    def noise_information(self) -> PerArm[float]:
        return self.risks

    def log_rank(self, share: Numbers) -> tuple[Numbers, Numbers]:
        """The expected score for one participant, and its expected variance under the null."""
        treated = np.asarray(share)[..., None]
        shares = PerArm(1 - treated, treated)
        at_risk = each_arm(lambda arm: shares[arm] * self._failures[arm].surviving)
        failing = each_arm(lambda arm: shares[arm] * self._failures[arm].moments[:, -1, -1])
        mix = at_risk.treated / np.maximum(at_risk.control + at_risk.treated, 1e-300)
        events = failing.control + failing.treated
        weights = _times()[1]
        return (failing.treated - mix * events) @ weights, (mix * (1 - mix) * events) @ weights

    def total_variance(self, share: Numbers) -> Numbers:
        score, variance = self.log_rank(share)
        total = self.targets.total or 0.0
        if abs(total) < 1e-7:  # The limit under proportional hazards.
            return self.risk_slope**2 / variance
        # Where hazards cross, a score of the other sign is no evidence for the planned effect.
        return variance * (total / np.maximum(score * math.copysign(1, total), 1e-30)) ** 2

    def tested_coefficients(self, share: float) -> dict[str, float]:
        return super().tested_coefficients(share) | {TOTAL.id: float(self.log_rank(share)[0])}

    def working(self, share: float) -> Working:
        score, variance = map(float, self.log_rank(share))
        return super().working(share) | {"log_rank_score": score, "log_rank_variance": variance}


def _rate(index: Array) -> Array:
    return np.asarray(np.exp(np.minimum(index, _LARGEST_INDEX)))


@cache
def _times() -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights, crowded early: those at the highest risk fail then."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    even = (nodes + 1) / 2
    return even**_GRADING, weights / 2 * _GRADING * even ** (_GRADING - 1)
