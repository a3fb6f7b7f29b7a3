"""Pilots with a risk, several mediators or clusters. Expected values are from statsmodels."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from medreport.data.files.headings import distinct_ids
from tests.analysis.support import (
    COVARIATES,
    MEDIATORS,
    TERMS,
    followed,
    kaplan_meier,
    outcome_fit,
    roles,
    trial,
    written,
)
from tests.pilot.support import calibrate, refusal, warnings_of
from tests.support import run, run_json, text_of

DATA = trial()
BY_PRACTICE = ["--cluster", "practice"]
SLOPE_KEYS = {
    "pain": "mediator_effect",
    "fell": "mediator_odds_ratio",
    "died": "mediator_hazard_ratio",
}


def close(expected):
    return pytest.approx(expected, rel=1e-6)


def designed(frame, folder, *flags, bootstrap=0):
    result, design = calibrate(written(frame, folder), folder, *flags, bootstrap=bootstrap)
    assert result.exit_code == 0, result.output
    return result, design


@pytest.mark.parametrize(
    ("mediators", "outcome"),
    [(["steps"], "fell"), (["mood"], "died"), *((MEDIATORS, outcome) for outcome in SLOPE_KEYS)],
)
def test_the_estimates(mediators, outcome, tmp_path):
    _, design = designed(DATA, tmp_path, *roles(mediators, outcome), *COVARIATES)
    entries = design.get("mediators") or [design["mediator"] | design["effects"]]
    slopes, _, whole = outcome_fit(DATA, mediators, outcome)
    fits = [smf.ols(f"{name} ~ {TERMS}", DATA).fit() for name in mediators]
    for name, entry, fit in zip(mediators, entries, fits, strict=True):
        stated = entry[SLOPE_KEYS[outcome]]
        assert [entry["shift"], entry["residual_sd"]] == close([fit.params.arm, fit.scale**0.5])
        assert (stated if outcome == "pain" else np.log(stated)) == close(slopes[name])
    if mediators[1:]:
        assert [entry["id"] for entry in entries] == mediators
        matrix = np.array(design["design"]["mediator_correlation"])
        assert matrix == close(np.corrcoef([fit.resid for fit in fits]))
    by_arm = DATA.groupby("arm")[outcome]
    if outcome == "pain":
        assert list(design["outcome"]["sd"].values()) == close(by_arm.std().tolist())
        assert design["effects"] == {"ate": close(by_arm.mean().diff()[1])}
        left = (whole.resid**2).groupby(DATA.arm).mean() * len(DATA) / whole.df_resid
        assert list(design["outcome"]["residual_sd"].values()) == close((left**0.5).tolist())
    else:
        risks = by_arm.mean() if outcome == "fell" else [kaplan_meier(DATA, a)[0] for a in (0, 1)]
        assert list(design["outcome"]["probability"].values()) == close(list(risks))


def test_a_binary_mediator_with_a_time_to_event(tmp_path):
    result, design = designed(DATA, tmp_path, *roles("active", "died"), *COVARIATES)
    fit = smf.probit(f"active ~ {TERMS}", DATA).fit(disp=0)
    prevalence = [fit.predict(DATA.assign(arm=arm)).mean() for arm in (0, 1)]
    variance = (fit.fittedvalues - fit.params.arm * DATA.arm).var()
    assert list(design["mediator"]["prevalence"].values()) == close(prevalence)
    assert design["mediator"]["r_squared"] == close(variance / (1 + variance))
    slope = outcome_fit(DATA, ["active"], "died")[0].active
    assert design["effects"] == {"mediator_hazard_ratio": close(np.exp(slope))}
    times, events = followed(DATA)
    early = ((times < 12) & (events == 0)).sum()
    assert f"In the pilot {early} of {len(DATA)}" in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        roles("steps", "fell"),
        roles("active", "died"),
        [*roles(MEDIATORS, "pain"), "--adjust", *BY_PRACTICE],
        [*roles(MEDIATORS[:2], "fell"), *BY_PRACTICE],
        roles(MEDIATORS, "died"),
        [*roles("mood", "pain"), *BY_PRACTICE],
    ],
    ids=lambda flags: " ".join(map(str, flags[3::2])),
)
def test_the_design_has_sources_intervals_and_ranges_that_work(flags, tmp_path):
    _, design = designed(DATA, tmp_path, *flags, *COVARIATES, bootstrap=40)
    intervals = design["pilot"]["intervals"]
    assert all(each["lower"] < each["estimate"] < each["upper"] for each in intervals)
    path = tmp_path / "calibrated.toml"
    head, ranges = path.read_text("utf-8").split("# [uncertainty]")
    path.write_text(head + "[uncertainty]" + re.sub("(?m)^# ", "", ranges), "utf-8")
    inputs = run_json("check", path)["inputs"]
    named = re.findall(r"(?m)^# (\S+?)(?:\.control|\.treated)? =", ranges)
    assert len(named) >= 5
    assert all("pilot data" in inputs[key]["source"] for key in named)
    assert ("cluster.outcome_icc" in named) == ("--cluster" in flags)
    if flags[-3:] == ["--adjust", *BY_PRACTICE]:
        assert run("build", path, "--format", "txt").exit_code == 0
        assert "resamples of whole clusters" in text_of(tmp_path / "calibrated.sap.txt")


def moment_icc(frame, name, covariates=""):
    """Henderson's third method, from two regressions and the whole matrices."""
    without = smf.ols(f"{name} ~ arm{covariates}", frame).fit()
    within = smf.ols(f"{name} ~ practice{covariates}", frame).fit().scale
    x, z = without.model.exog, pd.get_dummies(frame.practice).to_numpy(float)
    trace = np.trace(z.T @ (z - x @ np.linalg.lstsq(x, z, rcond=None)[0]))
    between = (without.ssr - without.df_resid * within) / trace
    return between / (between + within)


