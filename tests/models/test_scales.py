"""The same trial, stated in any way, has the same size. Each conversion is by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import medreport
from medreport.audit.record import make_record
from tests.snapshots.derivation import trial_of
from tests.snapshots.laws import mean
from tests.support import BINARY, COX, COX_BINARY, LINEAR, LOGISTIC, arms, changed

RISKS = {"rmpw": BINARY, "logistic": LOGISTIC, "cox": COX, "cox, binary": COX_BINARY}
TOTALS = {
    "odds_ratio": lambda p0, p1: p1 * (1 - p0) / (p0 * (1 - p1)),
    "risk_ratio": lambda p0, p1: p1 / p0,
    "hazard_ratio": lambda p0, p1: math.log(1 - p1) / math.log(1 - p0),
    "ate": lambda p0, p1: p1 - p0,
}
BY_RATIO = changed(LOGISTIC, outcome__probability={"control": 0.4}, effects__risk_ratio=0.7)


def calculate(design, **changes):
    return medreport.calculate(changed(design, **changes))


def sizes(calculation):
    return {name: result.n for name, result in calculation.results.items()}


@pytest.mark.parametrize("scale", TOTALS)
@pytest.mark.parametrize("design", RISKS.values(), ids=RISKS)
def test_the_total_effect_as_a_ratio(design, scale):
    control, treated = design["outcome"]["probability"].values()
    stated = {f"effects__{scale}": TOTALS[scale](control, treated)}
    found = calculate(design, outcome__probability={"control": control}, **stated)
    assert sizes(found) == sizes(medreport.calculate(design)) == sizes(calculate(design, **stated))
    assert found.results["ate"].effect == pytest.approx(treated - control)
    assert list(found.completed_inputs["outcome.probability"]) == pytest.approx([control, treated])


@pytest.mark.parametrize("design", [LOGISTIC, COX, COX_BINARY])
def test_the_mediators_ratio_as_an_effect_or_a_share(design):
    found, ((key, ratio),) = medreport.calculate(design), design["effects"].items()
    effect, total = (found.results[name].effect for name in ("nie_treated", "ate"))
    for effects in ({"nie": effect}, {"proportion_mediated": effect / total}):
        again = calculate(design, effects=effects)
        assert sizes(again) == sizes(found)
        assert again.inputs[f"effects.{key}"].value.treated == pytest.approx(ratio)


def test_a_mediators_ratio_is_for_one_of_its_own_units():
    in_tens = {"mediator__shift": 0.3, "mediator__residual_sd": 0.8}
    ratio = LOGISTIC["effects"]["mediator_odds_ratio"] ** 10
    rescaled = calculate(LOGISTIC, **in_tens, effects__mediator_odds_ratio=ratio)
    assert sizes(rescaled) == sizes(medreport.calculate(LOGISTIC))


def test_the_probit_models_odds_ratio_compares_the_standardized_risks():
    design = changed(
        BINARY,
        design__allocation=arms(2, 3),
        analysis={"variance": "known-ratio"},
        outcome__score_correlation=arms(0.2, 0.3),
        effects__nie=arms(0.03, 0.045),
    )
    law = trial_of(design).law
    odds = [[(risk := mean(law.mu[a][m : m + 1])) / (1 - risk) for m in (0, 1)] for a in (0, 1)]
    ratios = arms(*(float(one / zero) for zero, one in odds))
    found = calculate(design, effects={"mediator_odds_ratio": ratios})
    assert list(found.inputs["effects.nie"].value) == pytest.approx([0.03, 0.045])
    assert sizes(found) == sizes(medreport.calculate(design))


@pytest.mark.parametrize(
    ("outcome", "left"),
    [
        ({"sd": 18}, 18),
        ({"sd": 18, "r_squared": 0.36}, 18 * 0.8),
        ({"sd": 18, "residual_sd": 15}, math.hypot(15, 0.15 * 24)),
    ],
)
def test_a_partial_correlation(outcome, left):
    design = changed(LINEAR, outcome=outcome, analysis__test="joint")
    found = calculate(design, effects={"partial_correlation": -0.15 * 24 / left, "nde": -6.2})
    assert found.results["nie_treated"].effect == pytest.approx(-1.8)
    assert sizes(found) == sizes(medreport.calculate(design))


@pytest.mark.parametrize("design", RISKS.values(), ids=RISKS)
def test_a_ratio_that_takes_the_risk_out_of_range(design):
    design = changed(design, outcome__probability={"control": 0.4}, effects__risk_ratio=2.6)
    with pytest.raises(medreport.IncoherentDesignError) as refused:
        medreport.calculate(design)
    assert [c.id for c in refused.value.checks if c.status == "fail"] == ["treated_probability"]
    # 0.001 / 0.4 and 0.999 / 0.4, rounded inward.
    assert "effects.risk_ratio can run from 0.00251 to 2.49" in str(refused.value)


def test_a_probit_odds_ratio_out_of_reach_gives_a_range_whose_end_is_in_reach():
    design = changed(BINARY, outcome__score_correlation=0.6, effects={"mediator_odds_ratio": 1e-5})
    with pytest.raises(medreport.IncoherentDesignError) as refused:
        medreport.calculate(design)
    values = next(c for c in refused.value.checks if c.status == "fail").values
    lowest = max(value for name, value in values.items() if name.endswith("allowed.low"))
    assert calculate(design, effects__mediator_odds_ratio=1.01 * lowest).recommendation


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"effects__odds_ratio": 0.6}, "says again"),
        ({"effects__risk_ratio": None}, "odds_ratio, risk_ratio or hazard_ratio"),
        ({"outcome__probability": {"treated": 0.3}}, "probability.control"),
        ({"outcome__probability": 0.4}, "give the control arm alone"),
        ({"outcome__probability": arms(0.4, 0.3)}, "two probabilities give 0.75"),
        ({"effects__ate": -0.1}, "differ by −0.12"),
        ({"uncertainty": {"outcome.probability.treated": {"low": 0.2, "high": 0.3}}}, "no such"),
    ],
)
def test_a_total_effect_stated_badly(changes, message):
    with pytest.raises(medreport.MedreportError, match=message):
        calculate(BY_RATIO, **changes)


def test_sweeps_and_scenarios_keep_the_scale_that_was_given():
    scenarios = [
        {"name": "Rarer", "outcome": {"probability": {"control": 0.3}}},
        {"name": "Risks", "outcome": {"probability": {"treated": 0.25}}},
        {"name": "Odds", "effects": {"odds_ratio": 0.5}},
    ]
    record = make_record(medreport.load(changed(BY_RATIO, scenarios=scenarios)))
    totals = [scenario["results"]["ate"]["effect"] for scenario in record["scenarios"]]
    assert totals == pytest.approx([-0.09, -0.15, -0.15])
    sweeps = {(sweep["input"], sweep["arm"]): sweep for sweep in record["sensitivity"]["sweeps"]}
    assert ("outcome.probability", "treated") not in sweeps
    ratio, risk = (
        sweeps["effects.risk_ratio", None]["low"],
        sweeps["outcome.probability", "control"],
    )
    assert ratio["value"] == pytest.approx(0.7**0.8)
    assert ratio["n"] == sizes(calculate(BY_RATIO, effects__risk_ratio=ratio["value"]))
    assert risk["high"]["n"] == sizes(calculate(BY_RATIO, outcome__probability={"control": 0.45}))
    back = changed(LOGISTIC, scenarios=[{"name": "Ratio", "effects": {"risk_ratio": 0.5}}])
    halved = make_record(medreport.load(back))["scenarios"][0]["results"]["ate"]["effect"]
    assert halved == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("key", "low", "high"), [("risk_ratio", 0.6, 0.85), ("mediator_odds_ratio", 0.9, 0.98)]
)
@pytest.mark.slow
def test_a_ratios_range_is_normal_in_its_logarithm(key, low, high):
    design = changed(BY_RATIO, design__planned_n=400)
    ranged = changed(design, uncertainty={f"effects.{key}": {"low": low, "high": high}})
    prior = stats.lognorm(math.log(high / low) / 3.92, scale=math.sqrt(low * high))
    each = [
        calculate(design, **{f"effects__{key}": float(ratio)}).verdict.effects
        for ratio in prior.ppf((np.arange(40) + 0.5) / 40)
    ]
    found = make_record(medreport.load(ranged))["assurance"]
    for name in ("nie_treated", "ate"):
        assert found[name] == pytest.approx(np.mean([one[name].power for one in each]), abs=0.002)
