"""The size at which simulated power reaches its target, to within 2% if it can.

A formula gives the shape of each power curve, and the trials give the factor by which its sizes
must be stretched. Each round is run at the best size so far, so the shape hardly matters.
"""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from medreport.core import limits
from medreport.core.roots import find_root

PowerCurve = Callable[[float], float]
RunRound = Callable[[int, int, int], Mapping[str, int]]
"""Takes a size, a number of trials and the round's number. Returns the rejections by estimand."""

_CONFIDENCE_Z = 1.959964
_HALF_WIDTH = 0.019
_FIRST_ROUNDS, _LATER_ROUNDS = (600, 1400), 2000
# To measure a power, at least this many trials must fail to reject.
_FEWEST_MISSES = 10
_ROUGHLY = math.log(1.25)
_NEARBY, _LONGEST_STEP, _FURTHEST = math.log(1.1), 1.5, math.log(20)


@dataclass(frozen=True)
class Stretch:
    factor: float
    """The simulated size over the formula's."""
    error: float
    """The standard error of its logarithm."""


@dataclass(frozen=True)
class Located:
    estimand: str
    n: int
    lower: int
    upper: int
    trials: int
    stretches: Mapping[str, Stretch]


@dataclass(frozen=True)
class NotLocated:
    reason: Literal["too_large", "too_certain", "unsettled"]
    n: int
    """The last size that was tried."""
    power: float
    """The lowest share of rejections at that size."""
    trials: int


@dataclass(frozen=True)
class _Round:
    n: int
    trials: int
    rejections: Mapping[str, int]


@dataclass(frozen=True)
class _Estimate:
    """What some rounds say of the size, for the estimand that needs most."""

    estimand: str
    size: float
    stretches: Mapping[str, Stretch]
    rounds: Sequence[_Round]

    @property
    def reach(self) -> float:
        """Half the width of the interval for the size's logarithm."""
        return _CONFIDENCE_Z * self.stretches[self.estimand].error

    @property
    def misses(self) -> int:
        return sum(done.trials - done.rejections[self.estimand] for done in self.rounds)

    def located(self, smallest: int, trials: int) -> Located:
        n, lower, upper = (
            max(math.ceil(self.size * math.exp(way * self.reach)), smallest) for way in (0, -1, 1)
        )
        return Located(self.estimand, n, lower, upper, trials, self.stretches)


def locate_size(
    run: RunRound,
    curves: Mapping[str, PowerCurve],
    sizes: Mapping[str, float],
    target: float,
    allowed: range,
    nearest: Callable[[int], int] = int,
) -> Located | NotLocated:
    """Run rounds of trials until the size is known, or the trials or allowed sizes run out.

    `sizes` are where the curves reach the target power, and the largest must not exceed `allowed`.
    `nearest` gives the size that a trial can have, as with whole clusters.
    """
    rounds, n = list[_Round](), max(math.ceil(max(sizes.values())), allowed[0])

    def estimate(around: int, window: float) -> _Estimate:
        near = [done for done in rounds if abs(math.log(done.n / around)) <= window]
        stretches = {name: _stretch(curve, name, near) for name, curve in curves.items()}
        name = max(sizes, key=lambda name: sizes[name] * stretches[name].factor)
        return _Estimate(name, sizes[name] * stretches[name].factor, stretches, near)

    spent = 0
    while spent < limits.SIZING_TRIALS and n in allowed:
        trials = [*_FIRST_ROUNDS, _LATER_ROUNDS][min(len(rounds), len(_FIRST_ROUNDS))]
        rounds.append(_Round(nearest(n), trials, run(n, trials, len(rounds))))
        spent += trials
        found = estimate(nearest(n), _NEARBY)
        best, reach = found.size, found.reach
        at_floor = n == allowed[0] and best * math.exp(reach) < n and len(found.rounds) > 2
        if at_floor or (reach <= _HALF_WIDTH and abs(math.log(best / n)) <= _NEARBY):
            return found.located(allowed[0], spent)
        n = max(math.ceil(min(max(best, n / _LONGEST_STEP), n * _LONGEST_STEP)), allowed[0])

    # The trials have run out, or the allowed sizes. All the rounds of about the right size may
    # still give an answer, with a wider interval.
    middle = statistics.median_high(done.n for done in rounds)
    found = estimate(middle, _ROUGHLY)
    is_rough = max(found.reach, abs(math.log(max(found.size, allowed[0]) / middle))) <= _ROUGHLY
    if n in allowed and is_rough and found.misses >= _FEWEST_MISSES and found.size <= allowed[-1]:
        return found.located(allowed[0], spent)
    last = rounds[-1]
    rejections = min(last.rejections[name] for name in curves)
    outcome = last.n, rejections / last.trials, spent
    # Hardly any trial fails at this size, and hardly any would at the right one.
    if max(last.trials - rejections, (1 - target) * last.trials) < _FEWEST_MISSES:
        return NotLocated("too_certain", *outcome)
    return NotLocated("unsettled" if n in allowed else "too_large", *outcome)


def _stretch(curve: PowerCurve, name: str, rounds: Sequence[_Round]) -> Stretch:
    """Return the factor at which the curve expects as many rejections as there were."""
    total = sum(done.trials for done in rounds)
    seen = min(max(sum(done.rejections[name] for done in rounds), 0.5), total - 0.5)

    def expected(log_factor: float) -> float:
        return sum(done.trials * curve(done.n / math.exp(log_factor)) for done in rounds)

    low, high = -_FURTHEST, _FURTHEST
    for _ in range(8):  # The curve is flat at both ends, which would slow the secant.
        middle = (low + high) / 2
        low, high = (middle, high) if expected(middle) > seen else (low, middle)
    if not expected(low) >= seen >= expected(high):
        return Stretch(math.exp(low), _FURTHEST)
    found = find_root(lambda at: expected(at) - seen, low, high, 1e-9)
    slope = (expected(found - 0.01) - expected(found + 0.01)) / 0.02
    return Stretch(math.exp(found), min(math.sqrt(seen * (1 - seen / total)) / slope, _FURTHEST))
