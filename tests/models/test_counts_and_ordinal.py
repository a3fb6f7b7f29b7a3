"""Count and ordinal outcomes. test_link_information.py derives their natural effects again."""

import math
import re

import numpy as np
import pytest
import statsmodels.api as sm

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.outcomes.count import NegativeBinomial
from medreport.planning.study import simulation_checks
from tests.models.outcome_designs import (
    BINARY_MEDIATOR,
    COUNT,
    FOLLOWED,
    ORDINAL,
    one_large_trial,
    simulated,
    solved,
)
from tests.support import arms, changed, record_of

EITHER = pytest.mark.parametrize("design", [COUNT, ORDINAL], ids=["count", "ordinal"])


# The control arm's size is from power.nb.test in R's MKpower 1.1, with approach 2.
@pytest.mark.parametrize(
    ("rate", "ratio", "k", "treated", "power", "controls"),
    [
        (0.6, 0.85, 0.4, 1, 0.8, 1315.68987),
        (0.594, 0.8, 0.8, 1, 0.9, 1136.96044),
        (2, 0.5, 1, 1, 0.8, 57.1774519),
        (1.4, 0.7, 0.5, 2, 0.9, 163.081955),
    ],
)
def test_a_counts_total_effect(rate, ratio, k, treated, power, controls):
    design = changed(COUNT, effects__rate_ratio=ratio, design__allocation=arms(1, treated))
    design["outcome"] |= {"rate": {"control": rate}, "dispersion": k}
    found = solved(design).as_analyzed.power("ate", controls * (1 + treated))
    assert found == pytest.approx(power, abs=1e-5)


# The sizes are from posamsize in R's Hmisc 5.2.6.
@pytest.mark.parametrize(
    ("probabilities", "ratio", "treated", "power", "size"),
    [
        ([0.1, 0.2, 0.5, 0.2], 2.42783521, 1, 0.9, 186.991371),
        ([0.2, 0.2, 0.2, 0.2, 0.2], 1.5, 1, 0.8, 597.778222),
        ([0.2, 0.1, 0.2, 0.15, 0.15, 0.13, 0.07], 1.6, 1, 0.9, 584.877778),
        ([0.15, 0.25, 0.6], 2, 2, 0.8, 340.15821),
    ],
)
def test_an_ordinal_total_effect(probabilities, ratio, treated, power, size):
    design = changed(ORDINAL, outcome__probabilities=probabilities, effects__odds_ratio=ratio)
    design["design"]["allocation"] = arms(1, treated)
    assert solved(design).as_analyzed.power("ate", size) == pytest.approx(power, abs=1e-6)


def test_a_ratio_above_one_favors_higher_categories():
    design = changed(ORDINAL, outcome__probabilities=[0.15, 0.25, 0.6], effects__odds_ratio=2)
    found = medreport.calculate(changed(design, outcome__categories=["poor", "fair", "good"]))
    assert found.categories.names == ("poor", "fair", "good")
    assert found.categories.probabilities.treated == pytest.approx([3 / 37, 25 / 148, 0.75])
    assert found.results["ate"].effect == pytest.approx(25 / 148 + 1.5 - 1.45)


def test_reversing_the_scale_changes_only_the_signs():
    design = changed(ORDINAL, effects={"odds_ratio": 1 / 0.6, "mediator_odds_ratio": 1 / 1.035})
    design["outcome"]["probabilities"].reverse()
    mirrored = medreport.calculate(design).results
    for name, result in medreport.calculate(ORDINAL).results.items():
        assert (mirrored[name].n, -mirrored[name].effect) == (
            result.n,
            pytest.approx(result.effect),
        )


@EITHER
def test_differences_state_the_same_design_as_ratios(design):
    design = changed(design, outcome__baseline_ratio=1.5)
    results = medreport.calculate(design).results
    effects = {"ate": results["ate"].effect, "nie": results["nie_treated"].effect}
    model = solved(changed(design, effects=effects)).model
    for key, ratio in design["effects"].items():
        found = model.equivalents()[f"effects.{key}"]
        assert getattr(found, "treated", found) == pytest.approx(ratio, rel=1e-8)


