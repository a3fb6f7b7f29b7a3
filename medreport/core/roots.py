"""One-dimensional searches.

`find_root` is Anderson and Björck's method. Released sizes depend on its last digits, and
scipy.optimize would add a quarter of a second to every command.
"""

from collections.abc import Callable

from medreport.core.errors import MedreportError

_NEGLIGIBLE = 1e-6


class NoRootError(MedreportError, ArithmeticError):
    """A search found no root. It is a fault of medreport's, and better than a wrong number."""

    exit_status = 1

    def __str__(self) -> str:
        return (
            f"The calculation failed for these values. {self.args[0]} "
            "Make the most extreme input less extreme, and please report the design."
        )


def find_root(
    function: Callable[[float], float], start: float, end: float, tolerance: float = 1e-13
) -> float:
    """Return a root, starting from two points at which the function should have opposite signs.

    If the signs are the same, the search may still reach a root outside the points.
    """
    at_start, at_end = function(start), function(end)
    near_zero = _NEGLIGIBLE * max(abs(at_start), abs(at_end))
    for _ in range(200):
        step = 0.0 if at_end in (0, at_start) else at_end * (end - start) / (at_end - at_start)
        if abs(step) <= tolerance * abs(end):
            if abs(at_end) <= near_zero or at_start * at_end <= 0:
                return end - step
            raise NoRootError(f"The search for a root stopped at {end} without a change of sign.")
        at_new = function(end - step)
        if (at_new > 0) == (at_end > 0):
            shrink = 1 - at_new / at_end
            at_start *= shrink if shrink > 0.1 else 0.5
        else:
            start, at_start = end, at_end
        end, at_end = end - step, at_new
    raise NoRootError(f"The search for a root did not settle between {start} and {end}.")


def last_true(
    holds: Callable[[float], bool], inside: float, outside: float, halvings: int
) -> float:
    """Bisect, and return the point nearest `outside` at which the condition held."""
    for _ in range(halvings):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
