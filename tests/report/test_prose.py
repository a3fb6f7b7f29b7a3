"""Sentences that must be true for awkward designs."""

import re

import pytest
from hypothesis import given, settings

import medreport
from medreport.core.vocabulary import DOCUMENTS
from tests.planning.strategies import any_design, coherent
from tests.report.designs import LONG, words
from tests.report.records import context_of, publisher_of, tree_of
from tests.support import (
    BINARY,
    CONTINUOUS,
    LINEAR,
    arms,
    changed,
    pdf_pages,
    prose,
    squeezed,
    text_in_html,
)

ONE = {"design__estimands": ["nie_treated"]}


@pytest.mark.parametrize(
    ("design", "present", "absent"),
    [
        (
            changed(CONTINUOUS, design__sides=1, outcome__unit="mmHg", **ONE),
            [
                "a one-sided Wald test",
                "δ(1) < 0",
                "−1.2 mmHg",
                "a decrease of 1.2 mmHg",
                "not stated",
            ],
            ["two-sided Wald", "be two-sided", "for each of"],
        ),
        (
            changed(BINARY, mediator__prevalence=arms(0.55, 0.35), effects__nie=-0.03),
            [
                "55% under control and 35% under treatment",
                "−3 percentage points",
                "a decrease of about 3 people in every 100",
                "opposite directions",
            ],
            [],
        ),
        (
            changed(LINEAR, design__allocation=arms(1, 2), mediator__shift=-12),
            ["a ratio of 2:1", "lowers the mediator by 12", "joint-significance test"],
            ["RMPW"],
        ),
        (
            changed(CONTINUOUS, effects__ate=None),
            ["No total effect is stated"],
            ["power for the total effect"],
        ),
        (
            changed(CONTINUOUS, mediator__r_squared=0, outcome__score_correlation=None),
            ["no baseline covariate predicts the mediator", "mediator on arm will be fitted"],
            ["correlation with the outcome"],
        ),
        (
            changed(CONTINUOUS, design__estimands=["ate"]),
            ["does not depend on the mediator", "not chosen to answer"],
            [],
        ),
        (
            changed(CONTINUOUS, **ONE),
            [
                "The power for δ(1) falls short of the target of 80%",
                "below our aim of 80%",
                "two-step sandwich",
                "as fixed will not be used",
            ],
            [],
        ),
        (
            changed(CONTINUOUS, analysis__variance="two-step", **ONE),
            ["RMPW, known weights"],
            ["falls short", "below our aim"],
        ),
        # Enough with known weights (449), and not for the analysis that will be run (598).
        (
            changed(CONTINUOUS, design__planned_n=500, **ONE),
            ["The trial is underpowered for δ(1)"],
            ["meets the target"],
        ),
        (
            changed(CONTINUOUS, design__planned_n=50000),
            ["meets the target", "would be enough"],
            ["is underpowered"],
        ),
        (
            changed(LINEAR, design__planned_n=100),
            ["that path is too weak", "unless the step changes more than we assume"],
            [],
        ),
        (
            changed(CONTINUOUS, design__multiplicity="bonferroni"),
            ["the 0.0125 level", "and 0.05 otherwise"],
            ["not adjusted"],
        ),
        (changed(CONTINUOUS, effects__nie=arms(0.5, -1.2)), ["Indirect effect, treated arm*"], []),
        (
            changed(CONTINUOUS, scenarios=[{"name": "Too much", "effects": {"nie": -9}}]),
            ["No trial could have these values. In each arm"],
            [],
        ),
        (
            changed(CONTINUOUS, report__first_section="10.11"),
            ["10.11 Sample size statement", "Section 10.12 fails"],
            [],
        ),
    ],
    ids=lambda _: "",
)
def test_sentences(design, present, absent):
    text = prose(design)
    assert [phrase for phrase in present if phrase not in text] == []
    assert [phrase for phrase in absent if phrase in text] == []


@pytest.mark.slow
@settings(max_examples=12)
@given(any_design)
def test_any_coherent_design_renders_with_its_figures(design):
    coherent(design)
    publisher = publisher_of(context_of(design))
    for document in DOCUMENTS:
        text = text_in_html(publisher.render(document, "html").decode())
        assert not re.search(r"\bNone[,.]|\bnan\b| [,.;] |\.\.", text)


def test_a_planned_test_that_no_size_can_serve_is_said_to_be_so():
    mediator = {"prevalence": {"control": 0.75, "treated": 0.25}, "r_squared": 0.875}
    outcome = {"type": "binary", "probability": 0.5, "score_correlation": 0}
    design = {"design": CONTINUOUS["design"], "mediator": mediator, "outcome": outcome}
    assert "at any size" in prose(design | {"effects": {"nie": 0.25}})


def test_the_checklist_follows_the_design():
    def checklist(design):
        return prose(design).split("Reporting checklist")[1]

    bare = checklist(CONTINUOUS)
    assert all(
        key in bare for key in ["sources.effects.nie", "trial.signatures", "design.attrition"]
    )
    filled = checklist(
        changed(
            CONTINUOUS,
            sources={"effects.nie": "Why."},
            trial__signatures=["Statistician"],
            design__attrition=0,
        )
    )
    assert not any(
        key in filled for key in ["sources.effects.nie", "trial.signatures", "design.attrition"]
    )
    assert bare.count("Not covered") == filled.count("Not covered") + 1


@pytest.mark.parametrize("medium", ["pdf", "docx"])
def test_the_copy_that_is_signed_names_what_is_missing_without_design_keys(medium):
    text = squeezed(tree_of(CONTINUOUS, "sap", medium).text_content())
    missing = text.split("Not stated in these sections:")[1]
    assert "expected attrition;" in missing
    assert "design.attrition" not in missing


@pytest.mark.slow
def test_page_limits_hold_with_long_names_four_estimands_and_many_warnings(tmp_path):
    built = medreport.build(LONG, tmp_path, formats="pdf", documents="sap,protocol,ethics,grant")
    sap, protocol, ethics, grant = map(pdf_pages, built.document_paths)
    assert (built.notes, len(protocol), len(ethics), len(grant)) == ((), 2, 2, 1)
    assert sum(check.status == "warn" for check in built.calculation.checks) >= 6
    assert "customary 0.025" in sap[0]


@pytest.mark.slow
def test_an_overrun_is_reported(tmp_path):
    design = changed(LONG, trial=dict.fromkeys(LONG["trial"], words(1000)))
    assert (
        "overruns its page limit"
        in medreport.build(design, tmp_path, formats="pdf", documents="grant").notes[0]
    )
