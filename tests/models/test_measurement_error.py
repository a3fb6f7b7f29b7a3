"""A continuous mediator that is measured with error."""

import math
import re
import tomllib

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize
from scipy.special import expit

import medreport
from medreport.estimation.intraclass import intraclass_correlations
from medreport.estimators.regression.measured_laws import MeasuredLaws
from medreport.models.laws import Laws
from tests.models.support import (
    PLAN,
    every_outcome,
    in_clusters,
    large_trial,
    mixed,
    powers,
    refusal,
    single,
    solved_from,
    with_entry,
)
from tests.support import ROOT, arms, changed, record_of

MEDIATOR = {"type": "continuous", "shift": 3, "sd": 5, "baseline_correlation": 0.6}
LAMBDA = 1 - 0.2 * 5**2 / 4**2
LINEAR = changed(single("linear", MEDIATOR | {"reliability": 0.8}, 0.2), analysis__test="joint")
TWO = {
    "design": PLAN | {"mediator_correlation": 0.5},
    "mediators": [
        {"id": "mood", "shift": 1.2, "residual_sd": 2, "mediator_effect": 0.4, "reliability": 0.6},
        {"id": "idle", "shift": 1.5, "residual_sd": 3, "mediator_effect": 0},
    ],
    "outcome": {"sd": 2},
    "effects": {"ate": 0.9},
}


def strong(outcome):
    effect = {"linear": 0.25, "count": 1.11}.get(outcome, 1.35)
    return single(outcome, MEDIATOR | {"shift": 5, "reliability": 0.6}, effect)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"analysis__method": "baron-kenny", "analysis__test": "wald"},
        {"analysis__test": None, "outcome__sd": arms(2, 2.6), "mediator__sd": arms(5, 7)},
        {"design__planned_n": 500, "outcome__baseline_correlation": 0.4},
    ],
    ids=["by arm", "wald", "paper", "planned"],
)
@pytest.mark.parametrize("clustered", [False, True])
def test_least_squares_sizes_the_design_with_the_attenuated_slope(changes, clustered):
    design = changed(LINEAR, **changes)
    design = in_clusters(changed(design, design__planned_n=None)) if clustered else design
    attenuated = changed(design, mediator__reliability=None, effects__mediator_effect=0.2 * LAMBDA)
    found, expected = medreport.calculate(design), medreport.calculate(attenuated)
    for name, result in expected.results.items():
        own = found.results[name]
        assert own.n == result.n
        assert [own.effect, own.detectable_effect] == pytest.approx(
            [result.effect, result.detectable_effect]
        )


def test_the_record_says_how_much_will_appear_as_direct():
    found = medreport.calculate(LINEAR)
    assert found.working["conditional_reliability"] == pytest.approx(0.6875)
    assert found.working["true_indirect_effect"].treated == pytest.approx(0.6)
    assert found.working["appears_as_direct"] == pytest.approx(0.6 * 0.3125)
    assert found.working["share_appearing_as_direct"] == pytest.approx(0.3125)
    assert found.inputs["effects.nie"].value.treated == pytest.approx(0.6)
    assert found.inputs["mediator.residual_sd"].value == pytest.approx(4)


def test_a_reliability_of_one_changes_nothing():
    found, expected = (
        medreport.calculate(changed(LINEAR, mediator__reliability=r)) for r in (1, None)
    )
    assert (found.results, found.working, found.checks) == (
        expected.results,
        expected.working,
        expected.checks,
    )


def test_a_partial_correlation_is_that_of_the_true_mediator():
    design = changed(LINEAR, effects={"partial_correlation": 0.3})
    seen = changed(
        design, mediator__reliability=None, effects__partial_correlation=0.3 * LAMBDA**0.5
    )
    found, expected = (medreport.calculate(each).results["nie_treated"] for each in (design, seen))
    assert (found.n, found.effect) == (expected.n, pytest.approx(expected.effect))


