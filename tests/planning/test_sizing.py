"""From N to people, a fixed size, and the allocation. Expected values are worked out here."""

import dataclasses
import math
import pickle

import pytest
from scipy.stats import norm

import medreport
from medreport.planning.solving import solved
from tests.support import BINARY, CONTINUOUS, LINEAR, MODELS, NATURAL, arms, changed

Z = norm.ppf(0.975) + norm.ppf(0.8)


def calculate(design, **changes):
    return medreport.calculate(changed(design, **changes))


@pytest.mark.parametrize(
    ("allocation", "attrition", "n", "analyzed", "randomized"),
    [
        (arms(1, 1), 0.3, 42, (21, 21), (30, 30)),
        (arms(1, 2), 0, 99, (33, 66), (33, 66)),
        (arms(0.1, 0.2), 0.1, 27, (9, 18), (10, 20)),
        (arms(1 / 3, 2 / 3), 1 / 3, 30, (10, 20), (15, 30)),
        (arms(1, 2), 0.15, 100, (34, 67), (40, 79)),
    ],
)
def test_rounding_is_exact(allocation, attrition, n, analyzed, randomized):
    design = changed(CONTINUOUS, design__allocation=allocation, design__attrition=attrition)
    plan = solved(medreport.load(design).tables).plan.scheme
    assert dataclasses.astuple(plan.analyzed(n)) == (*analyzed, sum(analyzed))
    assert dataclasses.astuple(plan.randomized(n)) == (*randomized, sum(randomized))


def test_the_total_effects_size_and_power_are_the_textbook_ones():
    calculation = calculate(CONTINUOUS, design__allocation=arms(1, 2), outcome__sd=arms(12, 15))
    ate, sizes = calculation.results["ate"], calculation.recommendation.analyzed
    assert ate.n == math.ceil(Z**2 * (144 * 3 + 225 * 1.5) / 16)
    error = math.sqrt(144 / sizes.control + 225 / sizes.treated)
    assert ate.power_at_recommended_n == pytest.approx(norm.cdf(4 / error - norm.ppf(0.975)))


def test_power_at_the_ate_size_uses_its_arm_sizes():
    results = calculate(CONTINUOUS, design__allocation=arms(2, 3)).results
    indirect, treated = results["nie_treated"], results["ate"].analyzed.treated
    error = math.sqrt(indirect.variance * 0.6 / treated)  # δ(1) uses the treated arm alone.
    assert indirect.power_at_ate_n == pytest.approx(norm.cdf(1.2 / error - norm.ppf(0.975)))


@pytest.mark.parametrize(
    "effects",
    [
        {"proportion_mediated": 0.3, "ate": -4},
        {"mediator_effect": -6, "ate": -4},
        {"nie": -1.2, "nde": -2.8},
        {"proportion_mediated": "30%", "nde": {"control": -2.8}},
        {"nie": -1.2, "nde": {"treated": -2.8}, "ate": -4},
    ],
)
def test_every_way_to_state_the_effects_gives_one_answer(effects):
    results = calculate(CONTINUOUS, effects=effects).results
    assert [r.effect for r in results.values()] == pytest.approx([-1.2, -1.2, -2.8, -2.8, -4])
    assert [r.n for r in results.values()] == [r.n for r in calculate(CONTINUOUS).results.values()]


def test_a_direct_effect_pairs_with_the_other_arms_indirect_effect():
    results = calculate(CONTINUOUS, effects={"nie": arms(-1, -2), "nde": {"control": -3}}).results
    assert (results["ate"].effect, results["nde_treated"].effect) == (-5, -4)


def test_without_a_total_effect_only_indirect_effects_are_sized():
    calculation = calculate(CONTINUOUS, effects__ate=None)
    assert calculation.estimands == ("nie_treated", "nie_control")
    assert (calculation.results["ate"].n, calculation.results["nde_control"].effect) == (None, None)
    assert calculation.results["nie_treated"].power_at_ate_n is None


def test_rounding_residue_is_not_a_direct_effect():
    calculation = calculate(CONTINUOUS, effects={"nie": 0.1 + 0.2, "ate": 0.3})
    assert (calculation.results["nde_control"].effect, len(calculation.estimands)) == (0, 2)


