"""A changed size always has a cause, and a record does not differ from its own design."""

import pytest

from medreport.audit.reading import Stored
from medreport.design.schema import DesignTable
from medreport.estimators.rmpw.estimator import Weighting
from medreport.inference.single import SingleStatistic
from medreport.models.estimator import Estimator
from tests.audit.support import (
    FROZEN,
    SIZED_BY_SIMULATION,
    WARNED,
    default,
    faults,
    frozen,
    made,
    record_of,
    stored,
)
from tests.support import LINEAR, changed, run, run_json, saved


def diff(record, design, folder):
    return run_json("diff", stored(record, folder), saved(design, folder))


@pytest.mark.slow
@pytest.mark.parametrize("design", [LINEAR, WARNED, SIZED_BY_SIMULATION])
def test_a_record_and_its_own_design(design, tmp_path):
    assert not diff(made(design), design, tmp_path)["changed"]


@pytest.mark.parametrize("design", sorted(FROZEN.rglob("*.toml")), ids=lambda path: path.stem)
def test_a_released_record_and_its_own_design(design):
    result = run("diff", design.with_suffix(".audit.json"), design)
    assert result.stdout.startswith("No differences")


def test_a_changed_default(tmp_path):
    record = made(LINEAR)
    with default(DesignTable, "attrition", 0.2):
        changes = diff(record, LINEAR, tmp_path)
        said = run("diff", tmp_path / "trial.audit.json", tmp_path / "trial.toml").stdout
    assert (changes["inputs"], changes["randomized_total"]["change"] > 0) == ([], True)
    assert changes["causes"] == [
        {"kind": "default", "key": "design.attrition", "old": 0, "new": 0.2}
    ]
    assert "the default of design.attrition: 0.0 -> 0.2" in said


def test_a_default_that_only_the_later_version_has(monkeypatch, tmp_path):
    record = frozen("scenarios")
    defaults = staticmethod(lambda _: {"analysis.test": "joint"})
    for estimator in (Estimator, Weighting):
        monkeypatch.setattr(estimator, "defaults", defaults)
    changes = diff(record, record["design"]["text"], tmp_path)
    assert changes["inputs"] == []
    assert {"kind": "default", "key": "analysis.test", "old": None, "new": "joint"} in changes[
        "causes"
    ]


@pytest.mark.parametrize(
    ("revision", "cause"),
    [(2, ("revision", "test.single_statistic")), (1, ("software", "medreport"))],
)
def test_a_changed_formula(revision, cause, monkeypatch, tmp_path):
    record, size = made(LINEAR), SingleStatistic.size
    monkeypatch.setattr(SingleStatistic, "size", lambda *given: 1.1 * size(*given))
    monkeypatch.setattr(SingleStatistic, "revision", revision)
    changes = diff(record, LINEAR, tmp_path)
    assert changes["n"]["ate"]["change"] > 0
    assert [(each["kind"], each["key"]) for each in changes["causes"]] == [cause]


@pytest.mark.slow
def test_the_settings_of_a_size_by_simulation(tmp_path):
    other = changed(SIZED_BY_SIMULATION, simulation={"covariates": "gaussian"})
    changes = diff(made(SIZED_BY_SIMULATION), other, tmp_path)
    assert changes["randomized_total"]["change"]
    assert [(each["kind"], each["key"]) for each in changes["causes"]] == [
        ("simulation", "simulation.covariates")
    ]


def test_a_range_of_uncertainty(tmp_path):
    doubted = changed(LINEAR, uncertainty={"effects": {"nie": {"low": -3, "high": -1}}})
    other = diff(made(LINEAR), doubted, tmp_path)["other"]
    assert {"key": "uncertainty.effects.nie.low", "old": None, "new": -3} in other


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1.0.0", "today"])
def test_an_amendment_holds_the_old_inputs_and_outlives_a_default(release):
    old = frozen("continuous-continuous") if release == "1.0.0" else made(LINEAR)
    previous = Stored("old", old).trusted().as_previous()
    record = record_of(changed(LINEAR, design__power=0.93), previous=previous)
    assert record["previous"]["values"] == {k: item["value"] for k, item in old["inputs"].items()}
    assert record["changes"]["causes"] == []
    with default(DesignTable, "attrition", 0.2):
        assert faults(record) == []
    record["changes"]["inputs"] = []
    record["previous"]["values"]["design.power"] = 0.93
    assert {"changes.inputs.design.power", "previous.values.design.power"} <= set(faults(record))
