"""Against the paper's tables and a separate implementation. audit/cases holds both."""

import math

import pytest

import medreport
from tests.support import INDEPENDENT, LINEAR, PUBLISHED, arms, changed


def test_there_are_174_published_sizes():
    assert sum(len(entry["published_n"]) for entry in PUBLISHED) == 174


@pytest.mark.parametrize("entry", PUBLISHED, ids=lambda entry: entry["name"])
def test_published_sizes(entry):
    results = medreport.calculate(entry["design"]).results
    for estimand, n in entry["published_n"].items():
        # The simulation tables' inputs carry Monte Carlo noise; those of ACTG175 do not.
        tolerance = 0 if entry["name"].startswith("ACTG175") else max(1, 0.006 * n)
        assert abs(results[estimand].n - n) <= tolerance
    for estimand, variance in entry.get("published_variance", {}).items():
        assert round(results[estimand].variance, 4) == variance


@pytest.mark.parametrize("entry", INDEPENDENT, ids=lambda entry: entry["name"])
def test_independent_variances(entry):
    found = medreport.calculate(entry["design"]).to_dict()
    pairs = [(found["results"], entry["results"])]
    pairs += [
        (found["comparisons"][name], rows) for name, rows in entry.get("comparisons", {}).items()
    ]
    for rows, expected in pairs:
        for estimand, values in expected.items():
            assert {key: rows[estimand][key] for key in values} == pytest.approx(
                values, rel=1e-7, abs=0
            )


@pytest.mark.parametrize("entry", INDEPENDENT[:15], ids=lambda entry: entry["name"])
def test_two_step_as_the_sizing_basis(entry):
    results = medreport.calculate(changed(entry["design"], analysis__variance="two-step")).results
    for estimand, values in entry["comparisons"]["two_step"].items():
        assert results[estimand].n == values["n"]


R_PACKAGES = changed(
    LINEAR,
    mediator__shift=0.5,
    mediator__residual_sd=1,
    outcome={"variance": 1.09, "residual_sd": 1},
    effects={"mediator_effect": 0.3},
    analysis__method="baron-kenny",
)


@pytest.mark.parametrize(("treated", "printed"), [(1, 212.79133), (2, 228.48905)])
def test_sizes_from_r_powermediation(treated, printed):
    design = changed(R_PACKAGES, design__allocation=arms(1, treated))
    assert medreport.calculate(design).results["nie_treated"].n == math.ceil(printed)


def test_joint_significance_from_r_pwrss():
    joint = medreport.calculate(changed(R_PACKAGES, design__planned_n=200)).joint_significance
    assert round(joint["nie_treated"].power_at_planned_n, 6) == 0.931859


def test_joint_significance_size_is_the_first_with_the_power():
    def joint(**changes):
        return medreport.calculate(changed(LINEAR, **changes)).joint_significance["nie_control"]

    n = joint().n
    assert joint(design__planned_n=n - 1).power_at_planned_n < 0.8
    assert joint(design__planned_n=n).power_at_planned_n >= 0.8
