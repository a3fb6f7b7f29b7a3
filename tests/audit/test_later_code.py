"""Each test changes the code as a later version might, and verifies the records made before."""

import re
import tomllib
from dataclasses import dataclass, replace
from typing import Annotated
from unittest import mock

import pytest

from medreport.audit import comparison, editions
from medreport.core.checks import warned
from medreport.core.plain import Added
from medreport.core.wording import TEMPLATES, Message
from medreport.design.schema import DesignTable, Report, SimulationTable
from medreport.estimators.rmpw.estimator import Weighting
from medreport.models.estimator import Estimator
from medreport.planning import calculation, robustness, sensitivity, simulated_size, sweeps
from medreport.simulation import runner
from tests.audit.support import (
    SIZED_BY_SIMULATION,
    WARNED,
    check_in,
    default,
    faults,
    frozen,
    made,
    record_of,
    reworded,
    said_by_verify,
    verified,
)
from tests.support import LINEAR, changed


@pytest.fixture(params=["1.0.0", "today"])
def record(request):
    return frozen("amendment") if request.param == "1.0.0" else made(WARNED)


REWORDINGS = {
    "other words": lambda text: "Note well: " + text.replace(" the ", " a "),
    "fewer numbers": lambda text: re.sub(r"\{\w+:(count|power|typed)\}", "some", text),
    "another number": lambda text: text.replace("whose power", "for {target:percent}, its power"),
    "more digits": lambda text: text.replace("{size}", "{size:.5}").replace(
        ":power}", ":percent.4}"
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REWORDINGS)
def test_rewording(name, record):
    with reworded(REWORDINGS[name]):
        result = verified(record)
    assert (result.verdict, result.differences) == ("recalculates", ())
    assert "checks.planned_n.finding" in [difference.field for difference in result.reworded]


def test_rewording_the_failures_of_a_scenario():
    with reworded(REWORDINGS["other words"]):
        assert faults(frozen("scenarios")) == []


def test_a_rewording_may_swap_the_numbers_of_a_new_record():
    record = made(WARNED)
    with reworded(lambda text: text.replace("{planned:count}", "{needed:count} in 3")):
        assert faults(record) == []


def test_a_record_stores_the_id_of_each_message_and_of_its_parts():
    record = made(WARNED)
    assert check_in(record, "planned_n")["message_ids"] == {
        "message": "planned_n.short",
        "qualifier": "known_weights",
    }
    failed = check_in(record["scenarios"][1], "residual_variance")
    assert failed["message_ids"]["failures.0"] == "residual_variance.negative"
    assert failed["message_ids"]["failures.0.advice.options.0"] == "advice.range_in_arm"
    assert failed["values"]["failures.0.advice.options.0.key"] == "effects.nie"


def test_no_pattern_prints_a_number_of_its_own():
    def patterns(entry):
        for item in entry.values():
            yield from patterns(item) if isinstance(item, dict) else [item]

    files = [tomllib.loads(path.read_text("utf-8")) for path in TEMPLATES.rglob("checks.toml")]
    words = [re.sub(r"\{[^}]*\}", "", pattern) for file in files for pattern in patterns(file)]
    assert len(words) > 100
    assert [text for text in words if re.search(r"\d", text)] == []


@pytest.mark.slow
def test_more_plot_points(record, monkeypatch):
    for module in (sweeps, sensitivity):
        monkeypatch.setattr(module, "OFFSETS", [fourth / 4 for fourth in range(-8, 9)])
    monkeypatch.setattr(sensitivity, "_POWER_POINTS", 71)
    monkeypatch.setattr(robustness.robustness_of, "__defaults__", ((0.3, 0.6, 0.9, 1.2),))
    assert len(record_of(LINEAR)["sensitivity"]["sweeps"][0]["points"]) == 17
    assert faults(record) == []
    record["sensitivity"]["sweeps"][0]["points"][5]["n"]["ate"] += 1
    assert faults(record) == ["sensitivity.sweeps[0].points[5].n.ate"]


@dataclass(frozen=True)
class LaterSensitivity(sensitivity.Sensitivity):
    novelty: Annotated[int, Added("9.0.0")] = 7


def begin_an_edition(monkeypatch):
    for module in (editions, comparison):
        monkeypatch.setattr(module, "EDITIONS", (*module.EDITIONS, "9.0.0"))


@pytest.mark.slow
def test_a_new_field_and_a_new_check(record, monkeypatch, tmp_path):
    cautions, added = calculation.cautions, warned("novel", Message("Beware.", "Mend it."))
    monkeypatch.setattr(calculation, "cautions", lambda *given: [*cautions(*given), added])
    assert "checks.novel.status" in faults(record)
    last = len(editions.EDITIONS)
    begin_an_edition(monkeypatch)
    monkeypatch.setitem(editions.ADDED_CHECKS, "9.0.0", ("novel",))
    monkeypatch.setattr(sensitivity, "Sensitivity", LaterSensitivity)
    assert "A check added since would warn: Beware." in said_by_verify(record, tmp_path)
    new = record_of(LINEAR)
    assert (new["sensitivity"]["novelty"], new["revisions"]["record"]) == (7, last + 1)
    assert faults(new) == []
    new["checks"].remove(check_in(new, "novel"))
    new["verdict"]["warnings"].remove("novel")
    new["revisions"] |= {"record": last, "checks": last}
    assert faults(new) == ["sensitivity.novelty"]


@pytest.mark.slow
def test_another_message_for_the_same_values_needs_a_new_edition(monkeypatch):
    record = made(WARNED)
    check_in(record, "planned_n")["message_ids"]["message"] = "planned_n.rounding"
    assert faults(record) == ["checks.planned_n.message_ids.message"]
    begin_an_edition(monkeypatch)
    assert faults(record) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        (DesignTable, "design.multiplicity", "bonferroni"),
        (SimulationTable, "simulation.seed", 9),
        (Report, "report.paper", "letter"),
    ],
)
def test_a_changed_default(table, key, value, record, tmp_path):
    with default(table, key.split(".")[1], value):
        said = said_by_verify(record, tmp_path)
    assert f"A default has changed since: made with {key}" in said
    assert "Monte Carlo" not in said or record["software"]["medreport"] == "1.0.0"


