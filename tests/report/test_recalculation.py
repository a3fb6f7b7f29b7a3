"""A reader can find N from the appendix's formulas and its working values alone.

The formulas are typed here from the appendix, and integrated by SciPy.
"""

import math

import numpy as np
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


def moments_from_the_appendix(working, arm, joint):
    """k1, k2 and k3, by Gauss–Hermite quadrature over the score and sums over M and Y."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    m, outcome = np.array([0, 1])[:, None], np.array([0, 1])[:, None, None]
    centered = nodes * math.sqrt(working["score_variance"])

    def law(a):
        probit = working["score_mean"] + centered + a * working["probit_shift"]
        return norm.cdf((2 * m - 1) * probit)

    names = "outcome_intercept", "score_coefficient", "mediator_coefficient"
    level, for_score, for_mediator = (working[name][arm] for name in names)
    risk = norm.cdf(level + for_score * centered + for_mediator * (m - (0.55, 0.85)[arm]))
    mass = weights / weights.sum() * law(arm) * np.where(outcome, risk, 1 - risk)

    def mean(values):
        return np.sum(mass * values)

    ratio = law(1 - arm) / law(arm)
    own, cross = mean(outcome), mean(ratio * outcome)
    y = ratio * (outcome - (cross if joint else risk))
    u = outcome - (own if joint else risk) - y
    fitted = 2 * y * mean(u * ratio) + 2 * (ratio - 1) * mean(u * y) if joint else 0
    square = mean(u**2)
    f = (u**2 + fitted) / square - 1
    first = np.sign(own - cross) * mean(u * f) / math.sqrt(square)
    return first, mean(f**2), -mean(u * ratio * y) / square


@pytest.mark.parametrize("arm", [0, 1])
@pytest.mark.parametrize("errors", ["fixed", "two_step"])
def test_the_second_order_moments(errors, arm):
    working = medreport.calculate(SKEWED).working
    printed = [working[f"{errors}_drift_{k}"][arm] for k in ("covariance", "variance", "bias")]
    assert printed == pytest.approx(moments_from_the_appendix(working, arm, errors == "fixed"))
