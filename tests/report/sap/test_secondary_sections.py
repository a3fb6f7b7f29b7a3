"""The sap when mediation is a secondary aim.

Expected values come from SciPy's noncentral t, from the formulas that the sap itself states, and
from the ordinary design that has a cell's values.
"""

import math
import re

import numpy as np
import pytest
from scipy.stats import nct, norm, t

import medreport
from medreport.report.figures.shifts import shifts_figure
from medreport.report.publisher import record_publisher
from medreport.report.tables import cells_of, column_widths
from medreport.report.template_files import Overrides
from tests.planning.secondary_designs import NO_GUESS, SIZED_HERE, THERAPY
from tests.support import PILOT, arms, changed, record_of, squeezed

UNEQUAL = changed(
    SIZED_HERE,
    design__allocation=arms(2, 3),
    design__attrition=arms(0.2, 0.1),
    design__design_effect=arms(1, 1.3),
    design__mediator_missing=0.15,
    outcome__baseline_correlation=0.5,
    mediator__shift=-2,
    mediator__sd=4,
    mechanism={"power": 0.7, "alpha": 0.1, "shifts": [0.1, 0.9], "strengths": [0.15, 0.6]},
)
# The width of an A4 page's text, in ems of a table's type.
PAGE_EMS = 168 / 25.4 * 72 / 8.9


class Sap:
    def __init__(self, design, previous=None):
        self.record = record_of(design, previous)
        self.root = record_publisher(self.record, Overrides()).compose("sap", "html").root
        self.text = squeezed(self.root.body.text_content())

    def rows(self, table):
        rows = self.root.get_element_by_id(table).xpath("tbody/tr")
        return [[squeezed(cell.text_content()).strip() for cell in row] for row in rows]

    def has(self, id_):
        return self.root.get_element_by_id(id_, None) is not None


def ancova_power(control, treated, effect=10, sd=25):
    """The sap's recipe for UNEQUAL: divide by the design effect, then lose one participant."""
    treated /= 1.3
    n = control + treated
    error = sd * math.sqrt((1 - 0.5**2) * (1 / control + 1 / treated) * n / (n - 1))
    return nct.sf(t.isf(0.025, n - 3), n - 3, effect / error)


def ancova_size(**values):
    """Return N, and the analyzed and the randomized in each arm."""
    share = 3 * 0.9 / (3 * 0.9 + 2 * 0.8)
    n = next(n for n in range(50, 999) if ancova_power(n - n * share, n * share, **values) >= 0.9)
    analyzed = math.ceil(n - n * share), math.ceil(n * share)
    return n, analyzed, (math.ceil(analyzed[0] / 0.8), math.ceil(analyzed[1] / 0.9))


def test_the_primary_size_can_be_recomputed_from_its_section():
    sap, (n, analyzed, randomized) = Sap(UNEQUAL), ancova_size()
    assert dict(sap.rows("table-primary")) == {
        "Test": "Analysis of covariance (ANCOVA), two-sided",
        "Significance level": "5%",
        "Target power": "90%",
        "Total effect": "−10 points, or −0.4 SDs",
        "Outcome SD": "25 points",
        "Outcome’s baseline correlation": "0.5",
        "Covariate R² for the outcome": "25%",
        "Allocation ratio": "3:2 (treated to control)",
        "Design effect": "1 (control), 1.3 (treated)",
        "Attrition": "20% (control), 10% (treated)",
    }
    assert f"N = {n} participants with the outcome" in sap.text
    assert f"its power is {ancova_power(*analyzed):.1%}" in sap.text
    assert "the treated arm has 62.79% of those with the outcome" in sap.text
    assert "divided by 0.8 (control) or 0.9 (treated)" in sap.text
    assert [row[1:] for row in sap.rows("table-sizes")] == [
        [str(each) for each in (*sizes, sum(sizes))] for sizes in (analyzed, randomized)
    ]


def test_the_primary_size_responds_to_its_own_inputs_at_its_own_power():
    rows, analyzed = Sap(UNEQUAL).rows("table-sensitivity"), ancova_size()[1]
    expected = ["25"]
    for sd in (20, 30):
        size = sum(ancova_size(sd=sd)[2])
        expected += [str(sd), f"{ancova_power(*analyzed, sd=sd):.1%}", str(size)]
    assert next(row[1:] for row in rows if row[0].startswith("Outcome SD")) == expected
    assert "to randomize for 90% power" in Sap(UNEQUAL).text


