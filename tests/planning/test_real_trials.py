"""The total effect's conventional tests, robust errors, design effects and missing mediators."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import medreport
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Trials
from medreport.estimation.total_tests import total_statistic
from tests.support import (
    BINARY,
    CONTINUOUS,
    COX,
    LINEAR,
    LOGISTIC,
    arms,
    changed,
    run_json,
    saved,
)

PLAN = {"alpha": 0.05, "sides": 2, "estimands": ["ate"]}
NAMED = [changed(each, analysis__test="joint") for each in (CONTINUOUS, LINEAR, LOGISTIC, COX)]


def per_arm(design):
    return medreport.calculate(design).recommendation.randomized.control


@pytest.mark.parametrize("base", [CONTINUOUS, LINEAR])
@pytest.mark.parametrize(
    ("difference", "sd", "correlation", "power", "expected"),
    [
        # R 4.5.3, power.t.test.
        (0.5, 1, None, 0.8, 63.7657637),
        (5, 15, None, 0.9, 190.099125),
        (0.8, 1, None, 0.8, 25.52463),
        # R MKpower 1.1, power.ancova.
        (0.5, 1, 0.5, 0.8, 48.5863),
        (5, 15, 0.7, 0.9, 97.9377),
    ],
)
def test_the_t_test_and_ancova_match_r(base, difference, sd, correlation, power, expected):
    outcome = {"sd": sd} | ({"baseline_correlation": correlation} if correlation else {})
    design = changed(
        base,
        design=PLAN | {"power": power},
        outcome=outcome,
        effects={"ate": difference, "nie": difference / 10},
        analysis={"total_test": "t"},
    )
    if base is CONTINUOUS:
        design = changed(design, mediator__r_squared=0)
    assert per_arm(design) == math.ceil(expected)


@pytest.mark.parametrize("base", [BINARY, LOGISTIC])
@pytest.mark.parametrize(
    ("control", "treated", "power", "pooled", "unpooled"),
    [(0.3, 0.2, 0.8, 293.151286, 290.40855), (0.5, 0.75, 0.9, 76.7069285, 73.551961)],
)
def test_the_chi_square_test_matches_r(base, control, treated, power, pooled, unpooled):
    """R 4.5.3, power.prop.test; the unpooled size is Pocock's arithmetic."""
    design = changed(
        base,
        design=PLAN | {"power": power},
        outcome__probability=arms(control, treated),
        effects={"proportion_mediated": 0.1},
    )
    assert per_arm(changed(design, analysis__total_test="chi-square")) == math.ceil(pooled)
    assert per_arm(design) == math.ceil(unpooled)


def test_the_chi_square_test_with_unequal_arms_follows_fleiss():
    design = changed(LOGISTIC, design__estimands=["ate"], analysis__total_test="chi-square")
    risk = 0.4 * 0.4 + 0.6 * 0.27
    null, own = risk * (1 - risk) / (0.4 * 0.6), 0.4 * 0.6 / 0.4 + 0.27 * 0.73 / 0.6
    n = (stats.norm.isf(0.025) * null**0.5 + stats.norm.ppf(0.8) * own**0.5) ** 2 / 0.13**2
    assert medreport.calculate(design).results["ate"].n == math.ceil(n)


def test_a_test_that_does_not_suit_the_outcome_is_refused():
    with pytest.raises(medreport.InputError, match='Write "chi-square"'):
        medreport.calculate(changed(LOGISTIC, analysis__total_test="t"))


@pytest.mark.parametrize("test", ["t", "welch", "ancova", "chi-square"])
def test_the_statistics_match_scipy_and_statsmodels(test):
    random, treated = np.random.default_rng(3), np.arange(50) >= 20
    covariate = random.normal(size=50)
    outcome = 0.4 * treated + covariate + random.normal(size=50) * (1 + treated)
    outcome = (outcome > 0.5).astype(float) if test == "chi-square" else outcome
    trial = Trials(20, covariate[None, None], outcome[None] * 0, outcome[None])
    plan = AnalysisPlan(total_test="t" if test == "ancova" else test, adjusted=test == "ancova")
    found = total_statistic(trial, plan)
    statistic = float(found.value[0] / found.variance[0] ** 0.5)
    if test == "chi-square":
        table = stats.contingency.crosstab(treated, outcome).count
        assert statistic**2 == pytest.approx(stats.chi2_contingency(table, correction=False)[0])
    elif test == "ancova":
        fit = sm.OLS(outcome, np.column_stack([np.ones(50), treated, covariate])).fit()
        assert (statistic, found.freedom) == pytest.approx((fit.tvalues[1], fit.df_resid))
    else:
        expected = stats.ttest_ind(outcome[20:], outcome[:20], equal_var=test == "t")
        assert statistic == pytest.approx(expected.statistic)
        assert float(np.ravel(found.freedom)[0]) == pytest.approx(expected.df)


