"""What `calibrate` writes, against the same estimates made here from the paper's S5 and S6."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import root
from scipy.stats import norm

from tests.support import arms, run

CONTROLS, TREATED = 70, 110
ARM = np.repeat([0, 1], [CONTROLS, TREATED])
MEMBERS = [ARM == 0, ARM == 1]


def pilot(*, binary_mediator=False, covariate_effect=2.0, treated_spread=1.0):
    """The mediator matters more in the treated arm, so the two indirect effects differ."""
    x, u, v = np.random.default_rng(12).normal(size=(3, len(ARM)))
    m = 0.7 * ARM + 0.5 * x + np.where(ARM, treated_spread, 1) * u
    m = (m > 0.3).astype(float) if binary_mediator else m
    return x, m, 1.5 * ARM + (0.8 + 1.1 * ARM) * m + covariate_effect * x + (2 + ARM) * v


def solved(folder, x, m, y, *flags):
    data, design = folder / "pilot.csv", folder / "design.toml"
    np.savetxt(data, np.c_[ARM, x, m, y], "%.17g", ",", header="a,x,m,y", comments="")
    roles = ["--treatment", "a", "--mediator", "m", "--outcome", "y", "--covariates", "x"]
    result = run("calibrate", data, *roles, "--bootstrap", 30, *flags, "-o", design)
    assert result.exit_code == 0, result.output
    return tomllib.loads(design.read_text("utf-8"))


def least_squares(response, *terms):
    """The last term's coefficient, and the unbiased residual variance."""
    terms = np.column_stack([np.ones(len(response)), *terms])
    coefficients, squares, rank, _ = np.linalg.lstsq(terms, response, rcond=None)
    return coefficients[-1], squares[0] / (len(response) - rank)


def linear_fit(x, m, y):
    shift, mediator_variance = least_squares(m, x, ARM)
    slopes, residuals = np.array([least_squares(y[i], x[i], m[i]) for i in MEMBERS]).T
    return shift, mediator_variance, slopes, residuals


def assert_effects(design, y, indirect):
    """ζ(a) = ATE − δ(1 − a): each direct effect goes with the other arm's indirect one."""
    total = y[MEMBERS[1]].mean() - y[MEMBERS[0]].mean()
    assert design["effects"]["nie"] == pytest.approx(arms(*indirect))
    assert design["effects"]["ate"] == pytest.approx(total)
    assert design["outcome"]["sd"] == pytest.approx(arms(*(y[i].std(ddof=1) for i in MEMBERS)))
    rows = [row for row in design["pilot"]["intervals"] if row["input"] == "effects.nde"]
    direct = {row["arm"]: row["estimate"] for row in rows}
    assert direct == pytest.approx(arms(total - indirect[1], total - indirect[0]))


def test_a_continuous_mediator_gives_the_least_squares_estimates(tmp_path):
    x, m, y = pilot()
    design, (shift, variance, slopes, residuals) = (
        solved(tmp_path, x, m, y),
        linear_fit(x, m, y),
    )
    assert design["mediator"]["shift"] == pytest.approx(shift)
    assert design["mediator"]["residual_sd"] == pytest.approx(variance**0.5)
    assert design["outcome"]["residual_sd"] == pytest.approx(arms(*residuals**0.5))
    assert "notes" not in design["pilot"]
    assert_effects(design, y, slopes * shift)


def test_a_residual_sd_is_capped_at_what_the_mediator_leaves(tmp_path):
    """S_a² − γ_a² σ_M², without which the design would be incoherent."""
    x, m, y = pilot(covariate_effect=-0.9, treated_spread=0.5)
    _, variance, slopes, residuals = linear_fit(x, m, y)
    room = [y[i].var(ddof=1) for i in MEMBERS] - slopes**2 * variance
    assert list(room < residuals) == [False, True]
    design = solved(tmp_path, x, m, y, "--mediator-sd", "pooled")
    expected = arms(residuals[0] ** 0.5, room[1] ** 0.5)
    assert design["outcome"]["residual_sd"] == pytest.approx(expected)
    assert any("residual SD" in note for note in design["pilot"]["notes"])


def test_a_binary_mediator_gives_the_probit_and_weighted_estimates(tmp_path):
    x, m, y = pilot(binary_mediator=True)
    signed = (2 * m - 1) * np.array([np.ones(len(ARM)), ARM, x])
    beta = root(lambda b: signed @ (norm.pdf(b @ signed) / norm.cdf(b @ signed)), np.zeros(3)).x
    score = beta[0] + beta[2] * x
    chance = norm.cdf([score, score + beta[1]])
    mass = np.where(m, chance, 1 - chance)

    def theta(a, k):
        return np.average(y[MEMBERS[a]], weights=(mass[k] / mass[a])[MEMBERS[a]])

    design, variance = solved(tmp_path, x, m, y), score.var(ddof=1)
    assert design["mediator"]["prevalence"] == pytest.approx(arms(*chance.mean(axis=1)))
    assert design["mediator"]["r_squared"] == pytest.approx(variance / (1 + variance))
    correlations = (np.corrcoef(y[i], score[i])[0, 1] for i in MEMBERS)
    assert design["outcome"]["score_correlation"] == pytest.approx(arms(*correlations))
    assert design["design"]["allocation"] == arms(CONTROLS, TREATED)
    assert_effects(design, y, [theta(a, 1) - theta(a, 0) for a in (0, 1)])


@pytest.mark.parametrize("sign", [1, -1])
def test_resampling_has_about_the_power_that_its_sizes_were_chosen_for(tmp_path, sign):
    """80%, for effects of either sign. The pilot fits the working model only roughly."""
    x, m, y = pilot(binary_mediator=True)
    design = solved(tmp_path, x, m, sign * y, "--resample", "--resamples", 300)
    powers = [row["power"] for row in design["pilot"]["resampling"]]
    assert powers == pytest.approx([0.8] * 4, abs=0.1)


def test_the_allocation_flag_gives_control_first(tmp_path):
    design = solved(tmp_path, *pilot(), "--allocation", "2:5")
    assert design["design"]["allocation"] == arms(2, 5)