def test_a_cluster_trials_design_effect_counts_all_who_have_the_outcome():
    cluster = {"size": 20, "size_cv": 0.5, "mediator_icc": 0.1, "outcome_icc": 0.05}
    losses = {"design__mediator_missing": 0.5, "design__randomization": "cluster"}
    text = Sap(changed(SIZED_HERE, cluster=cluster, **losses)).text
    assert "with the outcome in a cluster, 16," in text
    assert "The design effect is 1.95." in text  # 1 + (1.25 × 16 − 1) × 0.05
    assert "mediator ICC’s uncertainty" in text


def ordinary(design, shift, correlation):
    size = record_of(design).verdict.randomized.total
    own = {"alpha": 0.1, "power": 0.7, "planned_n": size, "estimands": ["nie_treated"]}
    return medreport.calculate(
        changed(
            design | {"design": design["design"] | own},
            mechanism=None,
            mediator__shift=shift,
            effects__partial_correlation=correlation,
            analysis={"test": "joint", "errors": "robust", "method": "baron-kenny"},
        )
    )


def test_a_cell_has_the_power_and_the_size_of_the_ordinary_design():
    sap = Sap(UNEQUAL)
    rows = sap.rows("table-grid-1-1")
    assert [row[0] for row in rows[::2]] == ["0.1", "0.5 (expected)", "0.9"]
    for at, shift, column, strength, mark in [(2, -2, 2, 0.15, ""), (4, -3.6, 3, 0.6, "*")]:
        found = ordinary(UNEQUAL, shift, strength)
        effect = found.verdict.effects["nie_treated"]
        assert (found.results["nie_treated"].effect < -10) == bool(mark)
        power = ">99.9%" if effect.power > 0.999 else f"{effect.power:.1%}"
        assert rows[at][column] == power + mark
        assert rows[at + 1][column] == f"{effect.randomized.total:,}"
    assert "joint-significance test at the 10% level" in sap.text
    assert "lower with brief therapy, and a higher value to raise the outcome" in sap.text


def test_the_smallest_effect_has_the_power_in_the_ordinary_design():
    none, (shift, strength, effect, share), _ = Sap(UNEQUAL).rows("table-detectable")
    assert none == ["0.1", "none", "none", "none*"]
    found = ordinary(UNEQUAL, -2, float(strength))
    assert shift == "0.5 (expected)"
    assert found.verdict.effects["nie_treated"].power == pytest.approx(0.7, abs=0.003)
    assert -float(effect) == pytest.approx(found.results["nie_treated"].effect, rel=0.005)
    assert share == f"{float(effect) / 10:.0%}"


def test_a_trial_that_cannot_detect_complete_mediation_says_so():
    said = "even complete mediation could not be detected with that power"
    sap = Sap(changed(THERAPY, effects__ate=-1.7))
    assert f"At every one of these shifts, {said}" in sap.text
    assert f"At the expected shift, {said}" in Sap(changed(THERAPY, mediator__shift=0.2)).text
    # The model text's indirect effect of 1.8 points is more than this total.
    share = next(row[-1] for row in sap.rows("table-detectable") if "expected" in row[0])
    assert re.fullmatch(r"1[01]\d%\*", share)
    assert said not in Sap(THERAPY).text


def test_a_size_from_elsewhere_has_its_source_and_no_primary_analysis():
    sap = Sap(changed(THERAPY, sources={"design.planned_n": "The mixed model’s section"}))
    assert "Its basis: The mixed model’s section." in sap.text
    for absent in ("table-primary", "table-sensitivity", "total-effect", "methods"):
        assert not sap.has(absent)
    assert all(map(sap.has, ["statement", "inputs", "sizes", "sensitivity", "checks"]))
    assert not [row for row in sap.rows("table-inputs") if row[0].startswith("Target power")]
    assert "334" not in sap.text  # What a t test would need.
    assert "asis of the size" not in str(sap.rows("table-checklist"))
    assert "Basis of the size" in Sap(THERAPY).rows("table-checklist")[0][-1]


def test_a_stated_effect_has_its_power_and_no_alarm():
    sap = Sap(changed(THERAPY, effects__partial_correlation=-0.15))
    # 0.4 × 0.15 × 25 points. The model text gives this cell 67% power.
    ((name, _, effect, share, power),) = sap.rows("table-summary-stated")
    assert (name, effect, share) == ("The indirect effect", "−1.5", "15%")
    assert round(float(power.removesuffix("%"))) == 67
    assert not sap.root.find_class("warnings")


