"""A time to an event with recruitment, dropout and a later mediator."""

import math

import numpy as np
import pytest

import medreport
from tests.models.outcome_designs import FOLLOWED, one_large_trial, simulated, solved
from tests.support import COX, LOGISTIC, arms, changed, record_of

LATER = changed(FOLLOWED, follow_up__mediator_at=5)
SEVERAL = changed(
    LATER,
    mediator=None,
    effects={"hazard_ratio": 0.7},
    design__mediator_correlation=0.3,
    design__estimands=["nie_via_a"],
    mediators=[
        {"id": "a", "shift": -0.4, "sd": 1, "mediator_hazard_ratio": 1.3},
        {"id": "b", "shift": 0.3, "sd": 1, "mediator_hazard_ratio": 0.85},
    ],
)


# The sizes are from nSurv in R's gsDesign 3.9.0.
@pytest.mark.parametrize(
    ("median", "ratio", "recruitment", "minimum", "dropout", "treated", "power", "size"),
    [
        (12, 0.7, 24, 12, 0, 1, 0.8, 368.095229),
        (12, 0.7, 24, 12, 0.05, 1, 0.9, 514.699766),
        (12, 0.7, 24, 12, 0.05, 2, 0.9, 583.184798),
        (60, 0.75, 36, 24, 0.1, 1, 0.8, 1322.11671),
        (6, 0.5, 12, 6, 0.15, 3, 0.8, 158.372652),
        (18, 1.4, 18, 6, 0.1, 0.5, 0.8, 698.237791),
    ],
)
def test_the_total_effect(median, ratio, recruitment, minimum, dropout, treated, power, size):
    design = changed(FOLLOWED, outcome__median={"control": median}, effects__hazard_ratio=ratio)
    design["design"] |= {"power": power, "allocation": arms(1, treated)}
    design["follow_up"] |= {"recruitment": recruitment, "minimum": minimum, "dropout": dropout}
    assert solved(design).as_analyzed.power("ate", size) == pytest.approx(power, abs=1e-7)
    assert medreport.calculate(design).results["ate"].n == math.ceil(size)


def test_the_total_effect_ignores_the_mediators_and_the_aim():
    secondary = changed(LATER, mechanism={}, effects={"hazard_ratio": 0.7})
    designs = [LATER, SEVERAL, secondary, changed(FOLLOWED, outcome__c_statistic=0.8)]
    plain = medreport.calculate(FOLLOWED).results["ate"]
    assert plain.effect == pytest.approx(0.5 ** (19 / 14) - 0.5 ** (0.7 * 19 / 14))
    for total in (medreport.calculate(design).results["ate"] for design in designs):
        assert (total.n, total.effect) == (plain.n, pytest.approx(plain.effect))


def test_each_way_to_state_the_arms_gives_one_answer():
    risks = arms(1 - 0.5 ** (12 / 14), 1 - 0.5 ** (12 / 20))
    both = changed(FOLLOWED, effects__hazard_ratio=None)
    designs = [
        changed(both, outcome__median=arms(14, 20)),
        changed(both, outcome__median=None, outcome__probability=risks),
    ]
    expected = medreport.calculate(FOLLOWED).verdict.effects
    for design in designs:
        found = medreport.calculate(design).verdict.effects
        assert [each.n for each in found.values()] == [each.n for each in expected.values()]


def test_with_equal_follow_up_the_natural_effects_are_those_without_the_table():
    table = {"unit": "years", "at": 3, "recruitment": 0, "minimum": 3}
    plain, timed = (medreport.calculate(d).results for d in (COX, changed(COX, follow_up=table)))
    for name in ("nie_treated", "nde_control"):
        assert (timed[name].n, timed[name].effect) == (
            plain[name].n,
            pytest.approx(plain[name].effect),
        )


@pytest.mark.parametrize("design", [LATER, SEVERAL], ids=["one", "several"])
def test_those_who_reach_the_mediator_are_a_shorter_trial(design):
    reach = 0.5 ** (5 / 14) * 0.92 ** (5 / 12), 0.5 ** (5 / 20) * 0.8 ** (5 / 12)
    shorter = changed(design, follow_up__mediator_at=0, follow_up__minimum=4)
    shorter["design"]["allocation"] = arms(2 * reach[0], 3 * reach[1])
    whole, part = solved(design).as_analyzed, solved(shorter).as_analyzed
    for name in whole.effects.keys() - {"ate"}:
        assert whole.effects[name] == pytest.approx(part.effects[name])
        expected = part.power(name, 200 * reach[0] + 300 * reach[1])
        assert whole.power(name, 500) == pytest.approx(expected, abs=1e-6)