def test_the_clusters(tmp_path):
    frame = DATA.copy()
    frame.loc[:19, "pain"] = np.nan
    _, design = designed(frame, tmp_path, *roles(MEDIATORS, "pain"), *COVARIATES, *BY_PRACTICE)
    sizes = frame.groupby("practice").size()
    *mediators, outcome = (moment_icc(frame[20:], n, " + age + site") for n in [*MEDIATORS, "pain"])
    assert design["cluster"] == {
        "size": close(sizes.mean()),
        "size_cv": close(sizes.std() / sizes.mean()),
        "mediator_icc": close(max(mediators)),
        "outcome_icc": close(outcome),
    }
    assert design["design"]["allocation"] == {"control": 11, "treated": 15}


def test_equal_clusters_give_the_icc_of_the_analysis_of_variance(tmp_path):
    frame = DATA.groupby("practice").head(5)
    _, design = designed(frame, tmp_path, *roles("steps", "pain"), *BY_PRACTICE)
    means = frame.groupby(["arm", "practice"]).steps.mean()
    between = 5 * ((means - means.groupby("arm").transform("mean")) ** 2).sum() / 24
    within = frame.groupby("practice").steps.var().mean()
    assert design["cluster"]["mediator_icc"] == close((between - within) / (between + 4 * within))


def test_a_mediator_that_is_measured_on_the_cluster(tmp_path):
    frame = DATA.assign(steps=DATA.groupby("practice").steps.transform("mean"))
    _, design = designed(frame, tmp_path, *roles("steps", "pain"), *COVARIATES, *BY_PRACTICE)
    assert design["cluster"]["mediator_icc"] == 1