def test_error_in_one_mediator_makes_a_correlated_one_look_like_a_mediator():
    covariance, errors = np.array([[4, 3], [3, 9]]), np.diag([0.4 * 4, 0])
    slopes = np.linalg.solve(covariance, (covariance - errors) @ [0.4, 0])
    found = medreport.calculate(TWO)
    effects = [found.results[f"nie_via_{name}"].effect for name in ("mood", "idle")]
    assert effects == pytest.approx(slopes * [1.2, 1.5])
    assert found.estimands == ("nie_via_mood",)
    assert found.working["mediators.idle.true_effect"] == 0
    trial = large_trial(TWO, 60_000)
    fit = sm.OLS(trial.outcome[0], trial.regressors(with_mediator=True)[0].T).fit()
    assert fit.params[-2:] / [2 * 0.6**0.5, 3] == pytest.approx(slopes, abs=0.012)
    control = trial.mediators[0, :, trial.arms[0]]
    assert np.corrcoef(control)[0, 1] == pytest.approx(0.5, abs=0.015)


def test_a_logistic_slope_is_the_limit_of_the_regression_on_the_measurement():
    """The limit solves the score equations, by quadrature over the true value and the error."""
    design = changed(
        strong("logistic"), outcome__baseline_ratio=None, effects__mediator_odds_ratio=1.9
    )
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    true, error = (x.ravel() for x in np.meshgrid(math.sqrt(6) * nodes, math.sqrt(10) * nodes))
    mass, rows = np.outer(weights, weights).ravel() / (2 * math.pi), []
    for arm, risk in enumerate([0.3, 0.72 / 1.42]):
        index = math.log(1.9) * true
        level = optimize.brentq(lambda c, x=index, p=risk: mass @ expit(c + x) - p, -9, 9)
        rows.append(
            [
                expit(level + index),
                0 * true + 1,
                0 * true + arm,
                true + error + 5 * arm,
                mass * (2 + arm),
            ]
        )
    y, *x, weight = np.hstack(rows)
    limit = (
        sm.GLM(y, np.array(x).T, sm.families.Binomial(), var_weights=weight + 1e-300).fit().params
    )
    working = medreport.calculate(design).working
    assert working["flattening"] < 0.85
    assert working["mediator_coefficient"] / 4 == pytest.approx(limit[2], rel=5e-3)
    assert working["arm_coefficient"] == pytest.approx(limit[1], abs=0.01)


@every_outcome
def test_the_stated_power_is_that_of_trials_with_real_noise(outcome):
    stated, simulated = powers(strong(outcome), 2000)
    assert simulated == pytest.approx(stated, abs=0.035)


@pytest.mark.parametrize("outcome", ["linear", "logistic"])
def test_beside_binary_mediators_the_effects_are_what_a_large_trial_finds(outcome):
    design = with_entry(mixed(outcome), 1, reliability=0.5)
    design = with_entry(
        design,
        1,
        **({"mediator_effect": 0.5} if outcome == "linear" else {"mediator_odds_ratio": 1.9}),
    )
    found = solved_from(design)
    findings = found.model.estimator.analysis.findings(large_trial(design, 100_000))
    estimates = findings.reported.natural if findings.reported else findings.estimates.value[0]
    assert estimates[:4] == pytest.approx(list(found.as_analyzed.effects.values())[:4], rel=0.06)
    assert estimates[0] > 1.15 * found.model.effects()["nie_via_walks"]


def test_the_measurement_and_the_outcome_have_the_stated_iccs():
    trial = large_trial(
        in_clusters(changed(LINEAR, effects__mediator_effect=0.4), 0.3, 0.16), 90_000
    )
    found = intraclass_correlations(trial, np.vstack([trial.mediator, trial.outcome]))
    assert found == pytest.approx([0.3, 0.16], abs=0.01)


def test_a_weaker_path_takes_the_true_effect_from_the_total():
    effects = solved_from(LINEAR).laws.scaled(mediator_effect=0.5, as_stated=True).effects("", 0.6)
    assert [effects["nie_treated"], effects["ate"]] == pytest.approx([0.3 * LAMBDA, 0.9 - 0.3])


def test_a_detectable_effect_with_a_link_is_on_the_scale_of_the_estimate():
    design = changed(strong("logistic"), design__planned_n=600)
    found = medreport.calculate(design).results["nie_treated"].detectable_effect

    def at(ratio):
        return solved_from(changed(design, effects__mediator_odds_ratio=ratio)).as_analyzed

    ratio = optimize.brentq(lambda r: at(r).power("nie_treated", 600) - 0.8, 1.05, 1.5, xtol=1e-8)
    assert found == pytest.approx(at(ratio).effects["nie_treated"], rel=1e-4)


