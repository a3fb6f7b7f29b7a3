"""The laws of every linked outcome, against a separate derivation on a plain product grid."""

import math

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.optimize import brentq, fsolve
from scipy.special import expit, ndtr, ndtri

import medreport
from tests.models.outcome_designs import (
    BINARY_MEDIATOR,
    COUNT,
    FOLLOWED,
    ORDINAL,
    one_large_trial,
    solved,
)
from tests.support import LOGISTIC, arms, changed

SHARES, BASELINE = (0.4, 0.6), math.log(1.6)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(30)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def points(design, arm):
    """Return rows for the arm, the mediator, any score W and the score Z; and the weights."""
    mediator = design["mediator"]
    first, z = (each.ravel() for each in np.meshgrid(NODES, NODES))
    weight = np.outer(WEIGHTS, WEIGHTS).ravel()
    if mediator["type"] == "continuous":
        m = first + arm * mediator["shift"] / mediator["residual_sd"]
        return np.array([arm + 0 * m, m, z]), weight
    prevalence, r2 = list(mediator["prevalence"].values())[arm], mediator["r_squared"]
    chance = ndtr((ndtri(prevalence) + r2**0.5 * first) / (1 - r2) ** 0.5)
    m = np.repeat([0.0, 1.0], len(z))
    rows = np.array([arm + 0 * m, m, np.tile(first, 2), np.tile(z, 2)])
    return rows, np.append(weight * (1 - chance), weight * chance)


def arms_of(design):
    """Return each arm's rows, weights and linear predictor without its intercept."""
    ratio = next(v for k, v in design["effects"].items() if k.startswith("mediator_"))
    slope = math.log(ratio) * design["mediator"].get("residual_sd", 1)
    found = (points(design, arm) for arm in (0, 1))
    return [(x, weight, slope * x[1] + BASELINE * x[-1]) for x, weight in found]


def intercepts(both, mean_of, means):
    def solve(weight, offset, goal):
        return brentq(lambda c: weight @ mean_of(c + offset) - goal, -9, 9, xtol=1e-13)

    return [solve(*arm[1:], goal) for arm, goal in zip(both, means, strict=True)]


def generalized(both, levels, weight_of):
    total = 0
    for share, (x, weight, offset), level in zip(SHARES, both, levels, strict=True):
        rows = np.vstack([x, np.ones_like(weight)])
        total += share * (rows * weight * weight_of(level + offset)) @ rows.T
    return total


def logistic(both):
    levels = intercepts(both, expit, (0.4, 0.27))
    return expit, levels, generalized(both, levels, lambda eta: expit(eta) * expit(-eta))


def count(both):
    levels, (_, weight, offset) = intercepts(both, np.exp, (1.7, 1.7 * 0.72)), both[0]
    k = 1.9 * (weight @ np.exp(offset)) ** 2 / (weight @ np.exp(2 * offset)) - 1
    return np.exp, levels, generalized(both, levels, lambda eta: 1 / (np.exp(-eta) + k))


def ordinal(both):
    stated, (_, weight, offset) = np.array(ORDINAL["outcome"]["probabilities"]), both[0]
    above = 1 - stated.cumsum()[:-1]
    cuts = fsolve(
        lambda c: expit(offset - c[:, None]) @ weight - above, [-2, 0, 0.3, 1], xtol=1e-12
    )

    def mean_of(eta):
        return expit(eta - cuts[:, None]).sum(axis=0)

    levels = intercepts(both, mean_of, (above.sum(), (0.6 * above / (1 - 0.4 * above)).sum()))
    total = 0
    for share, (x, weight, offset), level in zip(SHARES, both, levels, strict=True):

        def chances(step, x=x, eta=level + offset):
            below = expit((cuts + step[len(x) :])[:, None] - eta - step[: len(x)] @ x)
            return np.diff(below, axis=0, prepend=0, append=1)

        steps = 1e-5 * np.eye(len(x) + len(cuts))
        slopes = np.array([(chances(step) - chances(-step)) / 2e-5 for step in steps])
        total += share * np.einsum("ajp,bjp,p->ab", slopes, slopes / chances(0 * steps[0]), weight)
    return mean_of, levels, total


