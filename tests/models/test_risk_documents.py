"""The documents of a risk lead with the user's scale, and give events and assumptions.

The expected figures are worked out by hand from the designs.
"""

import math
import re

import pytest

from medreport.core.vocabulary import DOCUMENTS
from tests.snapshots.builds import built, stated
from tests.support import BINARY, COX, LINEAR, changed, prose, run, saved

every_document = pytest.mark.parametrize("document", DOCUMENTS)
STROKE_RISKS = 0.26, 1 - 0.74**0.62


def text(name, document):
    return " ".join(built(name).texts[document].replace("−", "-").split())


@every_document
@pytest.mark.parametrize(
    ("name", "scale", "difference"),
    [
        ("wound", "risk ratio of 0.56", 0.23 * 0.56 - 0.23),
        ("stroke", "hazard ratio of 0.62", STROKE_RISKS[1] - STROKE_RISKS[0]),
    ],
)
def test_the_ratio_leads_and_the_difference_follows(name, scale, difference, document):
    assert f"{scale} (a difference in risk of {100 * difference:.3g} percentage" in text(
        name, document
    )


@every_document
def test_a_mediators_ratio_says_what_it_compares(document):
    said = "1.019 per unit increase in the mediator combined with a mediator shift of"
    assert f"{said} -6.4 mmHg (a natural indirect" in text("stroke", document)
    said = "1.7 for those with the mediator against those without combined with a change in"
    assert said in text("graft", document)


@every_document
def test_the_events_are_each_arms_size_times_its_own_risk(document):
    analyzed = built("stroke").record["recommendation"]["analyzed"]
    events = analyzed["control"] * STROKE_RISKS[0] + analyzed["treated"] * STROKE_RISKS[1]
    assert f"{math.ceil(events)} are expected to have the event in 4 years" in text(
        "stroke", document
    )
    fixed = math.ceil(282 * 0.29 + 188 * 0.21)
    assert f"{fixed} are expected to have the event" in text("graft", document)


@every_document
def test_the_assumptions_of_a_cox_model_are_stated(document):
    for assumption in ["proportional", "followed equally long", "before any event can occur"]:
        assert assumption in text("stroke", document)
        assert assumption not in text("wound", document)


@every_document
@pytest.mark.parametrize("name", ["wound", "stroke", "graft"])
def test_the_method_paper_is_not_credited_with_these_models(name, document):
    assert not re.search("method paper|Cui", text(name, document))


def test_effects_that_share_a_test_are_not_called_equal():
    other = 100 * built("stroke").record["results"]["nie_control"]["effect"]
    assert f"δ(0) = {other:.3g} percentage points" in text("stroke", "sap")
    assert "δ(1) = δ(0)" not in text("stroke", "sap")
    assert "do not add up to the overall effect" in text("wound", "ethics")
    assert "do not add up" not in text("stroke", "ethics")


@pytest.mark.slow
def test_the_terminal_gives_the_events_and_asks_for_the_follow_up(tmp_path):
    needed = built("graft").record["results"]["nie_treated"]["events"]
    path = saved(stated("graft"), tmp_path)
    output = " ".join(run("build", path, "--document", "grant", "--format", "txt").output.split())
    assert f"{needed} events; the planned size would have 122" in output
    assert "outcome.follow_up" in output


@pytest.mark.parametrize(
    ("design", "phrase"),
    [
        (
            changed(
                BINARY,
                outcome__probability={"control": 0.2},
                effects={"odds_ratio": 2.25, "mediator_odds_ratio": 1.8},
            ),
            "odds ratio of 2.25 (a difference in risk of 16 percentage points)",
        ),
        (
            changed(LINEAR, effects={"partial_correlation": 0.22}),
            "partial correlation of 0.22 between mediator and outcome combined with a mediator",
        ),
    ],
)
def test_the_papers_models_lead_with_these_scales_too(design, phrase):
    for document in DOCUMENTS:
        assert phrase in prose(design, document)


def test_an_amendment_can_change_the_model():
    assert "Mediator’s hazard ratio" in prose(LINEAR, "sap", previous=COX)


@pytest.mark.parametrize("document", ["sap", "protocol"])
def test_the_plan_for_a_time_to_event_names_its_method_for_ties(document):
    assert "Tied event times will be handled by Efron’s method." in text("graft", document)