def test_robust_errors_cost_the_slope_four_participants():
    """The slope's noncentrality counts n − 7, with n − 3 degrees of freedom."""
    design = changed(
        LINEAR,
        design__planned_n=90,
        outcome={"sd": 18},
        effects={"partial_correlation": 0.3},
        analysis={"method": "baron-kenny", "test": "joint", "errors": "robust"},
    )
    first = stats.nct.sf(stats.t.isf(0.025, 88), 88, 0.5 * math.sqrt(90 / 4))
    second = stats.nct.sf(stats.t.isf(0.025, 87), 87, 0.3 * math.sqrt(83 / 0.91))
    power = medreport.calculate(design).verdict.effects["nie_treated"].power
    assert power == pytest.approx(first * second)


@pytest.mark.parametrize("design", NAMED)
def test_a_design_effect_makes_an_arm_count_as_fewer(design):
    """300 and 450 with design effects of 1.25 and 1.8 are worth 240 and 250."""
    grouped = changed(
        design,
        design__allocation=arms(2, 3),
        design__planned_n=750,
        design__design_effect=arms(1.25, 1.8),
    )
    plain = changed(design, design__allocation=arms(24, 25), design__planned_n=490)
    found, expected = (medreport.calculate(each).verdict.effects for each in (grouped, plain))
    for name, effect in expected.items():
        assert found[name].power == pytest.approx(effect.power)


@pytest.mark.parametrize("design", NAMED)
def test_those_who_lack_the_mediator_count_for_the_total_effect_only(design):
    lacking = changed(
        design, design__attrition=arms(0.1, 0.2), design__mediator_missing=arms(0.3, 0.05)
    )
    complete = changed(design, design__attrition=arms(0.37, 0.24))
    with_outcome = changed(design, design__attrition=arms(0.1, 0.2))
    for name, like in [("nie_treated", complete), ("nde_control", complete), ("ate", with_outcome)]:
        found, expected = (
            medreport.calculate(changed(each, design__estimands=[name])) for each in (lacking, like)
        )
        assert found.recommendation == expected.recommendation
        assert found.verdict.effects[name].power == pytest.approx(
            expected.verdict.effects[name].power
        )


def test_the_effect_that_needs_most_randomized_sets_the_size():
    design = changed(NAMED[1], design__estimands=["nie_treated", "ate"], effects__ate=-5)
    sizes = medreport.calculate(design).results
    assert sizes["nie_treated"].n < sizes["ate"].n < sizes["nie_treated"].n / 0.4
    lacking = medreport.calculate(changed(design, design__mediator_missing=0.6))
    assert lacking.recommendation.estimand == "nie_treated"


@pytest.mark.parametrize(
    "changes",
    [
        {"design__design_effect": arms(1, 1.8), "design__mediator_missing": arms(0.3, 0.1)},
        {"analysis__errors": "robust", "analysis__total_test": "t"},
    ],
)
def test_simulated_trials_have_the_calculated_power_and_level(changes, tmp_path):
    design = changed(NAMED[1], design__estimands=["nie_treated"], effects__ate=-4.5, **changes)
    calculated = medreport.calculate(design).verdict.effects
    simulated = run_json("simulate", saved(design, tmp_path), "--trials", 2000)
    for name in ("nie_treated", "ate"):
        # Three Monte Carlo standard errors.
        rate = simulated["power"]["planned"][name]
        assert rate["rate"] == pytest.approx(calculated[name].power, abs=3 * rate["mc_se"])
    level = simulated["type_i_error"]["no_total_effect"]["planned"]["ate"]
    assert level["rate"] == pytest.approx(0.05, abs=3 * level["mc_se"])


def test_a_total_effect_sized_by_simulation_counts_everyone_with_the_outcome():
    design = changed(
        LINEAR,
        design__estimands=["ate"],
        design__mediator_missing=0.3,
        analysis={"test": "joint", "sizing": "simulation"},
        simulation={"trials": 200},
    )
    total = medreport.calculate(design).verdict.effects["ate"]
    assert total.analyzed.total - 3 <= total.n <= total.analyzed.total
