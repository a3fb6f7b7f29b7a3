"""The total effect in everyone, and the warnings that go with it."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from tests.analysis.support import (
    COVARIATES,
    MEDIATORS,
    TERMS,
    analyze,
    analyzed,
    in_clusters,
    roles,
    several,
    trial,
)
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, ROOT, changed

DATA = trial()
JOINT = changed(LINEAR, analysis__test="joint")
ADJUSTED = changed(JOINT, outcome__residual_sd=None, outcome__r_squared=0.25)
FIGURES = ("estimate", "se", "lower", "upper", "p")


def case(name):
    return pd.read_csv(ROOT / f"tests/pilot/cases/{name}.csv")


def columns(mediator, outcome, *others):
    return ["--treatment", "arm", "--mediator", mediator, "--outcome", outcome, *others]


def warned(found, words):
    return [warning for warning in found["warnings"] if words in warning]


def test_people_who_lack_only_the_mediator(tmp_path):
    """From R: lm(y ~ arm + base), with HC1 errors."""
    design = changed(ADJUSTED, design__estimands=["ate", "nie_treated"])
    flags = columns("m", "y", "--covariates", "base")
    found = analyzed(design, case("mediator-missing"), tmp_path, *flags)
    everyone = found["intention_to_treat"]
    assert [everyone[key] for key in ("n", "estimate", "se")] == pytest.approx(
        [360, -9.7704916163, 2.270588941]
    )
    assert (found["n"], round(found["results"]["ate"]["estimate"], 2)) == (240, -7.97)
    printed = analyze(design, case("mediator-missing"), tmp_path, *flags).stdout
    assert re.search(
        r"ate, 240 complete +wald +−7.969 .*\nate, all 360 \* +wald +−9.77 +2.271", printed
    )


def test_events_before_the_mediator_was_measured(tmp_path):
    """From R: survfit and survdiff."""
    flags = columns("marker_m6", "died", "--time", "months", "--follow-up", 24)
    found = analyzed(COX, case("early-events"), tmp_path, *flags)
    assert [found["intention_to_treat"][key] for key in ("n", "estimate", "se", "p")] == (
        pytest.approx([160, -0.267, 0.07220683832, 9.946058499e-07])
    )
    (warning,) = warned(found, "The 49 who were left out for lack of marker_m6")
    assert "had the event far more often" in warning
    assert "39 of 39 against 24 of 41 in the control arm and 10 of 10 against 32 of 70" in warning


@pytest.mark.parametrize(
    ("design", "flags"),
    [
        (CONTINUOUS, roles("active", "pain")),
        (
            changed(CONTINUOUS, analysis__test="joint", outcome__r_squared=0.3),
            roles("active", "pain"),
        ),
        (BINARY, roles("active", "fell")),
        (JOINT, roles("steps", "pain")),
        (ADJUSTED, roles("steps", "pain")),
        (LOGISTIC, roles("steps", "fell")),
        (COX_BINARY, roles("active", "died")),
        (several(COX), roles(MEDIATORS, "died")),
        (in_clusters(ADJUSTED), [*roles("steps", "pain"), "--cluster", "practice"]),
        (in_clusters(LOGISTIC), [*roles("steps", "fell"), "--cluster", "practice"]),
    ],
)
def test_it_is_the_total_effect_that_whole_data_would_give(design, flags, tmp_path):
    whole = analyzed(design, DATA, tmp_path, *flags, *COVARIATES)["results"]["ate"]
    gaps = DATA.copy()
    gaps.loc[3::7, ["steps", "active"]] = np.nan
    found = analyzed(design, gaps, tmp_path, *flags, *COVARIATES)
    everyone = found["intention_to_treat"]
    assert [everyone[key] for key in FIGURES] == pytest.approx([whole[key] for key in FIGURES])
    assert everyone["n"] == len(DATA) > found["n"]
    assert found["results"]["ate"]["estimate"] != pytest.approx(whole["estimate"])
    assert not warned(found, "left out for lack of")


def test_a_missing_covariate_leaves_no_one_out_of_it(tmp_path):
    gaps = DATA.assign(age=DATA.age.mask(DATA.index % 9 == 2), site=DATA.site.mask(DATA.index < 5))
    gaps.loc[[10, 11], "pain"] = np.nan
    found = analyzed(ADJUSTED, gaps, tmp_path, *roles("steps", "pain"), *COVARIATES)
    kept = gaps.dropna(subset="pain")
    terms = kept[["arm", "age", "pain"]].assign(
        **{
            site: (kept.site == site).astype(float).where(kept.site.notna())
            for site in ("north", "west")
        }
    )
    fit = smf.ols("pain ~ arm + age + north + west", terms.fillna(terms.mean())).fit(cov_type="HC1")
    assert [found["intention_to_treat"][key] for key in ("n", "estimate", "se")] == pytest.approx(
        [len(DATA) - 2, fit.params.arm, fit.bse.arm]
    )
    assert any("a missing value of age or site is its mean" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        (DATA.pain > 48, "had higher values of pain than"),
        (DATA.pain < 25, "had lower values of pain than"),
        (np.where(DATA.arm, DATA.pain > 44, DATA.pain < 31), "fared differently from"),
    ],
)
def test_those_left_out_with_another_mean(lost, words, tmp_path):
    found = analyzed(
        JOINT, DATA.assign(steps=DATA.steps.mask(lost)), tmp_path, *roles("steps", "pain")
    )
    theirs, others = (DATA.pain[(DATA.arm == 0) & rows].mean() for rows in (lost, ~lost))
    (warning,) = warned(found, words)
    assert f"a mean of {theirs:.3g} against a mean of {others:.3g} in the control arm" in warning


@pytest.mark.parametrize(
    ("design", "flags", "total", "reason"),
    [
        (LOGISTIC, columns("m", "yb"), [-29 / 80, 0.0537464], '"yb" is no for the whole treated'),
        (BINARY, columns("mb", "yb"), [-29 / 80, 0.0537464], '"yb" is no for the whole treated'),
        (
            COX,
            columns("m", "ev", "--time", "t", "--follow-up", 2),
            [-0.8625, 0.03850223],  # From R's survfit.
            "No one in the treated arm has the event",
        ),
        (BINARY, columns("yb", "ev"), [-69 / 80, 0.0385022], '"yb" is no for the whole treated'),
        (LOGISTIC, columns("m2", "high"), None, 'separation: "m2"'),
    ],
)
def test_the_total_effect_stands_when_the_natural_effects_have_no_estimate(
    design, flags, total, reason, tmp_path
):
    frame = case("no-events-in-one-arm").assign(high=lambda f: (f.m2 > 0.15) * 1)
    if "high" in flags:
        risks = frame.groupby("arm").high.mean()
        total = [risks[1] - risks[0], ((risks * (1 - risks)).sum() / 80) ** 0.5]
    found = analyzed(design, frame, tmp_path, *flags)
    assert list(found["results"]) == ["ate"]
    for effect in (found["results"]["ate"], found["intention_to_treat"]):
        assert [effect["estimate"], effect["se"]] == pytest.approx(total, rel=1e-5)
    assert reason in warned(found, "The natural effects have no estimate.")[0]
    assert analyze(design, frame, tmp_path, *flags).exit_code == 0


def test_no_event_in_either_arm_is_refused(tmp_path):
    flags = columns("m", "ev", "--time", "t", "--follow-up", 0.001)
    result = analyze(COX, case("no-events-in-one-arm"), tmp_path, *flags)
    assert (result.exit_code, "in the units of --time" in result.stderr) == (2, True)


def test_a_slope_whose_spread_grows_with_the_mediator(tmp_path):
    """From R: lm within the treated arm, with sandwich's HC3."""
    design = changed(JOINT, mediator__residual_sd={"control": 24, "treated": 20})
    found = analyzed(design, case("slope-se"), tmp_path, *columns("early", "late"))
    (warning,) = warned(found, "test of nie_treated may reject too often")
    assert "is 0.268 for early on late, where the planned one is 0.0983" in warning
    assert "p is 0.2864, and not 0.0045" in warning


