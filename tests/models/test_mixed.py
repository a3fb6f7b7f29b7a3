"""Binary mediators among several, with every outcome."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.special import expit
from scipy.stats import qmc

import medreport
from medreport.core.bivariate import event_covariance, latent_correlation
from medreport.estimation.intraclass import intraclass_correlations
from medreport.estimation.newton import REPORTED
from medreport.mediators.sobol import normal_points, sobol_cells
from tests.models.support import (
    OUTCOMES,
    PLAN,
    THROUGH,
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
from tests.support import arms, changed, record_of

LINEAR, LOGISTIC = mixed("linear"), mixed("logistic")


def test_the_points_are_scipys_sobol_points():
    theirs = qmc.Sobol(14, scramble=False).random_base2(13) * 2**13
    assert set(map(tuple, sobol_cells(14).T.tolist())) == set(map(tuple, theirs.tolist()))
    assert normal_points(14)[:3] == pytest.approx(normal_points(3), abs=1e-12)


@pytest.mark.parametrize("correlation", [-0.9, 0.3, 0.97])
def test_two_events_have_scipys_covariance(correlation):
    both = stats.multivariate_normal.cdf([-0.8, 0.4], cov=[[1, correlation], [correlation, 1]])
    expected = both - stats.norm.cdf(-0.8) * stats.norm.cdf(0.4)
    assert event_covariance(-0.8, 0.4, correlation) == pytest.approx(expected, abs=1e-5)
    exact = event_covariance(-0.8, 0.4, correlation)
    assert latent_correlation(-0.8, 0.4, exact) == pytest.approx(correlation, abs=1e-6)


@pytest.mark.parametrize("baseline", [1, 2.5])
def test_a_logistic_model_matches_a_separate_quadrature(baseline):
    """Given the continuous mediator, the binary one is a probit, so a product rule is exact."""
    design = changed(LOGISTIC, design__mediator_correlation=0.5, outcome__baseline_ratio=baseline)
    design = with_entry(design | {"mediators": design["mediators"][:2]}, 0, r_squared=None)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    error, score, walks = (x.ravel() for x in np.meshgrid(nodes, nodes, [0, 1], indexing="ij"))
    mass = np.repeat(np.outer(weights, weights).ravel(), 2) / (2 * math.pi)

    def law(prevalence, shift):
        chance = stats.norm.cdf((stats.norm.ppf(prevalence) + 0.5 * error) / math.sqrt(0.75))
        index = (
            math.log(2.2) * walks + math.log(1.2) * 2 * (error + shift) + math.log(baseline) * score
        )
        return mass * np.where(walks, chance, 1 - chance), index

    def risk(intercept, *of):
        weight, index = law(*of)
        return weight @ expit(intercept + index)

    treated, information, intercepts = 0.72 / 1.42, 0, []
    for arm, (goal, share, of) in enumerate([(0.3, 0.4, (0.25, 0)), (treated, 0.6, (0.5, 0.45))]):
        intercepts.append(optimize.brentq(lambda c, p=goal, at=of: risk(c, *at) - p, -9, 9))
        (weight, index), ones = law(*of), np.ones_like(mass)
        x, p = (
            np.array([walks, error + of[1], arm * ones, score, ones]),
            expit(intercepts[-1] + index),
        )
        information += share * (x * weight * p * (1 - p)) @ x.T
    found = medreport.calculate(design)
    moved_back = [(0.25, 0.45), (0.5, 0), (0.25, 0)]
    effects = [found.results[name].effect for name in (*THROUGH[:2], "nie_treated")]
    assert effects == pytest.approx(
        [treated - risk(intercepts[1], *of) for of in moved_back], rel=2e-3
    )
    names = [
        "mediators.walks.slope_variance",
        "mediators.mood.slope_variance",
        "arm_coefficient_variance",
    ]
    variances = np.linalg.inv(information).diagonal()[:3]
    assert [found.working[name] for name in names] == pytest.approx(variances, rel=2e-3)


def test_least_squares_has_the_variances_of_the_regressors_own_moments():
    """Derived apart: the sandwich of the whole regression, with the biserial covariance."""
    design = changed(LINEAR, design__mediator_correlation=0.5, analysis__errors="robust")
    design = with_entry(design | {"mediators": design["mediators"][:2]}, 0, r_squared=None)
    design = with_entry(with_entry(design, 0, prevalence=arms(0.1, 0.6)), 1, shift=-1.6)
    slopes, bread, meat = np.array([0.7, 0.3]), 0, 0
    for arm, (share, p) in enumerate([(0.4, 0.1), (0.6, 0.6)]):
        across, means = 0.5 * stats.norm.pdf(stats.norm.ppf(p)), [p, -0.8 * arm, arm, 1]
        covariance, moments = np.array([[p * (1 - p), across], [across, 1]]), np.outer(means, means)
        moments[:2, :2] += covariance
        bread += share * moments
        meat += share * moments * (4 - slopes @ covariance @ slopes)
    expected = (np.linalg.inv(bread) @ meat @ np.linalg.inv(bread)).diagonal()[:3]
    found = medreport.calculate(design)
    own = [found.working[f"mediators.{name}.slope_variance"] for name in ("walks", "mood")]
    assert [*own, found.results["nde_control"].variance] == pytest.approx(expected)


@every_outcome
def test_a_large_trial_has_the_stated_effects_and_variances(outcome):
    """The analysis and the simulator use neither the Sobol points nor any formula of the laws."""
    design, size = changed(mixed(outcome), follow_up=None), 120_000
    found = solved_from(design)
    findings = found.model.estimator.analysis.findings(large_trial(design, size))
    estimates = findings.reported.natural if findings.reported else findings.estimates.value[0]
    stated = list(found.as_analyzed.effects.values())
    assert estimates[:5] == pytest.approx(stated[:5], rel=0.09)
    working = found.laws.working(0.6)
    for column, name in enumerate(found.model.mediators.ids):
        variances = [size * path.variance[0] for path in findings.estimates.paths[column]]
        expected = [working[f"mediators.{name}.{path}_variance"] for path in ("shift", "slope")]
        assert variances == pytest.approx(expected, rel=0.03)
    direct = size * findings.estimates.variance[0, 5]
    assert direct == pytest.approx(working["arm_coefficient_variance"], rel=0.03)


def test_each_shift_has_the_errors_that_statsmodels_gives():
    trial = large_trial(LINEAR, 120)
    paths = solved_from(LINEAR).model.estimator.analysis.findings(trial).estimates.paths
    for at, errors in enumerate(["HC2", "nonrobust", "HC2"]):
        fit = sm.OLS(trial.mediators[0, at], trial.regressors()[0].T).fit(cov_type=errors)
        shift = paths[at][0]
        assert [shift.value[0], shift.variance[0]] == pytest.approx(
            [fit.params[1], fit.bse[1] ** 2]
        )


def test_the_effect_through_a_binary_mediator_allows_for_who_changes():
    """With a strongly correlated mediator, those who change are unlike the treated as a whole."""
    design = changed(mixed("count"), design__mediator_correlation=0.75, outcome__dispersion=3)
    design = with_entry(
        design | {"mediators": design["mediators"][:2]}, 1, mediator_rate_ratio=1.35
    )
    design = with_entry(design, 0, prevalence=arms(0.05, 0.25), r_squared=None)
    found = solved_from(design)
    analysis, trial = found.model.estimator.analysis, large_trial(design, 100_000)
    laws, (control, treated) = found.laws, found.laws.index.intercepts
    truth = np.array(
        [control - 0.05 * math.log(1.5), treated - control, math.log(1.5), 2 * math.log(1.35)]
    )
    fits = analysis.mediators.fit(trial, REPORTED, (0,))
    through = analysis.mediators.average(np.exp, truth, fits, trial.covariates[0])[1]
    assert through == pytest.approx([laws.effects_through[name] for name in THROUGH[:2]], rel=0.04)


@every_outcome
def test_the_stated_power_is_the_simulated_one(outcome):
    stated, simulated = powers(mixed(outcome), 1000)
    assert simulated == pytest.approx(stated, abs=0.045)


def test_the_power_for_all_together_is_the_simulated_one():
    design = changed(LINEAR, design__estimands=["nie_treated"], analysis__test="wald")
    design = with_entry(with_entry(design, 0, mediator_effect=0.3), 2, mediator_effect=-0.1)
    stated, simulated = powers(design, 4000)
    assert simulated == pytest.approx(stated, abs=0.025)


def test_clusters_give_each_mediator_the_stated_icc():
    trial = large_trial(in_clusters(LINEAR, 0.25, 0.1), 90_000)
    found = intraclass_correlations(trial, np.vstack([trial.mediators[0], trial.outcome]))
    assert found == pytest.approx([0.25, 0.25, 0.25, 0.1], abs=0.012)


@pytest.mark.parametrize("null", ["no_mediator_shift", "no_mediator_effect", "no_total_effect"])
def test_each_null_removes_its_path_from_every_mediator(null):
    trial = large_trial(LOGISTIC, 30_000, null)
    if null == "no_mediator_effect":
        fit = sm.Logit(trial.outcome[0], trial.regressors(with_mediator=True)[0].T).fit(disp=0)
        assert np.abs(fit.tvalues[-3:]).max() < 3
        return
    values = trial.mediators[0] if null == "no_mediator_shift" else trial.outcome
    assert np.abs(stats.ttest_ind(*(values[:, arm].T for arm in trial.arms))[0]).max() < 3


@pytest.mark.parametrize("outcome", ["linear", "cox"])
def test_the_order_of_the_mediators_changes_no_number(outcome):
    design = mixed(outcome)
    matrix = np.array(design["design"]["mediator_correlation"])[::-1, ::-1].tolist()
    other = changed(
        design, design__mediator_correlation=matrix, mediators=design["mediators"][::-1]
    )
    assert dict(medreport.calculate(other).results) == dict(medreport.calculate(design).results)


@pytest.mark.parametrize(
    ("outcome", "method"), [("linear", "baron-kenny"), ("logistic", "logistic")]
)
def test_one_binary_entry_is_the_single_mediator(outcome, method):
    """The single mediator's laws use exact sums, and no Sobol points."""
    design, key = mixed(outcome), OUTCOMES[outcome][1]
    design |= {"mediators": design["mediators"][:1], "design": PLAN}
    entry = design["mediators"][0]
    alone = single(outcome, changed(entry, id=None, **{key: None}), entry[key])
    found, expected = (
        medreport.calculate(each) for each in (design, changed(alone, analysis__method=method))
    )
    for name, result in expected.results.items():
        assert found.results[name].effect == pytest.approx(result.effect, rel=1e-3)
        assert found.results[name].n == pytest.approx(result.n, rel=3e-3, abs=1)


