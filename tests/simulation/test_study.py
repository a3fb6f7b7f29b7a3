"""Simulated rates. Each tolerance is 3.5 Monte Carlo standard errors of the difference."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved
from medreport.simulation.search import find_size
from tests.support import (
    BINARY,
    CONTINUOUS,
    LINEAR,
    PAPER_BASELINE,
    arms,
    changed,
    record_in,
    run,
    run_json,
    saved,
    text_of,
)


def near(expected, *trials):
    error = math.sqrt(expected * (1 - expected) * sum(1 / count for count in trials))
    return pytest.approx(expected, abs=3.5 * error)


def prepared(design, trials, covariates="score"):
    found = solved(medreport.load(design).tables)
    return runner_for(found, trials, seed=3), found.model.estimator.population(
        Covariates(covariates)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "null", "fixed_ratio", "two_step"),
    [
        (438, None, 0.799, 0.761),
        (480, None, 0.832, 0.803),
        (558, None, 0.872, 0.854),
        (438, "no_mediator_effect", 0.056, 0.043),
        (438, "no_mediator_shift", 0.399, 0.017),
    ],
)
def test_rates_from_a_separate_simulation_of_20000_trials(n, null, fixed_ratio, two_step):
    runner, population = prepared(PAPER_BASELINE, 8000)
    counts = runner.count(
        population.under(null) if null else population, PerArm(n // 2, n // 2), 0, ""
    )
    assert counts["fixed_ratio"].rejections["nie_treated"] / 8000 == near(fixed_ratio, 8000, 20000)
    assert counts["two_step"].rejections["nie_treated"] / 8000 == near(two_step, 8000, 20000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "covariates"),
    [
        (changed(CONTINUOUS, effects__nie=arms(-1, -2), outcome__sd=arms(12, 16)), "score"),
        (changed(CONTINUOUS, mediator__r_squared=0, mediator__prevalence=arms(0.6, 0.3)), "score"),
        (BINARY, "gaussian"),
        (changed(LINEAR, effects__nie=arms(-1, -3)), "score"),
        (changed(LINEAR, analysis__method="baron-kenny"), "mixed"),
    ],
)
def test_estimates_have_the_designs_effects_and_the_formulas_variances(design, covariates):
    found, trials = solved(medreport.load(design).tables), 1200
    population, random = (
        found.model.estimator.population(Covariates(covariates)),
        np.random.default_rng(7),
    )
    batches = [population.analyze(random, 40, PerArm(800, 1200)) for _ in range(trials // 40)]
    for method in {found.plan.sizing.method, found.plan.analysis.method}:
        values = np.vstack([batch[method].value for batch in batches])
        effects, variances = found.laws.effects(method, 0.6), found.laws.variances(method, 0.6)
        for name, column in zip(found.plan.by_id, values.T, strict=True):
            assert column.mean() == pytest.approx(
                effects[name], abs=3.5 * column.std() / math.sqrt(trials)
            )
            assert 2000 * column.var() == pytest.approx(
                variances[name], rel=3.5 * math.sqrt(2 / trials)
            )


def test_mixed_covariates_are_standardized_and_keep_the_prevalences():
    _, population = prepared(
        changed(CONTINUOUS, mediator={"prevalence": arms(0.02, 0.05), "r_squared": 0.8}), 1, "mixed"
    )
    values, score = population.covariates.draw(np.random.default_rng(9), 1, 400_000)
    assert values[0].mean(axis=1) == pytest.approx(np.zeros(10), abs=0.006)
    assert values[0].std(axis=1) == pytest.approx(np.ones(10), abs=0.007)
    prevalence = norm.cdf(
        population.mediator.intercept + population.mediator.score_sd * score
    ).mean()
    assert prevalence == near(0.02, 400_000, 200_000)


def test_the_result_does_not_depend_on_the_number_of_threads():
    runner, population = prepared(BINARY, 700)
    one, three = (
        replace(runner, threads=k).count(population, PerArm(150, 150), 0, "") for k in (1, 3)
    )
    assert one == three
    assert one != replace(runner, seed=4).count(population, PerArm(150, 150), 0, "")


def test_the_json_and_the_three_nulls(tmp_path):
    design = saved(changed(CONTINUOUS, design__sides=1), tmp_path)
    found = run_json("simulate", design, "--n", 400, "--trials", 2000, "--seed", 5)
    assert (found["n"], found["trials"], found["seed"]) == (400, 2000, 5)
    assert list(found["power"]) == ["known_ratio", "fixed_ratio", "two_step", "planned"]
    assert found["power"]["planned"] == found["power"]["two_step"]
    power = found["power"]["known_ratio"]["ate"]
    # The one-sided test follows the design's negative effect.
    assert power["rate"] == near(norm.cdf(4 * math.sqrt(400 / 900) - norm.ppf(0.95)), 2000)
    assert power["mc_se"] == pytest.approx(math.sqrt(power["rate"] * (1 - power["rate"]) / 2000))
    errors = found["type_i_error"]
    assert errors["no_mediator_shift"]["known_ratio"]["nie_treated"] == {"rate": 0, "mc_se": 0}
    assert errors["no_mediator_effect"]["known_ratio"]["nie_control"]["rate"] == near(0.05, 2000)
    assert errors["no_direct_effect"]["two_step"]["nde_treated"]["rate"] == near(0.05, 2000)


def test_failed_fits_are_reported_and_never_reject(tmp_path):
    design = changed(
        CONTINUOUS, mediator__prevalence=arms(0.02, 0.5), effects={"nie": -8, "ate": -60}
    )
    found = run_json("simulate", saved(design, tmp_path), "--n", 40, "--trials", 1000)
    failed = found["failed_fits"]["power"]["two_step"] / 1000
    # At least the trials in which none of 20 controls has the mediator.
    assert failed >= 0.98**20 - 0.05
    assert 0 < found["power"]["fixed_ratio"]["nde_control"]["rate"] <= 1 - failed
    assert found["power"]["two_step"]["ate"]["rate"] == 1


def test_the_search_covers_the_true_size_of_a_known_power_curve():
    random, covered = np.random.default_rng(2), 0
    true_size = ((norm.ppf(0.975) + norm.ppf(0.8)) / 0.1) ** 2
    for _ in range(300):
        rates = {}

        def power_at(n, rates=rates):
            rate = random.binomial(1000, norm.cdf(0.1 * math.sqrt(n) - norm.ppf(0.975))) / 1000
            return rates.setdefault(n, rate)

        found = find_size(power_at, 0.8, 1000, 500, range(10, 5001))
        covered += found.lower <= true_size <= found.upper
    assert covered / 300 == near(0.95, 300)
    assert find_size(lambda n: 0.5, 0.8, 1000, 500, range(10, 5001)).n is None


@pytest.mark.slow
def test_find_n_agrees_with_the_separate_simulation(tmp_path):
    design = saved(changed(PAPER_BASELINE, design__estimands=["nie_treated"]), tmp_path)
    found = run_json("simulate", design, "--find-n", "--trials", 3000)["simulated_n"]["two_step"][
        "nie_treated"
    ]
    # Interpolating 0.761 at 438 and 0.803 at 480 gives 477, give or take 7 at that noise.
    assert found["lower"] - 7 <= 477 <= found["upper"] + 7


@pytest.mark.slow
@pytest.mark.parametrize(("variance", "status"), [("known-ratio", "warn"), ("two-step", "pass")])
def test_a_simulation_table_reaches_the_record_and_the_report(variance, status, tmp_path):
    design = changed(
        PAPER_BASELINE,
        design__estimands=["nie_treated"],
        analysis__variance=variance,
        simulation={"trials": 3000, "seed": 11},
    )
    assert run("build", saved(design, tmp_path), "--format", "txt").exit_code == 0
    record = record_in(tmp_path)
    assert (record["checks"][-1]["id"], record["checks"][-1]["status"]) == (
        "simulated_power",
        status,
    )
    rate = record["simulation"]["power"]["two_step"]["nie_treated"]["rate"]
    assert f"Simulated: {rate:.1%}" in text_of(tmp_path / "trial.sap.txt")
