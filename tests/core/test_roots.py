import math

import pytest

from medreport import MedreportError
from medreport.core.roots import NoRootError, find_root


@pytest.mark.parametrize(("start", "end"), [(1, 2), (2, 1), (2, 3)])
def test_the_cube_root_of_two_is_found_inside_or_outside_the_points(start, end):
    assert find_root(lambda x: x**3 - 2, start, end) == pytest.approx(math.cbrt(2), rel=1e-12)


@pytest.mark.parametrize(
    ("function", "start", "end"),
    [(lambda _: 3.0, 0, 1), (lambda x: x * x + 1, -1, 1), (lambda x: x * x + 1, 1, 2)],
    ids=["flat", "equal at both points", "never zero"],
)
def test_a_function_with_no_change_of_sign_is_an_error(function, start, end):
    with pytest.raises(NoRootError):
        find_root(function, start, end)


def test_a_search_that_cannot_converge_is_an_error():
    with pytest.raises(MedreportError, match=r"did not settle.*less extreme"):
        find_root(lambda x: {0: -1.0, 1: 2.0}.get(x, float("nan")), 0, 1)