def test_a_detectable_effect_is_found_just_below_a_peak_of_the_estimate():
    """The expected value comes from raising every ratio to one power until the test has 80%."""
    design = with_entry(
        with_entry(mixed("cox"), 0, prevalence=arms(0.25, 0.15)), 1, reliability=0.7
    )
    design["outcome"] = {"type": "time-to-event", "median": {"control": 30}}
    design = changed(design, follow_up__recruitment=0, follow_up__dropout=0, analysis__test="wald")
    design = changed(design, design__planned_n=630, design__attrition=0.1)
    found = medreport.calculate(design).results["nie_treated"].detectable_effect

    def at(power):
        key = "mediator_hazard_ratio"
        entries = [entry | {key: entry[key] ** power} for entry in design["mediators"]]
        return solved_from(design | {"mediators": entries}).as_analyzed

    power = optimize.brentq(lambda p: at(p).power("nie_treated", 567) - 0.8, 2, 2.8, xtol=1e-8)
    assert found == pytest.approx(at(power).effects["nie_treated"], rel=1e-4)


def test_a_secondary_aims_strengths_are_those_of_the_true_mediator():
    design = changed(strong("count"), effects__mediator_rate_ratio=None, outcome__dispersion=2)
    found = medreport.calculate(design | {"mechanism": {"shifts": [1], "strengths": [1.5]}})
    exact = changed(design, mediator__reliability=None)
    exact["mechanism"] = {"shifts": [1], "strengths": [1.5**0.375]}
    (cell,), (expected,) = found.mechanism.grid, medreport.calculate(exact).mechanism.grid
    assert [cell.power, cell.nie] == pytest.approx([expected.power, expected.nie])


def test_the_reliability_is_swept_and_may_be_uncertain():
    ranges = {"mediator": {"reliability": {"low": 0.5, "high": 0.85}}}
    record = record_of(LINEAR | {"uncertainty": ranges})
    sweep = next(s for s in record.sensitivity.sweeps if s.input == "mediator.reliability")
    lower = medreport.calculate(changed(LINEAR, mediator__reliability=0.7)).recommendation
    assert sweep.low.randomized_total == lower.randomized.total > sweep.high.randomized_total
    assert record.assurance["nie_treated"] < 0.72


def test_a_listed_direct_effect_is_warned_of():
    def status(estimands):
        checks = medreport.calculate(changed(LINEAR, design__estimands=estimands)).checks
        return next(check.status for check in checks if check.id == "measurement_bias")

    assert (status(["nie_treated"]), status(["nie_treated", "nde_control"])) == ("pass", "warn")


@pytest.mark.parametrize(
    ("restated", "lowest"),
    [
        (lambda r: changed(LINEAR, mediator__reliability=r), 0.36),
        (
            lambda r: with_entry(changed(TWO, design__mediator_correlation=0.7), 0, reliability=r),
            0.49,
        ),
    ],
    ids=["baseline", "correlation"],
)
def test_an_impossible_reliability_fails_with_the_range_that_would_do(restated, lowest):
    said = refusal(restated(0.33))
    assert "[reliability]" in said
    offered = float(re.search(r"reliability can run from ([\d.]+) to 1", said)[1])
    assert lowest < offered < lowest + 0.01
    assert medreport.calculate(restated(offered)).recommendation


def test_the_laws_as_measured_answer_for_all_that_any_laws_do():
    """One that was left to the base class would silently give its default."""
    public = {name for name in vars(Laws) if not name.startswith("_")}
    assert public - set(vars(MeasuredLaws)) == {"products", "bounds"}


def test_the_manuals_example_has_the_figures_that_it_states():
    page = (ROOT / "docs/measurement-error.md").read_text("utf-8")
    design = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    noisy, exact = (medreport.calculate(changed(design, mediator__reliability=r)) for r in (0.8, 1))
    sizes = [each.recommendation.randomized.total for each in (noisy, exact)]
    assert f"needs {sizes[0]} participants, against {sizes[1]} with" in page
    assert f"will estimate {noisy.results['nie_treated'].effect:.3f}." in page
