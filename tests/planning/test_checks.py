import re

import pytest

import medreport
from tests.support import BINARY, CONTINUOUS, LINEAR, PAPER_BASELINE, PILOT, arms, changed

FAR_APART = {"prevalence": arms(0.01, 0.95), "r_squared": 0.9}


def checks(design, status):
    try:
        found = medreport.calculate(design).checks
    except medreport.IncoherentDesignError as error:
        found = error.checks
    return {check.id: check for check in found if check.status == status}


@pytest.mark.parametrize(
    ("design", "failures"),
    [
        (changed(CONTINUOUS, effects__nie=-9), {"residual_variance"}),
        (changed(CONTINUOUS, mediator__prevalence=0.4), {"mediator_shift"}),
        (changed(LINEAR, mediator__shift=0), {"mediator_shift"}),
        (changed(BINARY, effects__nie=0.2), {"indirect_effect_bound", "binary_calibration"}),
        (
            changed(BINARY, outcome__probability=arms(0.03, 0.05), effects__nie=0.06),
            {"cross_arm_probability", "binary_calibration"},
        ),
        (changed(BINARY, outcome__score_correlation=0.85), {"binary_calibration"}),
        (changed(CONTINUOUS, effects__nde=-2), {"effect_decomposition"}),
        (changed(BINARY, effects__ate=0.1), {"effect_decomposition"}),
        (changed(CONTINUOUS, effects={"nie": arms(-1, -2), "nde": -3}), {"effect_decomposition"}),
        (changed(CONTINUOUS, outcome__variance=200), {"sd_and_variance"}),
        (changed(CONTINUOUS, effects__ate=None, design__estimands=["nde_control"]), {"targets"}),
        (changed(CONTINUOUS, effects__nie=0, design__estimands=["nie_treated"]), {"targets"}),
        (changed(CONTINUOUS, effects__nie=1e-9), {"targets"}),
        (changed(CONTINUOUS, effects={"nie": 0}), {"targets"}),
        (changed(CONTINUOUS, mediator=FAR_APART), {"overlap"}),
        (changed(LINEAR, outcome__residual_sd=17.9), {"residual_variance"}),
        (
            changed(LINEAR, analysis__method="baron-kenny", effects__nie=arms(-1, -2)),
            {"common_indirect_effect"},
        ),
        (
            changed(CONTINUOUS, mediator=FAR_APART, effects__nie=-400, effects__nde=1),
            {"overlap", "residual_variance", "effect_decomposition"},
        ),
    ],
)
def test_failures(design, failures):
    found = checks(design, "fail")
    assert set(found) == failures
    assert all(len(check.message) > len(check.finding) for check in found.values())


def test_values_that_say_one_thing_twice_may_agree():
    assert not checks(changed(CONTINUOUS, outcome__variance=225, effects__nde=-2.8), "fail")
    assert not checks(changed(BINARY, effects__ate=0.12), "fail")


@pytest.mark.parametrize(
    ("design", "key", "fine"),
    [
        (changed(CONTINUOUS, effects__nie=arms(-1, -9)), "effects.nie", -1),
        (
            changed(CONTINUOUS, effects={"proportion_mediated": arms(0.3, 2), "ate": -4}),
            "effects.proportion_mediated",
            0.3,
        ),
        (
            changed(CONTINUOUS, outcome__score_correlation=arms(0, 0.999)),
            "outcome.score_correlation",
            0,
        ),
        (changed(BINARY, effects__nie=arms(0.03, 0.19)), "effects.nie", 0.03),
        (
            changed(BINARY, outcome__score_correlation=arms(0.2, 0.9)),
            "outcome.score_correlation",
            0.2,
        ),
        (changed(LINEAR, effects__nie=arms(-1, -7)), "effects.nie", -1),
    ],
)
def test_the_stated_range_is_the_attainable_one(design, key, fine):
    message = " ".join(check.message for check in checks(design, "fail").values())
    ends = re.search(rf"{key} can run from (\S+) to (-?[\d.]*\d)", message).groups()
    for end in map(float, ends):
        at_end, beyond = (
            changed(design, **{key.replace(".", "__"): arms(fine, x)}) for x in (end, end * 1.012)
        )
        assert not checks(at_end, "fail")
        assert abs(end * 1.012) > 1 > abs(end) or checks(beyond, "fail")


