import copy
import json
import re
from pathlib import Path

import pytest

from medreport.audit import validation
from medreport.estimators.rmpw.known_ratio import Components
from medreport.outcomes.link import Information
from medreport.outcomes.risk import EFFECT_SCALES
from medreport.outcomes.time_to_event import PartialInformation
from tests.support import run, text_of
from tools import derive_cases, derive_general, derive_grid, derive_several


@pytest.mark.slow
def test_this_installation_reproduces_every_case(tmp_path):
    result = run("validate", "-o", tmp_path)
    assert (result.exit_code, result.stdout.split("\n")[0]) == (
        0,
        "856 of 856 reference values were reproduced.",
    )
    for medium in ("html", "pdf"):
        text = text_of(tmp_path / f"medreport-validation.{medium}")
        assert all(
            part in text
            for part in [
                "All 856",
                "ACTG175",
                "log-rank",
                "other scales",
                "212.79133",
                "Fritz",
                "numpy",
                "Tolerance",
            ]
        )


@pytest.mark.slow
def test_a_broken_formula_is_caught(tmp_path, monkeypatch):
    without_covariance = property(lambda parts: parts.weight_moment * parts.cross_moment)
    monkeypatch.setattr(Components, "weighted_moment", without_covariance)
    monkeypatch.setattr("medreport.report.publisher.pdf_of", lambda *_: (b"%PDF", True))
    result = run("validate", "-o", tmp_path)
    assert (result.exit_code, "Miss: ACTG175" in result.stdout) == (1, True)
    assert "Do not rely on this installation" in text_of(tmp_path / "medreport-validation.html")


def sources_that_miss():
    return {case.source for case in validation._derived() if not case.passed}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "source"), [(Information, "logistic_outcome"), (PartialInformation, "cox_outcome")]
)
def test_an_information_that_is_a_thousandth_out_is_caught(kind, source, monkeypatch):
    right = kind.matrix
    monkeypatch.setattr(kind, "matrix", lambda own, share: 1.001 * right(own, share))
    assert sources_that_miss() == {source, "several"}


def test_an_odds_ratio_taken_for_a_risk_ratio_is_caught(monkeypatch):
    monkeypatch.setitem(EFFECT_SCALES, "effects.odds_ratio", EFFECT_SCALES["effects.risk_ratio"])
    assert sources_that_miss() == {"logistic_outcome", "scales"}


def test_a_z_test_taken_for_the_named_total_test_is_caught(monkeypatch):
    assert all(case.passed for case in validation._total_tests())
    monkeypatch.setattr("medreport.planning.power.under_total_test", lambda *given: given[2])
    missed = {case.design.split(",")[0] for case in validation._total_tests() if not case.passed}
    assert missed >= {"t test", "chi-square test"}


def test_a_grid_that_takes_robust_errors_for_the_models_own_is_caught(monkeypatch):
    assert all(case.passed for case in validation._grid())
    calculate = validation.calculate
    monkeypatch.setattr(validation, "calculate", lambda given: calculate(given | {"analysis": {}}))
    assert not all(case.passed for case in validation._grid())


def test_inputs_that_are_a_hundredth_out_are_caught(monkeypatch):
    calculate = validation.calculate

    def misread(design):
        design = copy.deepcopy(design)
        for table in design.values():
            for key in ("dispersion", "minimum", "reliability", "c_statistic"):
                if key in table:
                    table[key] *= 1.01
        return calculate(design)

    monkeypatch.setattr(validation, "calculate", misread)
    cases = (*validation._two_arm_peers(), *validation._general())
    missed = {case.source for case in cases if not case.passed} - {"mixed"}
    assert missed == {
        "negative_binomial",
        "count",
        "logrank_accrual",
        "follow_up",
        "reliability",
        "baseline",
    }


@pytest.mark.parametrize(
    "script",
    [derive_cases, derive_several, derive_grid, derive_general],
    ids=["one", "several", "grid", "general"],
)
def test_the_derived_cases_are_those_of_a_script_that_imports_nothing_of_ours(
    script, tmp_path, monkeypatch
):
    source, name = Path(script.__file__).read_text("utf-8"), script.TARGET.stem
    assert not re.search(r"(?m)^\s*(from|import) (medreport|tests)", source)
    monkeypatch.setattr(script, "TARGET", tmp_path / "derived.jsonl")
    script.main()
    remade = map(json.loads, script.TARGET.read_text("utf-8").splitlines())
    for shipped, again in zip(validation.reference_designs(name), remade, strict=True):
        assert shipped["design"] == again["design"]
        for (*names, value), (*same, fresh) in zip(shipped["values"], again["values"], strict=True):
            # Ten digits are written; the joint test's figures allow for an older SciPy.
            slack = 1 if names[0].startswith(("joint", "securing")) else 1e-9
            if script is derive_grid or names[0] in ("false_positive", "surviving_power"):
                slack = 3e-4
            assert (names, value) == (same, pytest.approx(fresh, abs=slack))
