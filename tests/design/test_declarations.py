"""The loader, the JSON Schema and the starters all follow what a key declares."""

import json
from dataclasses import replace

import pytest

from medreport.audit.schemas import SCHEMA_FOLDER
from medreport.design.schema import DECLARED, INPUT_TABLES
from medreport.estimators.registry import model_for
from medreport.keys.key import Condition, Draft, Key
from medreport.keys.kinds import Amount
from medreport.keys.rules import declared_faults
from medreport.pipeline.starting import starter_text

WIDTH = Key("outcome.width", Amount, "Width", "How wide.", group="size", example="7")
AREA = Key("outcome.area", Amount, "Area", "How large.", group="size")
IF_DEEP = Condition(lambda draft: "outcome.depth" in draft, "It goes with depth.", "See depth.")


def faults(keys, **outcome):
    found = declared_faults(keys, Draft({"outcome": outcome}), {"outcome": "a pond"})
    return [(fault.path[-1], fault.rule, fault.remedy) for fault in found]


def test_a_required_key_or_another_of_its_group():
    keys = [replace(WIDTH, required=True), AREA]
    rule = "One of width or area is required for a pond."
    assert faults(keys) == [("width", rule, "Add width = 7 under [outcome].")]
    assert faults(keys, area=2) == []


def test_one_thing_is_said_once_unless_the_key_may_repeat():
    rule = "It says again what outcome.width says."
    assert [fault[:2] for fault in faults([WIDTH, AREA], width=1, area=2)] == [("area", rule)]
    assert faults([WIDTH, replace(AREA, may_repeat=True)], width=1, area=2) == []


def test_conditions():
    fault = ("width", "It goes with depth.", "See depth.")
    required, applies = [replace(WIDTH, required=IF_DEEP)], [replace(WIDTH, applies=IF_DEEP)]
    assert (faults(required), faults(required, depth=3)) == ([], [fault])
    assert (faults(applies, width=1), faults(applies, width=1, depth=3)) == ([fault], [])


def test_one_value_for_both_arms():
    keys = [replace(WIDTH, one_value="One pond.")]
    assert faults(keys, width={"control": 1, "treated": 1}) == []
    assert faults(keys, width={"control": 1, "treated": 2})[0][1] == "One pond."


def test_every_key_has_a_label_and_a_sentence_of_help():
    assert [name for name, key in DECLARED.items() if not (key.label and key.help[-1] == ".")] == []


@pytest.mark.parametrize("table", INPUT_TABLES)
def test_the_schema_shows_what_each_key_declares(table):
    schema = json.loads((SCHEMA_FOLDER / "design.schema.json").read_text("utf-8"))
    for name, shown in schema["$defs"][INPUT_TABLES[table].__name__]["properties"].items():
        key = DECLARED[f"{table}.{name}"]
        said = shown["title"], shown["description"], shown.get("x-unit")
        assert said == (key.label, key.help, key.unit)


@pytest.mark.parametrize(("outcome", "by_arm"), [("continuous", True), ("binary", False)])
def test_a_starter_explains_a_key_as_its_model_declares_it(outcome, by_arm, tmp_path):
    (tmp_path / "trial.toml").write_text(starter_text("continuous", outcome), "utf-8")
    before = (tmp_path / "trial.toml").read_text("utf-8").partition("\nresidual_sd = 40")[0]
    comment = before.rpartition("shift = -20")[2].replace("\n#", "")
    keys = {key.name: key for key in model_for("continuous", outcome).keys}
    assert keys["mediator.residual_sd"].help in comment
    assert "Or give sd." in comment
    assert ("may differ by arm" in comment) == by_arm
