"""The logistic and Cox laws against adaptive quadrature, and against large simulated trials."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import medreport
from medreport.audit.record import make_record
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.planning.solving import solved
from tests.support import COX, COX_BINARY, LOGISTIC, arms, changed, run_json, saved

DESIGNS = {"logistic": LOGISTIC, "cox": COX, "cox with a binary mediator": COX_BINARY}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


def calculate(design, **changes):
    return medreport.calculate(changed(design, **changes))


def mean_over(design, arm, function):
    mediator = design["mediator"]
    if "prevalence" in mediator:
        share = mediator["prevalence"]["treated" if arm else "control"]
        return (1 - share) * function(0) + share * function(1)
    center, sd = arm * mediator["shift"], mediator["residual_sd"]
    density = lambda z: function(center + sd * z) * math.exp(-z * z / 2)  # noqa: E731
    return integrate.quad(density, -10, 10, epsabs=1e-13)[0] / math.sqrt(2 * math.pi)


def means(design):
    """θ(a, k), the intercepts and the slope, from the design's ratio and its two risks."""
    logistic = design["outcome"]["type"] == "binary"
    risk = special.expit if logistic else lambda index: -math.expm1(-math.exp(index))
    slope = math.log(*(v for key, v in design["effects"].items() if key.startswith("mediator")))

    def theta(intercept, arm):
        return mean_over(design, arm, lambda m: risk(intercept + slope * m))

    intercepts = [
        optimize.brentq(lambda c, a=a, p=p: theta(c, a) - p, -8, 8, xtol=1e-13)
        for a, p in enumerate(design["outcome"]["probability"].values())
    ]
    return [[theta(c, k) for k in (0, 1)] for c in intercepts], intercepts, slope


@every_design
def test_the_effects_are_differences_in_risk(design):
    theta, found = means(design)[0], medreport.calculate(design).results
    for a, arm in enumerate(["control", "treated"]):
        assert found[f"nie_{arm}"].effect == pytest.approx(theta[a][1] - theta[a][0], abs=1e-10)
        assert found[f"nde_{arm}"].effect == pytest.approx(theta[1][a] - theta[0][a], abs=1e-10)
    assert found["nie_treated"].effect != pytest.approx(found["nie_control"].effect, rel=0.01)
    assert found["nie_treated"].n == found["nie_control"].n
    assert found["nde_treated"].n == found["nde_control"].n
    assert {result.variance for result in found.values()} == {None}


def test_the_logistic_powers():
    _, intercepts, slope = means(LOGISTIC)
    information = np.zeros((3, 3))
    for a, share in enumerate([0.4, 0.6]):
        for i, j in np.ndindex(3, 3):

            def term(m, a=a, i=i, j=j):
                risk, x = special.expit(intercepts[a] + slope * m), (1, a, m)
                return risk * (1 - risk) * x[i] * x[j]

            information[i, j] += share * mean_over(LOGISTIC, a, term)
    errors, critical = np.sqrt(np.diag(np.linalg.inv(information)) / 250), stats.norm.isf(0.025)
    shift = stats.nct.sf(stats.t.isf(0.025, 248), 248, 3 / 8 * math.sqrt(250 * 0.24))
    found = calculate(LOGISTIC, design__planned_n=250)
    assert found.test == "joint"
    assert found.results["nie_treated"].power_at_planned_n == pytest.approx(
        shift * stats.norm.cdf(abs(slope) / errors[2] - critical)
    )
    assert found.results["nde_control"].power_at_planned_n == pytest.approx(
        stats.norm.cdf(abs(intercepts[1] - intercepts[0]) / errors[1] - critical)
    )


@every_design
def test_the_expected_information_is_that_of_one_huge_trial(design):
    found = solved(medreport.load(design).tables)
    population, size = found.model.estimator.population(Covariates("score")), 300_000
    trials = population.draw(np.random.default_rng(2), 1, PerArm(120_000, 180_000))
    estimates, evidence = population.estimates(trials), found.sized.evidence()
    risks = [trials.outcome[0, arm].mean() for arm in trials.arms]
    assert risks == pytest.approx(list(design["outcome"]["probability"].values()), abs=0.004)
    working = found.laws.working(0.6)
    # An observed information from 60,000 events or more has a relative error below 0.5%.
    assert size * estimates.paths[0][1].variance[0] == pytest.approx(
        working["mediator_coefficient_variance"], rel=0.015
    )
    assert size * estimates.variance[0, 2] == pytest.approx(
        working["arm_coefficient_variance"], rel=0.015
    )
    shift, total = estimates.paths[0][0], evidence["ate"]
    assert abs(shift.value[0]) / shift.variance[0] ** 0.5 == pytest.approx(
        evidence["nie_treated"].paths[0].signal * size**0.5, abs=3.5
    )
    assert estimates.value[0, 4] / estimates.variance[0, 4] ** 0.5 == pytest.approx(
        total.effect * (size / total.variance) ** 0.5, abs=3.5
    )


def test_the_events_for_a_total_hazard_ratio_near_one_are_schoenfelds():
    found = calculate(
        COX,
        outcome__probability={"control": 0.3},
        effects={"hazard_ratio": 0.97, "mediator_hazard_ratio": 1.001},
    )
    expected = (stats.norm.isf(0.025) + stats.norm.ppf(0.8)) ** 2 / (0.24 * math.log(0.97) ** 2)
    assert found.results["ate"].events == pytest.approx(expected, rel=0.01)
    analyzed = found.recommendation.analyzed
    assert found.events == math.ceil(0.3 * analyzed.control + (1 - 0.7**0.97) * analyzed.treated)