@pytest.mark.parametrize("outcome", ["linear", "ordinal"])
def test_a_detectable_effect_has_the_target_power(outcome):
    design = changed(mixed(outcome), design__planned_n=700)
    found, key = medreport.calculate(design), OUTCOMES[outcome][1]

    def at(value):
        return solved_from(with_entry(design, 0, **{key: value})).as_analyzed

    ends = (0.1, 1) if outcome == "linear" else (1.1, 3)
    value = optimize.brentq(lambda v: at(v).power(THROUGH[0], 700) - 0.8, *ends, xtol=1e-5)
    assert found.results[THROUGH[0]].detectable_effect == pytest.approx(
        at(value).effects[THROUGH[0]], rel=1e-3
    )


def test_a_weaker_shift_is_the_design_with_those_prevalences():
    design = changed(LINEAR, outcome__residual_sd=1.6)
    restated = with_entry(with_entry(design, 0, prevalence=arms(0.25, 0.375)), 1, shift=0.45)
    restated = with_entry(restated, 2, prevalence=arms(0.55, 0.655))
    weaker = solved_from(design).laws.scaled(shift=0.5, as_stated=True)
    found, expected = (
        laws.variances("baron_kenny", 0.6) for laws in (weaker, solved_from(restated).laws)
    )
    assert [found[name] for name in (*THROUGH, "nie_treated", "nde_control")] == pytest.approx(
        [expected[name] for name in (*THROUGH, "nie_treated", "nde_control")]
    )


