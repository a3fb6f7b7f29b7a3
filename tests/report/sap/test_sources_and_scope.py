"""The sap's method sections, for the keys of a real trial and for a secondary aim.

The expected wording and sources follow from each design's keys.
"""

import pytest

from tests.planning.secondary_designs import SIZED_HERE, THERAPY
from tests.report.sap.test_method_sections import cited, section
from tests.support import LOGISTIC, arms, changed

PLAIN = changed(SIZED_HERE, analysis={"errors": "model"})
BINARY_AIM = changed(LOGISTIC, mechanism={}, effects=None, analysis={"errors": "model"})
STRATIFIED = changed(BINARY_AIM, design__stratified_by=["site", "sex"])
REAL = changed(SIZED_HERE, design__design_effect=arms(1, 1.3), design__mediator_missing=0.1)
SOURCES = {"Julious SA", "Borm GF", "Welch BL", "Lachin JM", "Mantel N", "MacKinnon JG", "Bell RM"}


@pytest.mark.parametrize(
    ("design", "sources"),
    [
        (PLAIN, {"Julious SA"}),
        (changed(PLAIN, outcome__baseline_correlation=0.5), {"Julious SA", "Borm GF"}),
        (changed(PLAIN, outcome__sd=arms(20, 30)), {"Julious SA", "Welch BL", "MacKinnon JG"}),
        (REAL, {"Julious SA", "Bell RM"}),
        (SIZED_HERE, {"Julious SA", "MacKinnon JG"}),
        (BINARY_AIM, {"Lachin JM"}),
        (STRATIFIED, {"Lachin JM", "Mantel N"}),
        (THERAPY, set()),
    ],
)
def test_each_method_that_is_used_has_its_source_and_no_other_does(design, sources):
    assert cited(design) & SOURCES == sources


def test_one_slope_is_described_only_if_it_is_planned():
    assert "Baron RM" in cited(THERAPY)
    assert "Baron RM" not in cited(changed(THERAPY, analysis__method="regression"))


def test_a_planned_size_makes_no_claim_about_comparing_the_treated_arms():
    assert "one treated arm" in section(changed(PLAIN, design__treated_arms=2), "limits")
    assert "one treated arm" not in section(changed(THERAPY, design__treated_arms=2), "limits")


def test_missing_mediators_and_a_design_effect_have_their_assumptions_stated():
    for id_, words in [
        ("analysis", "depends on neither its value nor the outcome"),
        ("analysis", "a design effect of 1 (control) or 1.3 (treated) stands in"),
        ("estimands", "No participant’s assignment or mediator affects another’s outcome"),
    ]:
        assert words in section(REAL, id_)
        assert words not in section(PLAIN, id_)
