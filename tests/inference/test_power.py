"""Each test's power against a separate derivation with scipy.stats and scipy.integrate."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import medreport
from medreport.inference.wald import product_power
from tests.snapshots.derivation import trial_of
from tests.support import BINARY, CONTINUOUS, LINEAR, PAPER_BASELINE, arms, changed

UNLIKE = changed(
    LINEAR,
    design__allocation=arms(2, 3),
    design__estimands=["nie_treated", "nie_control"],
    outcome={"sd": arms(18, 21), "residual_sd": arms(15, 17)},
    effects={"mediator_effect": arms(-0.13, -0.19), "ate": -8},
)


def t_power(center, freedom, tail=0.025):
    return stats.nct.sf(stats.t.isf(tail, freedom), freedom, center)


def wald_power(first, second, critical=1.959963984540054):
    def beyond(a):
        return stats.norm.pdf(a - first) * stats.norm.sf(
            critical * a / math.sqrt(a * a - critical**2) - second
        )

    steep = [critical * (1 + 10.0**-power) for power in range(1, 8)]
    return integrate.quad(beyond, critical, first + critical + 10, epsabs=1e-11, points=steep)[0]


def unlike_paths(arm, n):
    """The noncentralities and degrees of freedom of UNLIKE's two t tests, by hand."""
    size = n * (0.4, 0.6)[arm]
    slope = (0.13, 0.19)[arm] * 24 / (15, 17)[arm] * math.sqrt(size - 2)
    return (12 / 24 * math.sqrt(n * 0.4 * 0.6), n - 2), (slope, size - 2)


POWER = {
    "joint": lambda shift, slope: t_power(*shift) * t_power(*slope),
    "wald": lambda shift, slope: wald_power(shift[0], slope[0]),
}


@pytest.mark.parametrize("critical", [0.5, 1.645, 1.96, 3.3, 6.4])
@pytest.mark.parametrize("centers", [(0.3, 0.8), (2.1, 3.4), (9, 2.7), (4.2, 40), (11, 8)])
def test_the_wald_integral(centers, critical):
    expected = wald_power(*centers, critical)
    assert product_power(*centers, critical) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("test", POWER)
@pytest.mark.parametrize(("name", "arm"), [("nie_control", 0), ("nie_treated", 1)])
def test_n_is_the_smallest_size_with_the_power(test, name, arm):
    found = medreport.calculate(changed(UNLIKE, analysis__test=test, design__planned_n=333))
    n = found.results[name].n
    assert POWER[test](*unlike_paths(arm, n - 1)) < 0.8 <= POWER[test](*unlike_paths(arm, n))
    expected = POWER[test](*unlike_paths(arm, 333))
    assert found.results[name].power_at_planned_n == pytest.approx(expected, abs=1e-7)
    assert found.verdict.effects[name].power == found.results[name].power_at_planned_n
    assert medreport.calculate(UNLIKE).tests[test][name].n == n


def test_the_joint_test_reports_each_path_and_the_one_that_limits():
    found = medreport.calculate(changed(UNLIKE, analysis__test="joint", design__planned_n=200))
    for name, arm, limit in [("nie_control", 0, "mediator_effect"), ("nie_treated", 1, None)]:
        shift, slope = (t_power(*path) for path in unlike_paths(arm, 200))
        row = found.tests["joint"][name]
        assert dict(row.path_power) == pytest.approx({"shift": shift, "mediator_effect": slope})
        assert row.limiting_path == (limit or ("shift" if shift < slope else "mediator_effect"))
    weak = medreport.calculate(changed(UNLIKE, analysis__test="joint", mediator__shift=3))
    assert weak.tests["joint"]["nie_treated"].limiting_path == "shift"


@pytest.mark.parametrize("design", [CONTINUOUS, BINARY], ids=["continuous", "binary"])
def test_a_binary_mediators_two_tests(design):
    """The probit's information by quadrature here, and the variances from the separate derivation.

    At this size the second-order terms are too small to be applied.
    """
    design = changed(
        design,
        design__allocation=arms(1, 2),
        design__planned_n=240,
        analysis__variance="known-ratio",
    )
    design = changed(
        design, effects__nie=arms(design["effects"]["nie"], 1.2 * design["effects"]["nie"])
    )
    for key in design["outcome"].keys() & {"sd", "score_correlation"}:
        design["outcome"][key] = arms(design["outcome"][key], 1.1 * design["outcome"][key])
    known, z = trial_of(design), np.linspace(-9, 9, 2001)
    information = np.zeros((3, 3))
    for arm, (share, prevalence) in enumerate([(1 / 3, 0.35), (2 / 3, 0.55)]):
        index = (stats.norm.ppf(prevalence) + 0.5 * z) / math.sqrt(0.75)
        weight = stats.norm.pdf(index) ** 2 / (stats.norm.cdf(index) * stats.norm.sf(index))
        x = np.array([np.ones_like(z), np.full_like(z, arm), z])
        information += share * (x * weight * stats.norm.pdf(z)) @ x.T * (z[1] - z[0])
    shift = np.diff(stats.norm.ppf([0.35, 0.55]))[0] / math.sqrt(0.75)
    first = shift * math.sqrt(240 / np.linalg.inv(information)[1, 1])
    found = medreport.calculate(design).tests
    for name in ("nie_treated", "nie_control"):
        second, whole = (
            stats.norm.ppf(trial.power(name, 240)) + stats.norm.ppf(0.975)
            for trial in (known, known.as_analyzed)
        )
        joint = stats.norm.cdf(np.array([first, second]) - stats.norm.ppf(0.975)).prod()
        wald = wald_power(first, (whole**-2 - first**-2) ** -0.5)
        assert found["joint"][name].power_at_planned_n == pytest.approx(joint, abs=1e-6)
        assert found["wald"][name].power_at_planned_n == pytest.approx(wald, abs=1e-6)


def test_the_joint_size_at_the_papers_baseline():
    """A separate implementation gives 438, beside the paper's 437."""
    design = changed(PAPER_BASELINE, analysis__test="joint", design__estimands=["tnie"])
    found = medreport.calculate(design)
    assert found.results["nie_treated"].n == 438
    assert found.comparisons["known_ratio"]["nie_treated"].n == 437
    assert (found.paper.method, found.paper.relation) == ("known_ratio", "similar")


@pytest.mark.parametrize("test", POWER)
def test_a_strong_effect_needs_enough_people_to_fit_its_models(test):
    design = changed(
        UNLIKE,
        analysis__test=test,
        mediator__shift=2400,
        outcome={"sd": 100, "residual_sd": 0.1},
        effects={"mediator_effect": 4},
    )
    # A slope within 40% of the trial needs three people there.
    assert medreport.calculate(design).results["nie_control"].n == 8
