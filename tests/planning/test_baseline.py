"""Baseline adjustment, and the mediator's SD."""

import math

import pytest

import medreport
from tests.support import BINARY, CONTINUOUS, LINEAR, arms, changed

PLAIN = changed(LINEAR, outcome={"sd": arms(18, 20)}, design__allocation=arms(2, 3))
WEIGHTED = changed(CONTINUOUS, outcome={"sd": arms(14, 16)}, design__allocation=arms(2, 3))


def calculate(design, **changes):
    return medreport.calculate(changed(design, **changes))


def sizes(calculation):
    return {name: result.n for name, result in calculation.results.items()}


def status(calculation, check):
    return next(found.status for found in calculation.checks if found.id == check)


@pytest.mark.parametrize("test", [None, "joint", "wald"])
@pytest.mark.parametrize("stated", [{"r_squared": 0.36}, {"baseline_correlation": -0.6}])
@pytest.mark.parametrize("design", [PLAIN, WEIGHTED], ids=["continuous", "binary"])
def test_it_is_the_design_with_the_variance_that_is_left(design, stated, test):
    sd = design["outcome"]["sd"]
    adjusted = calculate(design, outcome={"sd": sd, **stated}, analysis__test=test)
    left = {"sd": arms(0.8 * sd["control"], 0.8 * sd["treated"]), "score_correlation": 0}
    assert sizes(adjusted) == sizes(calculate(design, outcome=left, analysis__test=test))
    unit = math.hypot(*sd.values()) / math.sqrt(2)
    total = adjusted.results["ate"]
    assert total.standardized_effect == pytest.approx(total.effect / unit)


def test_a_score_correlation_beside_it_is_ignored_and_says_so():
    both = calculate(WEIGHTED, outcome__r_squared=0.3, outcome__score_correlation=0.4)
    assert sizes(both) == sizes(calculate(WEIGHTED, outcome__r_squared=0.3))
    assert status(both, "ignored_input") == "warn"


@pytest.mark.parametrize(
    ("design", "changes", "message"),
    [
        (LINEAR, {"outcome__r_squared": 0.3}, "says again what outcome.r_squared"),
        (PLAIN, {"outcome__r_squared": 0.3, "outcome__baseline_correlation": 0.5}, "says again"),
        (PLAIN, {"mediator__sd": 30}, "says again what mediator.residual_sd"),
        (PLAIN, {"mediator__r_squared": 0.3}, "it goes with sd"),
        (BINARY, {"outcome__r_squared": 0.3}, "only to a continuous outcome"),
        (CONTINUOUS, {"mediator__sd": 1}, "only to a continuous mediator"),
        (PLAIN, {"outcome__baseline_correlation": 1}, "within the limits"),
        (PLAIN, {"design__attrition": {"treated": 0.1}}, "Give both arms"),
    ],
)
def test_what_cannot_stand_together_is_refused(design, changes, message):
    with pytest.raises(medreport.InputError, match=message):
        calculate(design, **changes)


def test_too_much_explained_gives_the_range_that_is_left():
    # γσ_M = 0.5 · 24 = 12 of an SD of 18 leaves R² at most 1 − (12/18)² = 0.5556.
    design = changed(LINEAR, outcome={"sd": 18, "r_squared": 0.7}, effects__nie=-6)
    with pytest.raises(
        medreport.IncoherentDesignError, match=r"r_squared can run from 0 to 0\.555"
    ):
        medreport.calculate(design)
    assert calculate(design, outcome__r_squared=0.555).recommendation


@pytest.mark.parametrize(("sd", "expected"), [(arms(18, 20), "pass"), (arms(12, 24), "warn")])
def test_one_adjustment_for_very_unlike_arms_is_warned_of(sd, expected):
    found = calculate(PLAIN, outcome={"sd": sd, "r_squared": 0.5})
    assert status(found, "baseline_adjustment") == expected


@pytest.mark.parametrize(
    "stated", [{"sd": 24}, {"sd": 30, "r_squared": 0.36}, {"sd": 30, "baseline_correlation": 0.6}]
)
def test_a_mediators_plain_sd(stated):
    found = calculate(PLAIN, mediator={"type": "continuous", "shift": 12, **stated})
    assert sizes(found) == sizes(medreport.calculate(PLAIN))
    residual = found.inputs["mediator.residual_sd"]
    assert (residual.value, residual.origin) == (pytest.approx(24), "derived")


def test_the_variances_with_a_mediators_sd_by_arm():
    """The delta method, written out for each arm."""
    spread, total, noise, slope, share = (20, 31), (18, 21), (15, 17), (-0.13, -0.19), (0.4, 0.6)
    found = calculate(
        PLAIN,
        mediator__residual_sd=arms(*spread),
        outcome={"sd": arms(*total), "residual_sd": arms(*noise)},
        effects={"mediator_effect": arms(*slope), "ate": -8},
    ).results
    for a, name in enumerate(["control", "treated"]):
        from_slope = 12**2 * noise[a] ** 2 / (share[a] * spread[a] ** 2)
        indirect = slope[a] ** 2 * sum(spread[k] ** 2 / share[k] for k in (0, 1))
        direct = sum(
            (total[k] ** 2 + (slope[a] ** 2 - 2 * slope[a] * slope[k]) * spread[k] ** 2) / share[k]
            for k in (0, 1)
        )
        other = ["treated", "control"][a]
        assert found[f"nie_{name}"].variance == pytest.approx(indirect + from_slope)
        assert found[f"nde_{other}"].variance == pytest.approx(direct + from_slope)


def test_baron_kennys_pooled_error_is_warned_of_or_replaced():
    design = changed(
        LINEAR,
        design__allocation=arms(1, 3),
        outcome={"sd": 30, "residual_sd": arms(22, 14)},
        analysis__method="baron-kenny",
    )
    released, named = medreport.calculate(design), calculate(design, analysis__test="joint")
    pooled = 0.25 * 22**2 + 0.75 * 14**2
    assert released.results["nde_control"].variance == pytest.approx(pooled * (16 / 3 + 0.25))
    assert status(released, "pooled_variance") == "warn"
    expected = 22**2 / 0.25 + 14**2 / 0.75 + 0.25 * pooled
    assert named.results["nde_control"].variance == pytest.approx(expected)


def test_a_scenario_may_state_the_adjustment_another_way():
    scenario = {"name": "Adjusted", "outcome": {"baseline_correlation": 0.6}}
    design = medreport.load(changed(LINEAR, scenarios=[scenario]))
    assert design.scenarios[0].tables.outcome.residual_sd is None
