"""A design effect: 15 therapists in the treated arm, and 136 controls who have none.

The stored figures are from R, with clubSandwich 0.5.8 and survival. `g` is the therapist, or a
name of the participant's own, and "CR2" is coef_test(fit, "CR2", cluster = g).
"""

import numpy as np
import pytest
from scipy import stats

from medreport.core.vocabulary import PerArm
from medreport.estimation import groups
from medreport.estimation.clustering import Clustering
from medreport.estimation.least_squares import fit_linear
from tests.analysis.support import (
    COVARIATES,
    MEDIATORS,
    analyze,
    analyzed,
    figures,
    roles,
    several,
    trial,
)
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, arms, changed

DATA = trial()
DATA["therapist"] = DATA.practice.where(DATA.arm == 1)
DATA["coded"] = DATA.therapist.fillna("none")
DATA["empty"] = np.nan
GROUPED, PAIN = ["--cluster", "therapist"], roles("steps", "pain")


def in_groups(design, **changes):
    return changed(design, design__design_effect=arms(1, 1.6), analysis__test="joint", **changes)


def test_the_total_effect_has_cr2_errors_and_welchs_degrees_of_freedom(tmp_path):
    """CR2 of lm(pain ~ arm), and of lm(pain ~ 1) in each arm."""
    frame = DATA.assign(steps=DATA.steps.mask(DATA.index % 7 == 3))
    design = in_groups(LINEAR, analysis__total_test="t")
    total = analyzed(design, frame, tmp_path, *PAIN, *GROUPED)["intention_to_treat"]
    estimate, se = -4.070779946, 1.642041492
    freedom = se**4 / (1.358097721**4 / 12.36375538 + 0.9229684946**4 / 135)
    limits, p = (
        stats.t.interval(0.95, freedom, estimate, se),
        2 * stats.t.cdf(estimate / se, freedom),
    )
    assert (total["n"], total["test"]) == (len(DATA), "wald")
    assert figures(total) == pytest.approx([estimate, se, *limits, p])


def test_a_slope_in_each_arm(tmp_path):
    """CR2 of lm(steps ~ arm + age + site), and of lm(pain ~ age + site + steps) in each arm."""
    design = in_groups(LINEAR, analysis__errors="robust")
    found = analyzed(design, DATA, tmp_path, *PAIN, *GROUPED, *COVARIATES)
    for name, expected in [
        ("nie_treated", [-0.004365634411, 0.0006206168391, 10.82910448]),
        ("nie_control", [-0.003772545499, 0.0004455337426, 50.26122442]),
    ]:
        shift, slope = found["results"][name]["statistics"]
        assert [slope["estimate"], slope["se"], slope["df"]] == pytest.approx(expected)
        assert [shift["estimate"], shift["se"]] == pytest.approx([663.0054419, 215.3677454])
        assert 14 < shift["df"] < 52.2
    assert "HC3" not in found["method"]
    assert (found["rows_left_out"], found["clusters"]) == (0, arms(136, 15))


def test_no_more_degrees_of_freedom_than_bell_and_mccaffreys(tmp_path):
    """CR2 of lm(pain ~ arm) has 52.81, whatever the outcome. Here Welch's would be about 135."""
    frame = DATA.assign(pain=DATA.pain * np.where(DATA.arm, 0.1, 1))
    total = analyzed(in_groups(LINEAR), frame, tmp_path, *PAIN, *GROUPED)["results"]["ate"]
    assert total["statistics"][0]["df"] == pytest.approx(52.81271817)


@pytest.mark.parametrize(
    ("design", "outcome", "errors", "tolerance"),
    [
        (
            changed(LINEAR, analysis__method="baron-kenny"),
            "pain",
            [3.747317801e-4, 1.36260993],
            1e-6,
        ),
        (LOGISTIC, "fell", [9.683578707e-05, 0.2575002689], 0.005),
    ],
)
def test_one_slope_and_the_direct_effect(design, outcome, errors, tolerance, tmp_path):
    """CR2 of lm or glm(outcome ~ arm + age + site + steps). R's for a glm differs a little."""
    flags = [*roles("steps", outcome), *GROUPED, *COVARIATES]
    results = analyzed(in_groups(design), DATA, tmp_path, *flags)["results"]
    slope, direct = results["nie_treated"]["statistics"][1], results["nde_control"]["statistics"][0]
    assert [slope["se"], direct["se"]] == pytest.approx(errors, tolerance)
    assert 14 < direct["df"] < 48.5


def test_cox_and_the_probit(tmp_path, monkeypatch):
    """coxph(… ~ arm + age + site + active, cluster = g), and CR2 of the probit's glm."""

    def errors():
        flags = [*roles("active", "died"), *GROUPED, *COVARIATES]
        results = analyzed(in_groups(COX_BINARY), DATA, tmp_path, *flags)["results"]
        paths = [*results["nie_treated"]["statistics"], *results["nde_control"]["statistics"]]
        return [path["se"] for path in paths]

    shift, slope, direct = errors()
    assert shift == pytest.approx(0.1887723762, 0.01)
    monkeypatch.setattr(groups, "enlargements", lambda *_: 1)
    assert errors()[1:] == pytest.approx([0.1778347931, 0.2078607690])
    assert 1.01 < slope / 0.1778347931 < 1.06
    assert 1.01 < direct / 0.2078607690 < 1.06


