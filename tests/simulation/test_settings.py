"""A simulation runs the design's own trial: its arms, its attrition and each test's level."""

import math

import pytest

import medreport
from tests.support import LINEAR, arms, changed, record_in, run, run_json, saved

# The small arm has the large SD, so a trial with its arms exchanged has far more power.
LOPSIDED = changed(
    LINEAR,
    design__allocation=arms(3, 1),
    design__estimands=["ate"],
    outcome={"sd": arms(10, 25)},
    effects={"nie": -1.8, "ate": -11},
)
# (1.960 + 0.842)² (10²/0.75 + 25²/0.25) / 11², by hand.
WALD_N = 171


def test_power_is_simulated_with_each_arm_at_its_own_size(tmp_path):
    found = run_json("simulate", saved(LOPSIDED, tmp_path), "--n", WALD_N, "--trials", 600)
    error = math.sqrt(0.8 * 0.2 / 600)
    assert found["power"]["regression"]["ate"]["rate"] == pytest.approx(0.8, abs=4 * error)


def test_so_is_the_search_for_n(tmp_path):
    """With the arms exchanged, the same formula gives 80."""
    found = run_json("simulate", saved(LOPSIDED, tmp_path), "--find-n", "--trials", 400)
    assert found["simulated_n"]["regression"]["ate"]["n"] == pytest.approx(WALD_N, rel=0.2)


def test_the_terminal_names_the_nearest_split(tmp_path):
    """A quarter of 103 is 25.75."""
    output = run("simulate", saved(LOPSIDED, tmp_path), "--n", 103, "--trials", 5).stdout
    assert "77 control, 26 treated" in " ".join(output.split())


def test_a_planned_size_is_simulated_after_attrition(tmp_path):
    """200 less 20% is 160, at 3 to 1."""
    design = changed(LOPSIDED, design__planned_n=200, design__attrition=0.2, simulation__trials=5)
    medreport.build(saved(design, tmp_path), formats="txt", documents="grant")
    assert record_in(tmp_path)["simulation"]["analyzed"] == arms(120, 40) | {"total": 160}


def test_bonferroni_lowers_the_level_of_the_listed_tests_only(tmp_path):
    """Two listed tests share 0.2, and the others keep it."""
    design = changed(
        LINEAR,
        design__alpha=0.2,
        design__multiplicity="bonferroni",
        design__estimands=["nie_treated", "nde_control"],
    )
    found = run_json("simulate", saved(design, tmp_path), "--n", 240, "--trials", 2000)
    for name, level in [("nde_control", 0.1), ("nde_treated", 0.2)]:
        rate = found["type_i_error"]["no_direct_effect"]["regression"][name]["rate"]
        assert rate == pytest.approx(level, abs=4 * math.sqrt(level * (1 - level) / 2000))
