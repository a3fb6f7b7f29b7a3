"""The proportion mediated, percentile intervals, confounding and error in the mediator."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

from medreport.analysis.confounding import e_value_of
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
from tests.support import BINARY, CONTINUOUS, LINEAR, LOGISTIC, SHARED_DATA, changed

DATA = trial().eval("pain = pain - 6 * arm")  # Its total effect is clear, even in clusters.
PAIN = [*roles("steps", "pain"), *COVARIATES]
ONE_SLOPE = changed(LINEAR, analysis__method="baron-kenny", analysis__test="joint")
JOBS = ["--treatment", "treat", "--mediator", "job_seek", "--outcome", "depress2"]
FEW = "econ_hard,sex,age"
needs_jobs = pytest.mark.skipif(not (SHARED_DATA / "jobs.csv").exists(), reason="no JOBS II data")


def by_percentile(design):
    return changed(design, analysis__interval="bootstrap")


def least_squares(frame, response, *terms):
    """Return the coefficients of the arm and of these terms, given age and site."""
    sites = [frame.site == "north", frame.site == "west"]
    x = np.column_stack([frame.arm, frame[list(terms)], frame.age, *sites, np.ones(len(frame))])
    return np.linalg.lstsq(x, frame[response].to_numpy(), rcond=None)[0][: 1 + len(terms)]


def product_and_share(frame):
    direct, slope = least_squares(frame, "pain", "steps")
    product = least_squares(frame, "steps")[0] * slope
    return product, product / (product + direct)


def resamples(count, unit=None):
    """Draw within the arms, by person or by this column, with a stream that is not medreport's."""
    random = np.random.default_rng(77)
    labels = DATA[unit] if unit else DATA.index.to_series()
    members = [list(arm.groupby(labels).groups.values()) for _, arm in DATA.groupby("arm")]
    for _ in range(count):
        drawn = [arm[at] for arm in members for at in random.integers(len(arm), size=len(arm))]
        yield DATA.loc[np.concatenate(drawn)]


def limits(found):
    return [found["lower"], found["upper"]]


@needs_jobs
@pytest.mark.parametrize(
    ("covariates", "rho", "shift", "slope", "sd_ratio"),
    [
        (FEW, -0.273469705, 0.0656150034, -0.239954953, 0.84399849),
        (
            f"depress1,{FEW},occp,marital,nonwhite,educ,income",
            *(-0.209976695, 0.0774238071, -0.17738024, 0.825928774),
        ),
    ],
)
def test_the_tipping_point_is_that_of_medsens(covariates, rho, shift, slope, sd_ratio, tmp_path):
    """The figures are from medsens, in R's mediation 4.5.1."""
    jobs = pd.read_csv(SHARED_DATA / "jobs.csv")
    found = analyzed(ONE_SLOPE, jobs, tmp_path, *JOBS, "--covariates", covariates)
    effect, tipping = found["results"]["nie_treated"], found["sensitivity"]
    assert (effect["estimate"], tipping["rho"]) == pytest.approx((shift * slope, rho), rel=1e-7)
    path, limit = effect["statistics"][1], tipping["rho_limit"]
    nearest = slope + stats.t.isf(0.025, path["df"]) * path["se"]
    assert sd_ratio * limit / (1 - limit**2) ** 0.5 == pytest.approx(nearest, rel=1e-7)


@pytest.mark.parametrize(
    ("design", "mediators", "rows", "errors"),
    [
        (ONE_SLOPE, ["steps"], "arm >= 0", "nonrobust"),
        (changed(ONE_SLOPE, analysis__errors="robust"), ["steps"], "arm >= 0", "HC3"),
        (LINEAR, ["steps"], "arm == 1", "nonrobust"),
        (CONTINUOUS, ["active"], "arm == 1", "HC3"),
        (several(LINEAR), MEDIATORS, "arm >= 0", "nonrobust"),
    ],
)
def test_the_tipping_point_is_a_partial_correlation(design, mediators, rows, errors, tmp_path):
    found = analyzed(design, DATA, tmp_path, *roles(mediators, "pain"), *COVARIATES)["sensitivity"]
    frame, terms = DATA.query(rows), TERMS.removeprefix("arm + " * (rows == "arm == 1"))
    for name in mediators:
        rest = " + ".join([terms, *(other for other in mediators if other != name)])
        mediator, outcome = (smf.ols(f"{y} ~ {rest}", frame).fit().resid for y in (name, "pain"))
        fit = smf.ols(f"pain ~ {rest} + {name}", frame).fit(cov_type=errors, use_t=True)
        own, (low, high) = found["mediators"].get(name, found), fit.conf_int().loc[name]
        assert own["rho"] == pytest.approx(np.corrcoef(mediator, outcome)[0, 1])
        bias = fit.resid.std() / mediator.std() * np.tan(np.arcsin(own["rho_limit"]))
        assert bias == pytest.approx(np.clip(0, low, high))


