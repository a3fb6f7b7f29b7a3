"""Counts and ordered categories, from a data file to a design and to an analysis."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

from tests.analysis.support import COVARIATES, TERMS, analyze, analyzed, roles, trial, written
from tests.pilot.support import calibrate, refusal, warnings_of
from tests.support import LOGISTIC, changed, run

WORDS = ["none", "mild", "moderate", "severe, or worse"]
_RANDOM, DATA = np.random.default_rng(3), trial()
DATA["visits"] = _RANDOM.negative_binomial(2, 2 / (2 + np.exp(DATA.pain / 18 - 1.5)))
DATA["grade"] = np.digitize(DATA.pain + 5 * _RANDOM.logistic(size=len(DATA)), [22, 33, 44])
DATA["word"] = np.array(WORDS)[DATA.grade]
COUNT = changed(
    LOGISTIC,
    outcome={"type": "count", "rate": {"control": 2}, "dispersion": 0.9},
    effects={"rate_ratio": 0.7, "mediator_rate_ratio": 0.97},
)
ORDINAL = changed(
    LOGISTIC,
    outcome={"type": "ordinal", "probabilities": [0.1, 0.2, 0.3, 0.4]},
    effects={"odds_ratio": 0.6, "mediator_odds_ratio": 0.94},
)
AS_COUNT, AS_ORDINAL = (["--outcome-type", name] for name in ("count", "ordinal"))
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
SCALED = DATA.assign(steps=DATA.steps / 1000, age=DATA.age / 10)


def count_fit(terms, frame=SCALED):
    """The errors take the estimated dispersion as known."""
    alpha = smf.negativebinomial(f"visits ~ {terms}", frame).fit(disp=0, method="newton")
    family = sm.families.NegativeBinomial(alpha=alpha.params["alpha"])
    return smf.glm(f"visits ~ {terms}", frame, family=family).fit(tol=1e-12)


def ordinal_fit(terms, frame=SCALED):
    model = OrderedModel.from_formula(f"grade ~ {terms}", frame, distr="logit")
    return model.fit(disp=0, method="newton")


def fitted_mean(fit, frame):
    predicted = np.asarray(fit.predict(frame))
    return predicted if predicted.ndim == 1 else predicted @ np.arange(predicted.shape[1])


def theta(fit, mediator, arm, mediator_arm):
    at, others = SCALED.assign(arm=arm), SCALED.assign(arm=mediator_arm)
    if mediator == "active":
        chance = smf.probit(f"active ~ {TERMS}", SCALED).fit(disp=0).predict(others)
        without, with_it = (fitted_mean(fit, at.assign(active=m)) for m in (0, 1))
        return (without + chance * (with_it - without)).mean()
    first = smf.ols(f"steps ~ {TERMS}", SCALED).fit()
    center, sd = first.predict(others), first.scale**0.5
    means = [fitted_mean(fit, at.assign(steps=center + sd * node)).mean() for node in NODES]
    return np.average(means, weights=WEIGHTS)


def with_mediator(design, mediator):
    if mediator == "steps":
        return design
    prevalence = {"prevalence": {"control": 0.3, "treated": 0.5}, "r_squared": 0.1}
    return changed(design, mediator=prevalence)


@pytest.mark.parametrize("mediator", ["steps", "active"])
@pytest.mark.parametrize(
    ("design", "outcome", "fitted"), [(COUNT, "visits", count_fit), (ORDINAL, "grade", ordinal_fit)]
)
def test_the_analysis_is_that_of_statsmodels(design, outcome, fitted, mediator, tmp_path):
    flags = [*roles(mediator, outcome), *COVARIATES]
    found = analyzed(with_mediator(design, mediator), SCALED, tmp_path, *flags)
    results, fit = found["results"], fitted(f"{TERMS} + {mediator}")
    for effect, name in [("nie_treated", mediator), ("nde_control", "arm")]:
        own = results[effect]["statistics"][-1]
        expected = [fit.params[name], fit.bse[name]]
        assert [own["estimate"], own["se"]] == pytest.approx(expected, rel=1e-4)
    both, crossed, neither = (theta(fit, mediator, *arms) for arms in [(1, 1), (1, 0), (0, 0)])
    assert results["nie_treated"]["estimate"] == pytest.approx(both - crossed, rel=1e-4)
    assert results["nde_control"]["estimate"] == pytest.approx(crossed - neither, abs=1e-5)
    assert found["sensitivity"]["ratio"] == pytest.approx(both / crossed, rel=1e-5)
    means = SCALED.groupby("arm")[outcome].mean()
    assert results["ate"]["estimate"] == pytest.approx(means[1] - means[0])


def test_a_counts_total_effect_is_tested_by_its_rate_ratio(tmp_path):
    total = analyzed(COUNT, DATA, tmp_path, *roles("steps", "visits"))["intention_to_treat"]
    arms = DATA.groupby("arm").visits
    ratio = arms.mean()[1] / arms.mean()[0]
    error = (arms.var() / (arms.size() - 1) / arms.mean() ** 2).sum() ** 0.5  # HC3.
    assert (total["test"], total["statistics"][0]["ratio"]) == ("rate-ratio", pytest.approx(ratio))
    assert total["p"] == pytest.approx(2 * stats.norm.sf(abs(np.log(ratio)) / error))


@pytest.mark.parametrize("factors", [[], ["site"]])
def test_an_ordinal_total_effect_is_tested_by_its_odds_ratio(factors, tmp_path):
    design = changed(ORDINAL, design__stratified_by=factors or None)
    total = analyzed(design, DATA, tmp_path, *roles("steps", "grade"))["intention_to_treat"]
    fit = ordinal_fit(" + ".join(["arm", *factors]))
    assert total["test"] == "proportional-odds"
    assert total["p"] == pytest.approx(fit.pvalues["arm"], rel=1e-4)


def test_an_arm_with_no_events_still_has_a_total_effect(tmp_path):
    frame = DATA.eval("visits = visits * (1 - arm)")
    found = analyzed(COUNT, frame, tmp_path, *roles("steps", "visits"))
    assert (list(found["results"]), found["results"]["ate"]["test"]) == (["ate"], "wald")
    assert "no finite estimate" in " ".join(found["warnings"])


def test_text_categories_take_their_order_from_the_flag_or_the_design(tmp_path):
    graded = DATA.assign(word=DATA.grade)
    expected = analyzed(ORDINAL, graded, tmp_path, *roles("steps", "word"))["results"]
    words, named = roles("steps", "word"), changed(ORDINAL, outcome__categories=WORDS)
    assert analyzed(named, DATA, tmp_path, *words)["results"] == expected
    listed = analyzed(ORDINAL, DATA, tmp_path, *words, "--categories", ",".join(WORDS))
    assert listed["results"] == expected
    assert "order is not known" in analyze(ORDINAL, DATA, tmp_path, *words).stderr
    backward = analyzed(
        ORDINAL, DATA, tmp_path, *roles("steps", "grade"), "--categories", "3,2,1,0"
    )
    effect = backward["results"]["nie_treated"]["estimate"]
    assert effect == pytest.approx(-expected["nie_treated"]["estimate"])


def test_a_category_that_no_one_has_keeps_its_place(tmp_path):
    frame = DATA.assign(grade=DATA.grade.replace(1, 0) + 1)
    total = analyzed(ORDINAL, frame, tmp_path, *roles("steps", "grade"))["results"]["ate"]
    assert total["estimate"] == pytest.approx(frame.groupby("arm").grade.mean().diff()[1])
    more = analyze(ORDINAL, DATA.eval("grade = grade + arm"), tmp_path, *roles("steps", "grade"))
    assert "has 4 categories, and there are 5" in more.stderr


@pytest.mark.parametrize("mediators", [["steps"], ["active"], ["mood", "active"]])
@pytest.mark.parametrize("outcome", ["visits", "grade"])
def test_a_pilot_gives_a_design_that_builds(outcome, mediators, tmp_path):
    flags = [*roles(mediators, outcome), *COVARIATES, "--adjust"]
    flags += AS_COUNT if outcome == "visits" else AS_ORDINAL
    result, design = calibrate(written(SCALED, tmp_path), tmp_path, *flags, bootstrap=3)
    assert result.exit_code == 0, result.output
    effects = design["mediators"][-1] if mediators[1:] else design["effects"]
    terms, stated = " + ".join([TERMS, *mediators]), design["outcome"]
    if outcome == "visits":
        slope, fit = effects["mediator_rate_ratio"], count_fit(terms)
        assert [*stated["rate"].values()] == pytest.approx([*DATA.groupby("arm").visits.mean()])
    else:
        slope, fit = effects["mediator_odds_ratio"], ordinal_fit(terms)
        shares = DATA.grade[DATA.arm == 0].value_counts(normalize=True).sort_index()
        assert stated["probabilities"] == pytest.approx(list(shares))
        total = ordinal_fit("arm").params["arm"]
        assert np.log(design["effects"]["odds_ratio"]) == pytest.approx(total, rel=1e-5)
    assert np.log(slope) == pytest.approx(fit.params[mediators[-1]], rel=1e-4)
    assert stated["baseline_ratio"] > 1
    if mediators == ["steps"]:
        assert run("build", tmp_path / "calibrated.toml", "--format", "txt").exit_code == 0
    results = analyzed(design, SCALED, tmp_path, *roles(mediators, outcome), *COVARIATES)["results"]
    path = results["nie_via_active" if mediators[1:] else "nie_treated"]["statistics"][1]
    assert path["se"] == pytest.approx(fit.bse[mediators[-1]], rel=1e-4)


def test_counts_that_vary_too_little_get_the_least_possible_dispersion(tmp_path):
    frame = DATA.assign(visits=(DATA.pain / 12).round().clip(0))
    flags = [*roles("steps", "visits"), *AS_COUNT]
    result, design = calibrate(written(frame, tmp_path), tmp_path, *flags)
    assert result.exit_code == 0, result.output
    assert "outcome.dispersion was raised" in warnings_of(result)
    slope = np.log(design["effects"]["mediator_rate_ratio"]) * design["mediator"]["residual_sd"]
    assert design["outcome"]["dispersion"] == pytest.approx(np.expm1(slope**2), rel=0.01)


ODD = DATA.assign(
    part=DATA.visits.where(DATA.index != 7, 2.5), minus=DATA.visits.where(DATA.index != 9, -1)
)


@pytest.mark.parametrize(
    ("outcome", "flags", "message"),
    [
        ("part", AS_COUNT, "must be a whole number: 2.5 (once, line 9)"),
        ("minus", AS_COUNT, "--missing minus=-1"),
        ("word", AS_COUNT, "A count must be a number"),
        ("visits", [*AS_COUNT, "--outcome-at-least", 2], "takes no --outcome-at-least"),
        ("word", [], "add --outcome-type ordinal"),
        ("word", ["--categories", "none,mild"], "is for an ordinal outcome"),
        ("word", [*AS_ORDINAL, "--categories", "none,mild,modrate"], 'leaves out "moderate"'),
        ("grade", [*AS_ORDINAL, "--categories", "0,1,1.0,2,3"], "more than once"),
        ("fell", AS_ORDINAL, "read as binary"),
        ("pain", AS_ORDINAL, "read as continuous"),
        ("visits", [*AS_COUNT, "--cluster", "practice"], "not supported"),
    ],
)
def test_a_refusal(outcome, flags, message, tmp_path):
    assert message in refusal(written(ODD, tmp_path), tmp_path, *roles("steps", outcome), *flags)


def test_labels_in_alphabetical_order_are_not_taken_as_a_scale(tmp_path):
    frame = DATA[["arm", "steps"]].assign(word=DATA.word.astype("category"))
    frame.to_stata(tmp_path / "pilot.dta", write_index=False)
    flags = [*roles("steps", "word"), *AS_ORDINAL]
    assert "follow the alphabet" in refusal(tmp_path / "pilot.dta", tmp_path, *flags)
    _, design = calibrate(tmp_path / "pilot.dta", tmp_path, *flags, "--categories", ",".join(WORDS))
    assert design["outcome"]["categories"] == WORDS


def test_a_pilot_may_lack_a_category_at_either_end(tmp_path):
    flags = [*roles("steps", "grade"), *AS_ORDINAL, "--categories", "-1,0,1,2,3,4"]
    result, design = calibrate(written(DATA, tmp_path), tmp_path, *flags)
    assert result.exit_code == 0, result.output
    counts = np.array([0.5, *np.bincount(DATA.grade[DATA.arm == 0]), 0.5])
    assert design["outcome"]["probabilities"] == pytest.approx(counts / counts.sum(), abs=5e-5)
