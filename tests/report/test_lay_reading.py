"""What a lay reader would be left believing. Chances come from `calculate` on a restated design."""

import re
from dataclasses import replace

import pytest

import medreport
from medreport.planning.solving import solved
from medreport.planning.study import overstated_powers
from tests.report.designs import example
from tests.report.records import context_of, house_text
from tests.support import (
    BINARY,
    CONTINUOUS,
    COX,
    LINEAR,
    LOGISTIC,
    changed,
    prose,
    record_of,
)


def chance(design, estimand, planned_n):
    result = medreport.calculate(changed(design, design__planned_n=planned_n)).results[estimand]
    return f"about {result.power_at_planned_n:.0%}"


def test_a_direct_effect_that_the_size_does_not_cover_has_its_chance():
    design = example("heart-failure")
    direct = -100 * medreport.calculate(design).results["nde_control"].effect
    assert (
        f"with the direct effect in mind. If that effect is a decrease of about {direct:.1f} "
        "people in every 100, as we assume, "
        f"the chance of detecting it is {chance(design, 'nde_control', 1022)}."
    ) in prose(design, "ethics")
    assert "direct effect in mind" not in prose(example("diabetes"), "ethics")


def test_the_worst_error_is_told_where_weaker_paths_do_not_show_it():
    design = example("knee-pain")
    before, after = (
        chance(changed(design, effects__ate=ate), "nde_control", 454) for ate in (-8, -6.4)
    )
    assert (
        "mattered most. If the overall effect were 6.4 points, where we assume 8 points, "
        f"the chance of detecting the direct effect would fall from {before} to {after}."
    ) in prose(design, "ethics")


def test_the_protocol_tells_of_a_change_that_would_let_a_direct_effect_set_the_size():
    design = example("hypertension")
    needed = medreport.calculate(changed(design, effects__ate=-3.6)).recommendation.randomized.total
    said = f"would need {needed:,} participants in place of 770, and ζ(0) would set the size"
    assert said in prose(design, "protocol")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("doubted", "named"),
    [
        (["sleep"], "nightly sleep at 8 weeks"),
        (["sleep", "activity"], "each of 2 of the steps"),
        (["sleep", "activity", "rumination"], "each earlier step"),
    ],
)
def test_assurance_names_only_the_mediators_in_doubt(doubted, named):
    design = example("depression")
    slopes = {entry["id"]: entry["mediator_effect"] for entry in design["mediators"]}
    ranges = {
        name: {"mediator_effect": {"low": slopes[name] - 0.05, "high": slopes[name] + 0.05}}
        for name in doubted
    }
    said = prose(design | {"uncertainty": {"mediators": ranges}}, "ethics")
    assert f"We are unsure about how much {named} matters. Averaged" in said


def test_assurance_names_the_effect_that_loses_most():
    said = prose(example("diabetes"), "ethics")
    left = record_of(example("diabetes")).assurance["nie_treated"]
    assert "the chance of detecting the direct effect is about 90%." in said
    assert f"For the indirect effect it is about {left:.0%}." in said


@pytest.mark.parametrize("design", [CONTINUOUS, BINARY, LINEAR, LOGISTIC, COX])
def test_the_panels_caption_says_whether_the_total_effect_stays(design):
    laws = solved(medreport.load(design).tables).laws
    stays = laws.scaled(mediator_effect=1.5, as_stated=False).targets.total == pytest.approx(
        laws.targets.total
    )
    text = prose(design, "sap")
    assert ("varies, the total effect stays as stated" in text) == stays
    assert ("each arm’s mean on the outcome’s probit scale stays" in text) == (design is BINARY)


def test_a_stronger_mediator_in_the_panel_keeps_each_arms_mean_probit():
    """The appendix centers the score and the mediator, so that mean is the intercept."""
    laws = solved(medreport.load(BINARY).tables).laws
    stronger = laws.scaled(mediator_effect=1.5, as_stated=False)
    before, after = (each.working(0.5) for each in (laws, stronger))
    assert after["outcome_intercept"] == before["outcome_intercept"]
    assert after["mediator_coefficient"] != before["mediator_coefficient"]
    assert stronger.targets.total - stronger.targets.indirect.treated < 0.12 - 0.04


def test_a_changed_risk_is_told_with_its_arm():
    design = example("relapse")
    rarer = changed(design, outcome__probability__control=0.57)
    after = chance(rarer, "nde_control", design["design"]["planned_n"])
    assert (
        "We assume that about 60 people in every 100 will have the event "
        "(a first day of heavy drinking after discharge) with usual care. If the true figure "
        "were about 57 people in every 100, and our figure for peer support were right, "
        f"the chance of detecting the direct effect would fall from about 64% to {after}"
    ) in prose(design, "ethics")


