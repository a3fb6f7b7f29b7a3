"""The sap describes the test that is run, and who counts for it, in a real or a secondary trial."""

import re

import pytest

from tests.planning.secondary_designs import NO_GUESS, SIZED_HERE, THERAPY
from tests.report.records import tree_of
from tests.support import COX, LOGISTIC, arms, changed, record_of, squeezed

# Its own grid is one cell, so that the tests stay quick.
ONE_CELL = {"shifts": [0.4], "strengths": [0.2]}
SECONDARY = changed(SIZED_HERE, mechanism=ONE_CELL)
PRIMARY = changed(
    SIZED_HERE, mechanism=None, mediator__sd=1, effects__nie=-2, analysis__test="joint"
)
RISK = changed(LOGISTIC, analysis__total_test="chi-square")


class Sap:
    def __init__(self, design):
        self.record, self._page = record_of(design), tree_of(design, "sap", "txt")

    def section(self, id_):
        texts = []
        for element in self._page.get_element_by_id(id_).itersiblings():
            if element.tag == "h2":
                break
            texts += [element.text_content(), *element.xpath(".//img/@alt")]
        return squeezed(" ".join(texts))

    def rows(self, id_):
        rows = self._page.get_element_by_id(id_).xpath("tbody/tr")
        return [[squeezed(cell.text_content()).strip() for cell in row] for row in rows]


@pytest.mark.parametrize(
    ("design", "name", "words"),
    [
        (SECONDARY, "t", "Student’s two-sample t test"),
        (changed(SECONDARY, outcome__sd=arms(20, 30)), "Welch’s t", "with an HC2 standard error"),
        (changed(SECONDARY, outcome__baseline_correlation=0.5), "ANCOVA", "analysis of covariance"),
        (
            changed(SECONDARY, design__stratified_by=["site"]),
            "t",
            "a regression of the outcome on arm and the stratification factor,",
        ),
        (RISK, "Chi-square", "Pearson’s chi-square test, with no continuity correction"),
        (
            changed(RISK, design__stratified_by=["site"]),
            "Cochran–Mantel–Haenszel",
            "with Mantel–Haenszel weights",
        ),
        (
            changed(RISK, design__stratified_by=["site"], design__design_effect=arms(1, 1.4)),
            "Cluster-robust t",
            "a design effect of 1 (control) or 1.4 (treated) stands in for that analysis",
        ),
        (
            changed(COX, design__stratified_by=["site", "sex"]),
            "Stratified log-rank",
            "will be stratified by site and sex",
        ),
    ],
)
def test_the_total_effect_has_the_test_that_analyze_runs(design, name, words):
    sap = Sap(design)
    text = sap.section("analysis")
    assert sap.rows("table-tests")[-1][1] == name
    assert words in text
    assert ("Pearson" in text) == (name == "Chi-square")
    assert ("takes no credit" in text) == ("stratified_by" in design["design"])


def test_robust_errors_are_described_and_cost_four_participants():
    robust, plain = Sap(SECONDARY), Sap(changed(SECONDARY, analysis__errors="model"))
    assert "robust (HC3" in robust.section("analysis")
    assert "(N − 7)/V_γ" in robust.section("appendix")
    assert "HC3" not in plain.section("analysis")
    assert "(N − 3)/V_γ" in plain.section("appendix")


def test_each_population_has_its_own_share_and_divisor():
    """From 0.9 × 0.75 and 0.8 × 0.95, and from 0.9 and 0.8. The design effect moves no share."""
    losses = {"attrition": arms(0.1, 0.2), "mediator_missing": arms(0.25, 0.05)}
    design = changed(PRIMARY, design=PRIMARY["design"] | losses, design__design_effect=arms(1, 2))
    text = Sap(design).section("sizes")
    assert "52.96% of those analyzed for a natural effect" in text
    assert "47.06% of those analyzed for the total effect" in text
    assert "For a natural effect, that is divided by 0.675 (control) or 0.76 (treated)" in text
    assert "For the total effect the divisor is 0.9 (control) or 0.8 (treated)" in text


def test_in_clusters_the_total_effect_has_its_own_design_effect():
    """Of 20 in a cluster, 16 have the outcome and 12 both: 1 + 15 × 0.04 and 1 + 11 × 0.1."""
    design = changed(PRIMARY, design__randomization="cluster", design__mediator_missing=0.25)
    sap = Sap(design | {"cluster": {"size": 20, "mediator_icc": 0.1, "outcome_icc": 0.04}})
    text = sap.section("sizes")
    assert "in a cluster, 12, and" in text
    assert "For the total effect, that mean is 16." in text
    assert "ICC of 0.04 gives a design effect of 1.6." in text
    assert "ICC of 0.1 gives 2.1." in text


def test_a_secondary_aim_has_its_own_level_and_sides():
    mechanism = ONE_CELL | {"alpha": 0.01, "sides": 1}
    sap = Sap(changed(SECONDARY, mechanism=mechanism, effects__nie=-2))
    indirect, _, total = sap.rows("table-tests")
    assert indirect[2:] == ["Below zero, with the mediator raised", "0.01", "98%"]
    assert total[2:] == ["Not zero", "0.05", "95%"]
    assert "Bonferroni" not in sap.section("analysis")


def test_a_one_sided_test_with_no_direction_is_run_in_both():
    sap = Sap(changed(SECONDARY, mechanism__sides=1))
    assert sap.rows("table-tests")[0][2:] == ["Not zero", "0.1", "90%"]
    assert "tested in both directions" in sap.section("analysis")


@pytest.mark.parametrize(
    "design",
    [
        changed(THERAPY, mechanism=ONE_CELL, simulation={"trials": 100}),
        changed(NO_GUESS, mechanism={"shifts": [0.2], "strengths": [2]}),
    ],
)
def test_a_planned_size_leaves_the_primary_analysis_out(design):
    sap = Sap(design)
    ids = ["analysis", "appendix"] + ["simulation"] * ("simulation" in design)
    text = " ".join(map(sap.section, ids))
    assert not re.search(r"[Tt]otal effect (will|has|\(ATE)|Student|chi-square|V_ATE", text)


def test_the_simulation_names_its_example_and_checks_the_total_effect():
    """The rates are the record's, which tests/simulation checks."""
    sap = Sap(changed(SECONDARY, simulation={"trials": 200}))
    example = "moves the mediator by 0.4 SDs, and the mediator’s partial correlation is 0.2."
    assert example in sap.section("simulation")
    assert example in sap.section("appendix")
    indirect, total = sap.rows("table-simulation")
    assert indirect[1] == f"{sap.record.mechanism.example.power:.1%}"
    error = sap.record.simulation.type_i_error["no_total_effect"]["planned"]["ate"].rate
    assert total[-3:] == ["–", "–", f"{error:.1%}"]