def with_outliers():
    """Three people have extreme steps, and outcomes that go against the slope."""
    frame = DATA.copy()
    frame.loc[[0, 1, 2], ["steps", "fell", "died", "months", "pain"]] = [14000, 1, 1, 1, 70]
    return frame


@pytest.mark.parametrize(
    ("design", "mediators", "outcome"),
    [
        (changed(JOINT, analysis__method="baron-kenny"), ["steps"], "pain"),
        (several(LINEAR), MEDIATORS, "pain"),
        (LOGISTIC, ["steps"], "fell"),
        (COX, ["steps"], "died"),
    ],
)
def test_robust_errors_of_each_regression(design, mediators, outcome, tmp_path):
    flags, frame = [*roles(mediators, outcome), *COVARIATES], with_outliers()
    assert not warned(analyzed(design, DATA, tmp_path, *flags), "robust")
    warning = warned(analyzed(design, frame, tmp_path, *flags), f"for steps on {outcome}")[0]
    formula = f"{outcome} ~ {' + '.join([TERMS, *mediators])}"
    if outcome == "died":
        expected = 0.0000990926  # From R: coxph(robust = TRUE), with Efron's method.
    elif outcome == "fell":
        expected = smf.logit(formula, frame).fit(disp=0, cov_type="HC0").bse.steps
    else:
        expected = smf.ols(formula, frame).fit(cov_type="HC3").bse.steps
    shown = re.search(rf"([\d.]+) for steps on {outcome}", warning)[1]
    assert float(shown) == float(f"{expected:.3g}")
