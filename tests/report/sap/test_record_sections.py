"""The sap's checks, checklist and last pages, and the report of the reference cases."""

import re
import tomllib
from dataclasses import replace
from typing import get_args

import pytest
from lxml.html import tostring

from medreport.audit.changes import Cause
from medreport.audit.validation import Case, Source
from medreport.core.wording import TEMPLATES
from medreport.pipeline.validating import validation_context
from medreport.report.publisher import Publisher, record_publisher
from medreport.report.template_files import Overrides
from tests.support import (
    BINARY,
    CONTINUOUS,
    LINEAR,
    PILOT,
    ROOT,
    arms,
    changed,
    record_of,
    squeezed,
)

PLAIN = changed(LINEAR, analysis__test="joint", design__estimands=["nie_treated"])
TWELVE = ROOT / "tests/snapshots/designs/twelve.toml"
RELEASED = ROOT / "tests/frozen/format-1/further/amendment.audit.json"


def sap(source, previous=None, record=None):
    record = record or record_of(source, previous)
    return record_publisher(record, Overrides()).compose("sap", "txt").root


def text(element):
    return squeezed(element.text_content()).strip()


def rows(root, table):
    """Return each row's cells, by its first cell."""
    found = ([text(cell) for cell in row] for row in root.xpath(f"//*[@id='{table}']/tbody/tr"))
    return {first: rest for first, *rest in found}


def findings(source):
    return rows(sap(source), "table-checks")


def test_every_check_is_a_row_and_the_warnings_come_first():
    design = changed(PLAIN, design__sides=1, effects__ate=-3)
    root, checks = sap(design), record_of(design).checks
    table = rows(root, "table-checks")
    assert [result for result, _ in table.values()] == ["Warning"] + ["Passed"] * (len(checks) - 1)
    assert table["Sidedness"][1].startswith("A one-sided level of 0.05 is more lenient")
    assert table["Mediator moves"] == ["Passed", "Treatment changes the mediator’s mean by 12."]
    assert f"Of the {len(checks)} checks, none failed and 1 gave a warning." in text(root)


def test_every_check_has_a_title():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "medreport").rglob("*.py"))
    checks = {"two_step", *re.findall(r'\b(?:passed|judged|warned)\(\s*"(\w+)"', source)}
    titles = re.findall(r'(?m)^  "(\w+)": ', (TEMPLATES / "parts/findings.html").read_text("utf-8"))
    assert "opposite_signs" in checks
    assert checks - set(titles) == set()


def test_opposite_effects_are_named_with_their_own_amounts():
    design = changed(
        CONTINUOUS,
        effects={"nie": -1.5, "ate": 4},
        outcome__unit="mmHg",
        trial={"control": "rest", "treated": "exercise"},
    )
    assert findings(design)["Directions"][1].endswith(  # 4 − (−1.5) = 5.5
        "The indirect effect under exercise is −1.5 mmHg. The direct effect under rest is 5.5 mmHg."
    )


def test_no_finding_gives_a_size_that_rivals_the_statements():
    table = findings(changed(CONTINUOUS, design__planned_n=300))
    for check in ("Planned size", "Total effect’s size", "Estimated weights"):
        assert not re.search(r"\d{3}", table[check][1])
    assert table["Planned size"][0] == "Warning"
    named = changed(PLAIN, design__planned_n=100)
    needed = record_of(named).recommendation.randomized.total
    assert f"100 participants are fewer than the {needed} " in findings(named)["Planned size"][1]


@pytest.mark.parametrize(
    ("listed", "ending"),
    [("nie_treated", "could be far larger."), ("ate", "which the trial is not sized for.")],
)
def test_a_pilots_doubt_says_whether_it_bears_on_the_size(listed, ending):
    design = changed(CONTINUOUS, pilot=PILOT, design__estimands=[listed])
    finding = findings(design)["Pilot targets"][1]
    assert "includes zero for the indirect effect under treatment" in finding
    assert finding.endswith(ending)


def test_each_value_outside_its_range_has_a_sentence():
    ranges = {
        "outcome": {"sd": {"low": 19, "high": 23}},
        "design": {"attrition": {"low": 0.1, "high": 0.3}},
    }
    finding = findings(changed(PLAIN, uncertainty=ranges, design__attrition=0.05))
    finding = finding["Ranges of uncertainty"][1]
    assert "The outcome SD is 18, which is outside its range of 19 to 23." in finding
    assert "The attrition is 5%, which is outside its range of 10% to 30%." in finding


