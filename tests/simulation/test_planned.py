"""The planned analysis: its statistics against statsmodels, and its power against the formula."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import medreport
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Trials
from medreport.estimators.regression.least_squares_fits import LeastSquaresFits
from medreport.estimators.rmpw.analysis import WeightingAnalysis
from medreport.mediators.binary import BinaryMediator
from medreport.outcomes.continuous import ContinuousOutcome
from medreport.simulation.sizing import locate_size
from tests.simulation.test_estimators import CONTROLS, sample
from tests.support import BINARY, CONTINUOUS, LINEAR, arms, changed, run, run_json, saved

TRIALS = 3000


def path(estimates, column, position):
    found = estimates.paths[column][position]
    return float(found.value[0]), float(found.variance[0] ** 0.5), found.freedom


@pytest.mark.parametrize("method", ["regression", "baron_kenny"])
def test_the_paths_t_statistics(method):
    trials, design, mediator, outcome = sample(False)
    plan = AnalysisPlan(slope_by_arm=method == "regression", names_test=True, adjusted=True)
    found = LeastSquaresFits(trials, plan).planned()
    first, terms = sm.OLS(mediator, design).fit(), np.column_stack([design, mediator])
    for column, rows in enumerate([slice(CONTROLS, None), slice(CONTROLS)]):
        second = sm.OLS(outcome, terms).fit()
        if method == "regression":
            second = sm.OLS(outcome[rows], terms[rows][:, [0, 2, 3, 4]]).fit()
        expected = first.params[1], first.bse[1], first.df_resid
        assert path(found, column, 0) == pytest.approx(expected)
        assert path(found, column, 1) == pytest.approx(
            (second.params[-1], second.bse[-1], second.df_resid)
        )
        sobel = math.hypot(first.params[1] * second.bse[-1], second.params[-1] * first.bse[1])
        assert found.variance[0, column] == pytest.approx(sobel**2)
    ancova = sm.OLS(outcome, design).fit(cov_type="HC1")
    assert (found.value[0, 4], found.variance[0, 4]) == pytest.approx(
        (ancova.params[1], ancova.bse[1] ** 2)
    )


def test_errors_for_unlike_arms_are_hc2_and_welchs():
    trials, design, mediator, outcome = sample(False)
    plan = AnalysisPlan(names_test=True, mediator_sd_by_arm=True)
    second = sm.OLS(outcome, np.column_stack([design, mediator])).fit(cov_type="HC2")
    found = LeastSquaresFits(trials, plan).planned()
    assert path(found, 0, 1)[1] == pytest.approx(second.bse[-1])
    assert found.variance[0, 2] == pytest.approx(second.bse[1] ** 2)
    bare = Trials(CONTROLS, trials.covariates[:, :0], trials.mediator, trials.outcome)
    value, error, freedom = path(LeastSquaresFits(bare, plan).planned(), 0, 0)
    welch = stats.ttest_ind(mediator[CONTROLS:], mediator[:CONTROLS], equal_var=False)
    assert (value / error, freedom[0]) == pytest.approx((welch.statistic, welch.df))


@pytest.mark.parametrize("adjusted", [False, True])
def test_the_weighted_paths_with_the_small_sample_correction(adjusted):
    trials, design, mediator, outcome = sample(True)
    plan = AnalysisPlan(names_test=True, adjusted=adjusted)
    found = WeightingAnalysis(plan, BinaryMediator, ContinuousOutcome).estimates(trials)
    probit = sm.Probit(mediator, design).fit(disp=0, tol=1e-12)
    if adjusted:
        outcome = outcome - design[:, 2:] @ sm.OLS(outcome, design).fit().params[2:]
    sign, index = 2 * mediator[CONTROLS:] - 1, probit.fittedvalues[CONTROLS:]
    ratio = stats.norm.cdf(sign * (index - probit.params[1])) / stats.norm.cdf(sign * index)
    shares, y = [np.full(len(ratio), 1 / len(ratio)), ratio / ratio.sum()], outcome[CONTROLS:]
    own, cross = (w * (y - w @ y) / (1 - w) for w in shares)
    # The fit stops within a hundredth of a standard error.
    assert path(found, 0, 0)[:2] == pytest.approx((probit.params[1], probit.bse[1]), rel=3e-3)
    assert path(found, 0, 1)[:2] == pytest.approx(
        ((shares[0] - shares[1]) @ y, np.linalg.norm(own - cross)), rel=3e-3
    )
    uncorrected = np.linalg.norm(own * (1 - shares[0]) - cross * (1 - shares[1]))
    assert path(found, 0, 1)[1] / uncorrected > 1.006


DESIGNS = {
    "adjusted weights": changed(
        CONTINUOUS, outcome={"sd": arms(14, 15), "r_squared": 0.45}, design__sides=1
    ),
    "binary outcome": changed(BINARY, mediator__prevalence=arms(0.55, 0.35), effects__nie=0.05),
    "sd by arm": changed(
        LINEAR,
        mediator={"type": "continuous", "shift": -12, "sd": arms(40, 18)},
        outcome={"sd": 18, "baseline_correlation": 0.6},
        design__sides=1,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("test", ["joint", "wald"])
@pytest.mark.parametrize("name", DESIGNS)
def test_simulated_power_and_level_are_the_stated_ones(name, test, tmp_path):
    design = changed(
        DESIGNS[name],
        analysis__test=test,
        design__allocation=arms(2, 3),
        design__estimands=["nie_treated"],
    )
    stated = medreport.calculate(design).verdict.effects
    found = run_json("simulate", saved(design, tmp_path), "--trials", TRIALS)
    assert found["planned_analysis"] == "planned"
    for estimand, rate in found["power"]["planned"].items():
        # The formulas claim 3 points.
        assert abs(rate["rate"] - stated[estimand].power) < 0.03 + 2 * rate["mc_se"], estimand
    errors = [
        e["rate"] for null in found["type_i_error"].values() for e in null["planned"].values()
    ]
    assert 0.035 < max(errors) < 0.065
    assert found["all_listed"] == found["power"]["planned"]["nie_treated"]


def test_all_listed_is_the_share_that_rejects_every_one(tmp_path):
    design = changed(
        LINEAR,
        analysis={"method": "baron-kenny", "test": "joint"},
        design__estimands=["nie_treated", "nde_control"],
    )
    found = run_json("simulate", saved(design, tmp_path), "--n", 120)
    rates = [found["power"]["planned"][name]["rate"] for name in design["design"]["estimands"]]
    assert sum(rates) - 1 < found["all_listed"]["rate"] < min(rates) - 0.05


@pytest.mark.slow
def test_a_raised_type_i_error_is_warned_of_by_formula_and_by_simulation(tmp_path):
    """A separate simulator found 8.4% here."""
    design = changed(
        BINARY,
        analysis__test="joint",
        design__planned_n=229,
        mediator={"prevalence": arms(0.79, 0.42), "r_squared": 0.32},
        outcome__probability=arms(0.59, 0.78),
        effects__nie=0.08,
    )
    assert "small_sample" in medreport.calculate(design).verdict.warnings
    printed = run("simulate", saved(design, tmp_path), "--n", 229, "--trials", 5000).stdout
    assert "WARN  simulated_type_i_error" in printed


def test_the_search_finds_a_known_size_within_two_percent():
    def power(n, signal):
        return stats.norm.cdf(signal * math.sqrt(n) - 1.96)

    random, formula = np.random.default_rng(4), {"first": 0.125, "second": 0.135}
    truth = {"first": 0.128, "second": 0.11}
    exact = ((1.96 + stats.norm.ppf(0.8)) / 0.11) ** 2
    found = [
        locate_size(
            lambda n, trials, _: {e: random.binomial(trials, power(n, truth[e])) for e in truth},
            {e: lambda n, e=e: power(n, formula[e]) for e in formula},
            {e: exact * (0.11 / signal) ** 2 for e, signal in formula.items()},
            0.8,
            range(10, 5000),
        )
        for _ in range(40)
    ]
    assert {each.estimand for each in found} == {"second"}
    assert all(each.upper - each.lower <= 0.04 * each.n + 1 for each in found)
    assert sum(each.lower <= exact <= each.upper for each in found) >= 35  # 95% of 40, less 2 SE.
    assert max(each.trials for each in found) <= 18_000


def test_sizing_by_simulation_sets_the_recommendation():
    """Fritz and MacKinnon's own simulation gave 74 for a = b = 0.39."""
    design = {
        "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "attrition": 0.2},
        "mediator": {"type": "continuous", "shift": 0.78, "residual_sd": 1},
        "outcome": {"variance": 1.1521, "residual_sd": 1},
        "effects": {"mediator_effect": 0.39},
        "analysis": {"method": "baron-kenny", "test": "joint", "sizing": "simulation"},
    }
    found = medreport.calculate(design)
    simulated = found.size_by_simulation
    assert simulated.lower <= 74 <= simulated.upper <= simulated.lower + 4
    assert found.recommendation.analyzed.treated == math.ceil(simulated.n / 2)
    assert found.recommendation.randomized.treated == math.ceil(math.ceil(simulated.n / 2) / 0.8)
    assert (found.verdict.needed, found.verdict.underpowered) == (found.recommendation, ())
    assert medreport.calculate(design).size_by_simulation == simulated
    ten = medreport.calculate(changed(design, simulation={"covariates": "gaussian", "seed": 2}))
    assert ten.size_by_simulation.lower > simulated.upper  # Each covariate costs a participant.


def test_a_size_too_large_to_simulate_says_what_to_do():
    design = changed(CONTINUOUS, effects__nie=-0.03, analysis__sizing="simulation")
    with pytest.raises(medreport.InputError, match=r'Set analysis\.sizing = "formula"'):
        medreport.calculate(design)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["joint", "wald"])
def test_the_power_holds_where_a_rare_mediator_has_a_risk_near_one(test, tmp_path):
    """The first-order formulas alone were 5.5 and 9.6 points short here."""
    design = changed(
        BINARY,
        analysis__test=test,
        design__allocation=arms(1, 2),
        design__estimands=["nie_control"],
        mediator={"prevalence": arms(0.134, 0.405), "r_squared": 0},
        outcome={"type": "binary", "probability": arms(0.626, 0.777)},
        effects__nie=arms(0.085, 0.063),
    )
    found = run_json("simulate", saved(design, tmp_path), "--trials", 8000)["power"]["planned"]
    assert found["nie_control"]["rate"] == pytest.approx(0.8, abs=0.03)
