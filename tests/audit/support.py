"""Records to verify, and ways to make the code of a later day."""

import contextlib
import copy
import json
from functools import cache
from unittest import mock

import medreport
from medreport.audit.checksum import sealed
from medreport.audit.reading import Stored
from medreport.audit.record import make_record
from medreport.audit.verification import verify
from medreport.core import wording
from medreport.design import schema
from tests.support import CONTINUOUS, LINEAR, ROOT, changed, run, saved

FROZEN = ROOT / "tests/frozen/format-1"
WARNED = changed(
    CONTINUOUS,
    design__planned_n=123,
    design__sides=1,
    simulation={"trials": 40},
    scenarios=[
        {"name": "Weaker", "mediator": {"prevalence": {"treated": 0.5}}},
        {"name": "Impossible", "effects": {"nie": -9}},
    ],
)
SIZED_BY_SIMULATION = changed(
    LINEAR,
    mediator__shift=30,
    effects={"nie": -9, "ate": -20},
    outcome={"sd": 14},
    design__estimands=["nie_treated", "ate"],
    analysis={"test": "joint", "sizing": "simulation"},
)


def record_of(design, **options):
    return json.loads(json.dumps(make_record(medreport.load(design), **options)))


@cache
def _made(design):
    return record_of(json.loads(design))


def made(design):
    """A copy of the record that today's code makes. Call it before any patch."""
    return copy.deepcopy(_made(json.dumps(design)))


def frozen(stem):
    return json.loads(next(FROZEN.rglob(f"{stem}.audit.json")).read_bytes())


def verified(record):
    """Under a fresh checksum."""
    return verify(Stored("record", sealed(record)))


def faults(record):
    result = verified(record)
    assert result.obstacle is None
    assert (result.verdict == "recalculates") == (not result.differences)
    return [difference.field for difference in result.differences]


def stored(record, folder, name="trial"):
    return saved(json.dumps(sealed(record)), folder, f"{name}.audit.json")


def said_by_verify(record, folder):
    result = run("verify", stored(record, folder))
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def check_in(holder, name):
    return next(check for check in holder["checks"] if check["id"] == name)


def reworded(change):
    """Every pattern of every check, put through `change`."""
    original = wording._patterns

    def each(entry):
        return {k: each(v) for k, v in entry.items()} if isinstance(entry, dict) else change(entry)

    return mock.patch.object(wording, "_patterns", cache(lambda file: each(original(file))))


@contextlib.contextmanager
def default(table, name, value):
    field = table.model_fields[name]
    try:
        with mock.patch.object(field, "default", value):
            _rebuild(table)
            yield
    finally:
        _rebuild(table)


def _rebuild(table):
    table.model_rebuild(force=True)
    schema.Tables.model_rebuild(force=True)