def test_each_mediator_of_a_secondary_aim_has_the_grid_of_its_type():
    entries = [{"id": "walks", "type": "binary", "prevalence": {"control": 0.75}}, {"id": "mood"}]
    design = changed(LINEAR, design__mediator_correlation=0.4) | {
        "mediators": entries,
        "mechanism": {},
    }
    grid = medreport.calculate(design).mechanism.grid
    walks, mood = ([cell for cell in grid if cell.mediator == name] for name in ("walks", "mood"))
    assert {cell.shift for cell in mood} == {0.2, 0.35, 0.5, 0.8}
    assert {cell.strength for cell in walks} == {0.2, 0.3, 0.4, 0.6, 0.8}
    assert {cell.shift for cell in walks if cell.power is None} == {0.3}
    assert walks[0].nie == pytest.approx(0.1 * 0.2 * 2)
    # The strength is the partial correlation given the binary mediator too.
    cell = mood[-1]
    stated = [entries[0] | {"prevalence": 0.75, "mediator_effect": 0}]
    stated += [{"id": "mood", "shift": cell.shift, "sd": 1, "nie": cell.nie}]
    trial = large_trial(changed(design, mechanism=None) | {"mediators": stated}, 60_000)
    fit = sm.OLS(trial.outcome[0], trial.regressors(with_mediator=True)[0].T).fit()
    assert fit.tvalues[-1] / math.hypot(fit.tvalues[-1], fit.df_resid**0.5) == pytest.approx(
        0.4, abs=0.01
    )


