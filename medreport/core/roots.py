"""One-dimensional searches. Importing scipy.optimize would cost more than a whole `check`."""

from collections.abc import Callable


def find_root(
    function: Callable[[float], float], start: float, end: float, tolerance: float = 1e-13
) -> float:
    """A root between two points at which the function has opposite signs (Anderson–Björck)."""
    at_start, at_end = function(start), function(end)
    for _ in range(200):
        if at_end in (0, at_start):
            break
        step = at_end * (end - start) / (at_end - at_start)
        if abs(step) <= tolerance * abs(end):
            return end - step
        at_new = function(end - step)
        if (at_new > 0) == (at_end > 0):
            shrink = 1 - at_new / at_end
            at_start *= shrink if shrink > 0.1 else 0.5
        else:
            start, at_start = end, at_end
        end, at_end = end - step, at_new
    return end


def last_true(
    holds: Callable[[float], bool], inside: float, outside: float, halvings: int
) -> float:
    """The point nearest `outside` at which the condition was seen to hold, by bisection."""
    for _ in range(halvings):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
