"""A named test drives every figure; a design that names none keeps its own, and is told."""

from fractions import Fraction

import pytest

import medreport
from medreport.audit.record import make_record
from tests.support import BINARY, CONTINUOUS, LINEAR, MODELS, arms, changed, run, saved

TESTS = ["joint", "wald"]
INDIRECT = changed(CONTINUOUS, design__estimands=["nie_treated"])
# Fritz and MacKinnon's a = b = 0.14: their joint test needs 530, and Sobel's formula gives 802.
SMALL_PATHS = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "estimands": ["nie_treated"]},
    "mediator": {"type": "continuous", "shift": 0.28, "residual_sd": 1},
    "outcome": {"variance": 1.0196, "residual_sd": 1},
    "effects": {"mediator_effect": 0.14},
    "analysis": {"method": "baron-kenny"},
}


def calculate(design, **changes):
    return medreport.calculate(changed(design, **changes))


def shown(calculation):
    return {c.id: c.message for c in calculation.checks if c.id in calculation.verdict.warnings}


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("model", MODELS)
def test_the_detectable_effect_has_exactly_the_power(model, test):
    design = changed(MODELS[model], analysis__test=test, design__planned_n=900)
    found = medreport.calculate(design)
    effect, other = found.results["nie_treated"].detectable_effect, design["effects"]["nie"]
    again = calculate(design, effects__nie=arms(other, effect))
    assert again.results["nie_treated"].power_at_planned_n == pytest.approx(0.8, abs=1e-7)
    assert found.verdict.effects["nie_treated"].detectable_effect == effect


def test_no_effect_is_detectable_when_the_shift_itself_is_not():
    result = calculate(LINEAR, analysis__test="joint", design__planned_n=100).results["nie_treated"]
    assert (result.detectable_effect, result.detectable_effect_reason) == (
        None,
        "weak_mediator_shift",
    )


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("design", [CONTINUOUS, LINEAR], ids=["binary", "continuous"])
def test_the_best_allocation_is_the_best_of_all_tried_one_by_one(design, test):
    design = changed(design, analysis__test=test, design__estimands=["nie_control", "nde_control"])
    found = medreport.calculate(design).allocation["planned"]
    tried = {
        percent: calculate(design, design__allocation=arms(100 - percent, percent)).results
        for percent in range(10, 91, 2)
    }
    for optimum, names in [
        (found.estimands["nie_treated"], ["nie_treated"]),
        (found.recommendation, ["nie_control", "nde_control"]),
    ]:
        percent = round(100 * optimum.treated_share)
        there = calculate(design, design__allocation=arms(100 - percent, percent)).results
        assert optimum.n == max(there[name].n for name in names)
        assert optimum.n <= min(max(results[e].n for e in names) for results in tried.values())


@pytest.mark.parametrize("test", TESTS)
def test_sweeps_and_scenarios_use_it(test):
    design = changed(INDIRECT, analysis__test=test)
    scenario = {"name": "Wider", "outcome": {"sd": 18}}
    record = make_record(medreport.load(changed(design, scenarios=[scenario])))
    expected = calculate(design, outcome__sd=18).results["nie_treated"].n
    sweep = next(s for s in record["sensitivity"]["sweeps"] if s["input"] == "outcome.sd")
    assert sweep["high"]["n"]["nie_treated"] == expected
    assert sweep["high"]["planned"]["n"]["nie_treated"] == expected
    assert record["scenarios"][0]["results"]["nie_treated"]["n"] == expected
    assert expected != calculate(INDIRECT, outcome__sd=18).results["nie_treated"].n


def test_a_formula_that_asks_for_too_many_gets_one_warning_with_the_line_to_add():
    found = medreport.calculate(SMALL_PATHS)
    assert (found.recommendation.analyzed.total, found.test) == (802, None)
    ((name, message),) = shown(found).items()
    assert name == "planned_test"
    assert "more than are needed: with its 802" in message
    assert 'would need 530. Add test = "joint" under [analysis]' in message
    named = calculate(SMALL_PATHS, analysis__test="joint")
    assert (shown(named), named.paper.relation) == ({}, "more")


