"""The logistic and Cox analyses against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.duration.survfunc import survdiff

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.estimation.newton import Search
from medreport.estimation.risk_sets import fit_cox, risk_sets
from medreport.outcomes.binary import fit_logistic
from medreport.planning.solving import solved
from tests.support import COX, COX_BINARY, LOGISTIC

ARMS = PerArm(160, 240)


def drawn(design):
    """A population, three of its trials with ten covariates, and their regressors."""
    population = solved(medreport.load(design).tables).model.estimator.population(
        Covariates("gaussian")
    )
    trials = population.draw(np.random.default_rng(8), 3, ARMS)
    return population, trials, trials.regressors(with_mediator=True)


def outcome_fit(trials, regressors, at):
    """With the arm first and the mediator last."""
    if trials.times is None:
        fit = sm.Logit(trials.outcome[at], regressors[at].T).fit(disp=0, tol=1e-12)
        return fit.params[1:], fit.cov_params()[1:, 1:]
    fit = sm.PHReg(trials.times[at], regressors[at, 1:].T, status=trials.outcome[at]).fit()
    return fit.params, fit.cov_params()


def test_the_logistic_fit():
    _, trials, regressors = drawn(LOGISTIC)
    fits = fit_logistic(regressors, trials.outcome, np.zeros(13), Search(1e-18, damped=False))
    for at in range(3):
        coefficients, covariance = outcome_fit(trials, regressors, at)
        assert fits.coefficients[at, 1:] == pytest.approx(coefficients, abs=1e-8)
        assert fits.covariance[at, 1:, 1:] == pytest.approx(covariance, abs=1e-9)


@pytest.mark.parametrize("design", [COX, COX_BINARY])
def test_the_cox_fit(design):
    _, trials, regressors = drawn(design)
    fits = fit_cox(
        risk_sets(regressors[:, 1:], trials.times, trials.outcome),
        np.zeros(12),
        Search(1e-18, damped=False),
    )
    for at in range(3):
        coefficients, covariance = outcome_fit(trials, regressors, at)
        assert fits.coefficients[at] == pytest.approx(coefficients, abs=1e-7)
        assert fits.covariance[at] == pytest.approx(covariance, abs=1e-8)


@pytest.mark.parametrize("design", [LOGISTIC, COX, COX_BINARY])
def test_each_effects_statistic(design):
    population, trials, regressors = drawn(design)
    found, (coefficients, covariance) = (
        population.estimates(trials),
        outcome_fit(trials, regressors, 1),
    )
    first = sm.Probit if design is COX_BINARY else sm.OLS
    shift = first(trials.mediator[1], regressors[1, :-1].T).fit(disp=0).tvalues[1]
    direct, *_, slope = coefficients / np.sqrt(np.diag(covariance))
    z = found.value[1] / np.sqrt(found.variance[1])
    paths = [path.value[1] / np.sqrt(path.variance[1]) for path in found.paths[0]]
    # The simulator's fits stop within a hundredth of a standard error.
    assert paths == pytest.approx([shift, slope * np.sign(shift)], abs=0.015)
    sobel = shift * slope / np.hypot(shift, slope)
    assert z[:4] == pytest.approx([sobel, sobel, direct, direct], abs=0.015)
    arm, events = regressors[1, 1], trials.outcome[1]
    if trials.times is None:
        expected = sm.OLS(events, regressors[1, :2].T).fit(cov_type="HC0").tvalues[1]
    else:
        expected = np.sign(z[4]) * survdiff(trials.times[1], events, arm)[0] ** 0.5
        assert np.sign(z[4]) == np.sign(events[arm == 1].mean() - events[arm == 0].mean())
    assert z[4] == pytest.approx(expected)


@pytest.mark.parametrize("design", [LOGISTIC, COX])
def test_an_arm_with_no_event_leaves_the_other_arms_slope(design):
    """The limit of the fit is that of the arm with events, which statsmodels fits alone."""
    population, trials, regressors = drawn(design)
    trials.outcome[1, ARMS.control :] = 0
    with np.errstate(all="ignore"):
        found = population.estimates(trials)
    kept = np.s_[1, : ARMS.control]
    x = np.delete(regressors[1, :, : ARMS.control], 1, axis=0).T
    if trials.times is None:
        expected = sm.Logit(trials.outcome[kept], x).fit(disp=0)
    else:
        expected = sm.PHReg(trials.times[kept], x[:, 1:], status=trials.outcome[kept]).fit()
    slope = found.paths[0][1]
    assert not found.failed.any()
    assert abs(slope.value[1]) / slope.variance[1] ** 0.5 == pytest.approx(
        abs(expected.tvalues[-1]), abs=0.015
    )
    assert abs(found.value[1, 2]) / found.variance[1, 2] ** 0.5 < 0.1


@pytest.mark.parametrize("design", [LOGISTIC, COX])
def test_a_trial_with_no_event_fails_alone(design):
    population, trials, _ = drawn(design)
    trials.outcome[1] = 0
    with np.errstate(all="ignore"):
        assert population.estimates(trials).failed.tolist() == [False, True, False]
