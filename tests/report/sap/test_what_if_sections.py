"""The sap's sections on inputs, sensitivity, scenarios and the pilot.

Expected values come from the design as typed, from tests/snapshots/derivation.py (which imports
nothing from medreport), or from the record's own field, where only a number's place is tested.
"""

import re
from functools import cache
from statistics import NormalDist

import pytest
from hypothesis import given, settings

from medreport.design.schema import DECLARED, INPUT_TABLES
from medreport.report.context.facts import Facts
from medreport.report.context.inputs import Inputs, digits_for
from medreport.report.context.sap.curves import Curves
from medreport.report.publisher import record_publisher
from medreport.report.tables import cells_of
from medreport.report.template_files import Overrides
from tests.planning.strategies import any_design, coherent
from tests.report.records import FROZEN
from tests.snapshots.builds import DESIGNS, design_path, stated
from tests.snapshots.derivation import trial_of
from tests.support import CONTINUOUS, COX, COX_BINARY, LINEAR, arms, changed, record_of, squeezed

SECTIONS = ("inputs", "pilot", "sensitivity", "scenarios")
SCHOOLS = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "randomization": "cluster"}
    | {"attrition": 0.15, "mediator_correlation": 0.3, "multiplicity": "bonferroni"},
    "cluster": {"name": "schools", "size": 110, "size_cv": 0.4}
    | {"mediator_icc": 0.04, "outcome_icc": 0.02},
    "mediators": [
        {"id": "norms", "name": "peer vaping", "shift": -0.6, "sd": 2, "mediator_odds_ratio": 1.2},
        {"id": "refusal", "name": "refusing", "shift": 1.5, "sd": 5, "mediator_odds_ratio": 0.94},
        {"id": "harm", "name": "knowledge", "shift": 2, "sd": 3, "mediator_odds_ratio": 0.96},
    ],
    "outcome": {"type": "binary", "probability": {"control": 0.25}},
    "effects": {"odds_ratio": 0.7},
}
OPPOSITE_SIGNS = {
    "design": {"alpha": 0.025, "sides": 1, "power": 0.8, "attrition": 0.2},
    "mediator": {"prevalence": arms(0.15, 0.4), "r_squared": 0.1},
    "outcome": {"unit": "points", "sd": 20, "score_correlation": -0.15},
    "effects": {"mediator_effect": -12, "ate": 4},
}
TOO_SMALL = {
    "design": {"alpha": 0.05, "sides": 2, "power": 0.9, "planned_n": 600}
    | {"allocation": arms(1, 2), "attrition": arms(0.18, 0.1)},
    "mediator": {"prevalence": arms(0.3, 0.55), "r_squared": 0.1},
    "outcome": {"type": "binary", "probability": arms(0.34, 0.24), "score_correlation": -0.1},
    "effects": {"proportion_mediated": 0.4},
}


class Sap:
    def __init__(self, source):
        self.record = record_of(source)
        self.page = record_publisher(self.record, Overrides()).compose("sap", "html")

    def blocks(self, section):
        """The paragraphs, captions and items under one heading."""
        for heading in self.page.root.xpath(f"//h2[@id='{section}']"):
            for element in heading.itersiblings():
                if element.tag == "h2":
                    break
                for block in element.iter("p", "li", "caption", "figcaption"):
                    yield squeezed(block.text_content()).strip()

    def text(self, section):
        return " ".join(self.blocks(section))

    def has(self, element_id):
        return bool(self.page.root.xpath(f"//*[@id='{element_id}']"))

    def rows(self, table):
        rows = {}
        for cell in cells_of(self.page.root.get_element_by_id(table)):
            if cell.element.tag == "td":
                rows.setdefault(cell.row, []).append(squeezed(cell.text))
        return list(rows.values())

    def row(self, table, start):
        (row,) = [row for row in self.rows(table) if row[0].startswith(start)]
        return row[1:]


@cache
def snapshot(name):
    return Sap(design_path(name))


def shown(power):
    return f"{power:.1%}"


def randomized(trial):
    return f"{trial.randomized(trial.hardest)['total']:,}"


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("Allocation", ["", "3:2 (treated to control)", "Supplied", "not stated"]),
        ("Multiplicity", ["", "none", "Default", ""]),
        ("Mediator prevalence", ["qa", "31% (control), 58% (treated)", "Supplied", "not stated"]),
        (
            "Outcome SD",
            [
                *("Sa", "11.5 points (control), 14.2 points (treated)"),
                *("Supplied", "A workplace survey (fictional)."),
            ],
        ),
        # −5.3 less the other arm's indirect effect.
        ("Direct", ["ζ(a)", "−3.93 points (control), −4.33 points (treated)", "Derived", ""]),
    ],
)
def test_an_input_has_its_symbol_value_origin_and_source(start, expected):
    assert snapshot("sleep").row("table-inputs", start) == expected