def test_the_records_figures_are_those_of_simulated_participants():
    design = changed(LATER, effects__mediator_hazard_ratio=1.0001, design__planned_n=300_000)
    design["design"] |= {"allocation": arms(1, 1), "estimands": ["ate"]}
    stated, trial = medreport.calculate(design).follow_up, one_large_trial(design)
    times, events = trial.times[0], trial.outcome[0]
    assert stated.length == 29 > times.max() > 28.9
    assert stated.events == pytest.approx(events.sum(), rel=0.007)
    assert stated.events_before_mediator == pytest.approx(events[times < 5].sum(), rel=0.012)
    assert stated.reaching == pytest.approx(np.sum(times > 5), rel=0.004)
    assert stated.mean_follow_up == pytest.approx(times.mean(), rel=0.005)
    by_arm = [events[arm].mean() for arm in trial.arms]
    assert list(stated.event_chance) == pytest.approx(by_arm, abs=0.004)


def test_the_stated_power_is_that_of_simulated_trials():
    powers, study = simulated(LATER, 800)
    for name in ("nie_treated", "nde_control", "ate"):
        assert study.power["planned"][name].rate == pytest.approx(powers[name], abs=0.05)
    assert study.type_i_error["no_total_effect"]["planned"]["ate"].rate < 0.075


def test_the_detectable_total_effect_has_the_power():
    found = medreport.calculate(changed(LATER, design__planned_n=900)).results["ate"]
    ratio = math.log(0.5 ** (19 / 14) - found.detectable_effect) / math.log(0.5 ** (19 / 14))
    at_limit = solved(changed(LATER, effects__hazard_ratio=ratio)).as_analyzed
    assert at_limit.power("ate", 900) == pytest.approx(0.8, abs=1e-6)


def test_the_trade_holds_the_mediators_ratio():
    effect = medreport.calculate(LATER).results["nie_treated"].effect
    record = record_of(changed(LATER, effects={"hazard_ratio": 0.7, "nie": effect}))
    rows = record.sensitivity.trade
    assert [(row.minimum, row.is_design) for row in rows] == [
        *[(6.75, False), (9, True), (13.5, False), (18, False)]
    ]
    for row in rows:
        own = medreport.calculate(changed(LATER, follow_up__minimum=row.minimum))
        assert (row.randomized_total, row.events) == (own.verdict.randomized.total, own.events)


def test_a_scenario_may_restate_the_arms_and_the_timing():
    changes = {"outcome": {"median": {"treated": 25}}, "follow_up": {"dropout": {"treated": 0.3}}}
    (found,) = record_of(changed(LATER, scenarios=[{"name": "Other", **changes}])).scenarios
    alone = changed(LATER, effects__hazard_ratio=14 / 25, follow_up__dropout=arms(0.08, 0.3))
    assert found.recommendation == medreport.calculate(alone).recommendation


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"follow_up__mediator_at": 10}, "mediator_at = 10\n.*from 0 to 9"),
        ({"follow_up__mediator_at": 9, "follow_up__recruitment": 0}, "Nobody would be followed"),
        ({"follow_up__minimum": 0, "follow_up__recruitment": 0}, "Nobody would be followed"),
        ({"follow_up__recruitment": -1}, "follow_up.recruitment = -1"),
        ({"follow_up__at": None}, "needs the time by which it applies"),
        ({"follow_up__minimum": None}, "Add minimum = 12"),
        ({"follow_up__unit": 12}, '"months"'),
        ({"follow_up__dropout": 5}, "For 5%, write 0.05"),
        ({"follow_up": None}, "A median needs the length of follow-up"),
        ({"outcome__follow_up": "2 years"}, "table says how long"),
        ({"outcome__probability": {"control": 0.3}}, "says again"),
        ({"effects__hazard_ratio": None, "effects__ate": -0.1}, "or at the horizon"),
        ({"effects__hazard_ratio": None, "effects__odds_ratio": 0.6}, "at what time"),
        ({"outcome__median": arms(14, 17)}, "two arms' values give 0.82352941"),
        ({"outcome__median": {"control": 0.2}}, "virtually everyone"),
        ({"design__dropout": 0.1}, "Give attrition under"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(medreport.MedreportError, match=message):
        medreport.calculate(changed(FOLLOWED, **changes))


def test_only_a_time_to_event_has_the_table():
    with pytest.raises(medreport.InputError, match="only to a time-to-event outcome") as caught:
        medreport.load(changed(LOGISTIC, follow_up=FOLLOWED["follow_up"]))
    assert len(caught.value.problems) == 1


def test_small_groups_are_counted_among_those_who_reach_the_mediator():
    mediator = {"type": "binary", "prevalence": arms(0.06, 0.5), "r_squared": 0}
    design = changed(LATER, mediator=mediator, effects__mediator_hazard_ratio=0.5)
    checks = medreport.calculate(changed(design, design__planned_n=500)).checks
    (found,) = (check for check in checks if check.id == "expected_counts")
    assert found.values["size"] == pytest.approx(200 * 0.06 * 0.5 ** (5 / 14) * 0.92 ** (5 / 12))
    assert found.status == "warn"


def test_assurance_follows_a_doubt_about_recruitment_or_dropout():
    ranges = {
        "recruitment": {"low": 5, "high": 22},
        "dropout": {"treated": {"low": 0.19, "high": 0.6}},
    }
    for key, ends in ranges.items():
        record = record_of(changed(LATER, uncertainty={"follow_up": {key: ends}}))
        assert 0.5 < record.assurance["nie_treated"] < 0.79