SPARSE = changed(
    BINARY, outcome__probability=arms(0.05, 0.12), effects__nie=0.01, design__planned_n=300
)


def test_a_sparse_cell_is_counted_in_whole_people():
    (values,) = (c.values for c in record_of(SPARSE).checks if c.id == "sparse_cells")
    finding = findings(SPARSE)["Sparse cells"][1]
    whole, arm = re.search(r"no more than (\d+) of the (\w+) arm", finding).groups()
    assert (arm, 0 <= int(whole) - values["expected"] < 1) == ("control", True)


@pytest.mark.parametrize("source", [TWELVE, RELEASED, SPARSE], ids=["twelve", "1.0.0", "sparse"])
def test_findings_are_short_and_have_no_bare_symbol(source):
    for _, finding in findings(source).values():
        assert max(len(each.split()) for each in re.split(r"(?<=\.) ", finding)) <= 35
        assert not re.search(r"(?<!under treatment )(?<!under control )[δζ]|ATE|nie_", finding)


def test_a_mediator_is_called_by_its_name_and_not_its_id():
    design = changed(tomllib.loads(TWELVE.read_text("utf-8")), design__planned_n=100)
    record = record_of(design)
    id_ = record.definitions[record.recommendation.estimand].mediator
    name = record.protocol.mediators[id_].name
    assert name != id_
    assert f"needed for the effect through {name}," in findings(design)["Planned size"][1]


def test_the_checklist_says_what_the_design_leaves_unstated():
    def unstated(design):
        return {item: cells[-1] for item, cells in rows(sap(design), "table-checklist").items()}

    bare = unstated(PLAIN)
    filled = unstated(
        changed(
            PLAIN,
            design__attrition=0.1,
            outcome__unit="points",
            trial={"title": "A", "signatures": ["Statistician"], "control": "rest"},
            sources={"effects": {"nie": "A review.", "ate": "A trial."}},
        )
    )
    assert {item: (bare[item], filled[item]) for item in bare if bare[item] != filled[item]} == {
        "SPIRIT 2025, 19 (2013, 14)": (
            "Source of an effect, source of an assumption",
            "Source of an assumption",
        ),
        "CONSORT 2025, 16a": ("Outcome’s name, attrition", "Outcome’s name"),
        "DELTA2": ("Outcome’s unit, source of an effect", ""),
        "ICH E9, 3.5": (
            "Outcome’s name, attrition, analysis population, missing data, source of an assumption",
            "Outcome’s name, analysis population, missing data, source of an assumption",
        ),
        "SAP guideline, 1–6": (
            "Title, registration, version, date, protocol version, revisions, authors, signatures",
            "Registration, version, date, protocol version, revisions, authors",
        ),
    }


def test_the_checklist_points_to_sections_that_hold_what_is_asked_for():
    design = changed(
        PLAIN,
        trial={"intercurrent_events": [{"event": "Moving abroad", "strategy": "treatment policy"}]},
        analysis__sensitivity_analysis="We will vary a correlation.",
        analysis__missing_data="We will impute.",
        sources={"effects": {"nie": "A review of nine trials."}},
    )
    root = sap(design)
    parts = re.split(r'<h2 id="([\w-]+)"', tostring(root, encoding="unicode"))
    sections = dict(zip(parts[1::2], map(squeezed, parts[2::2]), strict=True))
    for item, words in [
        ("SPIRIT", "A review of nine trials"),
        ("CONSORT 2025", "SciPy"),
        ("DELTA2", "SDs"),
        ("ICH E9, 3.5", "We will impute"),
        ("ICH E9(R1)", "Moving abroad"),
        ("AGReMA, 8", "data-figure"),
        ("AGReMA, 15", "We will vary a correlation"),
    ]:
        links = root.xpath(f"//*[@id='table-checklist']//tr[starts-with(td, '{item}')]//@href")
        assert any(words in sections[link[1:]] for link in links), item


def test_only_a_cluster_trial_has_the_cluster_item():
    cluster = {"size": 8, "mediator_icc": 0.05, "outcome_icc": 0.03}
    design = changed(PLAIN, design__randomization="cluster", cluster=cluster)
    item = "CONSORT cluster 2012, 7a"
    assert rows(sap(design), "table-checklist")[item][-1] == "Source of an ICC"
    assert item not in rows(sap(PLAIN), "table-checklist")


