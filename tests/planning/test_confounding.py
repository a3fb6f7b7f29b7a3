"""The chances of a false finding and of a surviving one, under an unmeasured confounder."""

import math

import numpy as np
import pytest
from scipy import stats

import medreport
from medreport.planning.calculation import calculation_of, solved_design
from medreport.planning.confounding import confounding_of
from tests.models.support import mixed, with_entry
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LOGISTIC, arms, changed, record_of

PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8, "allocation": arms(3, 2)}
ONE_SLOPE = {
    "design": PLAN | {"planned_n": 600, "estimands": ["nie_treated"]},
    "mediator": {"type": "continuous", "shift": -1.4, "residual_sd": 5},
    "outcome": {"sd": 12},
    "effects": {"partial_correlation": 0.24, "ate": -3},
    "analysis": {"method": "baron-kenny", "test": "joint"},
}


def confounding(design):
    solved = solved_design(medreport.load(design))
    return confounding_of(solved, calculation_of(solved, {}))


def t_power(mean, freedom):
    return stats.nct.sf(stats.t.isf(0.025, freedom), freedom, mean)


def joint_power(shift, slope, n):
    """`slope` is in residual SDs of both variables."""
    first = t_power(shift * math.sqrt(0.24 * n), n - 2)
    return first * t_power(slope * math.sqrt(n - 3), n - 3)


def simulated_findings(slope, rho, subtracted, trials=4000):
    """Give the two errors the correlation rho, and run both t tests by least squares."""
    random, arm = np.random.default_rng(7), np.repeat([0.0, 1.0], [360, 240])
    noise, rest = random.standard_normal((2, trials, 600))
    mediator = 0.28 * arm + noise
    outcome = slope * mediator + rho * noise + math.sqrt(1 - rho**2) * rest
    m, y = (
        values - np.repeat([values[:, arm == a].mean(1) for a in (0, 1)], [360, 240], 0).T
        for values in (mediator, outcome)
    )
    squares = (m * m).sum(1)
    shift = mediator[:, 360:].mean(1) - mediator[:, :360].mean(1)
    fitted = (m * y).sum(1) / squares
    error = np.sqrt(((y - fitted[:, None] * m) ** 2).sum(1) / 597 / squares)
    first = shift / np.sqrt(squares / 598 / (600 * 0.24))
    return np.mean((first > 1.964) & ((fitted - subtracted) / error > 1.964))


def test_both_chances_are_those_of_simulated_trials_with_a_real_confounder():
    row = confounding(ONE_SLOPE).rows[1]
    apparent = 0.24 / math.sqrt(1 - 0.24**2) * math.sqrt(1 - 0.1**2)
    assert row.strength == 0.1
    assert row.false_positive == pytest.approx(simulated_findings(0, 0.1, 0), abs=0.02)
    assert row.power == pytest.approx(simulated_findings(apparent - 0.1, 0.1, 0.1), abs=0.02)


def test_the_share_that_survives_is_that_of_medsens():
    """R's mediation 4.5.1 on JOBS II gave these slopes, and these effects at 0, -0.1 and -0.2."""
    slope, sd_ratio, tipping_point = -0.239954953, 0.84399849, 0.273469705
    effects = np.array([-0.015744645, -0.0101788498, -0.00444046196])
    found = confounding(
        changed(
            ONE_SLOPE,
            mediator={"type": "continuous", "shift": 0.3, "residual_sd": 1},
            outcome={"sd": 1.1, "residual_sd": sd_ratio},
            effects={"mediator_effect": slope},
            analysis__confounding=[0.2, 0.1],
        )
    )
    assert found.effect.strength == pytest.approx(tipping_point, rel=1e-6)
    for row, left in zip(found.rows, effects[1:] / effects[0], strict=True):
        kept, n = left * abs(slope) / sd_ratio, row.randomized_total
        assert row.power == pytest.approx(joint_power(0.3, kept, 600), rel=1e-5)
        assert joint_power(0.3, kept, n - 3) < 0.8 <= joint_power(0.3, kept, n)