def test_bonferroni_applies_to_the_listed_estimands_only():
    calculation = calculate(
        BINARY, design__estimands=["nie_treated", "ate"], design__multiplicity="bonferroni"
    )
    assert [r.alpha for r in calculation.results.values()] == [0.025, 0.05, 0.05, 0.05, 0.025]
    at_half = calculate(BINARY, design__alpha=0.025).results["nie_treated"]
    assert calculation.recommendation.estimand == "nie_treated"
    assert calculation.recommendation.analyzed == at_half.analyzed


def test_each_input_has_its_origin_and_source():
    inputs = calculate(CONTINUOUS, sources={"effects": {"nie": "Why."}}).to_dict()["inputs"]
    assert inputs["effects.nie"] == {
        "value": arms(-1.2, -1.2),
        "origin": "supplied",
        "source": "Why.",
    }
    assert inputs["design.attrition"] == {"value": 0, "origin": "default", "source": None}
    assert inputs["effects.nde"]["origin"] == "derived"


def test_a_calculation_is_frozen_and_can_be_pickled():
    calculation = calculate(CONTINUOUS)
    with pytest.raises(dataclasses.FrozenInstanceError):
        calculation.results["ate"].n = 1
    with pytest.raises(TypeError):
        calculation.results["ate"] = None
    assert pickle.loads(pickle.dumps(calculation)) == calculation


def test_planned_power_uses_the_size_after_attrition():
    calculation = calculate(CONTINUOUS, design__planned_n=501, design__attrition=0.15)
    expected = norm.cdf(4 * math.sqrt(501 * 0.85 / 900) - norm.ppf(0.975))
    assert calculation.results["ate"].power_at_planned_n == pytest.approx(expected)
    assert set(calculation.planned.underpowered) == {*NATURAL, "ate"}


def with_target(design, estimand, effect):
    """The design with this effect, moved as docs/methods.md describes."""
    indirect = design["effects"]["nie"]
    if estimand.startswith("nie"):
        both = design.get("analysis", {}).get("method") == "baron-kenny"
        return changed(
            design,
            effects__nie=effect if both else arms(indirect, indirect) | {estimand[4:]: effect},
        )
    total = effect + (indirect if estimand != "ate" else 0)
    if "probability" in design["outcome"]:
        return changed(design, outcome__probability__treated=0.3 + total)
    return changed(design, effects__ate=total)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        *MODELS.values(),
        changed(BINARY, analysis__variance="two-step"),
        changed(LINEAR, analysis__method="baron-kenny"),
    ],
)
def test_the_detectable_effect_has_the_power_and_no_smaller_one_does(design):
    design = changed(design, design__planned_n=900, design__attrition=0.1)
    for estimand, result in medreport.calculate(design).results.items():
        *smaller, reached = (
            medreport.calculate(with_target(design, estimand, share * result.detectable_effect))
            .results[estimand]
            .power_at_planned_n
            for share in (0.5, 0.999, 1)
        )
        assert reached == pytest.approx(0.8, abs=1e-8)
        assert max(smaller) < 0.8
        assert result.detectable_effect * result.effect > 0


def test_no_detectable_effect_when_the_first_path_is_too_weak():
    # δ/√V is below Δ√(π(1 − π)) = 0.25 for any γ, and 100 participants need 0.28.
    result = calculate(LINEAR, design__planned_n=100).results["nie_treated"]
    assert (result.detectable_effect, result.detectable_effect_reason) == (
        None,
        "no_attainable_effect",
    )


def test_the_best_allocation_for_the_total_effect_is_neymans():
    best = (
        calculate(CONTINUOUS, outcome__sd=arms(10, 30)).allocation["known_ratio"].estimands["ate"]
    )
    assert (best.treated_share, best.n) == (0.75, math.ceil(Z**2 * 40**2 / 16))
    assert best.saving == math.ceil(Z**2 * 2000 / 16) - best.n


@pytest.mark.slow
@pytest.mark.parametrize("design", [changed(BINARY, analysis__variance="two-step"), LINEAR])
def test_no_other_allocation_needs_fewer(design):
    def needed(percent):
        results = calculate(design, design__allocation=arms(100 - percent, percent)).results
        return max(results[name].n for name in NATURAL)

    calculation = calculate(design)
    best = calculation.allocation[calculation.method].recommendation
    assert best.n == needed(round(100 * best.treated_share)) == min(map(needed, range(10, 91)))


def test_with_known_ratios_an_indirect_effects_optimum_is_at_the_bound():
    best = calculate(CONTINUOUS).allocation["known_ratio"].estimands["nie_treated"]
    assert (best.treated_share, best.at_limit) == (0.9, True)