@pytest.mark.parametrize(
    ("factors", "name", "statistic"),
    [
        ([], "clustered log-rank", -0.2989973215 / 0.08824845201),
        (["site"], "clustered stratified log-rank", -0.290220727 / 0.08944060395),
    ],
)
def test_the_log_rank_test(factors, name, statistic, tmp_path):
    """CR2 of lm(m ~ arm + factors), where m is the residual of a null Cox fit (Breslow)."""
    design = in_groups(COX, **({"design__stratified_by": factors} if factors else {}))
    total = analyzed(design, DATA, tmp_path, *roles("mood", "died"), *GROUPED)["results"]["ate"]
    assert (total["test"], total["statistics"][0]["statistic"]) == (name, pytest.approx(statistic))
    # survfit(… ~ arm, cluster = g) has these errors, with no correction for few groups.
    assert 1.015 < total["se"] / np.hypot(0.04419685390, 0.05261529275) < 1.04


@pytest.mark.parametrize(("design", "outcome"), [(CONTINUOUS, "pain"), (BINARY, "fell")])
def test_weighting_gains_nothing_from_copies_of_a_participant(design, outcome, tmp_path):
    """Each participant's copies are one group, so the errors are those of the original data."""
    flags, design = [*roles("active", outcome), *COVARIATES], changed(design, analysis=None)
    alone = analyzed(design, DATA, tmp_path, *flags)["results"]
    copies = DATA.assign(therapist=DATA.index).loc[DATA.index.repeat(3)]
    design = changed(design, design__design_effect=3)
    found = analyzed(design, copies, tmp_path, *flags, *GROUPED)["results"]
    for name, effect in alone.items():
        assert found[name]["estimate"] == pytest.approx(effect["estimate"])
        assert 1 < found[name]["se"] / effect["se"] < 1.015


def test_the_weightings_probit_is_clustered(tmp_path):
    """CR2 of the probit's glm is 0.1888, and its usual error 0.1488."""
    flags = [*roles("active", "pain"), *GROUPED, *COVARIATES]
    found = analyzed(in_groups(CONTINUOUS), DATA, tmp_path, *flags)["results"]["nie_treated"]
    assert found["statistics"][0]["se"] == pytest.approx(0.1887723762, 0.01)


def test_the_bootstrap_draws_whole_groups(tmp_path):
    """Copies would halve the error of a bootstrap that drew participants."""
    flags = roles(MEDIATORS, "died")
    alone = analyzed(several(COX), DATA, tmp_path, *flags, bootstrap=60)["results"]
    copies = DATA.assign(therapist=DATA.index).loc[DATA.index.repeat(4)]
    found = analyzed(in_groups(several(COX)), copies, tmp_path, *flags, *GROUPED, bootstrap=60)
    ratio = found["results"]["nde_control"]["se"] / alone["nde_control"]["se"]
    assert 0.75 < ratio < 1.3


def test_the_level_with_five_groups_against_sixty_singletons():
    """There is no effect, so 5% should reject. J − 2 degrees of freedom would be too many."""
    random, clusters = (
        np.random.default_rng(3),
        Clustering(PerArm(np.ones(60, int), np.full(5, 12))),
    )
    regressors, rejected = np.array([[np.ones(120), np.arange(120) >= 60]]), []
    for _ in range(800):
        shared = np.repeat(np.append(np.zeros(5), 0.5 * random.normal(size=5)), 12)
        fit = fit_linear(regressors, (shared + random.normal(size=120))[None], clusters)
        critical = stats.t.ppf(0.975, [groups.satterthwaite(fit, 1), clusters.freedom])
        rejected.append(abs(fit.coefficients[0, 1]) > critical * fit.variance(1)[0] ** 0.5)
    own, plain = np.mean(rejected, axis=0)
    assert 0.03 < own < 0.075 < plain


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Name their column with --cluster"),
        (["--cluster", "site"], "If a therapist serves both arms"),
        (["--cluster", "coded"], "--missing coded=CODE"),
    ],
)
def test_a_refusal_about_groups(flags, message, tmp_path):
    result = analyze(in_groups(LINEAR), DATA, tmp_path, *PAIN, *flags)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


def test_columns_that_hold_no_groups_or_a_code_for_none(tmp_path):
    design = in_groups(LINEAR)
    warnings = analyzed(design, DATA, tmp_path, *PAIN, "--cluster", "empty")["warnings"]
    assert warnings[-1].startswith("The treated arm has a design effect, but no two")
    coded = analyzed(design, DATA, tmp_path, *PAIN, "--cluster", "coded", "--missing", "coded=none")
    assert coded["results"] == analyzed(design, DATA, tmp_path, *PAIN, *GROUPED)["results"]
    assert analyzed(changed(design, design__design_effect=1), DATA, tmp_path, *PAIN)["n"] == len(
        DATA
    )