def test_a_default_for_a_key_that_had_none(record, monkeypatch):
    before = Weighting.defaults
    defaults = staticmethod(lambda supplied: before(supplied) | {"analysis.test": "joint"})
    monkeypatch.setattr(Weighting, "defaults", defaults)
    result = verified(record)
    assert (result.verdict, [d.field for d in result.defaults]) == (
        "recalculates",
        ["analysis.test"],
    )


@pytest.mark.slow
def test_other_blocks_in_the_simulator(record, monkeypatch, tmp_path):
    monkeypatch.setattr(runner, "BLOCK_PARTICIPANTS", 1000)
    assert "within Monte Carlo error" in said_by_verify(record, tmp_path)
    record["simulation"]["type_i_error"]["no_direct_effect"]["two_step"]["nde_control"]["rate"] = (
        0.9
    )
    assert faults(record)[0].endswith("two_step.nde_control.rate")


@pytest.mark.slow
def test_a_size_by_simulation_of_another_simulator(monkeypatch):
    record = made(SIZED_BY_SIMULATION)
    assert verified(record).allowances == ()
    monkeypatch.setattr(runner, "BLOCK_PARTICIPANTS", 30_000)
    assert record_of(SIZED_BY_SIMULATION)["size_by_simulation"] != record["size_by_simulation"]
    result = verified(record)
    assert (result.verdict, len(result.allowances)) == ("recalculates", 1)


@pytest.mark.slow
def test_a_size_beyond_monte_carlo_error_fails_under_another_numpy():
    found = calculation.SizeBySimulation(**made(SIZED_BY_SIMULATION)["size_by_simulation"])
    sizes = {name: round(0.7 * getattr(found, name)) for name in ("n", "lower", "upper")}
    forged = replace(found, **sizes, stretch={e: 0.7 * s for e, s in found.stretch.items()})
    with mock.patch.object(simulated_size, "size_by_simulation", return_value=forged):
        record = changed(record_of(SIZED_BY_SIMULATION), software__numpy="1.0")
    assert "size_by_simulation.n" in faults(record)


def test_a_new_revision_of_a_formula_is_named(monkeypatch, tmp_path):
    record = made(LINEAR)
    monkeypatch.setattr(Estimator, "revision", 2)
    assert "made with model.linear 1; this is 2" in said_by_verify(record, tmp_path)
    assert verified(changed(record, results__ate__n=1)).verdict == "other_software"
