"""The estimators against statsmodels, and their standard errors against a numerical sandwich."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from statsmodels.tools.numdiff import approx_fprime

from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.probit import fit_probits
from medreport.estimation.samples import Trials
from medreport.estimators.regression.least_squares_fits import LeastSquaresFits
from medreport.estimators.rmpw.weights import fit_weights, fixed_ratio_estimates

SIZE, CONTROLS = 600, 240
# Rows are the five estimands; columns are θ(0,0), θ(0,1), θ(1,0), θ(1,1).
CONTRASTS = np.array([[0, 0, -1, 1], [-1, 1, 0, 0], [0, -1, 0, 1], [-1, 0, 1, 0], [-1, 0, 0, 1]])


def sample(binary_mediator):
    random = np.random.default_rng(5)
    arm, covariates = (np.arange(SIZE) >= CONTROLS) * 1.0, random.normal(size=(2, SIZE))
    mediator = -0.3 + 0.6 * arm + [0.5, -0.3] @ covariates + random.normal(size=SIZE)
    mediator = (mediator > 0) * 1.0 if binary_mediator else mediator
    outcome = (
        0.2 * arm + (0.5 + 0.4 * arm) * mediator + 0.4 * covariates[0] + random.normal(size=SIZE)
    )
    design = np.column_stack([np.ones(SIZE), arm, *covariates])
    return (
        Trials(CONTROLS, covariates[None], mediator[None], outcome[None]),
        design,
        mediator,
        outcome,
    )


def sandwich(equations, solution):
    bread = np.linalg.inv(
        approx_fprime(solution, lambda at: equations(at).sum(axis=0), centered=True)
    )
    values = equations(solution)
    return bread @ values.T @ values @ bread.T


def test_the_probit_agrees_with_statsmodels():
    _, design, mediator, _ = sample(True)
    expected = sm.Probit(mediator, design).fit(disp=0, tol=1e-12)
    fits = fit_probits((design.T * (2 * mediator - 1))[None], np.zeros(4), 1e-18)
    assert fits.coefficients[0] == pytest.approx(expected.params, abs=1e-8)
    assert fits.covariance[0] == pytest.approx(expected.cov_params(), abs=1e-9)


def test_a_separated_fit_fails_alone():
    _, design, mediator, _ = sample(True)
    mediators = [mediator, design[:, 2] > 0, mediator * design[:, 1]]
    fits = fit_probits(np.array([design.T * (2 * m - 1) for m in mediators]), np.zeros(4), 1e-4)
    assert fits.failed.tolist() == [False, True, True]


def test_rmpw_estimates_and_both_standard_errors():
    trials, design, mediator, outcome = sample(True)
    probit, arm = sm.Probit(mediator, design), design[:, 1]
    fitted = probit.fit(disp=0, tol=1e-12).params

    def weights(coefficients):
        base = design @ coefficients - arm * coefficients[1]
        law = [norm.cdf((2 * mediator - 1) * (base + a * coefficients[1])) for a in (0, 1)]
        return np.column_stack([(arm == a) * law[k] / law[a] for a in (0, 1) for k in (0, 1)])

    def stacked(at):
        return np.hstack([weights(at[4:]) * (outcome[:, None] - at[:4]), probit.score_obs(at[4:])])

    means = outcome @ weights(fitted) / weights(fitted).sum(axis=0)
    two_step = sandwich(stacked, np.concatenate([means, fitted]))[:4, :4]
    fixed = sandwich(lambda at: weights(fitted) * (outcome[:, None] - at), means)
    known = fixed_ratio_estimates(trials, weights(fitted)[:, 1:3].sum(axis=1)[None])
    refitted = fit_weights(trials, np.zeros(4), tolerance=1e-18)
    found = (known, refitted.fixed(), refitted.two_step())
    for estimates, covariance in zip(found, [fixed, fixed, two_step], strict=True):
        assert estimates.value[0] == pytest.approx(CONTRASTS @ means, rel=1e-7)
        assert estimates.variance[0] == pytest.approx(
            np.diag(CONTRASTS @ covariance @ CONTRASTS.T), rel=1e-6
        )


def test_baron_kenny_agrees_with_statsmodels():
    trials, design, mediator, outcome = sample(False)
    first, second = (
        sm.OLS(mediator, design).fit(),
        sm.OLS(outcome, np.column_stack([design, mediator])).fit(),
    )
    shift, slope = first.params[1], second.params[-1]
    estimates = LeastSquaresFits(trials, AnalysisPlan()).planned()
    assert estimates.value[0, [0, 2]] == pytest.approx([shift * slope, second.params[1]])
    sobel = slope**2 * first.bse[1] ** 2 + shift**2 * second.bse[-1] ** 2
    assert estimates.variance[0, [0, 2]] == pytest.approx([sobel, second.bse[1] ** 2])


@pytest.mark.slow
def test_the_regression_estimator_agrees_with_a_bootstrap_of_statsmodels_estimates():
    trials, design, mediator, outcome = sample(False)

    def estimate(rows):
        shift = sm.OLS(mediator[rows], design[rows]).fit().params[1]
        regressors = np.column_stack([design[:, [0, 2, 3]], mediator])
        control, treated = np.split(rows, [CONTROLS])
        indirect = [
            shift * sm.OLS(outcome[r], regressors[r]).fit().params[-1] for r in (treated, control)
        ]
        total = outcome[treated].mean() - outcome[control].mean()
        return [*indirect, total - indirect[1], total - indirect[0], total]

    random = np.random.default_rng(1)
    draws = [
        estimate(
            np.r_[
                random.integers(0, CONTROLS, CONTROLS),
                random.integers(CONTROLS, SIZE, SIZE - CONTROLS),
            ]
        )
        for _ in range(1500)
    ]
    estimates = LeastSquaresFits(trials, AnalysisPlan(slope_by_arm=True)).planned()
    assert estimates.value[0] == pytest.approx(estimate(np.arange(SIZE)))
    # An SD from 1,500 draws has a relative error of 1.8%; this is three of those.
    assert np.sqrt(estimates.variance[0]) == pytest.approx(np.std(draws, axis=0), rel=0.055)
