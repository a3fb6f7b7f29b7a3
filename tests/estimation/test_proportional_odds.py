"""Proportional-odds fits against statsmodels."""

import numpy as np
import pytest
from statsmodels.miscmodels.ordinal_model import OrderedModel

from medreport.estimation.newton import REPORTED, SIMULATED
from medreport.estimation.proportional_odds import fit_proportional_odds

SLOPES = np.array([-0.4, 0.9, 0.35])


def drawn(cuts, count=2, size=210, controls=80):
    random = np.random.default_rng(6)
    x = random.standard_normal((count, 3, size))
    x[:, 0] = np.arange(size) >= controls
    latent = SLOPES @ x + random.logistic(size=(count, size))
    return x, np.searchsorted(cuts, latent).astype(float)


def assert_matches(fits, x, y, at):
    """Return the cuts of statsmodels, which knows only the categories that it sees."""
    model = OrderedModel(y[at], x[at].T, distr="logit")
    peer = model.fit(method="newton", disp=0)
    assert fits.coefficients[at] == pytest.approx(peer.params[:3], abs=1e-5)
    assert fits.covariance[at] == pytest.approx(peer.cov_params()[:3, :3], abs=2e-6)
    influence = (peer.cov_params() @ model.score_obs(peer.params).T)[:3]
    robust = fits.with_sandwich(fits.scores(x, y))
    assert robust.covariance[at] == pytest.approx(influence @ influence.T, abs=5e-6)
    return model.transform_threshold_params(peer.params)[1:-1]


@pytest.mark.parametrize("cuts", [[0.4], [-1, 1.5], [-2.5, -1, -0.8, 0.3, 1, 2.8]])
def test_the_fit(cuts):
    x, y = drawn(cuts)
    fits = fit_proportional_odds(x, y, len(cuts) + 1, np.zeros(3), REPORTED)
    assert not fits.failed.any()
    for at in range(2):
        assert fits.cuts[at] == pytest.approx(assert_matches(fits, x, y, at), abs=1e-5)


def test_each_fit_has_its_own_empty_categories():
    x, y = drawn([-1, 0.2, 1.5], count=4)
    places = np.array([[2, 3, 4, 5], [0, 1, 2, 3], [0, 3, 4, 5], [1, 1, 1, 1]], float)
    y = np.take_along_axis(places, y.astype(int), axis=1)
    fits = fit_proportional_odds(x, y, 6, np.zeros(3), REPORTED)
    assert fits.failed.tolist() == [False, False, False, True]
    a, b, c = (assert_matches(fits, x, y, at) for at in range(3))
    assert fits.cuts[0] == pytest.approx([-np.inf, -np.inf, *a], abs=1e-5)
    assert fits.cuts[1] == pytest.approx([*b, np.inf, np.inf], abs=1e-5)
    assert fits.cuts[2] == pytest.approx([c[0], c[0], *c], abs=1e-5)


def test_a_mediator_that_orders_everyone_fails_but_such_an_arm_does_not():
    x, y = drawn([-1, 0.2, 1.5], count=3)
    y[0], y[1, 80:] = np.searchsorted([-1, 0, 1], x[0, -1]), 3
    for search in (REPORTED, SIMULATED):
        fits = fit_proportional_odds(x, y, 4, np.zeros(3), search)
        assert fits.failed.tolist() == [True, False, False]
        alone = OrderedModel(y[1, :80], x[1, 1:, :80].T, distr="logit").fit(method="newton", disp=0)
        assert fits.coefficients[1, -1] == pytest.approx(alone.params[1], abs=3e-3)


def test_the_simulators_search_is_within_a_fiftieth_of_an_error():
    x, y = drawn(np.linspace(-4, 4, 19), count=300, size=60, controls=25)
    exact = fit_proportional_odds(x, y, 20, np.zeros(3), REPORTED)
    quick = fit_proportional_odds(x, y, 20, SLOPES, SIMULATED)
    assert not (exact.failed | quick.failed).any()
    gap = (quick.coefficients - exact.coefficients)[:, -1] / exact.covariance[:, -1, -1] ** 0.5
    assert np.abs(gap).max() < 0.02
