"""The short documents of a secondary aim, with each number in its place.

THERAPY's words and figures are those of the specification's model text. Other figures come from
the design's own calculation, which tests/planning/test_mechanism.py checks against other designs.
"""

import pytest

import medreport
from tests.planning.secondary_designs import NO_GUESS, SIZED_HERE, THERAPY
from tests.report.records import tree_of
from tests.report.test_short_documents import SHORT, rows_of
from tests.support import COX, LOGISTIC, arms, changed, prose, squeezed

SOURCE = "Section 9, for the repeated-measures analysis."


def statement(design):
    return squeezed(tree_of(design, "protocol").get_element_by_id("statement").text_content())


def expected_row(design):
    return next(row for row in medreport.calculate(design).mechanism.detectable if row.expected)


def test_the_statement_is_the_model_text():
    assert statement(THERAPY).strip() == (
        "The primary analysis sets the size at 360 participants, 180 in each arm. Allowing for 20% "
        "missing data, 288 will have both the mediator (flexible thinking at 12 weeks) and the "
        "outcome (the symptom score at 24 weeks). We expect brief therapy to raise the mediator by "
        "0.4 standard deviations. A two-sided joint-significance test at the 5% level then has 80% "
        "power to detect mediation if the partial correlation of mediator and outcome is at least "
        "0.18. That is an indirect effect of 1.8 points, or 18% of the total effect of 10 points."
    )


@pytest.mark.parametrize("document", ["protocol", "grant"])
def test_the_table_is_the_model_table(document):
    rows = {row[0]: row[1:] for row in rows_of(THERAPY, document, "table-grid")}
    assert rows["0.2"] == ["16%", "29%", "37%", "39%", "39%", "None"]
    assert rows["0.4 (expected)"] == ["36%", "67%", "86%", "92%", "92%", "18%"]


@pytest.mark.parametrize("document", SHORT)
def test_a_size_from_elsewhere_is_quoted_and_the_primary_analysis_is_left_alone(document):
    text = prose(changed(THERAPY, sources={"design.planned_n": SOURCE}), document)
    assert SOURCE.rstrip(".") in text
    for absent in ("90%", "t test", "underpowered", "334"):
        assert absent not in text


def test_a_size_set_here_names_the_test_and_keeps_the_two_levels_apart():
    design = changed(
        SIZED_HERE,
        design__allocation=arms(2, 3),
        design__mediator_missing=0.1,
        mechanism={"alpha": 0.025, "sides": 1, "power": 0.85},
    )
    sizes, row = medreport.calculate(design).recommendation.randomized, expected_row(design)
    text = statement(design)
    assert f"{sizes.treated} with brief therapy and {sizes.control} with usual care" in text
    assert f"then 10% missing mediators, {int(sizes.total * 0.8 * 0.9)} will have both" in text
    assert "two-sided t test at the 5% level has 90% power for a fall of 10 points" in text
    assert "test at the 2.5% level in each direction then has 85% power" in text
    assert f"or {row.proportion_mediated:.0%} of the total effect" in text


def test_it_is_said_plainly_when_even_complete_mediation_would_be_missed():
    design = changed(THERAPY, design__planned_n=200, effects__ate=-2, mediator__shift=0.6)
    assert expected_row(design).proportion_mediated > 1
    assert "less than 80% power even for complete mediation" in statement(design)


def test_a_stated_effect_gets_its_power_and_no_alarm():
    design = changed(THERAPY, effects__partial_correlation=-0.15)
    assert "fall of 1.5 points, for which the joint-significance test has 67% power" in prose(
        design, "protocol"
    )
    assert medreport.calculate(design).verdict.warnings == ()


def test_a_stated_effect_against_the_total_is_questioned():
    design = changed(THERAPY, effects__partial_correlation=0.15)
    assert medreport.calculate(design).verdict.warnings == ("opposite_signs",)


def test_no_guess_is_printed_as_an_expectation():
    text = prose(NO_GUESS, *SHORT)
    assert "Suppose that treatment raises the mediator by 20 percentage points" in text
    assert "expect" not in text
    assert "of the total effect" not in statement(NO_GUESS)


def test_a_time_to_event_gives_its_risks_and_events():
    design = changed(COX, mechanism={}, effects={})
    events = medreport.calculate(design).results["ate"].events
    assert f"in the outcome from 45% to 31% ({events} events)" in statement(design)
    assert "to lower the mediator by 0.417 standard deviations" in statement(design)


def test_the_lay_text_gives_the_smallest_share_and_then_about_half_of_it():
    text = prose(THERAPY, "ethics")
    assert "its role would be 80%, if it accounts for 18% of the overall effect" in text
    assert "If it accounts for 10% of the overall effect, the chance falls to 36%" in text


def test_the_lay_text_gives_a_low_chance_as_it_is():
    text = prose(changed(THERAPY, mediator__shift=0.2), "ethics")
    assert "would be only 39%, even if it accounted for 20% of the overall effect" in text


def test_the_total_effects_power_is_not_put_down_to_the_complete_cases():
    design = changed(LOGISTIC, design__mediator_missing=0.25, design__attrition=arms(0.1, 0.2))
    sizes = medreport.calculate(design).recommendation.randomized
    with_outcome = int(0.9 * sizes.control + 0.8 * sizes.treated)
    assert f"total effect (Wald test; {with_outcome:,} analyzed)" in statement(design)


def test_a_one_sided_test_with_no_stated_effect_is_said_to_look_both_ways():
    design = changed(THERAPY, design__sides=1, design__alpha=0.025)
    assert "A joint-significance test at the 2.5% level in each direction" in statement(design)
    assert "one direction only" not in prose(design, "protocol")
    directed = changed(design, effects__nie=-2)
    assert "A one-sided joint-significance test at the 2.5% level then" in statement(directed)


def test_a_large_grid_is_thinned_and_keeps_its_expected_row():
    sides = {
        "shifts": [n / 10 + 0.05 for n in range(15)],
        "strengths": [n / 50 for n in range(1, 13)],
    }
    rows = rows_of(changed(THERAPY, mechanism=sides), "protocol", "table-grid")
    assert [len(row) for row in rows] == [8] * 6
    assert "0.4 (expected)" in [row[0] for row in rows]