def test_simulated_counts_have_the_stated_mean_and_dispersion():
    trial = one_large_trial(changed(COUNT, outcome__baseline_ratio=1.6))
    control, treated = (trial.outcome[0, arm] for arm in trial.arms)
    assert (control.mean(), treated.mean()) == pytest.approx((1.7, 1.7 * 0.72), rel=0.01)
    assert (control.var() - control.mean()) / control.mean() ** 2 == pytest.approx(0.9, rel=0.04)


def test_simulated_categories_have_the_stated_probabilities():
    design = changed(ORDINAL, mediator=BINARY_MEDIATOR, effects__mediator_odds_ratio=0.3)
    trial = one_large_trial(changed(design, outcome__baseline_ratio=2.5))
    control = trial.outcome[0, trial.arms[0]].astype(int)
    stated = ORDINAL["outcome"]["probabilities"]
    assert np.bincount(control) / control.size == pytest.approx(stated, abs=0.004)


@EITHER
def test_the_stated_power_is_that_of_simulated_trials(design):
    powers, study = simulated(changed(design, outcome__baseline_ratio=1.6), 700)
    for name in ("nie_treated", "nde_control", "ate"):
        assert study.power["planned"][name].rate == pytest.approx(powers[name], abs=0.055)


def test_a_counts_total_effect_has_the_hc3_error_that_the_simulator_uses():
    population = solved(COUNT).population(Covariates("score"))
    trial = population.draw(np.random.default_rng(2), 1, PerArm(40, 70))
    # On the arm alone, the error of each log mean is that of the mean, divided by the mean.
    means = [trial.outcome[0, arm].mean() for arm in trial.arms]
    relative = trial.outcome[0] / np.repeat(means, [40, 70])
    fit = sm.OLS(relative, trial.regressors()[0].T).fit(cov_type="HC3")
    expected = pytest.approx([math.log(means[1] / means[0]), fit.bse[1] ** 2])
    estimates = population.estimates(trial)
    assert list(NegativeBinomial().total(trial).tested) == expected
    assert [estimates.value[0, -1], estimates.variance[0, -1]] == expected


@pytest.mark.parametrize("several", [False, True])
def test_the_smallest_dispersion_that_is_advised_is_attainable(several):
    design = changed(COUNT, outcome__dispersion=0.1, outcome__baseline_ratio=1.6)
    if several:
        entry = {"id": "a", "shift": -4, "sd": 10, "mediator_rate_ratio": 1.02}
        design = changed(design, mediator=None, mediators=[entry], effects={"rate_ratio": 0.72})
    with pytest.raises(medreport.IncoherentDesignError) as caught:
        medreport.calculate(design)
    smallest = float(re.search(r"can be ([\d.]+) or more", str(caught.value))[1])
    lognormal = math.expm1(math.log(1.6) ** 2 + (10 * math.log(1.02)) ** 2)
    assert lognormal < smallest < lognormal + 0.001
    assert medreport.calculate(changed(design, outcome__dispersion=smallest)).recommendation


def test_a_warning_says_when_whiteheads_formula_is_too_hopeful():
    """With nearly all in two categories, the variance is that of a two-by-two table."""
    design = changed(ORDINAL, outcome__probabilities=[0.9, 0.0999, 0.0001], effects__odds_ratio=3)
    checks = medreport.calculate(changed(design, design__planned_n=200)).checks
    (warning,) = (check for check in checks if check.id == "uneven_categories")
    table, pooled = 1 / (0.4 * 0.09) + 1 / (0.6 * 0.1875), 1 / (0.24 * 0.19 * 0.81)
    assert warning.values["excess"] == pytest.approx(table / pooled - 1, abs=1e-3)
    assert not medreport.calculate(ORDINAL).verdict.warnings


