"""A binary mediator by regression, in clusters and among several: from a pilot to an analysis."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import linalg, stats

from tests.analysis.support import (
    COVARIATES,
    TERMS,
    analyze,
    analyzed,
    outcome_fit,
    roles,
    trial,
    written,
)
from tests.pilot.support import calibrate, refusal
from tests.support import run

DATA = trial()
MIXED = ["mood", "active"]
BY_PRACTICE = ["--cluster", "practice"]


def calibrated(folder, *flags, builds=False):
    result, design = calibrate(written(DATA, folder), folder, *flags, bootstrap=3)
    assert result.exit_code == 0, result.output
    if builds:
        assert run("build", folder / "calibrated.toml", "--format", "txt").exit_code == 0
    return design


def planned_fit(mediators, outcome):
    """A pilot's design has an outcome SD for each arm, which calls for HC2 errors."""
    slopes, errors, fit = outcome_fit(DATA, mediators, outcome)
    return slopes, fit.HC2_se if outcome == "pain" else errors, fit


def cr2(x, residuals, name):
    """Bell and McCaffrey's error, from its definition."""
    values = x.to_numpy()
    inverse, terms = np.linalg.inv(values.T @ values), []
    for rows in DATA.groupby("practice").indices.values():
        left = np.eye(len(rows)) - values[rows] @ inverse @ values[rows].T
        inflated = np.linalg.solve(linalg.sqrtm(left).real, np.asarray(residuals)[rows])
        terms.append(inverse @ values[rows].T @ inflated)
    return np.linalg.norm(terms, axis=0)[list(x).index(name)]


@pytest.mark.parametrize(("outcome", "method"), [("pain", "baron-kenny"), ("fell", "logistic")])
@pytest.mark.parametrize("clusters", [[], BY_PRACTICE])
def test_one_binary_mediator_by_regression(outcome, method, clusters, tmp_path):
    flags = [*roles("active", outcome), *COVARIATES, *clusters]
    design = calibrated(
        tmp_path, *flags, *([] if clusters else ["--method", method]), builds=bool(clusters)
    )
    effect = analyzed(design, DATA, tmp_path, *flags)["results"]["nie_treated"]
    first = smf.ols(f"active ~ {TERMS}", DATA).fit(cov_type="HC2")
    slopes, errors, second = planned_fit(["active"], outcome)
    shift, slope = effect["statistics"]
    assert shift["estimate"] == pytest.approx(first.params["arm"])
    assert slope["estimate"] == pytest.approx(slopes["active"])
    expected = [first.bse["arm"], errors["active"]]
    if clusters:
        weight = 1 if outcome == "pain" else (second.predict() * (1 - second.predict())) ** 0.5
        x, left = second.model.data.orig_exog, DATA[outcome] - second.predict()
        expected = [cr2(first.model.data.orig_exog, first.resid, "arm")]
        expected.append(cr2(x.mul(weight, axis=0), left / weight, "active"))
        assert shift["p"] == pytest.approx(2 * stats.t.sf(abs(shift["estimate"]) / expected[0], 24))
        assert design["cluster"]["mediator_icc"] > 0
    assert shift["se"] == pytest.approx(expected[0])
    # In clusters a logistic slope's CR2 has more than one form, and they agree only closely.
    assert slope["se"] == pytest.approx(expected[1], rel=0.02 if clusters else 1e-6)
    if outcome == "pain":
        assert effect["estimate"] == pytest.approx(first.params["arm"] * slopes["active"])
    else:
        assert np.log(design["effects"]["mediator_odds_ratio"]) == pytest.approx(slopes["active"])


@pytest.mark.parametrize(
    ("outcome", "key"),
    [
        ("pain", "mediator_effect"),
        ("fell", "mediator_odds_ratio"),
        ("died", "mediator_hazard_ratio"),
    ],
)
def test_a_binary_mediator_among_several(outcome, key, tmp_path):
    design = calibrated(tmp_path, *roles(MIXED, outcome), *COVARIATES, builds=outcome == "pain")
    slopes, errors, _ = planned_fit(MIXED, outcome)
    mood, active = design["mediators"]
    assert (mood["type"], active["type"]) == ("continuous", "binary")
    probit = smf.probit(f"active ~ {TERMS}", DATA).fit(disp=0)
    prevalence = [probit.predict(DATA.assign(arm=arm)).mean() for arm in (0, 1)]
    assert list(active["prevalence"].values()) == pytest.approx(prevalence)
    flags = [*roles(MIXED[::-1], outcome), *COVARIATES]  # Columns are matched by name.
    results = analyzed(design, DATA, tmp_path, *flags)["results"]
    for name, entry in zip(MIXED, design["mediators"], strict=True):
        stated = entry[key] if outcome == "pain" else np.log(entry[key])
        shift, slope = results[f"nie_via_{name}"]["statistics"]
        assert [stated, slope["estimate"]] == pytest.approx([slopes[name]] * 2, rel=1e-6)
        assert slope["se"] == pytest.approx(errors[name], rel=1e-6)
        first = smf.ols(f"{name} ~ {TERMS}", DATA).fit(
            "pinv", "HC2" if entry is active or outcome == "pain" else "nonrobust"
        )
        assert [shift["estimate"], shift["se"]] == pytest.approx(
            [first.params["arm"], first.bse["arm"]]
        )


def test_each_of_several_takes_only_the_flags_that_suit_it(tmp_path):
    expected = calibrated(tmp_path, *roles(MIXED, "pain"))["mediators"][1]["prevalence"]
    worded = DATA.assign(active=DATA.active.map({0: "sedentary", 1: "walks"}))
    for frame, names, flags in [
        (worded, MIXED, ["--mediator-level", "walks"]),
        (DATA, ["mood", "steps"], ["--mediator-at-least", 4300, "--continuous", "mood"]),
    ]:
        _, design = calibrate(written(frame, tmp_path), tmp_path, *roles(names, "pain"), *flags)
        assert [entry["type"] for entry in design["mediators"]] == ["continuous", "binary"]
        assert design["mediators"][1]["prevalence"] == expected
    result = analyze(design, DATA, tmp_path, *roles(["mood", "steps"], "pain"))
    assert "mediator steps is binary, and this column was read as continuous" in result.stderr


def test_separation_names_the_mediator(tmp_path):
    frame = DATA.assign(active=DATA.active * (DATA.site != "west"))
    message = refusal(written(frame, tmp_path), tmp_path, *roles(MIXED, "pain"), *COVARIATES)
    assert 'active does not vary at "west"' in message
