"""The manual's comparison with R's powerMediation is what the code gives today."""

import math
import re

import pytest
from scipy import stats

from benchmarks.vittinghoff import CASES, TRIALS, formula_power, row, simulated_power
from tests.support import ROOT

PAGE = (ROOT / "docs/validation.md").read_text("utf-8")
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.model} {case.b2:.2f}")


def printed_simulation(case):
    """From the row that has the case's inputs and both formulas' powers."""
    found = re.search(re.escape(row(case)) + r" ([\d.]+) \|", PAGE)
    assert found, row(case)
    return float(found[1]) / 100


@every_case
def test_the_pages_formula_gives_the_power_that_r_printed(case):
    weight = case.risk * (1 - case.risk if case.model == "Logistic" else 1)
    z = abs(case.b2) * case.sigma_m * math.sqrt(case.n * (1 - case.corr_xm**2) * weight)
    # R's figure may count the far tail, which is below 10⁻⁵ here.
    assert stats.norm.cdf(z - stats.norm.isf(0.025)) == pytest.approx(case.power, abs=1e-5)


@every_case
def test_a_row_is_current(case):
    printed, trials = printed_simulation(case), 1000
    error = math.sqrt(printed * (1 - printed) * (1 / trials + 1 / TRIALS))
    assert simulated_power(case, trials) == pytest.approx(printed, abs=3.5 * error)


def test_the_largest_gaps_are_those_stated():
    ours, theirs = (
        100 * max(abs(round(power(case), 3) - printed_simulation(case)) for case in CASES)
        for power in (formula_power, lambda case: case.power)
    )
    assert (
        f"within {ours:.1f} points of it in every case, and powerMediation within {theirs:.1f}"
        in PAGE
    )