@pytest.mark.parametrize(
    ("design", "key", "usual", "own", "stated"),
    [
        (LOGISTIC, "mediator_odds_ratio", [1.05, 1.1, 1.25], 0.94**-8, 1.1 ** (-1 / 8)),
        (COX, "mediator_hazard_ratio", [1.05, 1.1, 1.25], 1.03**12, 1.1 ** (1 / 12)),
        (COX_BINARY, "mediator_hazard_ratio", [1.1, 1.25, 1.5], 2, 1 / 1.25),
        (CONTINUOUS, "mediator_effect", [0.1, 0.2, 0.4], 1.2 / 0.2 / 15, -0.2 * 15),
    ],
)
def test_a_false_finding_has_the_power_of_a_design_with_that_effect(
    design, key, usual, own, stated
):
    design = changed(design, design__planned_n=1500, design__estimands=["nie_treated"])
    found = confounding(design)
    alone = medreport.calculate(
        changed(changed(design, effects__nie=None), **{f"effects__{key}": stated})
    )
    assert [row.strength for row in found.rows] == usual
    assert found.effect.strength == pytest.approx(own)
    assert found.rows[1].false_positive == pytest.approx(alone.verdict.effects["nie_treated"].power)


def test_a_ratio_is_discounted_on_the_log_scale():
    design = changed(COX_BINARY, design__planned_n=1500)
    working, row = medreport.calculate(design).working, confounding(design).rows[1]
    second = math.log(2 / 1.25) * math.sqrt(1500 / working["mediator_coefficient_variance"])
    means = np.array([working["shift_signal"] * math.sqrt(1500), second])
    assert row.power == pytest.approx(stats.norm.cdf(means - stats.norm.isf(0.025)).prod())


@pytest.mark.parametrize("test", ["joint", "wald"])
@pytest.mark.parametrize("design", [CONTINUOUS, BINARY, ONE_SLOPE, LOGISTIC])
def test_without_a_confounder_the_figures_are_the_designs_own(design, test):
    design = changed(design, analysis__test=test, design__attrition=arms(0.1, 0.25))
    found = confounding(design)
    own = medreport.calculate(design).verdict.effects[found.effect.estimand]
    assert found.effect.power == pytest.approx(own.power)
    assert found.effect.randomized_total == own.randomized.total
    powers = [own.power, *(row.power for row in found.rows)]
    assert powers == sorted(set(powers), reverse=True)


def test_no_size_survives_a_confounder_as_strong_as_the_mediator():
    rows = confounding(changed(ONE_SLOPE, analysis__confounding=[0.23, 0.24, 0.3])).rows
    assert [row.randomized_total is None for row in rows] == [False, True, True]
    assert rows[2].power < rows[1].power < 0.025


def test_among_several_the_hardest_mediator_is_confounded():
    shared = {"residual_sd": 4, "shift": 2}
    design = {
        "design": PLAN | {"mediator_correlation": 0.3},
        "mediators": [
            {"id": "a", "mediator_odds_ratio": 0.85} | shared,
            {"id": "b", "mediator_odds_ratio": 0.93} | shared,
        ],
        "outcome": LOGISTIC["outcome"],
    }
    effect = confounding(design).effect
    assert (effect.estimand, effect.strength) == ("nie_via_b", pytest.approx(0.93**-4))


def test_a_secondary_aim_confounds_the_smallest_effect_that_it_detects():
    design = changed(ONE_SLOPE, mechanism={}, effects__partial_correlation=None)
    record = record_of(design)
    (smallest,) = (row for row in record.mechanism.detectable if row.expected)
    effect = record.robustness.confounded
    assert (effect.shift, effect.strength) == pytest.approx((0.28, smallest.strength))
    assert effect.power == pytest.approx(0.8)
    assert [row.strength for row in record.robustness.confounding] == [0.05, 0.1, 0.2]


def test_a_design_without_an_indirect_effect_has_nothing_to_confound():
    assert confounding(changed(CONTINUOUS, effects__nie=0, design__estimands=["ate"])) is None


def test_a_mediator_that_only_seems_to_act_through_anothers_error_is_passed_over():
    design = with_entry(mixed("count"), 1, reliability=0.7)
    design = with_entry(design, 0, mediator_rate_ratio=1)
    assert medreport.calculate(design).results["nie_via_walks"].effect
    design = changed(design, design__estimands=["nie_via_diet"])
    assert confounding(design).effect.strength == pytest.approx(1.55)
    assert confounding(changed(design, design__estimands=["ate"])).effect.estimand == "nie_via_mood"


def test_a_binary_mediator_among_several_has_its_own_scale():
    found = confounding(changed(mixed("linear"), design__estimands=["nie_via_walks"]))
    assert (found.effect.scale, found.effect.strength) == ("outcome_sd", pytest.approx(0.7 / 2))
    assert [row.strength for row in found.rows] == [0.1, 0.2, 0.4]
