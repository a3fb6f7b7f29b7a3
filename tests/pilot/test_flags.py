"""The flags that choose arms, thresholds and the analysis. Expected fits are statsmodels'."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import medreport
from tests.pilot.support import (
    COLUMNS,
    ROLES,
    SAMPLE,
    assert_same,
    calibrate,
    refusal,
    trial,
    warnings_of,
)
from tests.pilot.test_calibration import inputs_by_statsmodels
from tests.pilot.writers import saved
from tests.support import arms, run, run_json, text_of


def design_for(frame, folder, *flags, bootstrap=0):
    result, design = calibrate(saved(frame, folder), folder, *COLUMNS, *flags, bootstrap=bootstrap)
    assert result.exit_code == 0, result.output
    return design


def with_doses(treated_spread=1.0):
    """A continuous mediator whose residual SD is exactly 4, times the spread if treated."""
    frame = trial().dropna().reset_index(drop=True)
    frame["noise"] = np.random.default_rng(3).normal(size=len(frame))
    for arm, group in frame.groupby("arm"):
        fit = smf.ols("noise ~ age + site", group).fit()
        frame.loc[group.index, "noise"] = fit.resid / fit.scale**0.5 * 4 * treated_spread**arm
    frame["adh"] = 20 + 5 * frame.arm + 0.1 * frame.age + frame.noise
    return frame.assign(sbp=frame.sbp - (0.5 + 0.2 * frame.arm) * frame.adh)


def by_arm(frame, function):
    return arms(*(function(group) for _, group in frame.groupby("arm")))


def test_two_arms_out_of_three(tmp_path):
    two = trial().assign(arm=trial().arm.map({0: "leaflet", 1: "coaching"}))
    third = two[:33].assign(arm="app", id=two.id + 500, adh=two.id % 5, sbp=two.sbp - 20)
    frame = pd.concat([third, two])
    message = refusal(saved(frame, tmp_path), tmp_path, *COLUMNS, "--treated", "coaching")
    assert '"app" (33 times), "coaching" (70 times) and "leaflet" (50 times)' in message
    assert "--treated and --control" in message
    design = design_for(frame, tmp_path, "--treated", "coaching", "--control", "Leaflet")
    assert design["trial"] == arms("leaflet", "coaching")
    assert '33 more, assigned to "app"' in design["pilot"]["notes"][0]
    assert_same(design, design_for(trial(), tmp_path))


def test_a_misspelled_arm_is_not_left_out_in_silence(tmp_path):
    frame = trial().assign(arm=trial().arm.map({0: "leaflet", 1: "coaching"}))
    frame.loc[10, "arm"] = "coachng"
    flags = [*COLUMNS, "--treated", "coaching", "--control", "leaflet"]
    result, _ = calibrate(saved(frame, tmp_path), tmp_path, *flags)
    assert '"coachng" (once, line 12)' in warnings_of(result)


@pytest.mark.parametrize(
    ("flag", "column", "condition", "name"),
    [
        ("--mediator-below", "adh", np.less, "adh below 28"),
        ("--outcome-below", "sbp", np.less, "sbp below 115"),
        ("--outcome-at-least", "sbp", np.greater_equal, "sbp of at least 115"),
    ],
)
def test_a_threshold_is_the_same_as_a_recoded_column(flag, column, condition, name, tmp_path):
    frame, threshold = with_doses().round({"adh": 0, "sbp": 0}), int(name.split()[-1])
    assert (frame[column] == threshold).any()
    if column == "sbp":
        frame["adh"] = (frame.adh > 28) * 1
    design = design_for(frame, tmp_path, flag, threshold)
    assert design["outcome" if column == "sbp" else "mediator"]["name"] == name
    recoded = frame.assign(**{column: condition(frame[column], threshold) * 1})
    assert_same(design, design_for(recoded, tmp_path))


@pytest.mark.parametrize(
    ("spread", "flags", "is_by_arm"),
    [
        # With 44 and 63 degrees of freedom, the F test rejects at an SD ratio of about 1.33.
        (1.25, [], False),
        (1.4, [], True),
        (0.6, [], True),
        (1.25, ["--mediator-sd", "by-arm"], True),
        (1.4, ["--mediator-sd", "pooled"], False),
    ],
)
def test_the_mediators_sd(spread, flags, is_by_arm, tmp_path):
    frame = with_doses(spread)
    design = design_for(frame, tmp_path, *flags, bootstrap=20)
    pooled = smf.ols("adh ~ arm + age + site", frame).fit().scale ** 0.5
    expected = arms(4, 4 * spread) if is_by_arm else pooled
    assert design["mediator"]["residual_sd"] == pytest.approx(expected)
    rows = [row for row in design["pilot"]["intervals"] if row["input"] == "mediator.residual_sd"]
    assert len(rows) == 1 + is_by_arm
    assert all(1 < row["lower"] < row["upper"] for row in rows)


def test_an_sd_is_not_pooled_where_no_trial_could_have_it(tmp_path):
    frame = with_doses(0.85)
    frame["sbp"] = 100 + 3 * frame.noise + frame.arm + np.sin(frame.id)
    flags = [*COLUMNS, "--mediator-sd", "pooled"]
    assert calibrate(saved(frame, tmp_path), tmp_path, *flags)[0].exit_code == 1
    design = design_for(frame, tmp_path)
    assert design["mediator"]["residual_sd"] == pytest.approx(arms(4, 3.4))
    fit = smf.ols("sbp ~ adh + age + site", frame.query("arm == 1")).fit()
    parts = (fit.params["adh"] * 3.4) ** 2 + fit.scale
    assert design["outcome"]["sd"]["treated"] == pytest.approx(parts**0.5)


def test_baron_kenny_has_one_slope(tmp_path):
    frame = with_doses()
    design = design_for(frame, tmp_path, "--method", "baron-kenny", bootstrap=10)
    shift = smf.ols("adh ~ arm + age + site", frame).fit().params["arm"]
    fit = smf.ols("sbp ~ arm + adh + age + site", frame).fit()
    assert design["analysis"]["method"] == "baron-kenny"
    assert design["effects"]["nie"] == pytest.approx(shift * fit.params["adh"])
    sd = design["outcome"]["residual_sd"]
    variance = np.average([sd["control"] ** 2, sd["treated"] ** 2], weights=np.bincount(frame.arm))
    assert variance == pytest.approx(fit.scale)
    assert sd["control"] != pytest.approx(sd["treated"])


@pytest.mark.parametrize("frame", [trial().dropna(), with_doses()], ids=["binary", "continuous"])
def test_adjusting_for_baseline(frame, tmp_path):
    design = design_for(frame, tmp_path, "--adjust", bootstrap=10)
    fit, plain = (smf.ols(f"sbp ~ arm{rest}", frame).fit() for rest in (" + age + site", ""))
    assert design["outcome"].keys() == {"name", "type", "sd", "r_squared"}
    assert design["outcome"]["r_squared"] == pytest.approx(1 - fit.scale / plain.scale)
    assert design["outcome"]["sd"] == pytest.approx(by_arm(frame, lambda group: group.sbp.std()))
    assert design["effects"]["ate"] == pytest.approx(fit.params["arm"])
    adjusted = frame.assign(a=frame.arm, m=frame.adh, y=fit.resid + fit.params["arm"] * frame.arm)
    nie = inputs_by_statsmodels(adjusted, ["age", "site"], frame.adh.nunique() == 2, False)[2]
    assert design["effects"]["nie"] == pytest.approx(nie)


def test_the_test_and_the_estimands_set_the_size(tmp_path):
    plain = design_for(trial(), tmp_path, "--resample", "--resamples", 20)
    joint = run_json("check", tmp_path / "calibrated.toml")["tests"]["joint"]["nie_control"]["n"]
    flags = ["--test", "joint", "--estimands", "pnie,total", "--resample", "--resamples", 20]
    design = design_for(trial(), tmp_path, *flags)
    found = run_json("check", tmp_path / "calibrated.toml")
    assert (found["estimands"], found["results"]["nie_control"]["n"]) == (
        ["nie_control", "ate"],
        joint,
    )
    assert design["analysis"] == {"covariates": ["age", "site"], "test": "joint"}
    assert design["pilot"]["resampling"] == plain["pilot"]["resampling"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--test", "sobel's"], '--test = "sobel\'s"'),
        (["--estimands", "tnie,nei"], '--estimands = "nei"'),
        (["--method", "regression"], "Use rmpw"),
        (["--mediator-sd", "by-arm"], "--mediator-sd does not apply to a binary mediator"),
        (["--adjust", "--outcome-below", 130], "--adjust does not apply"),
        (["--outcome-below", 130, "--outcome-at-least", 140], "Keep one of them"),
        (["--outcome-below", 300], "so no value is at least 300"),
        (["--mediator-below", "nan"], "Give it a number"),
        (["--treated", 1, "--control", 1], "both name 1"),
        (["--control", 2], 'no level "2"'),
        (["--id", "nr"], 'column "nr"'),
        (["--continuous", "site"], f'"{trial().site[0]}" is not'),
    ],
)
def test_flags_that_do_not_fit(flags, message, tmp_path):
    assert message in refusal(saved(trial(), tmp_path), tmp_path, *COLUMNS, *flags)


def test_the_offers_do_what_their_flags_do(tmp_path):
    roles = [*ROLES, "--mediator-at-least", 80]
    result, _ = calibrate(SAMPLE, tmp_path, *roles)
    offered = dict(re.findall(r"(?m)^  (--\w+) (\S+): ", result.stdout))
    assert offered == {
        "--test": "joint",
        "--estimands": "nie_treated",
        "--attrition": "0.042",  # 10 of 240
    }
    text = (tmp_path / "calibrated.toml").read_text("utf-8")
    text = re.sub(r"(?m)^(attrition|variance) = .*", "", text)
    edited = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    result, design = calibrate(
        SAMPLE, tmp_path, *roles, *(w for pair in offered.items() for w in pair)
    )
    assert (edited["design"], edited["analysis"]) == (design["design"], design["analysis"])
    assert medreport.calculate(edited).recommendation == medreport.calculate(design).recommendation
    assert not any(flag in result.stdout for flag in offered)


@pytest.mark.parametrize(("controls", "offer"), [(30, "1:2"), (18, "1:3"), (34, None)])
def test_the_round_allocation_follows_the_pilot(controls, offer, tmp_path):
    frame = trial().dropna()
    frame = pd.concat([frame.query("arm == 0")[:controls], frame.query("arm == 1")[:68]])
    result, _ = calibrate(saved(frame, tmp_path), tmp_path, *COLUMNS)
    assert re.findall(r"--allocation (\S+):", result.stdout) == ([offer] if offer else [])


def test_the_report_names_the_arms(tmp_path):
    calibrate(SAMPLE, tmp_path, *ROLES)
    run("build", tmp_path / "calibrated.toml", "--format", "txt")
    text = text_of(tmp_path / "calibrated.sap.txt")
    assert "114 assigned to coaching and 116 assigned to usual care" in text
    assert "trial" not in design_for(trial(), tmp_path)