def test_no_check_reports_a_value_that_stands_in_for_an_unknown_one():
    sap = Sap(NO_GUESS)
    assert not {"Overlap", "Indirect effect’s bound"} & {r[0] for r in sap.rows("table-checks")}
    values = [row[2] for row in sap.rows("table-inputs")]
    assert values[-2:] == ["10, 20, 30 percentage points", "1.25, 1.5, 2, 2.5, 3"]


def test_a_scenario_has_the_size_and_the_smallest_effect_of_its_own_design():
    own = {"effects": {"ate": -8}, "mediator": {"shift": -2.4}}
    rows = Sap(changed(UNEQUAL, scenarios=[{"name": "Other", **own}])).rows("table-scenarios")
    alone = Sap(changed(UNEQUAL, effects__ate=-8, mediator__shift=-2.4)).rows("table-detectable")
    assert rows[0][:3] == ["Main design", str(sum(ancova_size()[2])), "0.5"]
    assert rows[1] == ["Other", str(sum(ancova_size(effect=8)[2])), "0.6", *alone[1][1:]]


def test_an_amendment_compares_the_trials_own_sizes_and_what_they_detect():
    larger = changed(THERAPY, design__planned_n=500)
    sap = Sap(larger, previous=THERAPY)
    assert "the number to randomize has risen by 140, from 360 to 500" in sap.text
    before, now = (Sap(each).rows("table-detectable") for each in (THERAPY, larger))
    for at, shift in [(2, "the expected shift"), (3, "a shift of 0.5 SDs")]:
        name = f"Smallest detectable partial correlation, at {shift}"
        assert [name, before[at][1], now[at][1]] in sap.rows("table-changes")


def test_an_amendment_that_changes_the_aim_says_so():
    primary = changed(THERAPY, mechanism=None, mediator__sd=1, effects__nie=-2)
    primary = changed(primary, design__planned_n=400)
    assert "from 400 to 500. Mediation is now a" in Sap(NO_GUESS, previous=primary).text
    assert "from 500 to 400. Mediation is no longer a" in Sap(primary, previous=NO_GUESS).text


def test_a_pilots_intervals_are_given_without_sizes():
    interval = {"input": "outcome.sd", "estimate": 25, "lower": 19, "upper": 33}
    sap = Sap(changed(THERAPY, pilot=PILOT | {"intervals": [interval]}))
    assert sap.rows("table-pilot") == [["Outcome SD (points)", "25", "19", "33"]]


def test_the_largest_grid_is_whole_and_fits_the_page():
    shifts = [round(0.011 + 0.047 * step, 3) for step in range(20)]
    strengths = [round(0.002 + 0.03 * step, 3) for step in range(20)]
    sap = Sap(changed(THERAPY, mechanism={"shifts": shifts, "strengths": strengths}))
    parts = [sap.rows(f"table-grid-1-{part}") for part in (1, 2, 3)]
    sizes = [size for at in range(1, 42, 2) for part in parts for size in part[at][2:]]
    assert sizes == [f"{cell.randomized_total:,}" for cell in sap.record.mechanism.grid]
    assert "0.4 (expected)" in [row[0] for row in sap.rows("table-summary")]
    assert len(sap.rows("table-summary")) == 6
    for table in sap.root.xpath("//table[contains(@id, 'grid') or contains(@id, 'summary')]"):
        assert sum(column_widths(cells_of(table), PAGE_EMS)) < PAGE_EMS + 0.01


def test_the_figure_tells_every_shift_apart_without_color():
    lines = [
        {
            "label": str(at),
            "expected": at == 8,
            "points": [(0.1, norm.cdf(at / 9 - 3)), (0.3, 0.9), (0.5, None)],
            "smallest": 0.25,
        }
        for at in range(21)
    ]
    drawn = {}
    for axes in shifts_figure(lines, 0.8, "x", "y", "Shift").axes:
        own = axes.get_legend_handles_labels()[0]
        assert len({line.get_marker() for line in own}) == len(own)
        drawn |= {line.get_label(): line for line in own}
    assert len(drawn) == 21
    expected = drawn["8 (expected)"]
    assert expected.get_linewidth() > drawn["7"].get_linewidth()
    np.testing.assert_equal(list(expected.get_xdata()), [0.1, 0.25, 0.3, 0.5])
    np.testing.assert_equal(list(expected.get_ydata()), [norm.cdf(8 / 9 - 3), 0.8, 0.9, math.nan])