def test_an_amendment_gives_each_value_before_and_after():
    before = changed(PLAIN, outcome__unit="kg")
    after = changed(before, outcome__sd=40, outcome__residual_sd=33, outcome__unit="lb")
    after = changed(after, design__power=0.9, design__sides=1)
    old, new = (record_of(design) for design in (before, after))
    root, sizes = sap(after, before), [r.recommendation.randomized.total for r in (old, new)]
    table = rows(root, "table-changes")
    assert table["Outcome SD"] == ["18 kg", "40 lb"]
    assert table["N for the total effect"] == [f"{r.results['ate'].n:,}" for r in (old, new)]
    assert table["Check: Sidedness"] == ["passed", "warning"]
    assert table["outcome.unit"] == ["kg", "lb"]
    assert f"risen by {sizes[1] - sizes[0]:,}, from {sizes[0]:,} to {sizes[1]:,}." in text(root)
    assert "The target power was 80%, and is now 90%." in text(root)
    assert f"fallen by {sizes[1] - sizes[0]:,}, from {sizes[1]:,} to" in text(sap(before, after))


def test_an_amendment_that_changes_the_model_keeps_each_sides_scale():
    forward = rows(sap(BINARY, LINEAR), "table-changes")
    back = rows(sap(LINEAR, BINARY), "table-changes")
    assert forward["Mediator shift"] == ["12", "not stated"]
    assert ["−1.8", "3 percentage points"] in forward.values()
    assert ["3 percentage points", "−1.8"] in back.values()


def test_an_amendment_words_what_else_moved_the_size():
    record = record_of(changed(PLAIN, design__power=0.9), PLAIN)
    causes = (
        Cause("default", "design.attrition", 0, 0.1),
        Cause("revision", "model.linear", 1, 2),
        Cause("revision", "fewest_in_arm", None, 5),
        Cause("simulation", "simulation.seed", 1, 7),
        Cause("software", "numpy", "1.26", "2.1"),
    )
    said = text(sap(None, record=replace(record, changes=replace(record.changes, causes=causes))))
    assert (
        "The software’s default for the attrition has changed from 0% to 10%. "
        "The software’s formula model.linear has been revised. "
        "Only one of the two calculations keeps to a minimum of 5 analyzed in each arm. "
        "In the simulation that sets the size, simulation.seed has changed from 1 to 7. "
        "The software, numpy, has changed from 1.26 to 2.1."
    ) in said


def test_an_amendment_that_changes_nothing_has_no_table():
    root = sap(PLAIN, PLAIN)
    assert "Nothing has changed since then." in text(root)
    assert rows(root, "table-changes") == {}


def test_revisions_authors_and_signatures_end_the_document():
    trial = {"authors": [{"name": "A. Ng", "role": "statistician"}], "signatures": ["<b>Chair</b>"]}
    revisions = [{"version": "2", "date": "2026-12-21", "reason": "The SD was larger."}]
    root = sap(changed(PLAIN, trial=trial, revisions=revisions))
    headings = [text(heading) for heading in root.iter("h2")]
    assert headings[-2:] == ["Revision history", "Authors and signatures"]
    assert rows(root, "table-revisions") == {"2": ["21 December 2026", "The SD was larger."]}
    assert text(root.xpath("//ul")[-1]) == "A. Ng, statistician"
    assert text(root.xpath("//tr")[-1]).startswith("<b>Chair</b>____")
    assert text(list(sap(PLAIN).iter("h2"))[-1]) == "Reporting checklist"


def test_the_validation_report_shows_every_source_and_each_miss():
    cases = [Case(source, source, "n", "ate", 10, 10, "exact", 0) for source in get_args(Source)]
    cases.append(Case("several", "Two", "joint_n", "nie_via_sleep_time", 120, 123, "numerical", 1))
    root = Publisher(validation_context(cases), Overrides()).compose("validation", "txt").root
    table = [[text(cell) for cell in row] for row in root.xpath("//tbody/tr")]
    assert f"missed 1 of the {len(cases)} reference values. Do not rely" in text(root)
    assert ["Several mediators", "2", "1"] in table
    assert table.count(["Two", "N, joint test, δ[sleep_time]", "120", "123", "1", "Miss"]) == 2
    assert {row[0] for row in table if row[-1] == "Agrees"} == set(get_args(Source))
    assert all(map(text, root.xpath("//p")))
