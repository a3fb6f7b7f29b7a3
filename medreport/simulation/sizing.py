"""The size at which simulated power reaches its target, to within 2%.

A formula gives the shape of each power curve, and the trials give the factor by which its sizes
must be stretched. Each round is run at the best size so far, so the shape hardly matters.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from medreport.core.roots import find_root

PowerCurve = Callable[[float], float]
RunRound = Callable[[int, int, int], Mapping[str, int]]
"""From a size, a number of trials and the round's number, to the rejections by estimand."""

_CONFIDENCE_Z = 1.959964
_HALF_WIDTH = 0.019
_FIRST_ROUNDS, _LATER_ROUNDS = (600, 1400), 2000
_MOST_TRIALS = 60_000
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
class _Round:
    n: int
    trials: int
    rejections: Mapping[str, int]


def locate_size(
    run: RunRound,
    curves: Mapping[str, PowerCurve],
    sizes: Mapping[str, float],
    allowed: range,
    nearest: Callable[[int], int] = int,
) -> Located | None:
    """`sizes` are where the curves reach the target. None if no allowed size does.

    `nearest` gives the size that a trial can have, as with whole clusters.
    """
    rounds, n = list[_Round](), max(math.ceil(max(sizes.values())), allowed[0])
    while (spent := sum(done.trials for done in rounds)) < _MOST_TRIALS and n in allowed:
        trials = [*_FIRST_ROUNDS, _LATER_ROUNDS][min(len(rounds), len(_FIRST_ROUNDS))]
        rounds.append(_Round(nearest(n), trials, run(n, trials, len(rounds))))
        near = [done for done in rounds if abs(math.log(done.n / nearest(n))) <= _NEARBY]
        stretches = {name: _stretch(curve, name, near) for name, curve in curves.items()}
        name = max(sizes, key=lambda name: sizes[name] * stretches[name].factor)
        best, reach = sizes[name] * stretches[name].factor, _CONFIDENCE_Z * stretches[name].error
        at_floor = n == allowed[0] and best * math.exp(reach) < n and len(near) > 2
        if at_floor or (reach <= _HALF_WIDTH and abs(math.log(best / n)) <= _NEARBY):
            ends = (max(math.ceil(best * math.exp(way * reach)), allowed[0]) for way in (0, -1, 1))
            return Located(name, next(ends), next(ends), next(ends), spent + trials, stretches)
        n = max(math.ceil(min(max(best, n / _LONGEST_STEP), n * _LONGEST_STEP)), allowed[0])
    return None


def _stretch(curve: PowerCurve, name: str, rounds: Sequence[_Round]) -> Stretch:
    """The factor at which the curve expects as many rejections as there were."""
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
