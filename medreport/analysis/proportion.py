"""The proportion mediated, with a percentile interval or Fieller's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from medreport.analysis.bootstrap import percentiles
from medreport.analysis.results import EstimatedEffect, Interval, Limits, ProportionMediated
from medreport.core.estimands import DIRECT, INDIRECT, through
from medreport.core.normal import Array

_INDIRECT, _DIRECT = INDIRECT.treated.id, DIRECT.control.id


@dataclass(frozen=True)
class Decomposition:
    """The natural effects of one trial. The first two below add up to the whole."""

    effects: Mapping[str, EstimatedEffect]
    draws: Mapping[str, Array]
    """It is empty if there was no bootstrap."""
    by_percentile: bool
    whole_variance: float | None
    """The variance of the whole, where a formula gives it."""

    @property
    def whole(self) -> float:
        return self.effects[_INDIRECT].estimate + self.effects[_DIRECT].estimate

    def proportion(self, ids: tuple[str, ...], total: EstimatedEffect) -> ProportionMediated | None:
        """A share of a total effect that may be zero has no limits."""
        if not self.whole:
            return None
        is_clear = (total.lower or 0) * (total.upper or 0) > 0

        def share(name: str) -> Interval:
            limits = self._limits(name) if is_clear else (None, None)
            return Interval(self.effects[name].estimate / self.whole, *limits)

        each = {mediator: share(through(mediator).id) for mediator in ids}
        return ProportionMediated(**vars(share(_INDIRECT)), mediators=each)

    def _limits(self, name: str) -> Limits:
        part = self.effects[name]
        if self.by_percentile:
            if not self.draws:
                return None, None
            wholes, tail = self.draws[_INDIRECT] + self.draws[_DIRECT], (1 - part.coverage) / 2
            if np.prod(np.quantile(wholes, [tail, 1 - tail])) <= 0:
                return None, None
            return percentiles(self.draws[name] / np.where(wholes, wholes, np.nan), tail)
        covariance = self._with_whole(name)
        if covariance is None or not part.se or part.upper is None:
            return None, None
        critical = (part.upper - part.estimate) / part.se
        return fieller(part.estimate, self.whole, covariance, critical)

    def _with_whole(self, name: str) -> Array | None:
        """Return the covariance matrix of this effect and the whole."""
        if self.whole_variance is None or name != _INDIRECT:
            if not self.draws:
                return None
            return np.cov(self.draws[name], self.draws[_INDIRECT] + self.draws[_DIRECT])
        own, rest = ((self.effects[each].se or 0) ** 2 for each in (_INDIRECT, _DIRECT))
        most = math.sqrt(own * self.whole_variance)
        shared = min(max((own + self.whole_variance - rest) / 2, -most), most)
        return np.array([[own, shared], [shared, self.whole_variance]])


def fieller(part: float, whole: float, covariance: Array, critical: float) -> Limits:
    """Return the ends of the shares s for which part − s · whole does not differ from zero."""
    margins = np.outer([part, whole], [part, whole]) - critical**2 * covariance
    (constant, cross), (_, square) = margins.tolist()
    if square <= 0:
        return None, None
    reach = math.sqrt(max(cross**2 - constant * square, 0))
    return (cross - reach) / square, (cross + reach) / square
