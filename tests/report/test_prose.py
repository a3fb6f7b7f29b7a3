"""The documents of awkward designs."""

import re

import pytest
from hypothesis import given, settings

import medreport
from medreport.core.vocabulary import DOCUMENTS
from medreport.planning.solving import solved
from medreport.report.figures.diagram import diagram_figure
from tests.planning.strategies import any_design, coherent
from tests.report.designs import LONG, words
from tests.report.lengths import faults_of
from tests.report.records import context_of, publisher_of, tree_of
from tests.support import (
    BINARY,
    CONTINUOUS,
    COX,
    LINEAR,
    PILOT,
    arms,
    changed,
    pdf_pages,
    prose,
    text_in_html,
)

ONE = {"design__estimands": ["nie_treated"]}
MINIMAL = changed(CONTINUOUS, mediator__r_squared=0, outcome={"sd": 1}, effects={"nie": 0.1})
AWKWARD = [
    MINIMAL,
    changed(
        BINARY,
        trial__treated="restrictive fluids",
        design__estimands=["nie_treated"],
        analysis__test="joint",
        sources={"effects.nie": "Smallest harm", "outcome.probability": "An audit."},
    ),
    changed(
        LINEAR,
        design__planned_n=101,
        design__attrition=0.2,
        analysis__method="baron-kenny",
        mediator__unit="points",
        effects={"mediator_effect": -0.15, "ate": -8},
    ),
    changed(
        CONTINUOUS,
        effects__nie=arms(-0.7, -1.2),
        design__estimands=["nie_treated", "nie_control", "nde_control"],
        trial__signatures=["Statistician"],
    ),
    changed(
        CONTINUOUS,
        analysis__test="joint",
        scenarios=[{"name": "Weak", "mediator": {"prevalence": arms(0.35, 0.45)}}],
    ),
    changed(
        CONTINUOUS,
        design__allocation=arms(116, 114),
        design__estimands=["nde_control"],
        pilot=PILOT | {"rows_used": arms(116, 114), "rows_left_out": 10},
    ),
    changed(LINEAR, design__planned_n=3000, simulation={"trials": 20}),
    changed(CONTINUOUS, design__sides=1, outcome__unit="mmHg", **ONE),
    changed(BINARY, mediator__prevalence=arms(0.55, 0.35), effects__nie=-0.03),
    changed(LINEAR, design__allocation=arms(1, 2), mediator__shift=-12),
    changed(CONTINUOUS, effects__ate=None),
    changed(CONTINUOUS, mediator__r_squared=0, outcome__score_correlation=None),
    changed(CONTINUOUS, design__estimands=["ate"]),
    changed(CONTINUOUS, **ONE),
    changed(CONTINUOUS, analysis__variance="two-step", **ONE),
    changed(CONTINUOUS, design__planned_n=500, **ONE),
    changed(CONTINUOUS, design__planned_n=50000),
    changed(LINEAR, design__planned_n=100),
    changed(CONTINUOUS, design__multiplicity="bonferroni"),
    changed(CONTINUOUS, effects__nie=arms(0.5, -1.2)),
    changed(CONTINUOUS, scenarios=[{"name": "Too much", "effects": {"nie": -9}}]),
    changed(CONTINUOUS, report__first_section="10.11"),
]


@pytest.mark.parametrize("design", AWKWARD)
def test_an_awkward_design_keeps_every_limit(design):
    assert faults_of(design) == []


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


@pytest.mark.parametrize(("stated", "paper"), [(None, "letter"), ({"paper": "a4"}, "a4")])
def test_a_grant_is_on_letter_unless_the_design_asks_otherwise(stated, paper):
    design = changed(LINEAR, report=stated)
    assert tree_of(design, "grant").get("data-paper") == paper


@pytest.mark.slow
def test_the_diagram_shows_a_long_name_whole():
    node = ("Role", words(110))
    figure = diagram_figure(("A", ""), node, ("Y", ""), None, "indirect", "direct")
    assert words(110) in " ".join(text.get_text() for text in figure.axes[0].texts)


def test_a_stronger_mediator_in_the_panel_keeps_each_arms_mean_probit():
    """The appendix centers the score and the mediator, so that mean is the intercept."""
    laws = solved(medreport.load(BINARY).tables).laws
    stronger = laws.scaled(mediator_effect=1.5, as_stated=False)
    before, after = (each.working(0.5) for each in (laws, stronger))
    assert after["outcome_intercept"] == before["outcome_intercept"]
    assert after["mediator_coefficient"] != before["mediator_coefficient"]
    assert stronger.targets.total - stronger.targets.indirect.treated < 0.12 - 0.04


def test_an_amendment_can_change_the_model():
    assert "Mediator’s hazard ratio" in prose(LINEAR, "sap", previous=COX)


@pytest.mark.slow
def test_page_limits_hold_with_long_names_four_estimands_and_many_warnings(tmp_path):
    built = medreport.build(LONG, tmp_path, formats="pdf", documents="sap,protocol,ethics,grant")
    sap, protocol, ethics, grant = map(pdf_pages, built.document_paths)
    assert (len(protocol), len(ethics), len(grant)) == (2, 2, 1)
    assert [note for note in built.notes if "overruns" in note] == []
    assert sum(check.status == "warn" for check in built.calculation.checks) >= 6
    assert "customary 0.025" in sap[0]


@pytest.mark.slow
def test_an_overrun_is_reported(tmp_path):
    design = changed(LONG, mediator__name=words(1000), outcome__name=words(1000))
    assert (
        "overruns its page limit"
        in medreport.build(design, tmp_path, formats="pdf", documents="grant").notes[0]
    )
