"""Finds the intercepts that give each arm its risk, and the slope that gives an indirect effect."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

from medreport.core.normal import Array
from medreport.core.roots import find_root
from medreport.models.common.risk.mediators import Mediator, States

_TOLERANCE = 1e-14
_LONGEST_STEP = 4.0


@dataclass(frozen=True)
class Link(ABC):
    @abstractmethod
    def index(self, risk: float) -> float: ...

    @abstractmethod
    def risk_and_slope(self, index: Array) -> tuple[Array, Array]: ...

    def mean(self, states: States, intercept: float, slope: float) -> tuple[float, float]:
        """The risk over these values of the mediator, and its derivative in the intercept."""
        risk, change = self.risk_and_slope(intercept + slope * states.mediator)
        return float(states.weight @ risk), float(states.weight @ change)

    def intercept(self, states: States, slope: float, risk: float) -> float:
        """Newton's method, kept inside a bracket: a steep binary mediator leaves a flat stretch."""
        low, high = -1e9, 1e9
        intercept = self.index(risk) - slope * float(states.weight @ states.mediator)
        for _ in range(200):
            mean, change = self.mean(states, intercept, slope)
            if abs(mean - risk) <= _TOLERANCE * min(risk, 1 - risk) + 2e-16:
                break
            low, high = (intercept, high) if mean < risk else (low, intercept)
            step = min(max((risk - mean) / max(change, 1e-300), -_LONGEST_STEP), _LONGEST_STEP)
            if abs(step) < 1e-9:  # What is left is of the order of its square.
                return intercept + step
            intercept = intercept + step if low < intercept + step < high else (low + high) / 2
        return intercept


def indirect_effect(link: Link, mediator: Mediator, arm: int, risk: float, slope: float) -> float:
    """δ(arm), in an arm that has this risk."""
    if not (slope and mediator.shift):
        return 0.0
    intercept = link.intercept(mediator.margin(arm, slope), slope, risk)
    crossed = link.mean(mediator.margin(1 - arm, slope), intercept, slope)[0]
    return risk - crossed if arm else crossed - risk


def indirect_range(link: Link, mediator: Mediator, arm: int, risk: float) -> list[float]:
    steepest = mediator.steepest
    return sorted(indirect_effect(link, mediator, arm, risk, end) for end in (-steepest, steepest))


@lru_cache(maxsize=256)
def slope_for(link: Link, mediator: Mediator, arm: int, risk: float, effect: float) -> float | None:
    """The mediator's coefficient that gives this δ(arm); None if none does. It is monotone."""
    if not (effect and mediator.shift):
        return None if effect else 0.0

    def excess(slope: float) -> float:
        return indirect_effect(link, mediator, arm, risk, slope) / effect - 1

    change = link.mean(mediator.margin(arm, 0), link.index(risk), 0)[1]
    near, far, steepest = 0.0, effect / (change * mediator.shift), mediator.steepest
    if abs(far) < 1e-5:  # The difference of two risks would be mostly rounding.
        return far
    while True:
        far = min(max(1.3 * far, -steepest), steepest)
        if excess(far) >= 0:
            return find_root(excess, near, far, 1e-11)
        if abs(far) >= steepest:
            return None
        near = far