def test_a_record_sweeps_a_prevalence_and_takes_its_range_and_scenario():
    design = changed(LOGISTIC, design__treated_arms=2, design__estimands=[THROUGH[0]])
    design["uncertainty"] = {
        "mediators": {"walks": {"prevalence": {"treated": {"low": 0.3, "high": 0.6}}}}
    }
    design["scenarios"] = [
        {"name": "Fewer", "mediators": {"walks": {"prevalence": {"treated": 0.45}}}}
    ]
    record = record_of(design)
    sweep = next(
        s
        for s in record.sensitivity.sweeps
        if (s.input, s.arm) == ("mediators.walks.prevalence", "treated")
    )
    restated = medreport.calculate(
        with_entry(changed(design, scenarios=None), 0, prevalence=arms(0.25, 0.45))
    )
    assert sweep.low.value == pytest.approx(0.45)
    assert sweep.low.randomized_total == restated.recommendation.randomized.total
    assert record.scenarios[0].recommendation == restated.recommendation
    assert 0.5 < record.assurance[THROUGH[0]] < 0.78


@pytest.mark.parametrize("outcome", ["linear", "count"])
def test_a_pilot_gives_back_the_design(outcome):
    design = mixed(outcome)
    fit = solved_from(design).model.estimator.analysis.pilot_fit(large_trial(design, 50_000))
    correlation = np.array(design["design"]["mediator_correlation"])
    assert np.array(fit.matrices["design.mediator_correlation"]) == pytest.approx(
        correlation, abs=0.025
    )
    assert fit.values["mediators.diet.prevalence", "control"] == pytest.approx(0.55, abs=0.01)
    assert fit.values["mediators.diet.r_squared", None] == pytest.approx(0.35, abs=0.02)
    assert fit.values["mediators.mood.shift", None] == pytest.approx(0.45, abs=0.03)
    key, effect = OUTCOMES[outcome][1], OUTCOMES[outcome][2][0]
    assert fit.values[f"mediators.walks.{key}", None] == pytest.approx(effect, abs=0.06)
    assert ("mediators.walks.shift", None) not in fit.values


def test_a_rare_binary_mediator_is_named_in_the_warning():
    design = changed(with_entry(LINEAR, 2, prevalence=arms(0.01, 0.3)), design__planned_n=300)
    check = next(c for c in medreport.calculate(design).checks if c.id == "expected_counts")
    assert check.status == "warn"
    assert "control arm with the mediator diet" in check.message


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (with_entry(LINEAR, 0, type=None), ['Set type = "binary"']),
        (with_entry(LINEAR, 1, prevalence=0.3, type="continuous"), ["only to a binary mediator"]),
        (with_entry(LINEAR, 0, prevalence={"control": 0.2}), ["prevalence.treated", "both arms"]),
        (with_entry(LINEAR, 0, reliability=0.8), ["only to a continuous mediator"]),
        (with_entry(LINEAR, 1, residual_sd=None), ["residual_sd or sd"]),
        (with_entry(LINEAR, 1, r_squared=0.2), ["goes with sd"]),
        (
            with_entry(LINEAR, 0, prevalence=0.3, mediator_effect=None, nie=1),
            ["does not move walks"],
        ),
        (with_entry(LINEAR, 0, mediator_effect=6), ["residual_variance", "of those stated"]),
        (changed(LINEAR, design__mediator_correlation=-0.6), ["not positive definite", "can run"]),
        (with_entry(mixed("count"), 0, mediator_rate_ratio=9), ["dispersion"]),
        (changed(LINEAR, analysis__method="rmpw"), ["one outcome model"]),
        (
            with_entry(LINEAR, 0, prevalence={"control": 0.2}) | {"mechanism": {}},
            ["prevalence in full"],
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_refusal_says_what_to_change(design, words):
    said = refusal(design)
    assert [word for word in words if word not in said] == []