@pytest.mark.parametrize(
    ("ratio", "ends", "expected"),
    [
        (1.134753, (1.015241, 1.268333), (1.52579184, 1.13963267)),
        (1.126739, (0.9896507, 1.282818), (1.50463022, 1)),
        (0.8, (0.7, 0.92), (1.80901699, 1.39439425)),
    ],
)
def test_e_values_are_those_of_r(ratio, ends, expected):
    """The figures are from evalues.RR, in R's EValue 4.1.4."""
    found = e_value_of(ratio, ends)
    assert (found.e_value, found.e_value_limit) == pytest.approx(expected, rel=1e-8)


def test_a_logistic_models_ratio_is_of_two_fitted_risks(tmp_path):
    flags = [*roles("steps", "fell"), *COVARIATES]
    found = analyzed(LOGISTIC, DATA, tmp_path, *flags, bootstrap=100)
    first = smf.ols(f"steps ~ {TERMS}", DATA).fit()
    second = smf.logit(f"fell ~ {TERMS} + steps", DATA).fit(disp=0)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)

    def risk(arm):
        at = DATA.assign(arm=1, steps=first.predict(DATA.assign(arm=arm)))
        index = second.predict(at, which="linear").to_numpy()[:, None]
        spread = second.params["steps"] * first.scale**0.5
        return (expit(index + spread * nodes) @ weights).mean() / weights.sum()

    ratio, effect = found["sensitivity"], found["results"]["nie_treated"]
    assert ratio["ratio"] == pytest.approx(risk(1) / risk(0), rel=1e-5)
    assert ratio["ratio_upper"] == pytest.approx(risk(1) / (risk(1) - effect["upper"]), rel=1e-5)
    assert 1 < ratio["e_value_limit"] < ratio["e_value"]


def test_weighting_has_an_e_value_too(tmp_path):
    flags = [*roles("active", "fell"), *COVARIATES]
    found = analyzed(by_percentile(BINARY), DATA, tmp_path, *flags, bootstrap=200)
    risk, effect = DATA.fell[DATA.arm == 1].mean(), found["results"]["nie_treated"]
    ratio = found["sensitivity"]
    assert ratio["ratio"] == pytest.approx(risk / (risk - effect["estimate"]))
    assert ratio["ratio_lower"] < ratio["ratio"] < ratio["ratio_upper"]
    assert (ratio["e_value_limit"] > 1) == (effect["upper"] < 0)


@pytest.mark.parametrize("unit", [None, "practice"])
def test_percentile_intervals_agree_with_a_separate_bootstrap(unit, tmp_path):
    design = in_clusters(ONE_SLOPE) if unit else ONE_SLOPE
    flags = [*PAIN, *(["--cluster", unit] if unit else [])]
    wald = analyzed(design, DATA, tmp_path, *flags, bootstrap=1000)
    found = analyzed(by_percentile(design), DATA, tmp_path, *flags, bootstrap=1000)
    draws = np.array([product_and_share(frame) for frame in resamples(600, unit)])
    effect, share = found["results"]["nie_treated"], found["proportion_mediated"]
    for own, column in zip((effect, share), draws.T, strict=True):
        # The two quantiles differ by chance, with an SD of 0.14 times that of the draws.
        expected = np.quantile(column, [0.025, 0.975])
        assert limits(own) == pytest.approx(expected, abs=0.4 * column.std())
    assert share["estimate"] == pytest.approx(product_and_share(DATA)[1])
    assert wald["bootstrap"] is None
    assert wald["results"]["ate"] == found["results"]["ate"]
    before = wald["results"]["nie_treated"]
    assert {key for key in effect if effect[key] != before[key]} == {"lower", "upper"}


def test_without_a_bootstrap_the_proportion_has_fiellers_interval(tmp_path):
    """At each limit s, the z statistic of (1 − s) · ab − s · c is critical, by the delta method."""
    share = analyzed(ONE_SLOPE, DATA, tmp_path, *PAIN)["proportion_mediated"]
    first = smf.ols(f"steps ~ {TERMS}", DATA).fit()
    second = smf.ols(f"pain ~ {TERMS} + steps", DATA).fit()
    a, (c, b) = first.params["arm"], second.params[["arm", "steps"]]
    covariance = second.cov_params().loc[["arm", "steps"], ["arm", "steps"]].to_numpy()
    for s in limits(share):
        gradient = np.array([-s, (1 - s) * a])
        variance = gradient @ covariance @ gradient + ((1 - s) * b * first.bse["arm"]) ** 2
        assert abs((1 - s) * a * b - s * c) / variance**0.5 == pytest.approx(1.96, abs=0.01)


@pytest.mark.parametrize("design", [ONE_SLOPE, by_percentile(ONE_SLOPE)])
def test_a_share_of_a_doubtful_total_has_no_limits(design, tmp_path):
    means = DATA.groupby("arm").pain.mean()
    frame = DATA.assign(pain=DATA.pain - 0.9 * (means[1] - means[0]) * DATA.arm)
    found = analyzed(design, frame, tmp_path, *PAIN, bootstrap=50)
    assert limits(found["proportion_mediated"]) == [None, None]
    assert (
        "total effect may be zero"
        in analyze(design, frame, tmp_path, *PAIN, "--bootstrap=50").stdout
    )


