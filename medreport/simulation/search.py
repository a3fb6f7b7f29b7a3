"""The size at which simulated power reaches its target: the paper's N_sim, with an interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from medreport.core.normal import log_density

# Sizes come from one geometric ladder, so that searches for different estimands share runs.
_RUNG = 1.15
_CONFIDENCE_Z = float(ndtri(0.975))
_WIDEST_WINDOW = 4


@dataclass(frozen=True)
class SimulatedSize:
    """All None if no size in the searched range reaches the power."""

    n: int | None
    lower: int | None
    upper: int | None
    """The ends of a 95% Monte Carlo interval; None if there were too few trials to bound it."""


def find_size(
    power_at: Callable[[int], float], target: float, trials: int, start: int, sizes: range
) -> SimulatedSize:
    """Climb the ladder to the crossing, then fit probit(power) as a line in √N around it."""
    bottom = math.ceil(math.log(sizes[0], _RUNG))
    top = math.floor(math.log(sizes[-1], _RUNG))

    def size(rung: int) -> int:
        return round(_RUNG**rung)

    def reaches(rung: int) -> bool:
        return power_at(size(rung)) >= target

    rung = min(max(round(math.log(start, _RUNG)), bottom), top)
    while not reaches(rung):
        if rung >= top:
            return SimulatedSize(None, None, None)
        rung += 1
    while rung > bottom and reaches(rung - 1):
        rung -= 1
    if rung == bottom:
        return SimulatedSize(size(rung), None, size(rung))
    for reach in range(2, _WIDEST_WINDOW + 1):
        window = {size(r) for r in range(max(rung - reach, bottom), min(rung + reach, top + 1))}
        if found := _crossing({n: power_at(n) for n in sorted(window)}, target, trials):
            return found
    return SimulatedSize(size(rung), None, None)


def _crossing(powers: dict[int, float], target: float, trials: int) -> SimulatedSize | None:
    """Fit by weighted least squares, and give Fieller's interval for the crossing."""
    rates = np.clip(list(powers.values()), 0.5 / trials, 1 - 0.5 / trials)
    roots, probits = np.sqrt(list(powers)), ndtri(rates)
    weights = trials * np.exp(2 * log_density(probits)) / (rates * (1 - rates))
    center = np.average(roots, weights=weights)
    spread = weights @ (roots - center) ** 2
    gap = ndtri(target) - np.average(probits, weights=weights)
    slope = weights @ ((roots - center) * probits) / spread
    leading = slope**2 - _CONFIDENCE_Z**2 / spread
    if slope <= 0 or leading <= 0:
        return None
    half = _CONFIDENCE_Z * math.sqrt(gap**2 / spread + leading / weights.sum())
    offsets = gap / slope, (gap * slope - half) / leading, (gap * slope + half) / leading
    return SimulatedSize(*(math.ceil(max(center + offset, 1) ** 2) for offset in offsets))
