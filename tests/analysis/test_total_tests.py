"""The conventional tests of the total effect, robust errors, and a secondary aim's levels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

from tests.analysis.support import (
    COVARIATES,
    MEDIATORS,
    TERMS,
    analyze,
    analyzed,
    figures,
    roles,
    several,
    trial,
)
from tests.planning.secondary_designs import NO_GUESS, THERAPY
from tests.support import BINARY, CONTINUOUS, COX, LINEAR, LOGISTIC, arms, changed

DATA = trial()
GAPS = DATA.assign(**{name: DATA[name].mask(DATA.index % 7 == 3) for name in ("steps", "active")})
PAIN = roles("steps", "pain")


@pytest.mark.parametrize(("design", "mediator"), [(LINEAR, "steps"), (CONTINUOUS, "active")])
@pytest.mark.parametrize(("sd", "name"), [(18, "t"), (arms(17, 21), "welch")])
def test_students_and_welchs_tests_are_scipys(design, mediator, sd, name, tmp_path):
    design = changed(design, analysis__total_test="t", outcome__sd=sd)
    found = analyzed(design, GAPS, tmp_path, *roles(mediator, "pain"), *COVARIATES)
    rows = [(found["results"]["ate"], GAPS.dropna()), (found["intention_to_treat"], GAPS)]
    for total, frame in rows:
        pair = frame.pain[frame.arm == 1], frame.pain[frame.arm == 0]
        expected = stats.ttest_ind(*pair, equal_var=name == "t")
        assert total["test"] == name
        assert [*figures(total)[2:], total["statistics"][0]["df"]] == pytest.approx(
            [*expected.confidence_interval(), expected.pvalue, expected.df]
        )


def test_ancova_is_statsmodels(tmp_path):
    design = changed(
        LINEAR, analysis__total_test="t", outcome__residual_sd=None, outcome__r_squared=0.25
    )
    total = analyzed(design, GAPS, tmp_path, *PAIN, *COVARIATES)["intention_to_treat"]
    fit = smf.ols(f"pain ~ {TERMS}", DATA).fit()
    assert total["test"] == "ancova"
    assert figures(total) == pytest.approx(
        [fit.params.arm, fit.bse.arm, *fit.conf_int().loc["arm"], fit.pvalues.arm]
    )


@pytest.mark.parametrize(
    ("design", "mediator", "frame"),
    [
        (LOGISTIC, "steps", GAPS),
        (BINARY, "active", GAPS.assign(fell=GAPS.fell * (1 - GAPS.arm))[:60]),
    ],
)
def test_pearsons_test_and_the_differences_that_it_does_not_reject(
    design, mediator, frame, tmp_path
):
    """The test is SciPy's. At each limit, Pearson's statistic for that difference is critical."""
    design = changed(design, analysis__total_test="chi-square")
    total = analyzed(design, frame, tmp_path, *roles(mediator, "fell"))["intention_to_treat"]
    events, sizes = frame.groupby("arm").fell.agg(["sum", "size"]).to_numpy().T
    risks = events / sizes
    p = stats.chi2_contingency([events, sizes - events], correction=False).pvalue
    assert total["test"] == "chi-square"
    assert [total["estimate"], total["se"], total["p"]] == pytest.approx(
        [risks[1] - risks[0], (risks * (1 - risks) / sizes).sum() ** 0.5, p]
    )
    assert total["lower"] < total["estimate"] < total["upper"] < 0
    for limit in (total["lower"], total["upper"]):
        offsets = np.array([0, limit])
        best = optimize.minimize_scalar(
            lambda risk, offsets=offsets: -stats.binom.logpmf(events, sizes, risk + offsets).sum(),
            bounds=(-limit, 1),
            options={"xatol": 1e-10},
        )
        fitted = best.x + offsets
        statistic = (sizes * (risks - fitted) ** 2 / (fitted * (1 - fitted))).sum()
        assert statistic == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-5)


def hc3(formula, frame=DATA):
    return smf.ols(formula, frame).fit(cov_type="HC3")


@pytest.mark.parametrize(
    ("design", "mediators", "outcome"),
    [
        (changed(LINEAR, analysis__method="baron-kenny"), ["steps"], "pain"),
        (several(LINEAR), MEDIATORS, "pain"),
        (LOGISTIC, ["steps"], "fell"),
        (several(COX), MEDIATORS, "died"),
    ],
)
def test_robust_errors_are_statsmodels_hc3(design, mediators, outcome, tmp_path):
    design = changed(design, analysis__errors="robust", analysis__test="joint")
    found = analyzed(design, DATA, tmp_path, *roles(mediators, outcome), *COVARIATES)
    results = found["results"]
    shift, slope = results["nie_via_steps" if mediators[1:] else "nie_treated"]["statistics"]
    assert "HC3" in found["method"]
    assert shift["se"] == pytest.approx(hc3(f"steps ~ {TERMS}").bse.arm)
    if outcome == "pain":
        errors = hc3(" + ".join([f"pain ~ {TERMS}", *mediators])).bse
        assert [slope["se"], results["nde_control"]["se"]] == pytest.approx(
            [errors.steps, errors.arm]
        )


def test_hc3_with_a_slope_in_each_arm(tmp_path):
    """The direct effect's error adds up each participant's leave-one-out change, by statsmodels."""
    design = changed(LINEAR, analysis__errors="robust", analysis__test="joint")
    results = analyzed(design, DATA, tmp_path, *PAIN, *COVARIATES)["results"]
    total, first = hc3("pain ~ arm"), hc3(f"steps ~ {TERMS}")
    second = hc3("pain ~ age + site + steps", DATA[DATA.arm == 1])

    def change(fit, term):
        return fit.get_influence().dfbeta[:, fit.model.exog_names.index(term)]

    direct = change(total, "arm") - second.params.steps * change(first, "arm")
    direct[DATA.arm == 1] -= first.params.arm * change(second, "steps")
    assert results["nie_treated"]["statistics"][1]["se"] == pytest.approx(second.bse.steps)
    assert results["nde_control"]["se"] == pytest.approx(np.linalg.norm(direct))


def test_errors_that_are_robust_already_draw_no_warning(tmp_path):
    spread = ((DATA.mood - DATA.mood.mean()) ** 2) * np.cos(DATA.index)
    frame, design = DATA.assign(pain=spread), changed(LINEAR, analysis__test="joint")
    for errors, is_warned in [("model", True), ("robust", False)]:
        found = analyzed(
            changed(design, analysis__errors=errors), frame, tmp_path, *roles("mood", "pain")
        )
        assert any("robust standard error" in each for each in found["warnings"]) == is_warned
        assert ("HC3" in found["method"]) != is_warned


def test_a_secondary_aim_has_its_own_level_and_sides(tmp_path):
    """The p values are statsmodels'. The design expects the mediator up and the outcome down."""
    design = changed(
        THERAPY, mechanism={"alpha": 0.1, "sides": 1}, effects__nie=-2, design__alpha=0.01
    )
    found = analyzed(design, DATA, tmp_path, *PAIN)
    indirect, total = found["results"]["nie_treated"], found["results"]["ate"]
    fields = ("alpha", "sides", "direction", "coverage", "test")
    assert [indirect[field] for field in fields] == [0.1, 1, -1, 0.8, "joint"]
    assert [total[field] for field in fields] == [0.01, 2, None, 0.99, "t"]
    shift = smf.ols("steps ~ arm", DATA).fit().pvalues.arm
    assert indirect["statistics"][0]["p"] == pytest.approx(shift / 2)
    assert not found["warnings"]
    assert "sized for it" not in analyze(design, DATA, tmp_path, *PAIN).stdout


PARTLY = changed(several(LINEAR), design__planned_n=300, mechanism={})
del PARTLY["mediators"][1]["mediator_effect"]


@pytest.mark.parametrize(
    ("design", "flags", "directed", "named"),
    [
        (THERAPY, PAIN, ["ate"], "nie_treated"),
        (NO_GUESS, roles("active", "fell"), [], "nie_treated and ate"),
        (
            PARTLY,
            roles(MEDIATORS, "pain"),
            ["nie_via_steps", "nie_via_sleep", "ate"],
            "nie_via_mood",
        ),
    ],
)
def test_no_direction_is_chosen_for_an_unstated_effect(design, flags, directed, named, tmp_path):
    design = changed(design, design__sides=1, design__alpha=0.025)
    found = analyzed(design, DATA, tmp_path, *flags)
    for name, effect in found["results"].items():
        expected = (0.025, 1) if name in directed else (0.05, 2)
        assert (effect["alpha"], effect["sides"]) == expected
    assert any(f"no direction for {named}." in warning for warning in found["warnings"])
