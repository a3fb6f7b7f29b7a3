"""Every analysis adjusts for the factors of design.stratified_by."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.contingency_tables import StratifiedTable

from tests.analysis.support import (
    analyze,
    analyzed,
    figures,
    followed,
    in_clusters,
    roles,
    trial,
)
from tests.support import BINARY, CONTINUOUS, COX, LINEAR, LOGISTIC, changed

DATA = trial()
DATA["center"] = DATA.site.map({"east": 1, "north": 2, "west": 7})
DATA["Age_Group"] = (DATA.age >= 60) * 1
DATA["copy"] = DATA.arm
FACTORS = "C(center) + Age_Group"
PAIN = roles("steps", "pain")


def stratified(design, factors=("center", "age group"), **changes):
    return changed(design, design__stratified_by=list(factors), analysis__test="joint", **changes)


@pytest.mark.parametrize(("r_squared", "terms"), [(None, FACTORS), (0.2, f"{FACTORS} + sleep")])
def test_the_regressions_are_statsmodels_with_codes_as_categories(r_squared, terms, tmp_path):
    design = stratified(LINEAR, analysis__total_test="t", analysis__covariates=["sleep", "center"])
    if r_squared:
        design = changed(design, outcome__r_squared=r_squared, outcome__residual_sd=None)
    found = analyzed(design, DATA, tmp_path, *PAIN, "--covariates", "sleep")
    results, fit = found["results"], smf.ols(f"pain ~ arm + {terms}", DATA).fit()
    for total in (results["ate"], found["intention_to_treat"]):
        assert total["test"] == "ancova"
        assert figures(total) == pytest.approx(
            [fit.params.arm, fit.bse.arm, *fit.conf_int().loc["arm"], fit.pvalues.arm]
        )
    shift = smf.ols(f"steps ~ arm + sleep + {FACTORS}", DATA).fit().params.arm
    assert results["nie_treated"]["statistics"][0]["estimate"] == pytest.approx(shift)
    parts = results["nie_treated"]["estimate"] + results["nde_control"]["estimate"]
    assert parts == pytest.approx(fit.params.arm)
    assert not found["warnings"]


def test_weighting_adds_up_to_the_regression_on_the_factors(tmp_path):
    flags = [*roles("active", "pain"), "--covariates", "sleep,CENTER"]
    results = analyzed(stratified(CONTINUOUS), DATA, tmp_path, *flags)["results"]
    fit = smf.ols(f"pain ~ arm + {FACTORS}", DATA).fit(cov_type="HC1")
    probit = smf.probit(f"active ~ arm + sleep + {FACTORS}", DATA).fit(disp=0)
    assert figures(results["ate"])[:2] == pytest.approx([fit.params.arm, fit.bse.arm])
    assert results["nie_treated"]["statistics"][0]["estimate"] == pytest.approx(probit.params.arm)
    parts = results["nie_treated"]["estimate"] + results["nde_control"]["estimate"]
    assert parts == pytest.approx(fit.params.arm)


@pytest.mark.parametrize(("design", "mediator"), [(LOGISTIC, "steps"), (BINARY, "active")])
def test_cochran_mantel_haenszel_keeps_those_who_lack_a_factor(design, mediator, tmp_path):
    """The test is statsmodels'. Sato's variance and the score statistic are derived here."""
    frame = DATA.assign(center=DATA.center.mask(DATA.index % 11 == 0))
    found = analyzed(stratified(design), frame, tmp_path, *roles(mediator, "fell"))
    groups = frame.fillna({"center": 0}).groupby(["center", "Age_Group"])
    tables = np.array([pd.crosstab(each.arm, each.fell) for _, each in groups])
    (m, n), (y, x) = tables.sum(axis=2).T, tables[:, :, 1].T
    weight = (n * m / (n + m)).sum()
    difference = ((x * m - y * n) / (n + m)).sum() / weight
    p = ((n**2 * y - m**2 * x + n * m * (m - n) / 2) / (n + m) ** 2).sum()
    q = ((x * (m - y) + y * (n - x)) / (2 * (n + m))).sum()
    expected = StratifiedTable(list(tables)).test_null_odds(correction=False).pvalue
    total = found["intention_to_treat"]
    assert (total["test"], total["n"]) == ("cochran-mantel-haenszel", len(DATA))
    assert [total["estimate"], total["se"], total["p"]] == pytest.approx(
        [difference, (difference * p + q) ** 0.5 / weight, expected]
    )
    assert any("center is a level of its own" in note for note in found["notes"])
    for limit in (total["lower"], total["upper"]):
        variances = [score_variance(table, limit) for table in tables]
        error = ((n * m / (n + m)) ** 2 @ variances) ** 0.5 / weight
        assert abs(difference - limit) / error == pytest.approx(stats.norm.ppf(0.975), 1e-5)


def score_variance(table, difference):
    """Miettinen and Nurminen's variance in one stratum, at a negative difference."""
    sizes, offsets = table.sum(axis=1), np.array([0, difference])
    best = optimize.minimize_scalar(
        lambda risk: -(table.T * np.log([1 - risk - offsets, risk + offsets])).sum(),
        bounds=(-difference, 1),
        options={"xatol": 1e-10},
    )
    risks = best.x + offsets
    return (risks * (1 - risks) / sizes).sum() * sizes.sum() / (sizes.sum() - 1)


def test_the_stratified_log_rank_test_is_statsmodels(tmp_path):
    design = stratified(COX, ["hospital", "age"])
    flags = [*roles("mood", "died"), "--stratified-by", "center,Age_Group"]
    total = analyzed(design, DATA, tmp_path, *flags)["results"]["ate"]
    expected = survdiff(*followed(DATA), DATA.arm, strata=2 * DATA.center + DATA.Age_Group)[1]
    assert (total["test"], total["p"]) == ("stratified log-rank", pytest.approx(expected))


def test_a_cluster_trial_keeps_its_cluster_robust_regression(tmp_path):
    flags = [*roles("steps", "fell"), "--cluster", "practice"]
    total = analyzed(stratified(in_clusters(LOGISTIC)), DATA, tmp_path, *flags)["results"]["ate"]
    expected = smf.ols(f"fell ~ arm + {FACTORS}", DATA).fit().params.arm
    assert (total["test"], total["statistics"][0]["df"]) == ("wald", 24)
    assert total["estimate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("design", "flags", "message"),
    [
        (stratified(LINEAR, ["center", "severity"]), PAIN, "column with --stratified-by"),
        (stratified(LINEAR), [*PAIN, "--stratified-by", "center"], "one column for each factor"),
        (LINEAR, [*PAIN, "--stratified-by", "center"], "has no stratification factors"),
        (stratified(LINEAR), [*PAIN, "--continuous", "center"], "is a set of categories"),
        (stratified(LOGISTIC, ["copy"]), roles("steps", "fell"), "No stratum of copy has both"),
    ],
)
def test_a_refusal_about_factors(design, flags, message, tmp_path):
    result = analyze(design, DATA, tmp_path, *flags)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


def test_a_measurement_that_is_taken_for_a_factor(tmp_path):
    found = analyzed(stratified(COX, ["age", "site"]), DATA, tmp_path, *roles("mood", "died"))
    alone = DATA.groupby(["age", "site"]).arm.transform("nunique").eq(1).sum()
    assert any("41 values of age counts as a category" in each for each in found["warnings"])
    assert any(each.startswith(f"{alone} participants are in strata") for each in found["warnings"])
