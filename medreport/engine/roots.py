"""One-dimensional searches. Importing scipy.optimize would cost more than a whole `check`."""

from collections.abc import Callable


def find_root(function: Callable[[float], float], start: float, end: float) -> float:
    """A root between two points at which the function has opposite signs (the Illinois method)."""
    at_start, at_end = function(start), function(end)
    for _ in range(200):
        if at_end in (0, at_start) or abs(end - start) <= 1e-13 * abs(end):
            break
        step = at_end * (end - start) / (at_end - at_start)
        if abs(step) <= 1e-14 * abs(end):
            break
        at_new = function(end - step)
        if (at_new > 0) == (at_end > 0):
            at_start /= 2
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
