"""One binary mediator by regression, with individuals or clusters randomized."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import medreport
from medreport.estimation.intraclass import intraclass_correlations
from tests.models.support import in_clusters, large_trial, powers, refusal, single, solved_from
from tests.support import arms, changed

MEDIATOR = {"type": "binary", "prevalence": arms(0.2, 0.42), "r_squared": 0.25}
LINEAR, LOGISTIC = single("linear", MEDIATOR, 0.8), single("logistic", MEDIATOR, 2.3)
BY_REGRESSION = {
    "linear": changed(LINEAR, analysis__method="baron-kenny"),
    "logistic": changed(LOGISTIC, analysis__method="logistic"),
}
PLAIN = changed(BY_REGRESSION["linear"], mediator__r_squared=0)


@pytest.mark.parametrize("family", BY_REGRESSION)
@pytest.mark.parametrize("secondary", [False, True])
def test_weighting_stays_the_default_and_clusters_take_regression(family, secondary):
    design = changed(BY_REGRESSION[family], outcome__baseline_ratio=None, mediator__r_squared=0)
    design |= {"mechanism": {}} if secondary else {}
    unnamed = changed(design, analysis=None)
    assert solved_from(unnamed).model.kind.family == "rmpw"
    assert solved_from(design).model.kind.family == family
    inputs = solved_from(in_clusters(unnamed)).inputs
    assert inputs.values["analysis.method"] == design["analysis"]["method"]
    assert inputs.values["analysis.test"] == "joint"


def test_the_power_is_that_of_two_t_tests_derived_by_hand():
    n, (control, treated) = 250, (0.2 * 0.8, 0.42 * 0.58)
    parts = np.array([control / 100, treated / 150])
    welch = parts.sum() ** 2 / (parts**2 / [99, 149]).sum()
    residual, spread = (
        4 - 0.8**2 * np.array([control, treated]),
        np.array([0.4 * control, 0.6 * treated]),
    )
    slope = 0.8 * math.sqrt((n - 3) * spread.sum() ** 2 / (spread @ residual))
    expected = math.prod(
        stats.nct.sf(stats.t.isf(0.025, freedom), freedom, center)
        for freedom, center in [(welch, 0.22 / math.sqrt(parts.sum())), (n - 3, slope)]
    )
    result = medreport.calculate(changed(PLAIN, design__planned_n=n)).results["nie_treated"]
    assert result.effect == pytest.approx(0.22 * 0.8)
    assert result.power_at_planned_n == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("uneven", [False, True])
def test_the_analysis_matches_statsmodels(uneven):
    design = changed(BY_REGRESSION["linear"], outcome__sd=arms(2, 3) if uneven else 2)
    trial = large_trial(design, 150)
    shift, slope = solved_from(design).model.estimator.analysis.findings(trial).estimates.paths[0]
    first = sm.OLS(trial.mediator[0], trial.regressors()[0].T).fit(cov_type="HC2")
    second = sm.OLS(trial.outcome[0], trial.regressors(with_mediator=True)[0].T)
    second = second.fit(cov_type="HC2" if uneven else "nonrobust")
    assert [shift.value[0], shift.variance[0]] == pytest.approx(
        [first.params[1], first.bse[1] ** 2]
    )
    assert [slope.value[0], slope.variance[0]] == pytest.approx(
        [second.params[-1], second.bse[-1] ** 2]
    )


@pytest.mark.parametrize("family", BY_REGRESSION)
@pytest.mark.parametrize("clustered", [False, True])
def test_the_stated_power_is_the_simulated_one(family, clustered):
    design = in_clusters(BY_REGRESSION[family]) if clustered else BY_REGRESSION[family]
    stated, simulated = powers(design, 1200)
    assert simulated == pytest.approx(stated, abs=0.045)


@pytest.mark.parametrize("family", BY_REGRESSION)
def test_simulated_clusters_have_the_stated_iccs_and_prevalences(family):
    design = changed(BY_REGRESSION[family], outcome__baseline_ratio=None)
    trial = large_trial(in_clusters(design, 0.3, 0.08), 120_000)
    found = intraclass_correlations(trial, np.vstack([trial.mediator, trial.outcome]))
    assert found == pytest.approx([0.3, 0.08], abs=0.012)
    prevalences = [trial.mediator[0, members].mean() for members in trial.arms]
    assert prevalences == pytest.approx([0.2, 0.42], abs=0.012)


def test_a_mediator_of_the_whole_cluster_is_the_same_for_all_its_members():
    trial = large_trial(in_clusters(BY_REGRESSION["linear"], 1, 0.1), 600)
    assert set(trial.clusters.sums(trial.mediator[0])) == {0, 12}


def test_a_weaker_shift_is_the_design_with_that_prevalence():
    """The outcome keeps its residual SD, and the mediator's variance follows its prevalence."""
    design = changed(PLAIN, outcome__residual_sd=1.5)
    weaker = solved_from(design).laws.scaled(shift=0.5, as_stated=True)
    restated = solved_from(changed(design, mediator__prevalence=arms(0.2, 0.31))).laws
    found, expected = (
        [path.signal for path in laws.path_statistics("baron_kenny", 0.6)["nie_treated"]]
        for laws in (weaker, restated)
    )
    assert found == pytest.approx(expected)


def test_a_secondary_aims_strength_is_in_outcome_sds():
    design = changed(PLAIN, effects__mediator_effect=None, mediator__prevalence={"control": 0.2})
    mechanism = medreport.calculate(in_clusters(design) | {"mechanism": {}}).mechanism
    assert mechanism.strength_scale == "outcome_sd"
    assert {cell.shift for cell in mechanism.grid} == {0.1, 0.2, 0.3}
    assert [c.nie for c in mechanism.grid] == pytest.approx(
        [2 * c.shift * c.strength for c in mechanism.grid]
    )


def test_a_pilot_gives_back_the_design():
    trial = large_trial(BY_REGRESSION["linear"], 40_000)
    values = solved_from(BY_REGRESSION["linear"]).model.estimator.analysis.pilot_fit(trial).values
    assert values["mediator.prevalence", "treated"] == pytest.approx(0.42, abs=0.01)
    assert values["mediator.r_squared", None] == pytest.approx(0.25, abs=0.02)
    assert values["effects.nie", None] == pytest.approx(0.22 * 0.8, rel=0.08)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (in_clusters(changed(PLAIN, analysis__method="rmpw")), ["RMPW", "Leave the method out"]),
        (in_clusters(single("count", MEDIATOR, 1.5)), ["continuous or binary outcome"]),
        (changed(PLAIN, effects__mediator_effect=arms(0.5, 0.8)), ["one indirect effect", "rmpw"]),
        (changed(PLAIN, effects__mediator_effect=5), ["residual_variance", "can run"]),
        (changed(PLAIN, analysis__method="regression"), ["continuous mediator only"]),
        (changed(PLAIN, mediator__reliability=0.8), ["only to a continuous mediator"]),
        (changed(PLAIN, mediator__prevalence=0.3, effects={"nie": 0.1}), ["does not move"]),
        (
            PLAIN | {"scenarios": [{"name": "Other", "analysis": {"method": "rmpw"}}]},
            ["keeps the estimator"],
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_refusal_says_what_to_change(design, words):
    said = refusal(design)
    assert [word for word in words if word not in said] == []
