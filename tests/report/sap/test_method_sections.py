"""The sap's estimands, planned analysis, limits and references say what is true of the design."""

import re

import pytest

from tests.report.records import FROZEN, tree_of
from tests.snapshots.builds import design_path
from tests.support import (
    BINARY,
    CONTINUOUS,
    COX,
    COX_BINARY,
    LINEAR,
    LOGISTIC,
    arms,
    changed,
    squeezed,
)

HARBOR = {
    "trial": {"control": "usual care", "treated": "brief therapy"},
    "design": {"alpha": 0.05, "sides": 2, "power": 0.9, "planned_n": 360, "estimands": ["ate"]},
    "mediator": {"type": "continuous", "shift": 0.4, "sd": 1},
    "outcome": {"sd": 25},
    "effects": {"ate": -10, "proportion_mediated": 0.2},
    "analysis": {"test": "joint"},
}
CLUSTERS = {"size": 20, "mediator_icc": 0.1, "outcome_icc": 0.04, "name": "wards"}
CLUSTERED = changed(HARBOR, design__planned_n=None, design__randomization="cluster") | {
    "cluster": CLUSTERS
}
TWO_MEDIATORS = changed(LOGISTIC, mediator=None, effects=None, design__mediator_correlation=0.2) | {
    "mediators": [
        {"id": "a", "name": "sleep", "shift": 3, "residual_sd": 8, "mediator_odds_ratio": 0.95},
        {"id": "b", "name": "worry", "shift": -2, "residual_sd": 4, "mediator_odds_ratio": 1.1},
    ]
}


def text_of(element):
    return squeezed(element.text_content()).strip()


def section(design, id_):
    heading, texts = tree_of(design, "sap", "txt").get_element_by_id(id_), []
    for element in heading.itersiblings():
        if element.tag == "h2":
            break
        texts.append(text_of(element))
    return " ".join(texts)


def rows(design, id_):
    table = tree_of(design, "sap", "txt").get_element_by_id(id_)
    return [[text_of(cell) for cell in row] for row in table.xpath("tbody/tr")]


def cited(design):
    """Return each reference's first author, with their initials."""
    entries = tree_of(design, "sap", "txt").xpath("//ul[@class='references']/li")
    return {re.match(r"\S+ \w+", text_of(entry))[0] for entry in entries}


def test_an_effect_that_is_not_listed_still_has_its_test_described():
    assert [row[:2] for row in rows(HARBOR, "table-tests")] == [
        ["The indirect effect under brief therapy", "Joint-significance"],
        ["The indirect effect under usual care", "Joint-significance"],
        ["The direct effect under brief therapy", "Wald"],
        ["The direct effect under usual care", "Wald"],
        ["The total effect †", "Wald"],
    ]
    assert "rejects only if both paths" in section(HARBOR, "analysis")


def test_a_design_that_names_no_test_has_wald_tests_only():
    assert {row[1] for row in rows(LINEAR, "table-tests")} == {"Wald"}
    assert "joint" not in section(CONTINUOUS, "analysis")


def test_only_the_listed_effects_share_the_level():
    """Two effects in two comparisons: 0.05 / 4, with intervals of 1 − 0.0125."""
    design = changed(
        LOGISTIC,
        design__estimands=["nie_treated", "ate"],
        design__multiplicity="bonferroni",
        design__treated_arms=2,
    )
    assert [row[2:] for row in rows(design, "table-tests")] == [
        ["0.0125", "98.75%"],
        ["0.05", "95%"],
        ["0.0125", "98.75%"],
    ]
    assert "0.05 by 4, the number of their tests in the 2 comparisons" in section(
        design, "analysis"
    )


def test_a_one_sided_test_gives_the_direction_of_the_effect_and_of_the_shift():
    """The shift is +12, the indirect effect −1.8, and the direct effect 3 + 1.8."""
    design = changed(LINEAR, design__sides=1, effects__ate=3, analysis__test="joint")
    found = rows(design, "table-tests")
    assert found[0][2:] == ["Below zero, with the mediator raised", "0.05", "90%"]
    assert found[2][2] == "Above zero"


def test_a_one_sided_design_tests_both_tails_of_an_effect_with_no_planned_sign():
    design = changed(LINEAR, design__sides=1, effects__ate=None)
    assert rows(design, "table-tests")[-1][2:] == ["Not zero", "0.1", "90%"]


def test_mediators_share_a_row_only_if_they_are_tested_alike():
    assert rows(TWO_MEDIATORS, "table-tests")[0][0] == "The effect through each mediator †"
    one_sided = rows(changed(TWO_MEDIATORS, design__sides=1), "table-tests")
    assert [row[:3] for row in one_sided[:2]] == [
        [
            "The effect through sleep †",
            "Joint-significance",
            "Below zero, with the mediator raised",
        ],
        [
            "The effect through worry †",
            "Joint-significance",
            "Below zero, with the mediator lowered",
        ],
    ]
    assert one_sided[2][1] == "Wald"


def test_the_command_is_not_said_to_run_a_plan_that_imputes():
    passage = "Missing values will be handled by multiple imputation."
    text = section(changed(BINARY, analysis__missing_data=passage), "analysis")
    assert passage in text
    assert "medreport analyze" not in text
    assert "medreport analyze runs this analysis" in section(BINARY, "analysis")


