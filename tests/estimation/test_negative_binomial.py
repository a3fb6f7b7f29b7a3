"""Negative binomial fits against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from medreport.estimation.negative_binomial import fit_negative_binomial, log_rate_ratio
from medreport.estimation.newton import REPORTED, SIMULATED

CONTROLS, SIZE = 110, 290
SLOPES = np.array([-0.3, 0.5, 0.25])


def drawn(rate, dispersion, count=3, size=SIZE, controls=CONTROLS):
    random = np.random.default_rng(5)
    x = random.standard_normal((count, 4, size))
    x[:, 0], x[:, 1] = 1, np.arange(size) >= controls
    mean = rate * np.exp(SLOPES @ x[:, 1:])
    if dispersion:
        mean *= random.gamma(1 / dispersion, dispersion, mean.shape)
    return x, random.poisson(mean).astype(float)


def peer(x, y):
    """Return the coefficients and k, and the model with that k held fixed."""
    model = sm.NegativeBinomial(y, x.T)
    rough = model.fit(disp=0, maxiter=500).params
    *coefficients, k = model.fit(rough, method="newton", disp=0, tol=1e-12).params
    return coefficients, k, sm.GLM(y, x.T, sm.families.NegativeBinomial(alpha=k))


@pytest.mark.parametrize(("rate", "k"), [(0.4, 2.5), (3, 0.6), (90, 0.8), (40_000, 0.05)])
def test_the_fit_from_a_far_start(rate, k):
    x, y = drawn(rate, k)
    fits = fit_negative_binomial(x, y, np.zeros(4), REPORTED)
    assert not fits.failed.any()
    for at in range(3):
        coefficients, dispersion, fixed = peer(x[at], y[at])
        assert fits.coefficients[at] == pytest.approx(coefficients, abs=1e-7)
        assert fits.dispersion[at] == pytest.approx(dispersion, rel=1e-6)
        assert fits.covariance[at] == pytest.approx(fixed.fit(tol=1e-13).cov_params(), rel=1e-5)
        scores = fixed.score_obs(np.array(coefficients), scale=1).T
        assert fits.scores(x, y)[at] == pytest.approx(scores, abs=1e-4)


def test_counts_that_vary_too_little_get_the_poisson_fit():
    x, y = drawn(2, 0, count=12)
    fits = fit_negative_binomial(x, y, np.zeros(4), REPORTED)
    assert 0 < (fits.dispersion == 0).sum() < 12
    assert not fits.failed.any()
    for at in range(12):
        poisson = sm.Poisson(y[at], x[at].T).fit(disp=0, tol=1e-12)
        excess = ((y[at] - poisson.predict()) ** 2 - y[at]).sum()
        assert (fits.dispersion[at] > 0) == (excess > 0)
        if excess < 0:
            assert fits.coefficients[at] == pytest.approx(poisson.params, abs=1e-8)
            assert fits.covariance[at] == pytest.approx(poisson.cov_params(), rel=1e-6)


@pytest.mark.parametrize(("rate", "k"), [(0.5, 3), (2, 0), (25, 1.5)])
def test_the_simulators_search_is_within_a_fiftieth_of_an_error(rate, k):
    x, y = drawn(rate, k, count=300, size=70, controls=30)
    exact = fit_negative_binomial(x, y, np.zeros(4), REPORTED)
    quick = fit_negative_binomial(x, y, np.append(0, SLOPES), SIMULATED)
    assert not (exact.failed | quick.failed).any()
    gap = (quick.coefficients - exact.coefficients)[:, -1] / exact.covariance[:, -1, -1] ** 0.5
    assert np.abs(gap).max() < 0.02


def test_only_zeros_fail_but_an_arm_of_zeros_keeps_the_mediators_slope():
    x, y = drawn(3, 0.6)
    y[0], y[1, CONTROLS:] = 0, 0
    fits = fit_negative_binomial(x, y, np.zeros(4), REPORTED)
    assert fits.failed.tolist() == [True, False, False]
    alone, _, _ = peer(x[1][[0, 2, 3], :CONTROLS], y[1, :CONTROLS])
    assert fits.coefficients[1, -1] == pytest.approx(alone[-1], abs=1e-5)
    for robust in (False, True):
        assert np.isinf(log_rate_ratio(y, CONTROLS, robust)[1]).tolist() == [True, True, False]


def test_the_log_rate_ratio():
    x, y = drawn(3, 0.6)
    model, robust = log_rate_ratio(y, CONTROLS), log_rate_ratio(y, CONTROLS, robust=True)
    for at in range(3):
        coefficients, _, fixed = peer(x[at, :2], y[at])
        fit = fixed.fit(tol=1e-13)
        assert model[:, at] == pytest.approx([coefficients[1], fit.cov_params()[1, 1]], rel=1e-6)
        # HC3 for a generalized linear model is that of its last weighted least-squares step.
        working = fit.model.predict(fit.params, which="linear") + fit.resid_working
        step = sm.WLS(working, x[at, :2].T, fit.model.family.weights(fit.mu)).fit(cov_type="HC3")
        assert robust[:, at] == pytest.approx([coefficients[1], step.cov_params()[1, 1]], rel=1e-6)
