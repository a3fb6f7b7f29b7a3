"""Rounding error, ties and chance must not fail an honest record."""

import numpy as np
import pytest
from scipy.stats import binom

from medreport.audit.replay import rates_agree
from medreport.core.checks import digest_of
from tests.audit.support import FROZEN, check_in, faults, frozen, made, stored, verified
from tests.support import CONTINUOUS, LINEAR, arms, changed, run_program

EQUAL = FROZEN / "further/equal-prevalence.toml"
SYMMETRIC = changed(CONTINUOUS, mediator__prevalence=arms(0.3, 0.7))


@pytest.mark.slow
def test_a_processor_without_the_newer_instructions(tmp_path):
    path = stored(made(str(EQUAL)), tmp_path)
    features = "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"
    result = run_program("verify", path, NPY_DISABLE_CPU_FEATURES=features)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(("variance", "holds"), [(3.4e-33, True), (None, True), (1e-6, False)])
def test_a_variance_that_is_zero_in_theory(variance, holds):
    record = frozen("equal-prevalence")
    record["comparisons"]["known_ratio"]["nie_treated"]["variance"] = variance
    assert (faults(record) == []) == holds


def test_a_value_of_a_check_that_is_zero_in_theory():
    record = made(str(EQUAL))
    check = check_in(record, "mediator_shift")
    check["values"]["change"] = 5.6e-17
    check["message"] = check["finding"] = check["finding"].replace("by 0", "by 5.6 × 10⁻¹⁷")
    check["digest"] = digest_of(check["message"], check["finding"])
    assert "10⁻¹⁷" in check["message"]
    assert faults(record) == []


def test_either_of_two_tied_choices_stands():
    record, other = made(SYMMETRIC), {"nie_treated": "nie_control", "nie_control": "nie_treated"}
    point, hardest = record["sensitivity"]["at_design"], record["verdict"]["hardest_of_each_kind"]
    values = check_in(record, "small_sample")["values"]
    point["set_by"], hardest[0] = other[point["set_by"]], other[hardest[0]]
    values["arm"] = "control" if values["arm"] == "treated" else "treated"
    assert faults(record) == []


def test_a_choice_that_is_no_tie_does_not():
    record = made(LINEAR)
    row = record["tests"]["joint"]["nie_treated"]
    row["limiting_path"] = max(row["path_power"], key=row["path_power"].get)
    record["verdict"]["hardest"] = "ate"
    assert faults(record) == ["tests.joint.nie_treated.limiting_path", "verdict.hardest"]


def test_only_another_scipy_excuses_the_error_of_its_noncentral_t():
    record = made(LINEAR)
    record["tests"]["joint"]["nie_treated"]["power_at_recommended_n"] += 1e-4
    assert len(faults(record)) == 1
    record["software"]["scipy"] = "0.1"
    result = verified(record)
    assert (result.verdict, len(result.allowances)) == ("recalculates", 1)
    record["results"]["nie_treated"]["n"] += 1
    assert faults(record) == ["results.nie_treated.n"]


def test_that_error_reaches_a_secondary_aim_and_the_chance_of_a_false_finding():
    record = made(LINEAR | {"mechanism": {}})
    smallest = record["mechanism"]["detectable"][-1]
    smallest["strength"] *= 1.0001
    smallest["nie"] *= 1.0001
    next(cell for cell in record["mechanism"]["grid"] if cell["power"])["randomized_total"] += 1
    record["robustness"]["confounding"][0]["false_positive"] += 3e-5
    assert len(faults(record)) == 4
    record["software"]["scipy"] = "0.1"
    assert faults(record) == []
    record["robustness"]["confounding"][0]["false_positive"] += 1e-3
    assert faults(record) == ["robustness.confounding[0].false_positive"]


def test_that_error_reaches_the_t_test_of_the_total_effect():
    record = made(changed(LINEAR, analysis__test="wald", analysis__total_test="t"))
    record["verdict"]["effects"]["ate"]["power"] -= 1e-4
    assert faults(record) == ["verdict.effects.ate.power"]
    record["software"]["scipy"] = "0.1"
    assert faults(record) == []


@pytest.mark.slow
def test_that_error_reaches_every_test_of_a_cluster_trial():
    cluster = {"size": 12, "mediator_icc": 0.05, "outcome_icc": 0.03, "planned": 20}
    by_wald = changed(LINEAR, analysis__test="wald")
    record = made(changed(by_wald, design__randomization="cluster", cluster=cluster))
    alone = made(by_wald)
    for each in (record, alone):
        each["verdict"]["effects"]["ate"]["power"] -= 1e-4
        each["software"]["scipy"] = "0.1"
    record["planned"]["cluster_size"]["ceiling"] -= 1e-4
    assert (faults(record), faults(alone)) == ([], ["verdict.effects.ate.power"])
    record["verdict"]["effects"]["ate"]["power"] -= 1e-3
    assert faults(record) == ["verdict.effects.ate.power"]


@pytest.mark.parametrize(("trials", "rate"), [(20, 0.5), (120, 0.8), (120, 0.05), (120, 0.2)])
def test_two_honest_runs_hardly_ever_disagree(trials, rate):
    rates, chances = np.arange(trials + 1) / trials, binom.pmf(range(trials + 1), trials, rate)
    disagree = np.array([[not rates_agree(a, b, trials) for a in rates] for b in rates])
    assert 0 < chances @ disagree @ chances < 1e-8
