"""The difference between two arms' proportions in one real trial, in one stratum or several."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.roots import last_true
from medreport.estimation.samples import Trials

_HALVINGS = 40


@dataclass(frozen=True)
class Proportions:
    """With strata, the test is Cochran–Mantel–Haenszel's. Otherwise it is Pearson's."""

    sizes: Array
    """Indexed [arm, stratum]. A stratum that lacks an arm tells nothing, and is left out."""
    risks: Array
    is_stratified: bool

    @classmethod
    def of(cls, trial: Trials) -> Self:
        strata = np.zeros(trial.outcome.shape[1], int) if trial.strata is None else trial.strata
        count, outcome = int(strata.max()) + 1, trial.outcome[0]
        sizes = np.array([np.bincount(strata[arm], None, count) for arm in trial.arms], float)
        events = np.array([np.bincount(strata[arm], outcome[arm], count) for arm in trial.arms])
        both = sizes.all(axis=0)
        return cls(sizes[:, both], events[:, both] / sizes[:, both], trial.strata is not None)

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(self.sizes.prod(axis=0) / self.sizes.sum(axis=0))

    @cached_property
    def difference(self) -> float:
        """Mantel and Haenszel's estimate."""
        return float(np.average(self.risks[1] - self.risks[0], weights=self._weights))

    @property
    def variance(self) -> float:
        """Sato's variance, which holds in small strata too. In one, it is the unpooled variance."""
        (control, treated), share = self.risks, self.sizes[1] / self.sizes.sum(axis=0)
        tilt = share * control - (1 - share) * treated + (1 - 2 * share) / 2
        spread = (treated * (1 - control) + control * (1 - treated)) / 2
        whole = float(self._weights @ (self.difference * tilt + spread))
        return max(whole, 0) / float(self._weights.sum()) ** 2

    def variance_at(self, difference: float) -> float:
        """Return the variance of the estimate if this were the true difference, for a test."""
        risks, total = self._likeliest(difference), self.sizes.sum(axis=0)
        each = (risks * (1 - risks) / self.sizes).sum(axis=0)
        each *= total / (total - self.is_stratified)
        return float(self._weights**2 @ each / self._weights.sum() ** 2)

    def interval(self, critical: float) -> tuple[float, float]:
        """Return the differences that the test would not reject: the score interval."""

        def is_kept(difference: float) -> bool:
            gap = abs(self.difference - difference)
            return gap <= critical * math.sqrt(self.variance_at(difference))

        lower, upper = (last_true(is_kept, self.difference, end, _HALVINGS) for end in (-1.0, 1.0))
        return lower, upper

    def _likeliest(self, difference: float) -> Array:
        """Return the risks that fit best, among those with this difference."""
        if not difference:
            return np.tile(np.average(self.risks, axis=0, weights=self.sizes), (2, 1))
        count, offsets = self.sizes.shape[1], np.array([[0], [difference]])
        low, high = np.full(count, max(-difference, 0)), np.full(count, min(1 - difference, 1))
        for _ in range(_HALVINGS):  # The likelihood is concave, so its slope shows the way.
            risks = np.clip((low + high) / 2 + offsets, 0, 1)
            slopes = self.sizes * (self.risks - risks) / np.maximum(risks * (1 - risks), 1e-100)
            rises = slopes.sum(axis=0) > 0
            low, high = np.where(rises, risks[0], low), np.where(rises, high, risks[0])
        return np.asarray(risks)
