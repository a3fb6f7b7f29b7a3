"""Sizing by simulation at its limits, and what the commands say while they simulate."""

import math

import numpy as np
import pytest
from scipy import stats

import medreport
from medreport.cli import terminal
from medreport.core import limits
from medreport.simulation.sizing import locate_size
from tests.audit.support import SIZED_BY_SIMULATION
from tests.support import COX, LINEAR, arms, changed, record_in, run, saved, text_of

SIGNAL = 0.2


def searched(target, seed, signal=0.9 * SIGNAL, assumed=SIGNAL):
    """Search among binomial draws from a z test whose signal is not the formula's."""

    def power(n, signal=assumed):
        return stats.norm.cdf(signal * math.sqrt(n) - 1.96)

    random, size = np.random.default_rng(seed), ((1.96 + stats.norm.ppf(target)) / assumed) ** 2
    return locate_size(
        lambda n, trials, _: {"ate": random.binomial(trials, power(n, signal))},
        {"ate": power},
        {"ate": size},
        target,
        range(10, round(10 * size)),
    )


@pytest.mark.slow
def test_a_power_near_one_gets_its_size_with_a_wider_interval():
    exact = ((1.96 + stats.norm.ppf(0.999)) / (0.9 * SIGNAL)) ** 2
    found = [searched(0.999, seed) for seed in range(4)]
    assert all(each.lower <= exact <= each.upper for each in found)
    assert all(1.04 < each.upper / each.lower < 1.1 for each in found)
    assert {each.trials for each in found} == {limits.SIZING_TRIALS}


@pytest.mark.parametrize(
    ("search", "reason"),
    [
        ({"target": 0.999999}, "too_certain"),
        ({"target": 0.8, "signal": 0.02}, "too_large"),
        ({"target": 0.999, "signal": 0.02}, "too_large"),
        ({"target": 0.03, "signal": 0.002, "assumed": 0.002}, "unsettled"),
    ],
)
def test_a_search_that_fails_gives_the_true_reason(search, reason):
    assert searched(seed=1, **search).reason == reason


@pytest.mark.slow
def test_a_power_too_near_certainty_names_the_keys():
    design = changed(SIZED_BY_SIMULATION, design__power=0.999999)
    with pytest.raises(medreport.InputError, match=r"99\.9999% is too near .* design\.power"):
        medreport.calculate(design)


def test_a_scenario_that_cannot_be_simulated_is_shown_with_its_reason(tmp_path):
    scenarios = [{"name": "Faint", "effects": {"nie": -0.02}}, {"name": "Same"}]
    path = saved(changed(SIZED_BY_SIMULATION, scenarios=scenarios), tmp_path)
    reason = "above the limit of 100,000 for a size by simulation"
    assert reason in run("build", path, "--format", "txt").stdout
    assert reason in text_of(tmp_path / "trial.sap.txt")
    assert "Faint*" in text_of(tmp_path / "trial.sap.txt")
    record = record_in(tmp_path)
    faint, same = record["scenarios"]
    assert faint["size_by_simulation"] is None
    assert reason in faint["checks"][-1]["finding"]
    assert same["size_by_simulation"] == record["size_by_simulation"]
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


def test_long_work_is_announced_and_shows_progress_but_keeps_its_numbers(tmp_path, monkeypatch):
    scenarios = [{"name": "Quick", "analysis": {"sizing": "formula"}}, {"name": "Slow"}]
    path = saved(changed(SIZED_BY_SIMULATION, scenarios=scenarios), tmp_path)
    usual = run("check", path)
    assert "Note" not in usual.stderr
    monkeypatch.setattr(limits, "UNANNOUNCED_SIZING_WORK", 1000)
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0)
    long = run("check", path)
    assert long.stdout == usual.stdout
    notice = long.stderr.index("applies to 1 of the scenarios")
    assert notice < long.stderr.index("Scenario 2 of 2. Sizing, N =")
    assert long.stderr.endswith("(50% done)\n")


def test_the_events_are_those_of_the_simulated_size(tmp_path):
    design = changed(
        COX,
        outcome__probability=arms(0.6, 0.05),
        design__estimands=["nde_treated"],
        analysis__sizing="simulation",
    )
    found = medreport.calculate(design)
    analyzed = found.recommendation.analyzed
    events = math.ceil(0.6 * analyzed.control + 0.05 * analyzed.treated)
    assert (
        found.verdict.effects["nde_treated"].events == events != found.results["nde_treated"].events
    )
    assert f"That is {events} events" in run("check", saved(design, tmp_path)).stdout


@pytest.mark.parametrize(
    ("changes", "named", "n"),
    [
        ({"design__planned_n": 150}, "design.planned_n = 150", 120),
        (
            {
                "design__randomization": "cluster",
                "cluster": {"size": 10, "mediator_icc": 0.1, "outcome_icc": 0.05, "planned": 14},
            },
            "cluster.planned = 14",
            112,
        ),
    ],
)
def test_simulate_gives_the_flag_for_the_planned_size(changes, named, n, tmp_path):
    """A fifth of those planned are lost."""
    path = saved(changed(LINEAR, design__attrition=0.2, **changes), tmp_path)
    printed = run("simulate", path, "--trials", 5).stdout
    assert named in printed
    assert f"give --n {n}." in printed
    assert f"give --n {n}." in run("simulate", path, "--trials", 5, "--json").stderr
    assert named not in run("simulate", path, "--trials", 5, "--n", n).stdout