def test_a_risk_that_moves_in_both_arms_is_not_told_as_one_arms():
    design = changed(
        LOGISTIC,
        design__estimands=["ate"],
        outcome__probability={"control": 0.06},
        effects={"odds_ratio": 0.5, "mediator_odds_ratio": 0.98},
    )
    record = record_of(design)
    risks = tuple(s for s in record.sensitivity.sweeps if s.input == "outcome.probability")
    only_risks = replace(record.sensitivity, sweeps=risks, planned_influence=None)
    error = replace(record, sensitivity=only_risks).threats().worst_error
    assert (error.input, error.step) == ("outcome.probability", None)
    planned, weaker = (r * 0.06 / (0.94 + r * 0.06) for r in (0.5, 0.5**0.8))
    step = record.threats().worst_error.step
    assert (step.arm, [step.assumed, step.tried]) == ("treated", pytest.approx([planned, weaker]))


def test_a_tie_for_the_worst_change_is_admitted_and_the_lay_text_ranks_by_power():
    design = example("practices")
    changes = {"mediator__shift": 4.8}, {"effects__odds_ratio": 0.55**0.8}
    found = [medreport.calculate(changed(design, **change)) for change in changes]
    assert [each.recommendation.clusters.total for each in found] == [102, 102]
    said = prose(design, "protocol", "ethics")
    assert "most sensitive to the total odds ratio and the mediator shift." in said
    assert (
        "As many would be needed with the mediator shift at 4.8 points in place of 6 points."
        in said
    )
    odds = 0.55**0.8  # The control arm's are even.
    assert (
        f"If the true figure were about {100 * odds / (1 + odds):.0f} people in every 100," in said
    )
    assert "As many would" not in prose(example("knee-pain"), "protocol")


@pytest.mark.parametrize("document", ["protocol", "sap", "grant"])
def test_weaker_paths_tell_what_they_cost_the_effect_that_sets_the_size(document):
    design = example("heart-failure")
    paths = record_of(design).robustness.paths
    lowest, weakened = min((path.power["ate"], path.path) for path in paths)
    side = {"shift": "to", "mediator_effect": "from"}[weakened]
    said = f"path {side} the mediator at half strength, the power for the total effect would be "
    said += f"{lowest:.1%}."
    assert lowest < 0.75
    assert said in prose(design, document)


def test_assurance_is_given_only_where_the_doubt_reaches_and_says_what_is_known():
    said = prose(example("depression"), "protocol")
    assert re.search(r"with all else taken as known, [^.]* is about 74% for δ\[sleep\]\.", said)
    said = prose(example("hypertension"), "protocol")
    assert "with the total effect and all else taken as known" in said


def test_the_lay_text_gives_the_chance_that_every_test_succeeds():
    """Fréchet's bounds for powers of 80.1% and 82.3%."""
    said = "detecting both the indirect effect and the direct effect is between about 62% and 80%."
    assert said in prose(example("hypertension"), "ethics")


def test_a_simulated_power_well_below_the_calculated_one_is_pointed_out():
    design = changed(CONTINUOUS, design__planned_n=300, simulation={"trials": 400, "seed": 1})
    record = record_of(design)
    rates = record.simulation.power["planned"]
    calculated = {name: rate.rate for name, rate in rates.items()}
    assert overstated_powers(record.simulation, calculated) == ()
    # 400 trials have a standard error of at most 2.5 points.
    calculated["nie_control"] += 0.07
    calculated["nie_treated"] += 0.03
    calculated["nde_control"] -= 0.07
    assert overstated_powers(record.simulation, calculated) == ("nie_control",)


@pytest.mark.parametrize(("name", "cautioned"), [("actg175", True), ("relapse", False)])
def test_the_reader_is_sent_to_cautions_only_if_they_are_printed(name, cautioned):
    said = prose(example(name), "ethics")
    assert ("statement ends with" in said, " to note." in said) == (cautioned, cautioned)


def test_a_warning_that_the_grant_omits_does_not_crowd_out_the_worst_error():
    assert "At 57% in place of 60%" in prose(example("relapse"), "grant")


def test_an_allocation_that_needs_far_fewer_people_is_not_kept_from_the_committee():
    design = example("actg175")
    best = record_of(design).threats().leaner_allocation
    treated = round(100 * best.treated_share)
    other = changed(design, design__allocation={"control": 100 - treated, "treated": treated})
    needed = medreport.calculate(other).verdict.needed.randomized.total
    said = prose(design, "ethics")
    assert "We plan to assign about 76 in every 100 to the other regimen." in said
    assert f"assigned {treated} in every 100 instead, a trial of {needed} people would be" in said
    assert f"would need 785 participants (with {treated}% assigned to" in said
    # At that allocation another effect sets the size, so it is not that effect's own need.
    assert f"{needed} would give each test at least 80%)" in said
    assert "to reach our aim" not in prose(example("hypertension"), "ethics")


