import json
import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import medreport
from medreport.audit.record import make_record
from tests.planning.strategies import (
    Law,
    any_design,
    by_arm,
    coherent,
    designs,
    laws,
    r_squared,
    shares,
)
from tests.support import BINARY, CONTINUOUS, arms, changed

MIRROR = {"nie_treated": "nie_control", "nde_treated": "nde_control", "ate": "ate"}
MIRROR |= {second: first for first, second in MIRROR.items()}


def swapped(value):
    if not isinstance(value, dict):
        return value
    if "treated" in value:
        return arms(value["treated"], value["control"])
    return {key: swapped(item) for key, item in value.items()}


def scaled(value, factor):
    return (
        {arm: x * factor for arm, x in value.items()} if isinstance(value, dict) else value * factor
    )


@pytest.mark.slow
@given(any_design)
def test_swapping_the_arms_mirrors_the_results(design):
    calculation, mirror = coherent(design), swapped(design)
    mirror["effects"] = {key: scaled(value, -1) for key, value in mirror["effects"].items()}
    if "shift" in mirror["mediator"]:
        mirror["mediator"]["shift"] *= -1
    mirrored = medreport.calculate(mirror)
    for method, rows in calculation.comparisons.items():
        for name, row in rows.items():
            other = mirrored.comparisons[method][MIRROR[name]]
            assert other.variance == pytest.approx(row.variance, rel=1e-8)
            assert other.effect == pytest.approx(-row.effect, rel=1e-9)


@pytest.mark.slow
@given(
    st.sampled_from(["continuous", "linear"]).flatmap(designs), st.sampled_from([1e-6, 0.37, 1e7])
)
def test_the_outcomes_unit_does_not_change_n(design, unit):
    before = coherent(design)
    effects = {key: scaled(value, unit) for key, value in design["effects"].items()}
    after = medreport.calculate(
        changed(design, outcome__sd=scaled(design["outcome"]["sd"], unit), effects=effects)
    )
    for method, rows in before.comparisons.items():
        for name, row in rows.items():
            assert (after.comparisons[method][name].n or 0) == pytest.approx(row.n or 0, rel=1e-9)


@settings(max_examples=25)
@given(laws)
def test_a_laws_own_inputs_solve_back_to_it_and_to_its_direct_second_moments(law):
    design = law.design()
    assume(all(0.001 <= q <= 0.999 for q in design["mediator"]["prevalence"].values()))
    calculation = medreport.calculate(design)
    working = calculation.working
    assert (working["score_mean"], working["probit_shift"]) == pytest.approx(
        (law.intercept, law.shift), abs=1e-8
    )
    for arm, (_, score_slope, mediator_slope) in enumerate(law.outcomes):
        assert working["mediator_coefficient"][arm] == pytest.approx(mediator_slope, abs=1e-6)
        assert working["score_coefficient"][arm] * law.score_sd == pytest.approx(
            score_slope, abs=1e-6
        )
    for name, variance in law.variances().items():
        assert calculation.results[name].variance == pytest.approx(variance, rel=1e-7)


@pytest.mark.slow
@given(st.sampled_from(["continuous", "binary"]).flatmap(designs))
def test_the_papers_decomposition_and_bounds(design):
    calculation = coherent(design)
    parts, bounds = calculation.working, calculation.bounds
    for arm, name in enumerate(["nie_control", "nie_treated"]):
        weighted = (
            parts["weight_moment"][arm] * parts["cross_moment"][arm]
            + parts["weight_covariance"][arm]
        )
        upper = (parts["own_moment"][arm] + weighted) / parts["allocation_share"][arm]
        decomposed = upper - 2 * parts["shared_covariance"][arm] / parts["allocation_share"][arm]
        assert calculation.results[name].variance == pytest.approx(decomposed, abs=1e-10 * upper)
        assert bounds["without_covariance"][name].variance == pytest.approx(upper)
    for name, bound in bounds["without_covariance"].items():
        assert calculation.results[name].variance <= bound.variance * (1 + 1e-12)
        assert bound.variance <= bounds["cauchy_schwarz"][name].variance * (1 + 1e-9)


@given(any_design)
def test_n_reaches_the_power_and_one_fewer_does_not(design):
    plan = design["design"]
    for result in coherent(design).results.values():
        if result.n and result.n < 1e9:
            signal, critical = (
                abs(result.effect) / math.sqrt(result.variance),
                norm.isf(plan["alpha"] / plan["sides"]),
            )
            at_n, below = (
                norm.cdf(signal * math.sqrt(n) - critical) for n in (result.n, result.n - 1)
            )
            assert below < plan["power"] <= at_n


edges = st.sampled_from([0.0, 1.0, -1.0, 1e-300, -1e-9, 1e12]) | st.floats(-1, 1)
corners = st.sampled_from([0.001, 0.5, 0.999]) | shares


@given(
    st.booleans(),
    by_arm(corners),
    r_squared | st.sampled_from([0.95, 1e-300]),
    by_arm(corners),
    by_arm(st.sampled_from([-1.0, 0.0, 1.0]) | st.floats(-1, 1)),
    by_arm(edges),
    st.sampled_from([None, 4, 300]),
)
def test_no_nan_even_in_the_corners(binary, prevalence, explained, risk, correlation, nie, planned):
    design = changed(BINARY, outcome__probability=risk) if binary else CONTINUOUS
    design = changed(
        design,
        mediator={"prevalence": prevalence, "r_squared": explained},
        outcome__score_correlation=correlation,
        effects__nie=nie,
        design__planned_n=planned,
    )
    try:
        printed = json.dumps(medreport.calculate(design).to_dict(), allow_nan=False)
    except medreport.IncoherentDesignError as error:
        failures = [check.message for check in error.checks if check.status == "fail"]
        printed = " ".join(failures) or "no failing check: nan"
    assert not {"nan", "inf", "infinity"} & set(printed.lower().replace(",", " ").split())


@pytest.mark.slow
@settings(max_examples=15)
@given(any_design)
def test_a_whole_record_is_strict_json(design):
    coherent(design)
    record = make_record(medreport.load(design))
    assert json.loads(json.dumps(record, allow_nan=False)) == record


def test_an_effect_at_the_very_edge_of_its_range_is_still_solved():
    # The effect has leveled off here, so the search approaches it and never crosses it.
    law = Law(1.5, 0.9, 0.3, [(11.0, 0.3, -9.0)] * 2, binary=True)
    results = medreport.calculate(law.design()).results
    assert results["nie_control"].variance == pytest.approx(
        law.variances()["nie_control"], rel=1e-7
    )