def test_a_typed_value_is_printed_in_full_and_a_risk_in_percentage_points():
    design = changed(TOO_SMALL, mediator__r_squared=0.123456789)
    sap = Sap(design)
    assert sap.row("table-inputs", "Covariate R²")[1] == "12.3456789%"
    # 40% of the 10 points between the arms.
    assert sap.row("table-inputs", "Indirect effect")[1] == "−4 percentage points"


@pytest.mark.parametrize("name", DESIGNS)
def test_every_number_that_a_design_states_has_a_row(name):
    sap, design = snapshot(name), stated(name)
    labels = [row[0] for row in sap.rows("table-inputs")]
    worded_by_model = {"baseline_ratio": "Covariates’"}
    for table in INPUT_TABLES:
        for key, value in design.get(table, {}).items():
            if isinstance(value, int | float | dict) and key != "probability":
                label = worded_by_model.get(key) or DECLARED[f"{table}.{key}"].label
                assert any(row.startswith(label) for row in labels), key


def test_each_mediator_has_its_own_values_and_sources():
    sap = Sap(SCHOOLS | {"sources": {"mediators": {"refusal": {"sd": "A survey."}}}})
    rows = sap.rows("table-mediators")
    assert [row[0] for row in rows[::4]] == ["(1) Peer vaping", "(2) Refusing", "(3) Knowledge"]
    assert [row[1:] for row in rows[4:8]] == [
        ["Mediator shift", "1.5", "Supplied", "not stated"],
        ["Mediator residual SD", "5", "Derived", ""],
        ["Mediator SD", "5", "Supplied", "A survey."],
        ["Mediator’s odds ratio", "0.94", "Supplied", "not stated"],
    ]


def test_a_large_matrix_of_correlations_is_printed_whole():
    matrix = stated("twelve")["design"]["mediator_correlation"]
    printed = [list(filter(None, row[1:])) for row in snapshot("twelve").rows("table-correlations")]
    assert [list(map(float, row)) for row in printed] == [r[: n + 1] for n, r in enumerate(matrix)]


def test_no_meaning_tells_how_to_type_a_key():
    inputs = Inputs(Facts(record_of(CONTINUOUS)))
    keys = [key for key in DECLARED if key.startswith((*INPUT_TABLES, "mediators."))]
    keys = [key for key in keys if key not in ("cluster.name", "follow_up.unit")]  # No inputs.
    typing = r'[_\[\]"]|in place of|is enough|Naming it'
    assert [key for key in keys if re.search(typing, inputs.meaning(key))] == []
    assert inputs.meaning("mediator.sd") == "The mediator’s SD within an arm."


def test_one_power_for_a_weaker_path_is_the_worst_and_the_table_has_each():
    """With halved shifts the hardest effect gains power, while the other two lose half theirs."""
    sap = Sap(SCHOOLS)
    halved = sap.record.robustness.paths[1].power
    assert halved["nie_via_harm"] > 0.8 > 0.5 > halved["nie_via_norms"]
    said = f"half as far as assumed, the lowest power would be {shown(halved['nie_via_norms'])}, "
    assert said + "for the effect through peer vaping." in sap.text("sensitivity")
    for mediator in SCHOOLS["mediators"]:
        effect = f"nie_via_{mediator['id']}"
        powers = [sap.record.verdict.effects[effect].power]
        powers += [path.power[effect] for path in sap.record.robustness.paths]
        start = f"Power for the effect through {mediator['name']} (joint-significance test)"
        assert sap.row("table-weaker", start) == list(map(shown, powers))
    assert sap.row("table-weaker", "Schools")[0] == str(sap.record.verdict.clusters.total)
    assert not sap.has("figure-surface")  # It would show only the effect that gains.
    assert snapshot("sleep").has("figure-surface")


def test_each_change_in_a_harmful_mediator_has_its_amount():
    """The prevalence rises 25 points, the indirect effect is −12 × 0.25, and the direct one 7."""
    sap = Sap(OPPOSITE_SIGNS)
    assert [row[1:] for row in sap.rows("table-weaker")[:3]] == [
        ["40%", "33.8%", "27.5%", "40%", "40%"],
        ["−3", "−2.25", "−1.5", "−2.25", "−1.5"],
        ["4", "4.75", "5.5", "4.75", "5.5"],
    ]
    assert "mediator effect at −9.6 points in place of −12 points" in sap.text("sensitivity")
    assert "hope" not in sap.text("sensitivity")


