"""A design with [follow_up], and the baseline ratio, against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.duration.survfunc import survdiff

from tests.analysis.support import (
    COVARIATES,
    END,
    TERMS,
    analyze,
    analyzed,
    followed,
    kaplan_meier,
    roles,
    trial,
    written,
)
from tests.pilot.support import calibrate, refusal
from tests.support import COX, COX_BINARY, changed, run

DATA = trial()
TIMED = ["--treatment", "arm", "--outcome", "died", "--time", "months", *COVARIATES]
STEPS = [*TIMED, "--mediator", "steps"]
TABLE = {"unit": "months", "at": 18, "recruitment": 14, "minimum": 5}  # Its horizon is END.
STAGGERED = changed(COX, follow_up=TABLE, analysis__covariates=["age", "site"])
LATER = changed(STAGGERED, follow_up__mediator_at=2)
UNMEASURED = DATA.assign(steps=DATA.steps.where(DATA.months > 2))


def cox(frame, terms, times, events):
    fit = sm.PHReg.from_formula(f"t ~ {terms}", frame.assign(t=times), status=events, ties="efron")
    return fit.fit()


@pytest.mark.parametrize(("design", "start"), [(STAGGERED, 0), (LATER, 2)])
def test_the_tests_use_all_the_follow_up(design, start, tmp_path):
    found = analyzed(design, UNMEASURED if start else DATA, tmp_path, *STEPS)
    at_risk, results = DATA[DATA.months > start], found["results"]
    fit = cox(at_risk, f"{TERMS} + steps", at_risk.months, at_risk.died)
    shift, slope = results["nie_treated"]["statistics"]
    assert [slope["estimate"], slope["se"]] == pytest.approx([fit.params[-1], fit.bse[-1]])
    assert shift["p"] == pytest.approx(smf.ols(f"steps ~ {TERMS}", at_risk).fit().pvalues["arm"])
    assert "risk at the horizon" in found["method"]
    assert (found["n"], found["rows_left_out"]) == (len(at_risk), 0)
    assert sum(found["follow_up"]["ended_before_mediator"].values()) == len(DATA) - len(at_risk)
    assert not [warning for warning in found["warnings"] if "left out" in warning]

    (control, first), (treated, second) = (kaplan_meier(DATA, arm) for arm in (0, 1))
    expected = [treated - control, np.hypot(first, second)]
    expected.append(survdiff(DATA.months, DATA.died, DATA.arm)[1])
    for total in (results["ate"], found["intention_to_treat"]):
        assert [total["estimate"], total["se"], total["p"]] == pytest.approx(expected)
    assert found["intention_to_treat"]["n"] == len(DATA)


def test_the_natural_effects_are_risks_at_the_horizon_given_no_early_event(tmp_path):
    """Untied times make Breslow's baseline, which is summed here, the same as Efron's."""
    frame = DATA.assign(months=DATA.months - np.random.default_rng(2).random(len(DATA)))
    design = changed(COX_BINARY, follow_up=LATER["follow_up"])
    found = analyzed(design, frame, tmp_path, *TIMED, "--mediator", "active")["results"]
    frame = frame[frame.months > 2]
    fit = cox(frame, f"{TERMS} + active", frame.months, frame.died)
    slopes, index = dict(zip(fit.model.exog_names, fit.params, strict=True)), fit.predict()
    rate = np.exp(index.predicted_values)
    seen = frame.months[(frame.died == 1) & (frame.months <= END)]
    hazard = sum(1 / rate[frame.months >= time].sum() for time in seen)
    rest = np.log(rate) - slopes["arm"] * frame.arm - slopes["active"] * frame.active
    without, with_it = (
        -np.expm1(-hazard * np.exp(rest + slopes["arm"] + slopes["active"] * m)) for m in (0, 1)
    )
    probit = smf.probit(f"active ~ {TERMS}", frame).fit(disp=0)
    gained = probit.predict(frame.assign(arm=1)) - probit.predict(frame.assign(arm=0))
    assert found["nie_treated"]["estimate"] == pytest.approx((gained * (with_it - without)).mean())


def test_times_in_another_unit_are_converted(tmp_path):
    in_days = UNMEASURED.assign(months=DATA.months * 365.25 / 12)
    expected = analyzed(LATER, UNMEASURED, tmp_path, *STEPS)
    found = analyzed(LATER, in_days, tmp_path, *STEPS, "--time-unit", "days")
    for name, effect in expected["results"].items():
        assert found["results"][name]["estimate"] == pytest.approx(effect["estimate"])
    assert not [warning for warning in found["warnings"] if "--time-unit" in warning]
    weekly = analyze(
        STAGGERED, DATA.eval("months = 4.35 * months"), tmp_path, *STEPS, "--bootstrap=0"
    )
    assert "name that with --time-unit" in weekly.stdout


def test_only_horizon_moves_the_risks(tmp_path):
    planned = analyzed(STAGGERED, DATA, tmp_path, *STEPS)
    cut = analyzed(STAGGERED, DATA, tmp_path, *STEPS, "--follow-up", 6)
    assert cut["results"] == planned["results"]
    assert "--follow-up was not used" in " ".join(cut["warnings"])
    total = analyzed(STAGGERED, DATA, tmp_path, *STEPS, "--horizon", 6)["results"]["ate"]
    assert total["p"] == planned["results"]["ate"]["p"]
    assert total["estimate"] != planned["results"]["ate"]["estimate"]


@pytest.mark.parametrize(
    ("design", "flags", "message"),
    [
        (changed(STAGGERED, follow_up__minimum=60), [], "Give --horizon"),
        (LATER, ["--horizon", 2], "Give a --horizon above 2"),
        (COX, ["--horizon", 6], "for a design with [follow_up]"),
        (changed(LATER, follow_up__unit="cycles"), ["--time-unit", "days"], "cannot be converted"),
    ],
)
def test_a_refusal(design, flags, message, tmp_path):
    result = analyze(design, DATA, tmp_path, *STEPS, *flags)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_pilot_writes_its_follow_up(tmp_path):
    flags = [*roles("steps", "died"), *COVARIATES]
    _, plain = calibrate(written(DATA, tmp_path), tmp_path, *flags)
    assert "follow_up" not in plain
    flags += ["--time-unit", "months", "--mediator-at", 2]
    _, design = calibrate(written(UNMEASURED, tmp_path), tmp_path, *flags, bootstrap=20)
    table, (times, events) = design["follow_up"], followed(DATA)
    for arm, name in enumerate(["control", "treated"]):
        own = DATA.arm == arm
        staying = sm.SurvfuncRight(times[own], ((events == 0) & (times < END))[own]).surv_prob[-1]
        assert table["dropout"][name] == pytest.approx(1 - staying)
    assert [table[key] for key in ("unit", "at", "minimum", "mediator_at")] == ["months", 12, 12, 2]
    assert design["outcome"]["probability"] == plain["outcome"]["probability"]
    later = DATA.months > 2
    slope = cox(DATA[later], f"{TERMS} + steps", times[later], events[later]).params[-1]
    assert np.log(design["effects"]["mediator_hazard_ratio"]) == pytest.approx(slope)
    assert run("build", tmp_path / "calibrated.toml", "--format", "txt").exit_code == 0
    flags = [*roles("steps", "died"), "--mediator-at", 2]
    assert "Give --time and --time-unit" in refusal(written(DATA, tmp_path), tmp_path, *flags)


@pytest.mark.parametrize(
    ("mediator", "outcome"), [("steps", "fell"), ("steps", "died"), ("active", "died")]
)
def test_the_baseline_ratio_is_for_an_sd_of_the_risk_score(mediator, outcome, tmp_path):
    flags = [*roles(mediator, outcome), *COVARIATES]
    result, plain = calibrate(written(DATA, tmp_path), tmp_path, *flags)
    assert "--adjust" in result.stdout
    _, design = calibrate(written(DATA, tmp_path), tmp_path, *flags, "--adjust")
    frame = DATA.assign(north=1 * (DATA.site == "north"), west=1 * (DATA.site == "west"))
    names, terms = ["age", "north", "west"], "age + north + west + arm"
    if mediator == "steps":
        frame["steps"] = smf.ols(f"steps ~ {terms}", frame).fit().resid
    if outcome == "fell":
        fit, at = smf.logit(f"fell ~ {terms} + {mediator}", frame).fit(disp=0), slice(1, 4)
    else:
        fit, at = cox(frame, f"{terms} + {mediator}", *followed(frame)), slice(0, 3)
    score = frame[names].to_numpy() @ np.asarray(fit.params)[at]
    chance = np.trace(frame[names].cov().to_numpy() @ np.asarray(fit.cov_params())[at, at])
    expected = np.exp((score.var(ddof=1) - chance) ** 0.5)
    assert design["outcome"].pop("baseline_ratio") == pytest.approx(expected, rel=1e-6)
    assert (design["outcome"], design["effects"]) == (plain["outcome"], plain["effects"])
