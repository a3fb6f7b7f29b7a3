"""What `analyze` says, and what it does when the data are not what the design plans for."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import survdiff

from tests.analysis.support import (
    COVARIATES,
    MEDIATORS,
    analyze,
    analyzed,
    in_clusters,
    roles,
    several,
    trial,
)
from tests.support import CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, arms, changed

DATA = trial()
DATA["total"] = DATA.mood + 2 * DATA.sleep
DATA["sore"] = (DATA.mood > 2.9) * 1
DATA["few"] = np.where(DATA.arm, DATA.practice, DATA.site)
DATA["copy"] = DATA.practice
DATA["region"] = "R" + (DATA.groupby("practice").ngroup() % 9).astype(str)
DATA["pair"] = np.where(DATA.arm, "none", DATA.practice.where(DATA.practice != "P3", "P6"))
DATA["climate"] = DATA.groupby("practice").mood.transform("mean")
PAIN, BY_PRACTICE = roles("steps", "pain"), ["--cluster", "practice"]
NAMED = changed(LINEAR, analysis__covariates=["age", "site"])


@pytest.mark.parametrize(
    ("design", "flags", "message"),
    [
        (CONTINUOUS, PAIN, "--mediator-at-least"),
        (
            LINEAR,
            roles("active", "pain"),
            "mediator is continuous, and this column was read as bin",
        ),
        (LOGISTIC, PAIN, "--outcome-at-least"),
        (COX, roles("steps", "fell"), "Give --time and --follow-up"),
        (LOGISTIC, roles("steps", "died"), "Leave out --time"),
        (LINEAR, roles(MEDIATORS, "pain"), "has one mediator, and --mediator names 3"),
        (several(LINEAR), PAIN, "3 mediators, steps, mood and sleep"),
        (LINEAR, [*PAIN, *BY_PRACTICE], "randomizes individuals"),
        (in_clusters(LINEAR), PAIN, "with --cluster"),
        (in_clusters(LINEAR), [*PAIN, "--cluster", "few"], "the control arm has 3"),
        (in_clusters(LINEAR), [*PAIN, *BY_PRACTICE, "--covariates", "copy"], "every cluster apart"),
        (
            in_clusters(LINEAR),
            [*roles("climate", "pain"), *BY_PRACTICE, "--covariates", "pair"],
            "every cluster apart",
        ),
        (NAMED, PAIN, "adjusts for age and site"),
        (changed(CONTINUOUS, outcome__r_squared=0.3), roles("active", "pain"), "--covariates"),
        (CONTINUOUS, [*roles("sore", "pain"), "--covariates", "mood"], '"mood" predicts the med'),
        (COX_BINARY, [*roles("sore", "died"), "--covariates", "mood"], '"mood" predicts the med'),
        (several(COX), roles(["total", "mood", "sleep"], "died"), "determine this mediator"),
        (LINEAR, [*roles("mood", "total"), "--covariates", "sleep"], "determine the outcome"),
        (COX, [*roles("mood", "died"), "--follow-up", 365], "is followed to 365"),
    ],
)
def test_a_refusal(design, flags, message, tmp_path):
    result = analyze(design, DATA, tmp_path, *flags, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


NAMES = DATA.assign(arm=np.where(DATA.arm, "walking", "leaflet"))
THIRD = pd.concat([DATA, DATA[:50].assign(arm=2)])
NO_FALLS = DATA.assign(site=np.where((DATA.index < 25) & (DATA.fell == 0), "south", DATA.site))


@pytest.mark.parametrize(
    ("design", "frame", "flags", "message"),
    [
        (NAMED, DATA, [*PAIN, *COVARIATES], None),
        (NAMED, DATA, [*PAIN, "--covariates", "age"], "the columns used are age."),
        (
            changed(in_clusters(LOGISTIC), analysis__covariates=["region"]),
            DATA,
            [*roles("steps", "fell"), *BY_PRACTICE, "--covariates", "region"],
            "take 8 of",
        ),
        (CONTINUOUS, DATA, roles("active", "pain"), "assumes baseline covariates"),
        (LOGISTIC, DATA, [*roles("steps", "fell"), *COVARIATES], "names no covariate"),
        (NAMED, THIRD, [*PAIN, *COVARIATES, "--treated", 1, "--control", 0], "treated_arms"),
        (
            changed(NAMED, trial={"control": "Leaflet"}),
            NAMES,
            [*PAIN, *COVARIATES, "--treated", "leaflet"],
            "swapped",
        ),
        (changed(COX, outcome__follow_up="18 months"), DATA, roles("mood", "died"), "18 months"),
        (changed(COX, outcome__follow_up="12 months"), DATA, roles("mood", "died"), None),
        (
            changed(LOGISTIC, analysis__covariates=["age", "site"]),
            NO_FALLS,
            [*roles("steps", "fell"), *COVARIATES],
            "never varies at some level of site",
        ),
    ],
)
def test_a_warning(design, frame, flags, message, tmp_path):
    warnings = analyzed(design, frame, tmp_path, *flags)["warnings"]
    assert [message in warning for warning in warnings] == ([True] if message else [])


def test_mediators_are_matched_by_name_and_the_rest_in_order(tmp_path):
    design, renamed = (
        several(LINEAR),
        DATA.rename(columns={"steps": "b", "mood": "a", "sleep": "Sleep"}),
    )
    expected = analyzed(design, DATA, tmp_path, *roles(MEDIATORS, "pain"))["results"]
    flags = roles(["Sleep", "b", "a"], "pain")
    found = analyzed(design, renamed, tmp_path, *flags)
    assert found["mediators"] == {"steps": "b", "mood": "a", "sleep": "Sleep"}
    assert [r["p"] for r in found["results"].values()] == [r["p"] for r in expected.values()]
    assert "mediator mood is the column a." in analyze(design, renamed, tmp_path, *flags).stdout


@pytest.mark.parametrize(
    ("design", "outcome", "others"),
    [
        (LINEAR, "pain", {"effects": {"nie": 3, "ate": 1}, "outcome__sd": 40}),
        (LOGISTIC, "fell", {"effects__mediator_odds_ratio": 1.5}),
        (COX, "died", {"outcome__probability": arms(0.02, 0.9), "mediator__shift": 1}),
    ],
)
def test_neither_assumed_values_nor_units_change_the_result(design, outcome, others, tmp_path):
    flags, unit = [*roles("mood", outcome), *COVARIATES], 1e-7 if outcome == "pain" else 1
    expected = analyzed(design, DATA, tmp_path, *flags, bootstrap=20)["results"]
    frame = DATA.assign(mood=2 + DATA.mood / 1e6, pain=(DATA.pain + 1e7) * 1e-7, age=DATA.age * 1e8)
    found = analyzed(changed(design, **others), frame, tmp_path, *flags, bootstrap=20)["results"]
    for name, result in expected.items():
        scaled = [result["estimate"] * unit, result["se"] * unit, result["p"]]
        assert [found[name][key] for key in ("estimate", "se", "p")] == pytest.approx(scaled, 1e-6)


def test_what_is_printed(tmp_path):
    frame, design = DATA.copy(), changed(CONTINUOUS, analysis__test="joint")
    frame.loc[[4, 9], "pain"] = np.nan
    flags = [*roles("active", "pain"), *COVARIATES]
    found, printed = (
        analyzed(design, frame, tmp_path, *flags),
        analyze(design, frame, tmp_path, *flags).stdout,
    )
    assert (found["n"], found["rows_left_out"]) == (len(DATA) - 2, 2)
    assert "Left out for missing values: lines 6 and 11." in printed
    assert "complete-case" in printed
    assert f"Largest weight: {found['largest_weight']['weight']:.3g}," in printed
    direct = found["results"]["nde_control"]
    (row,) = (line for line in printed.splitlines() if line.startswith("nde_control"))
    shown = [float(cell.replace("−", "-")) for cell in row.split()[4:8]]
    assert shown == pytest.approx([direct[k] for k in ("estimate", "se", "lower", "upper")], 1e-3)
    assert printed.count("arm on active (probit)") == printed.count("with fixed weights") == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["trial.csv", "trial.toml"]


def test_a_trial_in_which_everyone_has_the_event(tmp_path):
    frame = DATA.assign(died=1, months=np.minimum(DATA.months, 11))
    lost = pd.concat([frame, DATA[:1].assign(died=0, mood=np.nan)])
    total = analyzed(COX, lost, tmp_path, *roles("mood", "died"))["results"]["ate"]
    assert total["estimate"] == 0
    assert total["p"] == pytest.approx(survdiff(frame.months, frame.died, frame.arm)[1])


def test_one_entry_in_mediators_gives_the_pooled_analysis(tmp_path):
    listed = several(LINEAR)
    listed = changed(listed, mediators=listed["mediators"][:1], design__mediator_correlation=None)
    pooled = changed(LINEAR, analysis={"method": "baron-kenny", "test": "joint"})
    found, expected = (analyzed(d, DATA, tmp_path, *PAIN)["results"] for d in (listed, pooled))
    for name in ("nie_via_steps", "nie_control"):
        for key in ("estimate", "se", "p"):
            assert found[name][key] == pytest.approx(expected["nie_treated"][key])
