"""The size at which a power that has no closed form reaches its target."""

import math
from collections.abc import Callable
from functools import cache

from scipy.special import ndtri

from medreport.core import limits
from medreport.core.roots import find_root

# The root's last step is taken but not tried, so its error is far smaller than this.
TOLERANCE = 1e-7
WIDENING = 1.2


def size_near(
    power_at: Callable[[float], float], power: float, guess: float, fewest: float
) -> float:
    """`fewest` is the smallest size at which the test can be run."""
    if guess > 2 * limits.SAMPLE_SIZE:
        return math.inf
    goal, floor = probit(power), math.sqrt(max(fewest, 1e-6)) * (1 + 1e-12)

    @cache
    def excess(root: float) -> float:
        return probit(power_at(root * root)) - goal

    low = high = max(math.sqrt(guess), floor)
    while excess(low) >= 0:
        if low == floor:
            return low * low * (1 - 1e-11)
        low, high = max(low / WIDENING, floor), low
    while excess(high) < 0:
        low, high = high, high * WIDENING
    return find_root(excess, high, low, TOLERANCE) ** 2


def probit(power: float) -> float:
    return float(ndtri(min(max(power, 1e-300), 1 - 1e-16)))