def test_a_smaller_effect_that_is_easier_to_detect_is_put_down_to_precision():
    """The two routes' different tests are not the cause: it is so with one test for both."""
    design = changed(example("smoking"), analysis__test="wald")
    said = prose(design, "ethics")
    assert "cannot be measured equally precisely, and here the smaller is the easier" in said


def test_warnings_about_false_findings_are_put_in_plain_words():
    few, lenient = "rest on small numbers", "Our tests ask for less evidence than is usual"
    said = prose(example("actg175"), "ethics")
    assert (said.count(few), said.count(lenient)) == (1, 1)
    said = prose(changed(example("knee-pain"), design__sides=1), "ethics")
    assert (said.count(few), said.count(lenient)) == (0, 1)


@pytest.mark.parametrize("document", ["protocol", "grant"])
def test_a_short_document_says_when_the_direct_effect_is_not_covered(document):
    said = "trial is not sized for the direct effect"
    assert said in prose(example("practices"), document)
    assert said not in prose(example("diabetes"), document)


@pytest.mark.parametrize("design", [LOGISTIC, COX])
def test_a_weaker_path_of_a_risk_holds_what_the_sap_says(design):
    said = prose(design)
    assert "The control arm’s risk and the direct effect ζ(0), as a difference in risk, are" in said
    record = context_of(design)["record"]
    held = [point["effect"]["nde_control"] for point in record["robustness"]["paths"]]
    assert held == pytest.approx([record["results"]["nde_control"]["effect"]] * 4)


def test_the_costliest_change_is_not_claimed_to_include_the_weaker_paths():
    """In this design a path at three quarters needs more people than any step of a sweep."""
    said = prose(example("heart-failure"), "protocol")
    assert (
        "In a separate check, which changes one input at a time by a modest step, the size" in said
    )


def test_only_an_effect_with_two_tests_is_said_to_be_tested_twice():
    listed = ["nde_treated", "nde_control"]
    said = prose(changed(example("knee-pain"), design__estimands=listed), "ethics")
    assert "we will test the direct effect twice, once for each group. The list" in said
    said = prose(example("actg175"), "ethics")
    assert "the indirect effect twice, once for each group, and the direct effect likewise" in said


def test_an_effect_against_the_overall_one_is_not_called_a_part_of_it():
    part = "the part of the overall effect that comes through the earlier step, which we assume is"
    assert f"{part} a decrease of 1 mmHg:" in prose(example("hypertension"), "ethics")
    said = prose(changed(example("hypertension"), effects__nie=1.2), "ethics")
    assert "part of the overall effect" not in said
    assert "an increase of 1.2 mmHg in the main result that comes through the earlier step" in said


@pytest.mark.parametrize(
    ("room", "kept"),
    [(15, "Aa bb cc dd ee."), (14, "Aa bb dd ee."), (11, "Aa dd ee."), (8, "Aa ee.")],
)
def test_a_full_page_loses_its_least_important_passage_first(room, kept):
    passages = (
        f"{{% call words.if_room({rank}) %}}{text}{{% endcall %}}"
        for rank, text in [(2, "bb"), (1, "cc"), (10, "dd")]
    )
    page = f'<p data-room="{room}">Aa {" ".join(passages)} ee.</p>'
    assert house_text(page).strip() == kept


def test_long_names_alone_do_not_keep_the_leaner_allocation_from_a_grant():
    named = changed(
        example("actg175"), trial__treated_short="the other regimen of drugs against HIV"
    )
    assert "assigned to treatment, 539 would give" in prose(named, "grant")


def test_the_committee_is_told_the_trials_own_plan_for_early_events():
    design, general = example("heart-failure"), "If anyone has the event before then"
    said = prose(design, "ethics")
    assert design["analysis"]["missing_data"].rstrip(".") in said
    assert general not in said
    del design["analysis"]["missing_data"]
    assert general in prose(design, "ethics")


def test_a_grant_stands_alone():
    ranges = "outcome’s ICC (95% range 0.03 to 0.11) and the mediator’s ICC (0.06 to 0.22)"
    said = prose(example("practices"), "grant")
    assert ranges in said
    assert "a version under" not in said
    assert "treatment plus the direct effect under" in prose(example("actg175"), "grant")
