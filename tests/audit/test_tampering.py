"""Edits under a fresh checksum and another version's name."""

import re

import pytest

from medreport.audit.editions import in_edition
from medreport.audit.message_numbers import Figures
from medreport.audit.reading import Stored
from tests.audit.support import WARNED, check_in, faults, frozen, made, record_of, reworded
from tests.support import LINEAR, arms, changed


@pytest.fixture(params=["1.0.0", "today"])
def record(request):
    record = frozen("scenarios") if request.param == "1.0.0" else made(WARNED)
    return changed(record, software__medreport="0.9.0")


def alarms(record):
    """Each check that did not pass, with its path."""
    holders = {"": record} | {f"scenarios[{at}].": s for at, s in enumerate(record["scenarios"])}
    return {
        f"{prefix}checks.{check['id']}": check
        for prefix, holder in holders.items()
        for check in holder["checks"]
        if check["status"] != "pass"
    }


def test_lost_warnings(record):
    expected = {f"{path}.status" for path in alarms(record)}
    for holder in (record, *record["scenarios"]):
        holder["checks"] = [check for check in holder["checks"] if check["status"] == "pass"]
    assert len(expected) > 5
    assert set(faults(record)) == expected


def test_a_warning_lost_from_a_verdict():
    record = made(WARNED)
    record["verdict"]["warnings"].pop()
    record["scenarios"][0]["verdict"]["warnings"].remove("weaker_shift")
    assert faults(record) == ["verdict.warnings", "scenarios[0].verdict.warnings"]


NUMBER = r"(?<![\w(])\d(?:[\d,.]*\d)?%?|(?<= \()\d(?:[\d,.]*\d)?"
EDITS = {
    "the last digit": lambda old, _: re.sub(r"\d(?=%?$)", lambda d: str((int(d[0]) + 3) % 10), old),
    "another of its numbers": lambda old, held: next((n for n in held if n != old), "77"),
}


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("position", [0, -1])
def test_a_changed_number_in_the_words(edit, position, record):
    expected = set()
    for path, check in alarms(record).items():
        if found := list(re.finditer(NUMBER, check["finding"])):
            start, end = found[position].span()
            new = EDITS[edit](found[position][0], [match[0] for match in found])
            for name in ("message", "finding"):
                check[name] = check[name][:start] + new + check[name][end:]
            expected.add(f"{path}.message")
    assert len(expected) > 5
    assert expected <= set(faults(record))


@pytest.mark.slow
def test_a_number_replaced_by_another_is_caught_after_a_rewording_too(record):
    check = check_in(record, "planned_n")
    planned, needed = re.findall(NUMBER, check["finding"])[:2]
    for name in ("message", "finding"):
        check[name] = check[name].replace(planned, needed, 1)
    with reworded(lambda text: text.replace(" ", " so ")):
        assert "checks.planned_n.message" in faults(record)


def test_a_changed_number_in_a_record_of_1_1_0():
    record = in_edition(Stored("record", made(WARNED)).trusted(), 2)
    record["revisions"] |= {"record": 2, "checks": 2}
    assert faults(record) == []
    check = check_in(record, "planned_n")
    check["message"] = check["message"].replace("123", "321")
    assert faults(record) == ["checks.planned_n.message"]


def test_a_changed_value_or_a_finding_alone():
    record = made(WARNED)
    check_in(record, "planned_n")["values"]["planned"] = 124
    check = check_in(record, "one_sided_alpha")
    check["finding"] = ""
    assert {"checks.planned_n.values.planned", "checks.one_sided_alpha.finding"} <= set(
        faults(record)
    )


@pytest.mark.parametrize(
    ("message", "holds"),
    [
        ("δ(1), ζ(0) and outcome.r2 need 1,049 at 64.5%.", True),
        ("Power is 0.645 with 1049.", True),
        ("The change is −0.0125, or 3.4 × 10⁻³³.", True),
        ("The change is 0.0125.", False),
        ("Power is 64.6%.", False),
        ("Power is 64.5.", False),
        ("It needs 1,000.", False),
        ("It needs 1,0490.", False),
        ("It needs 1,049 and 1,049.", False),
    ],
)
def test_what_counts_as_a_number(message, holds):
    values = {"needed": 1049, "power": 0.64512, "change": -0.0125, "zero": 2.3e-34}
    assert Figures(values, "", 1e-20).account_for(message) == holds


def test_emptied_curves(record):
    curves = record["sensitivity"]
    curves["sweeps"][0]["points"], curves["panels"][0]["points"] = [], []
    curves["power_curves"] |= {"analyzed": [], "randomized": []}
    expected = ["panels[0].points", "sweeps[0].points", "power_curves.analyzed"]
    assert {f"sensitivity.{path}" for path in expected} <= set(faults(record))


def test_deleted_fields(record):
    del record["bounds"], record["results"]["ate"]["alpha"], record["inputs"]["mediator.type"]
    del record["sensitivity"]["sweeps"][-1]
    expected = {"bounds", "results.ate.alpha", "inputs.mediator.type", "sensitivity.sweeps"}
    assert set(faults(record)) == expected


@pytest.mark.parametrize("name", ["robustness", "tests", "verdict", "paper", "assurance"])
def test_a_deleted_field_of_a_later_revision(name):
    record = made(LINEAR)
    del record[name]
    assert faults(record) == [name]


def test_a_default_that_never_existed():
    record = record_of(changed(LINEAR, design__planned_n=500))
    record["design"] = made(LINEAR)["design"]
    record["inputs"]["design.planned_n"]["origin"] = "default"
    assert "inputs.design.planned_n" in faults(record)


@pytest.mark.slow
@pytest.mark.parametrize("lowered", [{"checks": 1}, {"record": 1, "checks": 1}, None])
def test_posing_as_older_while_holding_newer_fields(lowered):
    record = changed(made(WARNED), software__medreport="1.0.0")
    scenario = record["scenarios"][0]
    scenario["checks"].remove(check_in(scenario, "weaker_shift"))
    scenario["verdict"]["warnings"].remove("weaker_shift")
    record = changed(record, revisions=lowered and record["revisions"] | lowered)
    assert {"verdict", "scenarios[0].checks.weaker_shift.status"} & set(faults(record))


@pytest.mark.parametrize(
    ("key", "value"),
    [("analysis.test", "joint"), ("design.attrition", arms(0.1, 0.2))],
)
def test_posing_as_older_with_a_newer_design(key, value):
    record = record_of(changed(LINEAR, **{key.replace(".", "__"): value}), sweeps_revision=1)
    assert faults(in_edition(Stored("record", record).trusted(), 1)) == [f"design.text, {key}"]