def test_few_counts_get_a_warning():
    design = changed(COUNT, outcome__rate={"control": 0.1}, design__planned_n=200)
    assert "few_counts" in medreport.calculate(design).verdict.warnings
    small = changed(COUNT, outcome__rate={"control": 9}, design__planned_n=150)
    assert "few_counts" in medreport.calculate(small).verdict.warnings
    assert not medreport.calculate(COUNT).verdict.warnings


@pytest.mark.parametrize("design", [COUNT, ORDINAL, FOLLOWED], ids=["count", "ordinal", "cox"])
def test_a_cell_of_the_grid_is_the_primary_design_with_that_effect(design):
    slope = next(key for key in design["effects"] if key.startswith("mediator_"))
    fixed = changed(design, design__planned_n=400, analysis={"errors": "robust"})
    grid = {"shifts": [0.4], "strengths": [1.3]}
    secondary = changed(fixed, mechanism=grid, **{f"effects__{slope}": None})
    (cell,) = record_of(secondary).mechanism.grid
    primary = medreport.calculate(changed(fixed, **{f"effects__{slope}": 1.3**0.1}))
    result = primary.results["nie_treated"]
    assert (cell.power, cell.nie) == pytest.approx((result.power_at_planned_n, result.effect))


@pytest.mark.parametrize(
    ("design", "changes", "message"),
    [
        (COUNT, {"outcome__dispersion": None}, "Add dispersion = 0.8"),
        (COUNT, {"outcome__dispersion": -0.1}, "limits 0 and 100"),
        (COUNT, {"effects__rate_ratio": None}, "state the total effect as rate_ratio"),
        (COUNT, {"effects__rate_ratio": None, "effects__ate": -2}, "can run from -1.69 to"),
        (COUNT, {"outcome__rate": arms(1.7, 1)}, "two arms' values give 0.588"),
        (COUNT, {"effects__mediator_rate_ratio": 2}, "far more than the stated dispersion"),
        (COUNT, {"outcome__c_statistic": 0.7}, "only to a binary or time-to-event"),
        (COUNT, {"mediator__type": "count"}, "not as a mediator"),
        (COUNT, {"design__randomization": "cluster"}, "type of outcome: count"),
        (ORDINAL, {"outcome__probabilities": [0.3, 0.3, 0.3]}, "add up to 0.9, and must"),
        (ORDINAL, {"outcome__probabilities": [0.5, 0.5]}, "from 3 to 20 categories"),
        (ORDINAL, {"outcome__probabilities": [0.5, 0, 0.5]}, "Merge so rare a category"),
        (ORDINAL, {"outcome__probabilities": [20, 30, 50]}, "For 20%, write 0.2"),
        (ORDINAL, {"outcome__categories": ["a", "b"]}, "needs 5 different names"),
        (ORDINAL, {"effects__odds_ratio": None}, "needs its total effect"),
        (ORDINAL, {"effects__odds_ratio": None, "effects__ate": 2}, "effects.ate can run from"),
        (ORDINAL, {"effects__ate": -0.3}, "says again"),
        (ORDINAL, {"mediator__type": "ordinal"}, "not as a mediator"),
        (ORDINAL, {"design__randomization": "cluster"}, "type of outcome: ordinal"),
        (ORDINAL, {"analysis__confounding": [0.9]}, "a ratio above 1"),
        (ORDINAL, {"analysis__test": "Monte Carlo"}, 'test = "joint".*interval = "bootstrap"'),
    ],
)
def test_bad_input(design, changes, message):
    with pytest.raises(medreport.MedreportError, match=message):
        medreport.calculate(changed(design, **changes))


def test_a_direct_effect_that_error_creates_is_not_blamed_on_the_size():
    design = changed(COUNT, mediator__reliability=0.4, effects__mediator_rate_ratio=1.06)
    design["design"] |= {"estimands": ["nde_control"], "planned_n": 800}
    checks = simulation_checks(simulated(design, 100)[1], solved(design).plan)
    assert "A larger trial would not help" in checks[0].message
