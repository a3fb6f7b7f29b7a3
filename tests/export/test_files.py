"""The command, the script's text and the example data. None of this needs R."""

import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import medreport
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.registry import MODELS
from medreport.export.description import Description
from medreport.export.example import example_data
from medreport.export.expected import analyzed
from medreport.export.files import export_files
from medreport.export.layout import WIDTH
from medreport.export.script import script_text
from tests.analysis.support import several
from tests.export.designs import DESIGNS, HOSTILE, NAMED
from tests.export.support import described, table
from tests.support import BINARY, CONTINUOUS, COX, LINEAR, arms, changed, run, run_json, saved

NAMES = ["trial.analysis.R", "trial.example-data.csv", "trial.expected.csv"]


def example(design, attempt=0):
    return pd.read_csv(io.BytesIO(example_data(described(design), attempt)))


def test_the_expected_results_are_what_the_command_analyze_finds(tmp_path):
    design = changed(DESIGNS["pooled, Welch"], design__attrition=0.1, design__mediator_missing=0.2)
    path, folder = saved(design, tmp_path), tmp_path / "new/folder"
    result = run("export", path, "-o", folder)
    assert result.exit_code == 0
    assert sorted(file.name for file in folder.iterdir()) == NAMES
    flags = ["--treatment", "arm", "--mediator", "mediator", "--outcome", "outcome"]
    found = run_json("analyze", path, folder / NAMES[1], *flags, "--covariates", "age")
    rows = found["results"] | {"intention_to_treat": found["intention_to_treat"]}
    expected = table((folder / NAMES[2]).read_text())
    assert list(expected.columns) == ["estimate", "se", "lower", "upper", "p"]
    assert list(expected.index) == list(rows)
    for name, row in expected.iterrows():
        assert row.to_dict() == pytest.approx({key: rows[name][key] for key in row.index})
    assert found["intention_to_treat"]["n"] > found["n"]
    assert found["warnings"] == []


@pytest.mark.parametrize("name", NAMES)
def test_no_file_is_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    result = run("export", saved(LINEAR, tmp_path))
    assert (result.exit_code, "never overwritten" in result.stderr) == (2, True)
    assert {file.name for file in tmp_path.iterdir()} == {"trial.toml", name}
    assert (tmp_path / name).read_text() == "mine"


def test_an_incoherent_design_writes_nothing(tmp_path):
    assert run("export", saved(changed(LINEAR, effects__nie=-40), tmp_path)).exit_code == 1
    assert [file.name for file in tmp_path.iterdir()] == ["trial.toml"]


def test_the_same_design_gives_the_same_files():
    first, second = (export_files(medreport.load(CONTINUOUS), "trial") for _ in range(2))
    assert list(first) == NAMES
    assert first == second


def test_every_kind_of_model_is_compared_with_r():
    def kind(model):
        return model.name, model.family, model.types["mediator"]

    compared = {kind(described(design).design.model.kind) for design in DESIGNS.values()}
    assert set(map(kind, MODELS)) - compared == set()


def test_a_plan_that_the_script_does_not_know_is_refused(monkeypatch):
    @dataclass(frozen=True)
    class Later(AnalysisPlan):
        imputed_values: bool = False

    monkeypatch.setattr(Description, "plan", Later(imputed_values=True))
    with pytest.raises(medreport.InputError, match="imputed values"):
        described(LINEAR)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_script_fits_a_page_and_has_no_function_to_spare(name):
    text = script_text(described(DESIGNS[name]), "trial.analysis.R")
    assert [line for line in text.splitlines() if len(line) > WIDTH] == []
    defined = re.findall(r"(?m)^(\w+) <- function", text)
    assert [name for name in defined if len(re.findall(rf"\b{name}\b", text)) < 2] == []


def test_users_text_stands_only_in_the_opening_comment():
    description = described(NAMED)
    opening, body = script_text(description, HOSTILE).split("\n\n", 1)
    assert all(line.startswith("#") for line in opening.splitlines())
    assert 'stop("ran")' in opening
    assert "{{ 7 * 7 }}" in opening
    assert body.isascii()
    assert '"ran"' not in body
    columns = list(example(NAMED).columns)
    assert columns[:7] == ["id", "arm", "function", "outcome_2", "a_b", "outcome", "site_region"]
    assert columns[8:] == ["covariate", "6_minute_walk", "arm_2", "id_2", "if"]


def test_the_example_has_the_trials_size_and_losses():
    design = changed(
        LINEAR,
        design__planned_n=1500,
        design__allocation=arms(1, 2),
        design__attrition=arms(0.1, 0.2),
        design__mediator_missing=arms(0.3, 0.05),
    )
    frame = example(design)
    assert frame.id.str.startswith("simulated-").all()
    assert frame.groupby("arm").size().tolist() == pytest.approx([500, 1000], abs=2)
    assert frame.outcome.isna().groupby(frame.arm).mean().tolist() == pytest.approx(
        [0.1, 0.2], 0.02
    )
    seen = frame.dropna(subset="outcome")
    missing = seen.mediator.isna().groupby(seen.arm).mean()
    assert missing.tolist() == pytest.approx([0.3, 0.05], abs=0.05)


@pytest.mark.parametrize(
    "design",
    [
        changed(BINARY, effects__nie=0.06),
        LINEAR,
        several(LINEAR),
        DESIGNS["mixed, HC2"],
        changed(COX, outcome__follow_up="30 months"),
    ],
    ids=["weighting", "linear", "several", "mixed", "Cox"],
)
def test_the_example_has_the_designs_effects_in_its_units(design):
    description = described(changed(design, design__planned_n=2000))
    contents = [example_data(description, attempt) for attempt in range(3)]
    first, *others = (
        analyzed(description, contents[0], 100),
        *(analyzed(description, c, 0) for c in contents[1:]),
    )
    for name, effect in description.design.model.effects().items():
        # Each attempt is twice as large as the last.
        mean = np.average([t.results[name].estimate for t in (first, *others)], weights=[1, 2, 4])
        assert mean == pytest.approx(effect, abs=3.5 * first.results[name].se / 7**0.5)
    frame = pd.read_csv(io.BytesIO(contents[-1]))
    for entry in design.get("mediators", [design.get("mediator")]):
        if "shift" in entry:
            by_arm = frame.groupby("arm")[entry.get("id", "mediator")]
            assert by_arm.std().tolist() == pytest.approx([entry["residual_sd"]] * 2, rel=0.05)
            assert by_arm.mean().diff()[1] == pytest.approx(
                entry["shift"], abs=0.08 * entry["residual_sd"]
            )
    assert "time" not in frame or frame.time.max() == 30


def test_a_trial_too_small_to_fit_gets_a_larger_example():
    rare = changed(
        BINARY,
        design__planned_n=20,
        outcome__probability=arms(0.004, 0.01),
        effects__nie=0.001,
        outcome__score_correlation=0,
    )
    files = export_files(medreport.load(rare), "trial")
    assert len(table(files[NAMES[2]].decode())) == 6
    assert files[NAMES[1]].count(b"\n") > 100


@pytest.mark.parametrize(
    ("words", "horizon"),
    [
        ("3 years", 3),
        ("2.5 years", 2.5),
        ("90 days after surgery", 90),
        ("1 year and 6 months", None),
        ("6 to 12 months", None),
    ],
)
def test_the_horizon_is_taken_only_from_a_plain_length(words, horizon):
    assert described(changed(COX, outcome__follow_up=words)).horizon == horizon