def test_percentile_intervals_need_resamples(tmp_path):
    flags = [*PAIN, "--bootstrap", 0]
    found = analyzed(by_percentile(LINEAR), DATA, tmp_path, *PAIN)
    assert limits(found["results"]["nde_control"]) == [None, None]
    assert "need a bootstrap" in analyze(by_percentile(LINEAR), DATA, tmp_path, *flags).stdout


def unreliable(design, reliability, **mediator):
    spread = mediator or {"residual_sd": 24}
    stated = {"type": "continuous", "shift": 12, "reliability": reliability, **spread}
    return changed(design, mediator=stated)


@needs_jobs
@pytest.mark.parametrize(
    ("reliability", "indirect", "direct"),
    [(0.8, -0.0196808043, -0.0363285531), (0.6, -0.0262410719, -0.029768246)],
)
def test_the_correction_is_that_of_lavaan(reliability, indirect, direct, tmp_path):
    """The figures are from lavaan 0.7.2, with a latent mediator whose error variance is fixed."""
    jobs, flags = pd.read_csv(SHARED_DATA / "jobs.csv"), [*JOBS, "--covariates", FEW]
    found = analyzed(unreliable(ONE_SLOPE, reliability), jobs, tmp_path, *flags)
    estimates = [found["corrected"][name]["estimate"] for name in ("nie_treated", "nde_control")]
    assert estimates == pytest.approx([indirect, direct], rel=2e-6)
    exact = analyzed(ONE_SLOPE, jobs, tmp_path, *flags)
    assert (exact["results"], exact["corrected"]) == (found["results"], None)


def noisy_trial(slopes, size=40_000):
    """Two correlated mediators. Only `steps` has error, a quarter of its variance in an arm."""
    random = np.random.default_rng(8)
    arm = 1 * (random.random(size) < 0.6)
    age, common, own, other, error, noise = random.normal(size=(6, size))
    steps, mood = 0.8 * arm + age + common + own, 0.5 * arm + common + other
    pain = np.choose(arm, slopes) * steps + 0.3 * arm + age + 0.5 * noise
    return pd.DataFrame(
        {"arm": arm, "age": age, "steps": steps + error, "mood": mood, "pain": pain}
    )


def test_the_correction_recovers_each_arms_true_effect(tmp_path):
    """Age leaves 3 of the variance of 4, so the fitted slopes are two thirds of the truth."""
    flags = [*roles("steps", "pain"), "--covariates", "age"]
    design = unreliable(changed(LINEAR, outcome__residual_sd=None), 0.75, sd=24)
    found = analyzed(design, noisy_trial([0.5, 1.0]), tmp_path, *flags, bootstrap=20)
    for name, truth in [("nie_control", 0.4), ("nie_treated", 0.8)]:
        corrected, seen = found["corrected"][name], found["results"][name]["estimate"]
        assert (corrected["estimate"], 1.5 * seen) == pytest.approx((truth, truth), rel=0.06)
        assert corrected["lower"] < corrected["estimate"] < corrected["upper"]
    parts = [found["corrected"][name]["estimate"] for name in ("nie_treated", "nde_control")]
    assert sum(parts) == pytest.approx(found["results"]["ate"]["estimate"])


def test_the_correction_clears_a_mediator_that_only_stood_in_for_another(tmp_path):
    entries = [
        {"id": name, "shift": 6, "sd": 14, "mediator_effect": -0.1} for name in MEDIATORS[:2]
    ]
    entries[0]["reliability"] = 0.75
    flags = [*roles(MEDIATORS[:2], "pain"), "--covariates", "age"]
    design = changed(several(LINEAR), mediators=entries)
    found = analyzed(design, noisy_trial([1.0, 1.0]), tmp_path, *flags)
    corrected = {name: effect["estimate"] for name, effect in found["corrected"].items()}
    assert found["results"]["nie_via_mood"]["estimate"] > 0.08
    expected = {"nie_via_steps": 0.8, "nie_via_mood": 0, "nde_control": 0.3}
    assert {name: corrected[name] for name in expected} == pytest.approx(expected, abs=0.04)


def test_an_error_that_the_data_rule_out_is_not_corrected(tmp_path):
    frame = DATA.eval("steps = steps + 400 * age")
    design = unreliable(changed(ONE_SLOPE, outcome__residual_sd=None), 0.7, sd=24)
    found = analyzed(design, frame, tmp_path, *PAIN)
    assert found["corrected"] is None
    assert "check that reliability" in " ".join(found["warnings"])
    found = analyzed(unreliable(LOGISTIC, 0.8, sd=8), DATA, tmp_path, *roles("steps", "fell"))
    assert found["corrected"] is None
    assert "not corrected for its reliability" in " ".join(found["notes"])
