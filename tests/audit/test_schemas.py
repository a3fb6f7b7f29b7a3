import json
import re
import tomllib
from functools import cache

import jsonschema
import pytest

import medreport
from medreport.audit.record import make_record
from medreport.audit.schemas import SCHEMA_FOLDER, schema_files
from medreport.core.plain import plain, value_at
from medreport.design.schema import INPUT_TABLES
from tests.audit.support import FROZEN
from tests.support import CONTINUOUS, EXAMPLES, PILOT, arms, changed


@cache
def validator(name):
    schema = json.loads((SCHEMA_FOLDER / f"{name}.schema.json").read_bytes())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_shipped_schemas_are_those_of_the_types():
    for path, text in schema_files().items():
        assert json.loads(path.read_bytes()) == json.loads(text), (
            "run python -m medreport.audit.schemas"
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        *(tomllib.loads(path.read_text("utf-8")) for path in EXAMPLES),
        changed(CONTINUOUS, pilot=PILOT, effects={"nie": -1, "nde": {"control": -2}}),
        changed(CONTINUOUS, scenarios=[{"name": "a", "outcome": {"sd": {"treated": 16}}}]),
    ],
)
def test_designs_and_their_records_fit(design):
    validator("design").validate(plain(design))
    design.pop("simulation", None)
    validator("record").validate(make_record(medreport.load(design)))


@pytest.mark.slow
def test_released_records_fit():
    records, fits = list(FROZEN.rglob("*.audit.json")), validator("record").is_valid
    assert len(records) >= 6
    assert [path.name for path in records if not fits(json.loads(path.read_bytes()))] == []


@pytest.mark.parametrize(
    "changes",
    [
        {"design__power": 80},
        {"design__alpha": None},
        {"outcome__sdd": 1},
        {"analysis__variance": "x"},
        {"outcome__sd": {"control": 1}},
        {"mediator__prevalence": arms(0.2, 2)},
    ],
)
def test_the_design_schema_rejects_mistakes(changes):
    assert not validator("design").is_valid(changed(CONTINUOUS, **changes))


def test_every_key_has_a_description_for_editors():
    schema = validator("design").schema
    tables = [
        schema,
        *(table for name, table in schema["$defs"].items() if re.fullmatch("[A-Z][A-Za-z]+", name)),
    ]
    scenario = schema["properties"]["scenarios"]["items"]["properties"]
    tables += [scenario[name] for name in INPUT_TABLES]
    assert len(tables) > 20
    for key in (key for table in tables for key in table["properties"].values()):
        path = [] if "description" in key else key["$ref"].split("/")[1:]
        assert "description" in (value_at(schema, *path) if path else key)
