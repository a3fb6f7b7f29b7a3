"""A reader can find N from the appendix's formulas and its working values alone.

The formulas are typed here from the appendix, and integrated by SciPy.
"""

import math

import pytest
from scipy import integrate
from scipy.stats import norm

import medreport
from tests.support import BINARY, arms, changed

# Few treated people lack the mediator, and their risk is low, so the second-order terms matter.
SKEWED = changed(
    BINARY,
    design__allocation=arms(2, 3),
    design__estimands=["nie_treated"],
    mediator__prevalence=arms(0.55, 0.85),
    outcome__probability=arms(0.12, 0.24),
    effects={"nie": arms(0.025, 0.05)},
)
C = norm.isf(0.025)


def product_power(first, second, spread):
    def given(z):
        return norm.pdf(z - first) * norm.sf(C * z / math.sqrt(z * z - C * C), second, spread)

    return integrate.quad(given, C, first + 10, points=[first])[0]


def power_from_the_appendix(found, n, second_order=True):
    working, effect = found.working, found.results["nie_treated"].effect
    known, two_step = (
        found.comparisons[m]["nie_treated"].variance for m in ("known_ratio", "two_step")
    )
    first = abs(working["probit_shift"]) * math.sqrt(n / working["probit_shift_variance"])
    joint = found.test == "joint"
    second = (
        effect * math.sqrt(n / known) if joint else (two_step / (n * effect**2) - first**-2) ** -0.5
    )
    errors = "fixed" if joint else "two_step"
    k1, k2, k3 = (
        working[f"{errors}_drift_{k}"].treated for k in ("covariance", "variance", "bias")
    )
    arm, c = 0.6 * n, C if joint else C / math.sqrt(max(1 - C**2 / first**2, 0.5))
    mean = second - c * max(k3 - k2 / 4, 0) / (2 * arm)
    spread = math.sqrt(max(1 - c * k1 / math.sqrt(arm) + c**2 * k2 / (4 * arm), 1))
    plain, again = (
        norm.sf(C, *law) if joint else product_power(first, *law)
        for law in [(second, 1), (mean, spread)]
    )
    capped = min(plain, norm.cdf(norm.ppf(again) + 0.03)) if second_order else plain
    return capped * (norm.sf(C, first) if joint else 1)


@pytest.mark.parametrize("test", ["joint", "wald"])
def test_the_size_for_a_binary_mediator_and_outcome(test):
    found = medreport.calculate(changed(SKEWED, analysis__test=test))
    n = found.results["nie_treated"].n
    assert power_from_the_appendix(found, n - 1) < 0.8 <= power_from_the_appendix(found, n)
    assert power_from_the_appendix(found, n - 1, second_order=False) > 0.8