def test_every_baseline_is_the_same_lowest_power():
    sap = Sap(TOO_SMALL)
    powers = {name: each.power for name, each in sap.record.verdict.effects.items()}
    assert round(100 * powers["nde_control"]) == 26 < round(100 * powers["nde_treated"])
    lowest, text = shown(powers["nde_control"]), sap.text("sensitivity")
    assert f"that is {lowest}, for the direct effect under control." in text
    assert f"it is {lowest} at the assumed values" in text
    assert sap.row("table-weaker", "Power for the direct effect under control")[0] == lowest
    assert "to randomize" not in text  # The size is fixed.


def test_a_power_that_stays_above_the_scale_is_not_compared_with_itself():
    text = Sap(changed(LINEAR, design__planned_n=90_000)).text("sensitivity")
    assert "No power in it is below that at the assumed values." in text
    assert not [s for s in text.split(". ") if s.count("99.9%") > 1]


def test_a_step_in_a_ratio_is_rounded():
    """0.72 to the powers 1.2 and 0.8 is 0.6742 and 0.7689."""
    design = changed(COX, outcome__probability={"control": 0.45}, effects__hazard_ratio=0.72)
    sap = Sap(changed(design, design__estimands=["ate"]))
    assert "total hazard ratio at 0.77 in place of 0.72." in sap.text("sensitivity")
    row = sap.row("table-sensitivity", "Total hazard ratio")
    assert (row[0], row[1], row[4]) == ("0.72", "0.674", "0.77")


def test_a_ratio_near_one_keeps_the_digits_that_set_it_apart():
    value = 1.002**0.8
    assert f"{value:.{digits_for(value, value - 1.002)}g}" == "1.0016"


def test_each_step_has_its_own_size_by_the_rule_that_sized_the_trial():
    sap, trial = snapshot("sleep"), trial_of(stated("sleep"))
    low, high = (trial.with_input("effects.ate", -5.3 * factor) for factor in (1.2, 0.8))
    sweep = next(s for s in sap.record.sensitivity.sweeps if s.input == "effects.ate")
    powers = {p.value: shown(min(p.planned.power.values())) for p in (sweep.low, sweep.high)}
    assert sap.row("table-sensitivity", "Total effect (points)") == [
        *("−5.3", "−6.36", powers[min(powers)], randomized(low)),
        *("−4.24", powers[max(powers)], randomized(high)),
    ]
    said = f"formula with known weights; it is {randomized(trial)} at the assumed values"
    assert said in sap.text("sensitivity")
    # The weaker paths' sizes are the planned test's, which would be a second baseline.
    assert not [row for row in sap.rows("table-weaker") if "to randomize" in row[0]]


def test_assurance_has_each_range_and_effect_in_its_place():
    ranges = {"effects": {"nie": {"low": -2.1, "high": 0.3}}}
    ranges["mediator"] = {"prevalence": {"treated": {"low": 0.47, "high": 0.62}}}
    design = changed(CONTINUOUS, design__estimands=["nie_treated", "nde_control"])
    sap = Sap(design | {"uncertainty": ranges})
    record, text = sap.record, sap.text("sensitivity")
    alone = [shown(item.assurance_alone) for item in record.uncertainty.inputs]
    assert sap.rows("table-ranges") == [
        ["Indirect effect", "−2.1", "0.3", "Its own", alone[0]],
        ["Mediator prevalence, treated arm", "47%", "62%", "Logit", alone[1]],
    ]
    expected = [record.verdict.effects["nie_treated"].power, record.assurance["nie_treated"]]
    assert sap.row("table-assurance", "The indirect")[1:] == list(map(shown, expected))
    assert f"The lowest assurance is {shown(expected[1])}, for the indirect effect" in text
    assert "taken as known, including the total effect" in text
    ceiling = float(re.search(r"could not pass ([\d.]+)%", text)[1]) / 100
    assert ceiling == pytest.approx(NormalDist(-0.9, 2.4 / 3.92).cdf(0), abs=0.01)


@pytest.mark.parametrize("design", [CONTINUOUS, COX_BINARY], ids=["weighting", "regression"])
def test_the_chart_of_the_shift_is_in_percent_of_the_treated_arm(design):
    """Halving the shift halves it on the probit scale for weighting, and in prevalence if not."""
    normal = NormalDist()
    halfway = normal.cdf((normal.inv_cdf(0.35) + normal.inv_cdf(0.55)) / 2)
    title, curve = Curves(Facts(record_of(design))).paths.panels[0]
    assert (title, curve["design_label"]) == ("Mediator prevalence, treated arm (%)", "55%")
    assert curve["design_value"] == pytest.approx(55)
    expected = 100 * halfway if design is CONTINUOUS else 45
    assert curve["points"][0]["value"] == pytest.approx(expected)