def test_the_range_of_r_squared_that_keeps_overlap():
    design = changed(CONTINUOUS, mediator=FAR_APART)
    largest = float(
        re.search(r"from 0 to ([\d.]*\d)", checks(design, "fail")["overlap"].message)[1]
    )
    assert not checks(changed(design, mediator__r_squared=largest), "fail")
    assert "overlap" in checks(changed(design, mediator__r_squared=largest + 0.002), "fail")


QUIET = changed(CONTINUOUS, design__estimands=["ate"])


@pytest.mark.parametrize(
    ("changes", "warnings"),
    [
        ({}, set()),
        ({"mediator__prevalence": arms(0.2, 0.7)}, {"weight_variability", "small_sample"}),
        ({"mediator__prevalence": arms(0.03, 0.06), "effects__nie": -0.1}, {"expected_counts"}),
        ({"effects__nie": 1.2}, {"opposite_signs"}),
        ({"design__sides": 1}, {"one_sided_alpha"}),
        ({"design__sides": 1, "design__alpha": 0.025}, set()),
        ({"design__estimands": ["nde_control"]}, {"ate_underpowers"}),
        (
            {"design__estimands": ["nie_treated"], "effects__ate": None},
            {"two_step", "planned_test"},
        ),
        (
            {
                "design__estimands": ["nie_treated"],
                "effects__ate": None,
                "analysis__variance": "two-step",
            },
            {"planned_test"},  # The two-step formula asks for too many.
        ),
        ({"design__planned_n": 441}, {"planned_n"}),
        ({"design__planned_n": 442}, set()),
        ({"mediator__r_squared": 0}, {"ignored_input"}),
        ({"sources": {"mediator.shift": "Unused."}}, {"ignored_input"}),
        ({"pilot": PILOT}, {"pilot_targets"}),
    ],
)
def test_warnings(changes, warnings):
    assert set(checks(changed(QUIET, **changes), "warn")) == warnings


def test_the_two_step_warning_gives_both_sizes():
    # 557 against 437 in the independent values, each rounded up to two equal arms.
    warning = checks(changed(PAPER_BASELINE, design__estimands=["nie_treated"]), "warn")["two_step"]
    assert "needs 558 participants randomized, not 438" in warning.message


@pytest.mark.parametrize(
    ("nie", "planned", "status"),
    [(0.03, 570, "warn"), (0.03, 580, "pass"), (-0.03, 840, "warn"), (-0.03, 852, "pass")],
)
def test_a_sparse_cell_of_mediator_by_outcome(nie, planned, status):
    """By hand. A third are controls, of whom 35% have the mediator and 30% the outcome.

    If those were unrelated, 20 would have both at N = 571.4. With no score the mediator changes
    the risk by nie/0.2, and where it lowers it, 20 have both only at N = 846.6.
    """
    design = changed(BINARY, design__allocation=arms(1, 2), design__planned_n=planned)
    design = changed(design, mediator__r_squared=0, outcome__score_correlation=0, effects__nie=nie)
    check = checks(design, status)["sparse_cells"]
    assert "both the mediator and the outcome" in check.message
    assert (check.values["arm"], check.values["expected"]) == (
        "control",
        pytest.approx(planned / 3 * 0.35 * (0.3 + 0.65 * nie / 0.2)),
    )


@pytest.mark.parametrize(("planned", "status"), [(117, "warn"), (120, "pass")])
def test_a_small_arm_for_a_continuous_mediator(planned, status):
    design = changed(LINEAR, design__allocation=arms(2, 1), design__planned_n=planned)
    assert checks(design, status)["small_sample"].values["arm"] == "treated"


@pytest.mark.parametrize(("planned", "status"), [(135, "warn"), (150, "pass")])
def test_a_small_arm_with_even_weights(planned, status):
    """With no score d = 0.35²/0.55 + 0.65²/0.45 = 1.16, so 46 treated are worth 40."""
    design = changed(
        CONTINUOUS,
        design__allocation=arms(2, 1),
        design__planned_n=planned,
        mediator={"prevalence": arms(0.35, 0.55), "r_squared": 0},
        outcome__score_correlation=None,
    )
    assert checks(design, status)["small_sample"].values["arm"] == "treated"