def cox(both):
    def mean_of(eta):
        return -np.expm1(-np.exp(eta))

    horizon, hazards = 9 + 20 / 2, np.log(2) / 14 * np.array([1, 0.7])
    levels = intercepts(both, mean_of, -np.expm1(-hazards * horizon))

    def at(time):
        moments = 0
        for arm, (x, weight, offset) in enumerate(both):
            rate, rows = np.exp(levels[arm] + offset) / horizon, np.vstack([x, x[0] * 0 + 1])
            followed = (0.92, 0.8)[arm] ** (time / 12) * min((29 - time) / 20, 1)
            density = SHARES[arm] * followed * weight * rate * np.exp(-rate * time)
            moments += (rows * density) @ rows.T
        return moments[:-1, :-1] - np.outer(moments[-1, :-1], moments[-1, :-1]) / moments[-1, -1]

    return mean_of, levels, quad_vec(at, 0, 29, points=[9], epsrel=1e-7)[0]


@pytest.mark.parametrize("mediator", ["continuous", "binary"])
@pytest.mark.parametrize(
    ("design", "derive"),
    [(LOGISTIC, logistic), (COUNT, count), (ORDINAL, ordinal), (FOLLOWED, cox)],
    ids=["logistic", "count", "ordinal", "cox"],
)
def test_the_effects_and_the_information_with_a_baseline_score(design, derive, mediator):
    design = changed(design, outcome__baseline_ratio=1.6)
    if mediator == "binary":
        ratio = next(key for key in design["effects"] if key.startswith("mediator_"))
        design = changed(design, mediator=BINARY_MEDIATOR, **{f"effects__{ratio}": 0.55})
        design |= {"analysis": {"method": "logistic"}} if derive is logistic else {}
    both = arms_of(design)
    mean_of, levels, information = derive(both)
    theta = [weight @ mean_of(levels[1] + offset) for _, weight, offset in both]
    calculation = medreport.calculate(design)
    assert calculation.results["nie_treated"].effect == pytest.approx(theta[1] - theta[0], rel=1e-6)
    found = [calculation.working[f"{name}_coefficient_variance"] for name in ("arm", "mediator")]
    assert found == pytest.approx(np.linalg.inv(information).diagonal()[:2], rel=1e-5)


def test_a_c_statistic_is_another_way_to_state_the_ratio():
    by_area = medreport.calculate(changed(LOGISTIC, outcome__c_statistic=0.76025))
    by_ratio = medreport.calculate(changed(LOGISTIC, outcome__baseline_ratio=math.e))
    assert by_area.inputs["outcome.baseline_ratio"].value == pytest.approx(math.e, rel=1e-5)
    assert by_area.recommendation == by_ratio.recommendation
    assert by_area.recommendation != medreport.calculate(LOGISTIC).recommendation


def test_the_warning_gives_the_power_with_an_ordinary_score():
    design = changed(LOGISTIC, design__estimands=["nie_treated"], design__planned_n=260)
    listed = changed(design, analysis__covariates=["age"])

    def warnings(design):
        return [c for c in medreport.calculate(design).checks if c.id == "baseline_risk"]

    scored = medreport.calculate(changed(listed, outcome__baseline_ratio=math.e))
    (warning,) = warnings(listed)
    assert warning.values["power"] == pytest.approx(scored.verdict.effects["nie_treated"].power)
    assert warning.values["power"] < warning.values["stated"] - 0.01
    assert not warnings(design)
    assert not warnings(changed(listed, outcome__baseline_ratio=1))


def test_in_clusters_the_score_is_no_part_of_the_mediators_share():
    cluster = {"size": 15, "mediator_icc": 0.3, "outcome_icc": 0.02}
    design = changed(LOGISTIC, design__randomization="cluster", cluster=cluster)
    plain = solved(design).laws.mediated_share
    scored = solved(changed(design, outcome__c_statistic=0.8)).laws.mediated_share
    assert 0.5 * plain.control < scored.control < plain.control


def test_weighting_refuses_a_baseline_score():
    design = changed(LOGISTIC, mediator=BINARY_MEDIATOR, effects={"nie": -0.03})
    design["outcome"] |= {"c_statistic": 0.7, "score_correlation": arms(0.1, 0.1)}
    with pytest.raises(medreport.InputError, match='method = "logistic"'):
        medreport.calculate(design)


def test_simulated_clusters_keep_the_outcomes_icc_with_a_baseline_score():
    cluster = {"size": 10, "mediator_icc": 0.05, "outcome_icc": 0.25}
    design = changed(LOGISTIC, design__randomization="cluster", cluster=cluster)
    trial = one_large_trial(changed(design, outcome__baseline_ratio=4))
    events = trial.outcome[0, trial.arms[0]].reshape(-1, 10)
    assert events.mean() == pytest.approx(0.4, abs=0.005)
    assert (10 * events.mean(axis=1).var() / events.var() - 1) / 9 == pytest.approx(0.25, abs=0.006)
