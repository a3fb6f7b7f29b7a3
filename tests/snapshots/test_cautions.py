"""The checks look at the right arm and the right pair of effects."""

import pytest

import medreport
from tests.snapshots.builds import stated
from tests.support import arms, changed


def check_of(design, name):
    return next(check for check in medreport.calculate(design).checks if check.id == name)


@pytest.mark.parametrize(
    ("nie", "named"), [(arms(6.9, 29), "δ(1) ζ(0)"), (arms(29, 9.8), "δ(0) ζ(1)")]
)
def test_opposite_signs_names_the_two_parts_of_one_total(nie, named):
    """An indirect effect of 29 in a total of 27 leaves −2 to the other arm's direct effect."""
    design = changed(stated("breathing"), effects__nie=nie, outcome__residual_sd=None)
    check = check_of(design, "opposite_signs")
    assert check.status == "warn"
    assert all(symbol in check.message for symbol in named.split())


def test_the_smallest_group_of_a_planned_trial():
    """957 less 21%, of whom 4 in 11 are treated, is 275."""
    message = check_of(stated("diet"), "expected_counts").message
    assert "treated" in message
    assert "275" in message