def test_the_chart_of_other_inputs_repeats_no_path_and_has_the_units_of_the_text():
    panels = Curves(Facts(record_of(TOO_SMALL))).other_inputs.panels
    assert [(title, curve["design_label"]) for title, curve in panels] == [
        ("Outcome probability, control arm (%)", "34%"),
        ("Outcome probability, treated arm (%)", "24%"),
        ("Covariate R² for the mediator (%)", "10%"),
        ("Outcome–score correlation", "−0.1"),
    ]
    assert [curve["design_value"] for _, curve in panels] == pytest.approx([34, 24, 10, -0.1])


def test_each_scenario_has_its_change_and_its_sizes():
    sap, trial = snapshot("sleep"), trial_of(stated("sleep"))
    weaker = trial.with_input("mediator.prevalence", 0.49, "treated").with_effects(*trial.targets)
    leakier = trial.with_input("design.attrition", 0.24)
    assert sap.row("table-scenario-inputs", "More attrition") == ["Attrition", "13%", "24%"]
    for name, own in [("Main design", trial), ("Weaker", weaker), ("More attrition", leakier)]:
        analyzed = [str(own.analyzed(effect)["total"]) for effect in own.listed]
        assert sap.row("table-scenarios", name)[:3] == [*analyzed, randomized(own)]
    assert sap.row("table-scenarios", "Weaker")[3] == "The direct effect under leaflets"
    text = sap.text("scenarios")
    assert "Too large an effect. No trial could have these values. In the control arm" in text
    assert "Weaker uptake. Warning: This scenario moves the mediator less" in text


def test_a_scenario_of_a_fixed_trial_has_each_effects_power():
    sap = Sap(TOO_SMALL | {"scenarios": [{"name": "Larger", "design": {"planned_n": 900}}]})
    verdict = sap.record.scenarios[0].verdict
    powers = [shown(verdict.effects[effect].power) for effect in sap.record.estimands]
    row = sap.row("table-scenarios", "Larger")
    assert (row[:4], row[4], row[-1]) == (powers, f"{verdict.needed.randomized.total:,}", "900")


def test_each_end_of_a_pilots_interval_has_its_own_size():
    sap, trial = snapshot("breathing"), trial_of(stated("breathing"))
    low, high = (randomized(trial.with_input("effects.nie", end, "treated")) for end in (3.1, 18.7))
    row = sap.row("table-pilot", "Indirect effect, treated arm (m)")
    assert [row[at] for at in (0, 1, 3, 4, 6)] == ["10.3", "3.1", low, "18.7", high]
    assert [row[0].endswith("*") for row in sap.rows("table-pilot")] == [False, True, False, False]
    text = sap.text("pilot")
    assert "pilot of 105 participants. Missing values left out 6 of them (5.7%)." in text
    assert "56 assigned to exercises and 43 assigned to rest" in text
    assert "for 4 in the treated arm and 2 in the control arm" in text


def test_an_old_record_has_the_formulas_sizes_and_claims_no_power():
    sap = Sap(FROZEN / "binary-binary.audit.json")
    assert {len(row) for row in sap.rows("table-sensitivity")} == {6}
    assert "the large-sample formula with known weights would need" in sap.text("sensitivity")
    assert "Power:" not in sap.text("sensitivity")


def assert_plain(sap):
    """The limit on a sentence's length does not count the design's own names."""
    facts = Facts(sap.record)
    names = [*facts.arms, *facts.short_arms, *(mediator.name for mediator in facts.mediators)]
    for block in (block for section in SECTIONS for block in sap.blocks(section)):
        assert not re.search(r"as follows|nie_|δ\[|None", block)
        for name in sorted(names, key=len, reverse=True):
            block = block.replace(name, "name")
        assert [s for s in re.split(r"(?<=\.) ", block) if len(s.split()) > 35] == []


@pytest.mark.parametrize("name", DESIGNS)
def test_the_sentences_are_short_and_plain(name):
    assert_plain(snapshot(name))


@pytest.mark.slow
@settings(max_examples=12, deadline=None)
@given(any_design)
def test_any_design_has_plain_sections_and_figures_that_draw(design):
    coherent(design)
    sap = Sap(design)
    assert_plain(sap)
    assert all(drawing.svg for drawing in sap.page.drawings.values())