def test_so_does_one_that_asks_for_too_few(tmp_path):
    design = changed(INDIRECT, mediator__prevalence=arms(0.35, 0.45))
    found, joint = medreport.calculate(design), calculate(design, analysis__test="joint")
    assert list(shown(found)) == ["planned_test"]
    assert "too few" in shown(found)["planned_test"]
    assert f"need {joint.recommendation.randomized.total:,}." in shown(found)["planned_test"]
    assert (found.verdict.underpowered, joint.paper.relation) == (("nie_treated",), "fewer")
    assert "two_step" not in run("check", saved(design, tmp_path)).stdout


def test_a_formula_within_two_points_gets_none():
    found = calculate(CONTINUOUS, design__estimands=["nde_control"])
    assert abs(found.tests["wald"]["nde_control"].power_at_recommended_n - 0.8) < 0.02
    assert shown(found) == {}


def test_a_variance_beside_a_test_is_ignored_and_says_so():
    both = calculate(BINARY, analysis={"test": "joint", "variance": "known-ratio"})
    assert both.results == calculate(BINARY, analysis__test="joint").results
    assert "analysis.variance is ignored" in shown(both)["ignored_input"]


@pytest.mark.slow
@pytest.mark.parametrize(("planned", "short"), [(500, True), (510, False)])
def test_the_terminal_and_the_document_give_one_verdict(planned, short, tmp_path):
    design = {
        "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "planned_n": planned},
        "mediator": {"prevalence": arms(0.35, 0.55), "r_squared": 0},
        "outcome": {"sd": 15},
        "effects": {"nie": -1.2},
    }
    opening = run("build", saved(design, tmp_path), "--format", "txt").stdout.splitlines()[0]
    assert ("too few" in opening, "enough" in opening) == (short, not short)
    statement = (tmp_path / "trial.sap.txt").read_text("utf-8")[:2500]
    assert ("is below the 80% target" in statement) == short


def test_a_small_direct_effect_that_sets_the_size_is_pointed_out():
    message = shown(calculate(LINEAR, effects__ate=-2.4, analysis__test="joint"))[
        "direct_sets_size"
    ]
    assert 'design.estimands = ["nie_treated", "nie_control"]' in message
    assert "direct_sets_size" not in shown(calculate(LINEAR, analysis__test="joint"))


def test_other_programs_names_for_the_estimands():
    found = calculate(LINEAR, design__estimands=["TNIE", "pnde", "total", "pnie", "tnde"])
    assert found.estimands == ("nie_treated", "nde_control", "ate", "nie_control", "nde_treated")
    with pytest.raises(medreport.InputError, match="listed twice"):
        calculate(LINEAR, design__estimands=["tnie", "nie_treated"])


def test_attrition_by_arm_keeps_the_ratio_of_those_randomized():
    found = calculate(
        CONTINUOUS,
        design__allocation=arms(1, 2),
        design__attrition=arms(0.3, 0.1),
        design__estimands=["ate"],
        design__planned_n=600,
    )
    # Of every 3 randomized, 0.7 controls and 1.8 treated remain: π_1 = 0.72.
    # (z_α + z_β)² · 15² · (1/0.28 + 1/0.72) / 4² = 547.5.
    assert found.results["ate"].n == 548
    needed = found.recommendation
    assert (needed.analyzed.control, needed.analyzed.treated) == (154, 395)
    assert (needed.randomized.control, needed.randomized.treated) == (220, 439)
    assert Fraction(found.planned.analyzed) == 500
    assert (found.planned.randomized.control, found.planned.randomized.treated) == (200, 400)
    # Neyman's allocation of those randomized is in proportion to 1/√retention.
    assert found.allocation["planned"].recommendation.treated_share == 0.47


def test_the_chance_that_all_succeed_counts_one_test_once():
    estimands = ["nie_treated", "nie_control", "nde_control"]
    found = calculate(LINEAR, analysis__method="baron-kenny", design__estimands=estimands).verdict
    powers = [found.effects[name].power for name in ("nie_treated", "nde_control")]
    assert found.distinct == ("nie_treated", "nde_control", "ate")
    assert found.all_succeed == pytest.approx((sum(powers) - 1, min(powers)))