def test_a_negative_icc_and_a_pair_that_cannot_hold_are_mended_openly(tmp_path):
    level = DATA.groupby("practice").pain.transform("mean")
    frame = DATA.assign(pain=DATA.pain - 0.9 * level - 5 * DATA.arm)
    result, design = designed(frame, tmp_path, *roles("steps", "pain"), *BY_PRACTICE)
    assert f"outcome_icc is −{-moment_icc(frame, 'pain'):.2g}, and" in warnings_of(result)
    assert "cluster.outcome_icc was raised from 0 to" in warnings_of(result)
    assert "raised" in design["sources"]["cluster"]["outcome_icc"]
    path, raised = tmp_path / "calibrated.toml", design["cluster"]["outcome_icc"]
    path.write_text(
        path.read_text("utf-8").replace(f"icc = {raised}", f"icc = {0.98 * raised}"), "utf-8"
    )
    assert run("check", path).exit_code == 1


ODD = DATA.assign(
    person=range(len(DATA)), half=DATA.arm, tiny=DATA.mood / 1000, twice=2 * DATA.mood + DATA.age
)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*roles("active", "pain"), *BY_PRACTICE, "--method", "rmpw"], "Weighting (RMPW) is not"),
        ([*roles("steps", "died"), *BY_PRACTICE], "type of outcome: time-to-event"),
        ([*roles("steps", "pain"), "--cluster", "half"], "the control arm has 1"),
        ([*roles("steps", "pain"), "--cluster", "person"], "clusters and not people"),
        ([*roles(["mood", "twice"], "fell"), *COVARIATES], 'column "twice"'),
        (roles("tiny", "fell"), "in a smaller unit"),
        (roles(["steps", "tiny"], "fell"), "in a smaller unit"),
        ([*roles("steps", "fell"), "--mediator-sd", "by-arm"], "--mediator-sd does not apply"),
        ([*roles(MEDIATORS, "pain"), "--method", "regression"], "Use baron-kenny"),
        ([*roles("steps", "died"), "--follow-up", 365], "is followed to 365"),
        ([*roles("active", "died"), "--resample"], "Leave out --resample"),
    ],
)
def test_a_refusal(flags, message, tmp_path):
    assert message in refusal(written(ODD, tmp_path), tmp_path, *flags)


def test_ids_from_column_names():
    names = [
        "Self-efficacy (8 wk)",
        "8wk mood",
        "Qualité",
        "сон",
        "a very long name, first",
        "a very long name, first too",
    ]
    assert distinct_ids([*names, "minimise"]) == (
        *("self_efficacy_8_wk", "m_8wk_mood", "qualite", "mediator_4"),
        *("a_very_long_name_f_5", "a_very_long_name_f_6", "minimize"),
    )


def test_unlike_iccs_do_not_hide_the_clustering_that_the_mediators_leave(tmp_path):
    random, school = np.random.default_rng(8), np.repeat(np.arange(300), 12)
    skill, climate = random.standard_normal(3600), random.standard_normal(300)[school]
    rest = 0.1**0.5 * random.standard_normal(300)[school] + 0.9**0.5 * random.standard_normal(3600)
    arm = (school >= 130) * 1
    frame = pd.DataFrame(
        {"arm": arm, "school": school, "skill": skill + 0.5 * arm, "climate": climate + 0.7 * arm}
    )
    frame["y"] = 0.4 * frame.skill + 0.15 * frame.climate + 0.2 * arm + rest
    flags = "--treatment arm --outcome y --mediator skill --mediator climate --cluster school"
    result, _ = designed(frame, tmp_path, *flags.split(), bootstrap=20)
    working = run_json("check", tmp_path / "calibrated.toml")["working"]
    assert working["residual_icc"]["control"] == pytest.approx(0.1, abs=0.025)
    assert "keeps the ICC" in warnings_of(result)
    assert "# cluster.outcome_icc" not in (tmp_path / "calibrated.toml").read_text("utf-8")


def test_the_interval_of_a_matrix_is_that_of_its_strongest_correlation(tmp_path):
    _, design = designed(DATA, tmp_path, *roles(MEDIATORS, "pain"), bootstrap=20)
    matrix = np.array(design["design"]["mediator_correlation"]) - np.eye(len(MEDIATORS))
    (interval,) = [i for i in design["pilot"]["intervals"] if i["input"].startswith("design.")]
    assert interval["estimate"] == close(max(matrix.flat, key=abs))