def test_the_designs_passages_appear_and_missing_ones_are_left_out():
    design = changed(
        HARBOR, analysis__population="All who consent", analysis__sensitivity_analysis="E-values"
    )
    text = section(design, "analysis")
    assert "All who consent. The power" in text
    assert text.endswith("would reach zero. E-values.")
    assert section(LINEAR, "analysis").endswith("would reach zero.")
    assert "not stated" not in section(LINEAR, "analysis")


@pytest.mark.parametrize("design", [HARBOR, CONTINUOUS])
def test_covariates_that_do_not_adjust_the_total_effect_come_with_the_key_that_would(design):
    named = changed(design, analysis__covariates=["site", "the baseline score"])
    text = section(named, "analysis")
    assert "unadjusted difference" in text
    assert "must state outcome.baseline_correlation" in text
    adjusted = section(changed(named, outcome__baseline_correlation=0.5), "analysis")
    assert not re.search("unadjusted|baseline_correlation", adjusted)


def test_a_time_to_an_event_has_its_clock_its_ties_and_its_log_rank_test():
    design = changed(COX, outcome__follow_up="4 years")
    text = section(design, "analysis")
    assert "from the measurement of the mediator, and follow-up will last 4 years from then" in text
    assert "Efron’s method" in text
    assert rows(design, "table-tests")[-1][:2] == ["The total effect", "Log-rank"]


@pytest.mark.parametrize(
    ("changes", "robust"),
    [
        ({}, None),
        ({"mediator__sd": arms(1, 1.5)}, "HC2 standard error for the shift"),
        ({"outcome__sd": arms(20, 30)}, None),
        (
            {"outcome__sd": arms(20, 30), "analysis__method": "baron-kenny"},
            "outcome’s variance differs by arm, the direct effect will have an HC2",
        ),
        (
            {"mediator__sd": arms(1, 1.5), "analysis__method": "baron-kenny"},
            "the shift, the mediator’s coefficient and the direct effect will have HC2",
        ),
    ],
)
def test_robust_errors_are_described_where_the_analysis_has_them(changes, robust):
    """The cases are those of LeastSquaresFits.outcome_fit and shift_of."""
    design = changed(HARBOR, **changes)
    text = section(design, "analysis")
    assert robust in text if robust else "HC2" not in text
    assert ("MacKinnon JG" in cited(design)) == bool(robust)
    assert ("Welch BL" in cited(design)) == ("mediator__sd" in changes)


def test_clusters_have_robust_errors_and_t_tests():
    text = section(CLUSTERED, "analysis")
    assert "two degrees of freedom fewer than there are wards" in text
    assert not re.search("normal|HC[12]|residual degrees", text)
    assert "never a whole cluster" in section(CLUSTERED, "limits")


EVERY = {"Imai K", "MacKinnon DP", "Sobel ME", "Fieller EC"}
LINKED = EVERY | {"Smith LH", "Vittinghoff E"}
PAPER = EVERY | {"Cui B", "Baron RM"}


@pytest.mark.parametrize(
    ("design", "works"),
    [
        (CONTINUOUS, PAPER | {"Hong G", "Bein E"}),
        (LINEAR, PAPER),
        (CLUSTERED, PAPER | {"Bell RM", "Eldridge SM"}),
        (LOGISTIC, LINKED | {"Demidenko E"}),
        (COX_BINARY, LINKED | {"Andersen PK", "Schoenfeld D"}),
        (design_path("lungs"), LINKED - {"Fieller EC"} | {"Andersen PK", "Lachin JM"}),
        (design_path("hip"), LINKED | {"McCullagh P", "Whitehead J"}),
    ],
)
def test_the_references_are_those_of_the_methods_used(design, works):
    assert cited(design) == works


def test_each_estimand_holds_its_own_arm_fixed():
    found = {row[1]: row[2:] for row in rows(HARBOR, "table-estimands")}
    assert found["δ(1)"][0].startswith("everyone is assigned to brief therapy,")
    assert found["δ(1)"][1] == "total natural indirect effect; ACME (treated)"
    assert found["ζ(0)"][0].startswith("assignment changes from usual care to brief therapy,")
    assert found["ζ(0)"][0].endswith("would have under usual care")
    assert found["ζ(0)"][1] == "pure natural direct effect; ADE (control)"


def test_effects_that_share_a_test_are_called_equal_only_if_they_are():
    pooled = changed(HARBOR, analysis__method="baron-kenny")
    assert "δ(1) = δ(0)" in section(pooled, "estimands")
    assert "δ(1) = δ(0)" not in section(LOGISTIC, "estimands")
    assert "share one test" in section(LOGISTIC, "estimands")


def test_the_record_is_described_by_what_can_be_done_with_it():
    text = section(LINEAR, "appendix")
    assert "medreport verify checks the record’s checksum and repeats the calculation" in text
    assert "recalculable" not in text


def test_the_appendix_says_when_a_formula_and_not_the_test_sets_the_size():
    assert "with the V of RMPW with known weights" in section(CONTINUOUS, "appendix")
    assert "size comes from" not in section(BINARY | {"analysis": {"test": "joint"}}, "appendix")


def test_a_record_of_the_first_release_claims_nothing_that_it_lacks():
    record = FROZEN / "binary-continuous.audit.json"
    assert "medreport analyze" not in section(record, "analysis")
    assert "two independent statistics" not in section(record, "appendix")