@pytest.mark.parametrize("test", ["joint", "wald"])
@every_design
@pytest.mark.slow
def test_simulated_power_and_level(design, test, tmp_path):
    design = changed(design, analysis__test=test, design__estimands=["tnie"], design__sides=1)
    stated = medreport.calculate(design).verdict.effects
    found = run_json("simulate", saved(design, tmp_path), "--trials", 2000)
    for name, rate in found["power"]["planned"].items():
        # The formulas claim 3 points.
        assert abs(rate["rate"] - stated[name].power) < 0.03 + 2 * rate["mc_se"], name
    errors = {null: rates["planned"] for null, rates in found["type_i_error"].items()}
    assert 0.035 < errors["no_direct_effect"]["nde_control"]["rate"] < 0.065
    assert max(rate["rate"] for rates in errors.values() for rate in rates.values()) < 0.065


@every_design
def test_each_detectable_effect_has_the_power(design):
    design = changed(design, design__planned_n=900)
    found, control = (
        medreport.calculate(design).results,
        design["outcome"]["probability"]["control"],
    )
    indirect = found["nie_treated"].effect
    for name, nie, total in [
        ("nie_treated", found["nie_treated"].detectable_effect, found["ate"].effect),
        ("nde_control", indirect, indirect + found["nde_control"].detectable_effect),
        ("ate", indirect, found["ate"].detectable_effect),
    ]:
        again = calculate(
            design, effects={"nie": nie}, outcome__probability=arms(control, control + total)
        ).results
        assert again[name].power_at_planned_n == pytest.approx(0.8, abs=1e-6)
        if name == "nie_treated":  # One test, so the same law makes both just detectable.
            assert found["nie_control"].detectable_effect == pytest.approx(
                again["nie_control"].effect
            )


@every_design
def test_a_weaker_mediator_keeps_the_control_risk_and_the_direct_effect(design):
    record, (key, ratio) = make_record(medreport.load(design)), *design["effects"].items()
    half = record["robustness"]["paths"][3]
    assert half["effect"]["nde_control"] == pytest.approx(
        record["results"]["nde_control"]["effect"]
    )
    control = design["outcome"]["probability"]["control"]
    again = calculate(
        design,
        effects={key: ratio**0.5},
        outcome__probability=arms(control, control + half["effect"]["ate"]),
    )
    assert half["effect"]["nie_treated"] == pytest.approx(again.results["nie_treated"].effect)
    assert half["randomized_total"] == again.recommendation.randomized.total


@every_design
def test_a_sweep_of_the_shift_holds_the_mediators_ratio(design):
    nie = medreport.calculate(design).results["nie_treated"].effect
    sweeps = make_record(medreport.load(changed(design, effects={"nie": nie})))["sensitivity"][
        "sweeps"
    ]
    sweep = next(sweep for sweep in sweeps if sweep["holds_mediator_effect"])
    path = "__".join([*sweep["input"].split("."), *filter(None, [sweep["arm"]])])
    again = calculate(design, **{path: sweep["low"]["value"]})
    assert sweep["low"]["n"] == {name: result.n for name, result in again.results.items()}


def test_an_indirect_effect_out_of_reach_gives_the_range():
    # However steep, a binary mediator moves at most the 20% whom treatment moves, and the treated
    # risk of 22% among the 55% who have it gives them a risk of 0.22 / 0.55 at most.
    with pytest.raises(medreport.IncoherentDesignError) as refused:
        calculate(COX_BINARY, effects={"nie": 0.09})
    assert "effects.nie can run from -0.0977 to 0.0799" in str(refused.value)
    assert calculate(COX_BINARY, effects={"nie": 0.0799}).results["nie_treated"].effect == 0.0799


@pytest.mark.parametrize(
    ("design", "changes", "message"),
    [
        (LOGISTIC, {"effects": {"nie": arms(-0.02, -0.03)}}, "Give one number"),
        (LOGISTIC, {"mediator__residual_sd": arms(8, 9)}, "wider spread in one arm"),
        (LOGISTIC, {"effects": {"mediator_hazard_ratio": 1.1}}, "only to a time-to-event outcome"),
        (COX, {"effects": {"mediator_odds_ratio": 1.1}}, "only to a binary or ordinal outcome"),
        (COX, {"effects": {"mediator_effect": 0.1}}, "only to a continuous outcome"),
        (COX, {"effects__mediator_hazard_ratio": 0}, "within the limits"),
        (COX, {"effects__mediator_hazard_ratio": 40}, "for one unit of the mediator"),
        (COX, {"outcome__probability": None}, "required for a time-to-event outcome"),
        (COX, {"analysis__method": "baron-kenny"}, "a continuous outcome only"),
        (COX, {"mediator__shift": 0}, "is zero, which no trial can detect"),
        (COX, {"outcome__type": "poisson"}, 'Write type = "count"'),
        (COX, {"outcome__type": "likert"}, 'Write type = "ordinal"'),
        (COX, {"outcome__type": "competing risks"}, "Competing risks are not"),
        (COX, {"outcome__competing_event": "death"}, "Competing risks are not"),
        (COX, {"outcome__censoring": 0.1}, "minimum and dropout under"),
        (COX, {"outcome__type": "survival"}, 'type = "time-to-event"'),
    ],
)
def test_bad_input(design, changes, message):
    with pytest.raises(medreport.MedreportError, match=message):
        calculate(design, design__estimands=["nie_treated"], **changes)
