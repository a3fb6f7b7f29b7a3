"""A reader can find N from the appendix's formulas and its working values alone.

The formulas are typed here from the appendix, and integrated by SciPy. `Printed` reads the values
from the page.
"""

import math
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import expit
from scipy.stats import norm

import medreport
from tests.report.records import tree_of
from tests.snapshots.builds import design_path, stated
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LOGISTIC, arms, changed, record_of

# Few treated people lack the mediator, and their risk is low, so the second-order terms matter.
SKEWED = changed(
    BINARY,
    design__allocation=arms(2, 3),
    design__estimands=["nie_treated"],
    mediator__prevalence=arms(0.55, 0.85),
    outcome__probability=arms(0.12, 0.24),
    effects={"nie": arms(0.025, 0.05)},
)
C = norm.isf(0.025)


def product_power(first, second, spread):
    def given(z):
        return norm.pdf(z - first) * norm.sf(C * z / math.sqrt(z * z - C * C), second, spread)

    return integrate.quad(given, C, first + 10, points=[first])[0]


def power_from_the_appendix(found, n, second_order=True):
    working, effect = found.working, found.results["nie_treated"].effect
    known, two_step = (
        found.comparisons[m]["nie_treated"].variance for m in ("known_ratio", "two_step")
    )
    first = abs(working["probit_shift"]) * math.sqrt(n / working["probit_shift_variance"])
    joint = found.test == "joint"
    second = (
        effect * math.sqrt(n / known) if joint else (two_step / (n * effect**2) - first**-2) ** -0.5
    )
    errors = "fixed" if joint else "two_step"
    k1, k2, k3 = (
        working[f"{errors}_drift_{k}"].treated for k in ("covariance", "variance", "bias")
    )
    arm, c = 0.6 * n, C if joint else C / math.sqrt(max(1 - C**2 / first**2, 0.5))
    mean = second - c * max(k3 - k2 / 4, 0) / (2 * arm)
    spread = math.sqrt(max(1 - c * k1 / math.sqrt(arm) + c**2 * k2 / (4 * arm), 1))
    plain, again = (
        norm.sf(C, *law) if joint else product_power(first, *law)
        for law in [(second, 1), (mean, spread)]
    )
    capped = min(plain, norm.cdf(norm.ppf(again) + 0.03)) if second_order else plain
    return capped * (norm.sf(C, first) if joint else 1)


@pytest.mark.parametrize("test", ["joint", "wald"])
def test_the_size_for_a_binary_mediator_and_outcome(test):
    found = medreport.calculate(changed(SKEWED, analysis__test=test))
    n = found.results["nie_treated"].n
    assert power_from_the_appendix(found, n - 1) < 0.8 <= power_from_the_appendix(found, n)
    assert power_from_the_appendix(found, n - 1, second_order=False) > 0.8


def moments_from_the_appendix(working, arm, joint):
    """k1, k2 and k3, by Gauss–Hermite quadrature over the score and sums over M and Y."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    m, outcome = np.array([0, 1])[:, None], np.array([0, 1])[:, None, None]
    centered = nodes * math.sqrt(working["score_variance"])

    def law(a):
        probit = working["score_mean"] + centered + a * working["probit_shift"]
        return norm.cdf((2 * m - 1) * probit)

    names = "outcome_intercept", "score_coefficient", "mediator_coefficient"
    level, for_score, for_mediator = (working[name][arm] for name in names)
    risk = norm.cdf(level + for_score * centered + for_mediator * (m - (0.55, 0.85)[arm]))
    mass = weights / weights.sum() * law(arm) * np.where(outcome, risk, 1 - risk)

    def mean(values):
        return np.sum(mass * values)

    ratio = law(1 - arm) / law(arm)
    own, cross = mean(outcome), mean(ratio * outcome)
    y = ratio * (outcome - (cross if joint else risk))
    u = outcome - (own if joint else risk) - y
    fitted = 2 * y * mean(u * ratio) + 2 * (ratio - 1) * mean(u * y) if joint else 0
    square = mean(u**2)
    f = (u**2 + fitted) / square - 1
    first = np.sign(own - cross) * mean(u * f) / math.sqrt(square)
    return first, mean(f**2), -mean(u * ratio * y) / square


@pytest.mark.parametrize("arm", [0, 1])
@pytest.mark.parametrize("errors", ["fixed", "two_step"])
def test_the_second_order_moments(errors, arm):
    working = medreport.calculate(SKEWED).working
    printed = [working[f"{errors}_drift_{k}"][arm] for k in ("covariance", "variance", "bias")]
    assert printed == pytest.approx(moments_from_the_appendix(working, arm, errors == "fixed"))


class Printed:
    """The appendix's tables. Each row is an array of its numbers, found by its symbol or name."""

    def __init__(self, design):
        self.record = record_of(design)
        self.sizes = {id_: each.n for id_, each in self.record.verdict.effects.items()}
        self._page = tree_of(design, "sap", "txt")

    def __getitem__(self, symbol):
        values = self.row("table-working", symbol, column=1)
        return values if values.size > 1 else values[0]

    def for_total(self, label):
        return self.row("table-working", f"{label} (total effect)", skip=1)

    def row(self, table, name, column=0, skip=0):
        for row in self._page.get_element_by_id(table).xpath("tbody/tr"):
            cells = [cell.text_content().strip() for cell in row]
            if cells[column] == name:
                numbers = filter(None, cells[column + skip + 1 :])
                return np.array([float(n.replace("−", "-").replace(",", "")) for n in numbers])
        raise KeyError(name)


def smallest(power):
    return math.ceil(optimize.brentq(lambda n: power(n) - 0.8, 150, 20_000, xtol=1e-6))


def t_power(mean, freedom, alpha=0.05):
    critical = stats.t.isf(alpha / 2, freedom)
    return 1.0 if mean > critical + 12 else stats.nct.sf(critical, freedom, mean)


def z_power(mean):
    return norm.sf(C, mean)


PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8, "allocation": arms(3, 2)}
IN_CLUSTERS = {
    "design": PLAN | {"randomization": "cluster", "attrition": arms(0.3, 0.1)},
    "cluster": {"size": 12, "size_cv": 0.4, "mediator_icc": 0.2, "outcome_icc": 0.07},
}
# These follow from IN_CLUSTERS: 3 × 0.7 to 2 × 0.9, and 12 × 0.7 and 12 × 0.9.
SHARES, IN_CLUSTER = np.array([2.1, 1.8]) / 3.9, np.array([8.4, 10.8])


def design_effects(explained):
    """Return D for the mediator, its coefficient, the outcome's residual and the outcome."""
    rest = (0.07 - explained * 0.2) / (1 - explained)
    return [1 + (IN_CLUSTER * 1.16 - 1) * icc for icc in (0.2, 0.2 * rest, rest, 0.07)]


def test_logistic_regression_in_clusters_with_three_arms_from_the_inputs_alone():
    design = changed(IN_CLUSTERS, design__treated_arms=2) | {
        "mediator": {"type": "continuous", "shift": 6, "residual_sd": 16},
        "outcome": {"type": "binary", "probability": arms(0.5, 0.33)},
        "effects": {"mediator_odds_ratio": 0.97},
    }
    nodes, mass = np.polynomial.hermite_e.hermegauss(60)
    mass, shift, slope = mass / mass.sum(), 6 / 16, 16 * math.log(0.97)
    risks, information, intercepts, weights = np.array([0.5, 0.33]), np.zeros((3, 3)), [], []
    for arm, risk in enumerate(risks):
        m = nodes + arm * shift
        level = optimize.brentq(lambda b, m=m, p=risk: mass @ expit(b + slope * m) - p, -5, 5)
        spread = mass * expit(level + slope * m) * expit(-level - slope * m)
        x = np.array([np.full_like(m, arm), m, np.ones_like(m)])
        information += SHARES[arm] * (x * spread) @ x.T
        intercepts.append(level)
        weights.append(spread.sum())
    for_arm, for_slope, _ = np.linalg.inv(information).diagonal()
    variances, weights = risks * (1 - risks), SHARES * weights
    mediator, onward, residual, outcome = design_effects(1 - weights / SHARES / variances)
    first, second = np.average(mediator, weights=1 / SHARES), np.average(onward, weights=weights)
    direct = sum(residual / weights) + second * (for_arm - sum(1 / weights))
    compared = 3.9 / (3.9 + 1.8)

    def size(*signals):
        def power(total):
            n = compared * total
            freedom = n * sum(SHARES / IN_CLUSTER) - 2
            return math.prod(t_power(abs(signal) * math.sqrt(n), freedom) for signal in signals)

        return smallest(power)

    printed = Printed(design)
    paths = shift * math.sqrt(SHARES.prod() / first), slope / math.sqrt(for_slope * second)
    assert printed.sizes["nie_treated"] == size(*paths)
    assert printed.sizes["nde_control"] == size(np.diff(intercepts)[0] / math.sqrt(direct))
    assert printed.sizes["ate"] == size(0.17 / math.sqrt(sum(outcome * variances / SHARES)))
    assert [printed[symbol] for symbol in ("fc", "Vb", "Vγ", "γ")] == pytest.approx(
        [compared, for_arm, for_slope, slope], rel=1e-5
    )
    assert printed["D(ρe)"] == pytest.approx(residual, rel=1e-5)


def test_least_squares_in_clusters_from_the_inputs_alone():
    design = IN_CLUSTERS | {
        "mediator": {"type": "continuous", "shift": 2, "residual_sd": arms(4, 5)},
        "outcome": {"sd": arms(11, 13), "residual_sd": arms(9, 10)},
        "effects": {"nie": arms(0.8, 1.2), "ate": 4},
        "analysis": {"test": "joint"},
    }
    slopes, scales = np.array([0.4, 0.6]), np.array([16, 25])
    residuals, whole = np.array([81, 100]), np.array([121, 169])
    mediated = slopes**2 * scales
    mediator, onward, residual, outcome = design_effects(mediated / (mediated + residuals))
    for_slope = onward[1] * residuals[1] / (SHARES[1] * scales[1])
    parts = residual * residuals + mediator * (slopes - slopes[1]) ** 2 * scales
    direct = sum((parts + outcome * (whole - mediated - residuals)) / SHARES) + 4 * for_slope

    def indirect_power(n):
        clusters = n * SHARES / IN_CLUSTER
        first = 2 * math.sqrt(n / sum(mediator * scales / SHARES))
        second = 0.6 * math.sqrt((n - mediator.mean() * 2 / SHARES[1]) / for_slope)
        return t_power(first, sum(clusters) - 2) * t_power(second, clusters[1] - 1)

    printed = Printed(design)
    assert printed.sizes["nie_treated"] == smallest(indirect_power)
    assert printed.sizes["nde_control"] == smallest(
        lambda n: t_power(2.8 * math.sqrt(n / direct), n * sum(SHARES / IN_CLUSTER) - 2)
    )
    shown = printed.row("table-variances", "The direct effect under control, ζ(0)")[0]
    assert shown == pytest.approx(direct, rel=1e-5)


def test_weighting_with_three_arms_from_the_printed_values():
    design = changed(CONTINUOUS, design=PLAN | {"treated_arms": 2}, analysis__test="joint")
    printed = Printed(design)
    share = printed["fc"]
    known, two_step = printed.row("table-variances", "The indirect effect under treatment, δ(1)")[
        :2
    ]
    parts = printed["Ba,a"] + printed["da"] * printed["Ba,1−a"] + printed["Ca"] - 2 * printed["Ka"]
    assert known == pytest.approx((parts / printed["πa"])[1], rel=1e-4)
    assert two_step - known == pytest.approx(printed["V2 − V"][1], rel=1e-3)
    signals = printed["ΔM"] / math.sqrt(printed["VM"]), 1.2 / math.sqrt(known)
    assert printed.sizes["nie_treated"] == smallest(
        lambda total: math.prod(z_power(signal * math.sqrt(share * total)) for signal in signals)
    )


@pytest.mark.parametrize("design", [COX, COX_BINARY], ids=["continuous", "binary"])
def test_cox_regression_from_the_printed_values(design):
    printed, binary = Printed(design), design is COX_BINARY

    def indirect_power(n):
        first = printed["u"] * math.sqrt(n)
        second = z_power(abs(printed["γ"]) * math.sqrt(n / printed["Vγ"]))
        return second * (z_power(first) if binary else t_power(first, n - 2))

    def by_formula(effect, variance):
        return math.ceil((C + norm.ppf(0.8)) ** 2 * printed[variance] / printed[effect] ** 2)

    assert printed.sizes["nie_treated"] == smallest(indirect_power)
    assert printed.sizes["nde_treated"] == by_formula("b1 − b0", "Vb")
    assert printed.sizes["ate"] == by_formula("U", "VU")


def test_several_mediators_in_clusters_from_the_printed_values():
    design = changed(IN_CLUSTERS, design__mediator_correlation=0.3) | {
        "mediators": [
            {"id": "a", "name": "Sleep", "shift": 3, "residual_sd": 8, "mediator_effect": 0.2},
            {"id": "b", "name": "Worry", "shift": -2, "residual_sd": 4, "mediator_effect": -0.3},
        ],
        "outcome": {"sd": arms(9, 12)},
        "effects": {"ate": 4},
    }
    printed = Printed(design)
    first = np.average(printed["D(ρM)"], weights=1 / SHARES)
    second = np.average(printed["D(ρMρe)"], weights=SHARES * printed["σa2"])

    def freedom(n):
        return n * sum(SHARES / IN_CLUSTER) - 2

    def counts(n):
        return n * SHARES.prod() / first, (n - 4 * printed["D(ρM)"].mean()) / second

    shift, slope, _, variance = printed.row("table-each-mediator", "Worry")

    def one_power(n):
        means = np.abs([shift, slope / math.sqrt(variance)]) * np.sqrt(counts(n))
        return math.prod(t_power(mean, freedom(n)) for mean in means)

    assert printed.sizes["nie_via_b"] == smallest(one_power)

    # With V_γ = V_0, W is V_0 too. The power is that of 400,000 draws of the printed statistic.
    n, index, noise = printed.sizes["nie_treated"], printed["γ"][0], printed["V0"]
    for_shifts, for_slopes = counts(n)
    middle = (for_shifts * printed["L"] ** 2 + for_slopes * index**2 / noise) / 2
    cross = abs(index * printed["Δ"]) * math.sqrt(for_shifts * for_slopes / noise)
    random, draws, nu = np.random.default_rng(1), 400_000, freedom(n)
    high, low = (random.noncentral_chisquare(2, middle + s * cross, draws) for s in (1, -1))
    critical = stats.t.isf(0.025, nu) * np.sqrt(random.chisquare(nu, draws) / nu)
    power = np.mean((high - low) / (2 * np.sqrt(high + low)) > critical)
    assert power == pytest.approx(0.8, abs=0.004)


# Unequal in every way, so that the natural effects and the total effect have unlike shares.
REAL = PLAN | {
    "attrition": arms(0.1, 0.2),
    "mediator_missing": arms(0.25, 0.05),
    "design_effect": arms(1.1, 1.6),
}


@pytest.mark.parametrize(
    ("method", "test"),
    [("baron-kenny", "t"), ("regression", "welch"), ("baron-kenny", "welch ancova")],
)
def test_robust_errors_and_a_t_test_in_a_real_trial(method, test):
    outcome = {"sd": arms(9, 14) if "welch" in test else 12}
    k = int("ancova" in test)
    printed = Printed(
        {
            "design": REAL | {"treated_arms": 2},
            "mediator": {"type": "continuous", "shift": 2, "residual_sd": 5},
            "outcome": outcome | ({"baseline_correlation": 0.6} if k else {}),
            "effects": {"nie": 0.9, "ate": 4},
            "analysis": {"test": "joint", "method": method, "errors": "robust", "total_test": "t"},
        }
    )
    shares, residual = printed["πa"], printed["σa2"]

    def indirect_power(total):
        n = total * printed["fc"] * printed["fe"]
        counted, freedom, noise = n - 7, n - 3, shares @ residual / 25
        if method == "regression":
            counted, freedom = n - 6 / shares[1], n * shares[1] - 2
            noise = residual[1] / (shares[1] * 25)
        first = t_power(2 * math.sqrt(n / sum(25 / shares)), n - 2)
        return first * t_power(0.45 * math.sqrt(counted / noise), freedom)

    own = printed.for_total("Share of the effective size")
    labels = "One comparison’s share of all those analyzed", "Effective size of one participant"
    factor = math.prod(printed.for_total(label)[0] for label in labels)
    spreads = np.array([81, 196] if "welch" in test else [144, 144]) * (1 - 0.36 * k)
    variance = sum(spreads / own)

    def total_power(total):
        n, w = total * factor, spreads / (own * variance)
        h = 1 / sum(w**2 / own)
        freedom = h * n - h**2 * sum(w**2 / own**2) - k if "welch" in test else n - 2 - k
        return t_power(4 * math.sqrt((n - k) / variance), freedom)

    assert printed.sizes["nie_treated"] == smallest(indirect_power)
    assert printed.sizes["ate"] == smallest(total_power)
    shown = printed.row("table-variances", "The total effect, ATE")[0]
    assert shown == pytest.approx(variance, rel=1e-5)


def test_the_chi_square_test_in_a_real_trial():
    outcome = {"type": "binary", "probability": arms(0.15, 0.3)}
    printed = Printed(
        changed(LOGISTIC, design=REAL, outcome=outcome, analysis__total_test="chi-square")
    )
    shares, risks = printed.for_total("Share of the effective size"), np.array([0.15, 0.3])
    p = shares @ risks
    null, variance = p * (1 - p) / shares.prod(), sum(risks * (1 - risks) / shares)
    n = (C * math.sqrt(null) + norm.ppf(0.8) * math.sqrt(variance)) ** 2 / 0.15**2
    factor = printed.for_total("Effective size of one participant")[0]
    assert printed.sizes["ate"] == math.ceil(n / factor)


def test_a_cell_of_the_grid_from_the_inputs_alone():
    printed = Printed(
        {
            "design": PLAN | {"planned_n": 305, "attrition": 0.1, "mediator_missing": 0.15},
            "mechanism": {"alpha": 0.02, "shifts": [0.45], "strengths": [0.25]},
            "mediator": {"type": "continuous", "sd": 8, "baseline_correlation": 0.6},
            "outcome": {"sd": arms(10, 13)},
        }
    )
    n, shares, spreads = 305 * 0.9 * 0.85, np.array([0.6, 0.4]), np.array([10, 13])
    slope = np.mean(0.25 * spreads / 6.4)
    residual = spreads**2 - (6.4 * slope) ** 2
    first = t_power(0.45 * 8 / 6.4 * math.sqrt(n * shares.prod()), n - 2, 0.02)
    second = t_power(6.4 * slope * math.sqrt((n - 7) / (shares @ residual)), n - 3, 0.02)
    assert printed.record.mechanism.grid[0].power == pytest.approx(first * second)
    assert printed["σa2"] == pytest.approx(residual, rel=1e-5)


def test_a_cell_for_one_of_several_mediators_from_the_printed_values():
    design = {
        "design": PLAN | {"planned_n": 400, "mediator_correlation": 0.4},
        "mechanism": {"shifts": [0.35], "strengths": [0.2]},
        "mediators": [{"id": "a", "name": "Sleep", "shift": 0.35}, {"id": "b", "name": "Worry"}],
        "outcome": {"sd": arms(9, 12)},
    }
    printed = Printed(design)
    shift, slope, inflation, variance = printed.row("table-each-mediator", "Sleep")
    assert slope**2 / (slope**2 + printed["σa2"].mean() * inflation) == pytest.approx(0.04, 1e-4)
    power = t_power(shift * math.sqrt(400 * 0.24), 398)
    power *= t_power(slope * math.sqrt((400 - 2 - 6) / variance), 400 - 2 - 2)
    assert printed.record.mechanism.example.power == pytest.approx(power, rel=1e-4)


def snapshot_of(name):
    """Return the page of a snapshot's design, and the power that it asks for."""
    return Printed(design_path(name)), stated(name)["design"]["power"]


def size_for(target, power):
    return math.ceil(optimize.brentq(lambda n: power(n) - target, 60, 20_000, xtol=1e-6))


def normal_size(target, effect, variance, null=None):
    return math.ceil(
        ((C * (null or variance) ** 0.5 + norm.ppf(target) * variance**0.5) / effect) ** 2
    )


NODES, MASS = np.polynomial.hermite_e.hermegauss(40)
MASS = MASS / MASS.sum()
# A normal mediator and a risk score, as points.
NOISE, SCORE, WEIGHT = np.repeat(NODES, 40), np.tile(NODES, 40), np.outer(MASS, MASS).ravel()


def test_follow_up_from_the_inputs_alone():
    printed, target = snapshot_of("lungs")
    hazard = -math.log(1 - 0.33) / 12 * np.array([1, 0.66])
    leaving, shares = -np.log([0.93, 0.96]) / 12, np.array([0.4, 0.6])
    for label, rates in (("event", hazard), ("dropout", leaving)):
        name = f"Hazard of {'the ' * (label == 'event')}{label}, per month"
        assert printed.row("table-follow-up", name, skip=1) == pytest.approx(rates, rel=1e-5)

    def chance(h):
        both = h + leaving
        return h / both * (1 - (np.exp(-both * 14) - np.exp(-both * 36)) / (both * 22))

    variance, null = (sum(1 / (shares * chance(h))) for h in (hazard, shares @ hazard))
    assert printed.sizes["ate"] == normal_size(target, math.log(0.66), variance, null)

    reached = shares * np.exp(-(hazard + leaving) * 3)
    kept, own = reached.sum(), reached / reached.sum()
    slope, score = 85 * math.log(0.997), math.sqrt(2) * norm.ppf(0.68)
    terms = [np.array([0 * NOISE + a, NOISE + a * 38 / 85, SCORE]) for a in (0, 1)]
    offsets = [slope * x[1] + score * x[2] for x in terms]
    levels = [
        optimize.brentq(
            lambda b, o=o, h=h: WEIGHT @ np.exp(-np.exp(b + o)) - math.exp(-22 * h), -5, 5
        )
        for o, h in zip(offsets, hazard, strict=True)
    ]

    def at_time(t):
        followed = np.exp(-leaving * 22 * t) * min((33 - 22 * t) / 22, 1)
        rates = [np.exp(levels[a] + offsets[a]) for a in (0, 1)]
        failing = [own[a] * followed[a] * WEIGHT * rates[a] * np.exp(-t * rates[a]) for a in (0, 1)]
        density = np.concatenate(failing)
        return np.cov(np.hstack(terms), aweights=density, ddof=0) * density.sum()

    information = integrate.quad_vec(at_time, 0, 1.5, points=[0.5], epsrel=1e-7)[0]
    for_arm, for_slope, _ = np.linalg.inv(information).diagonal()
    assert [printed[name] for name in ("fr", "Vb", "Vγ", "bX")] == pytest.approx(
        [kept, for_arm, for_slope, score], rel=1e-5
    )
    assert printed.sizes["nde_control"] == normal_size(target, np.diff(levels)[0], for_arm / kept)

    def indirect_power(n):
        first = t_power(38 / 85 * math.sqrt(own.prod() * kept * n), kept * n - 2)
        return first * z_power(abs(slope) * math.sqrt(kept * n / for_slope))

    assert printed.sizes["nie_treated"] == size_for(target, indirect_power)


def test_a_count_from_the_inputs_alone():
    printed, target = snapshot_of("asthma")
    shares, rates = np.array([4, 3]) / 7, np.array([1.7, 1.7 * 0.72])
    assert printed.sizes["ate"] == normal_size(
        target, math.log(0.72), sum((1 / rates + 0.85) / shares)
    )
    cell = printed.record.mechanism.example
    slope, score, information = -math.log(cell.strength), math.log(1.45), np.zeros((4, 4))
    left = 1.85 / math.exp(slope**2 + score**2) - 1
    for arm in (0, 1):
        x = np.array([0 * NOISE + arm, NOISE + arm * cell.shift, SCORE, 0 * NOISE + 1])
        mean = np.exp(slope * x[1] + score * SCORE)
        mean *= rates[arm] / (WEIGHT @ mean)
        information += shares[arm] * (x * WEIGHT * mean / (1 + left * mean)) @ x.T
    for_slope, n = np.linalg.inv(information)[1, 1], printed.record.verdict.analyzed
    assert [printed["κc"], printed["Vγ"]] == pytest.approx([left, for_slope], rel=1e-5)
    first = t_power(cell.shift * math.sqrt(n * shares.prod()), n - 2)
    assert cell.power == pytest.approx(first * z_power(-slope * math.sqrt(n / for_slope)), rel=1e-4)


def test_ordered_categories_from_the_printed_values():
    printed, target = snapshot_of("hip")
    shares, control = np.array([3, 4]) / 7, np.array([0.14, 0.23, 0.31, 0.21, 0.11])
    above = 1 - np.cumsum(control)[:-1]
    treated = -np.diff([1, *(0.61 * above / (1 - above + 0.61 * above)), 0])
    variance = 3 / (shares.prod() * (1 - sum((shares @ [control, treated]) ** 3)))
    assert printed.sizes["ate"] == normal_size(target, math.log(0.61), variance)

    def chances(point, coefficients):
        return -np.diff([1, *expit(point @ coefficients[:3] - coefficients[3:]), 0])

    cuts = [printed[f"c{j}"] for j in range(1, 5)]
    fitted, information = np.array([printed["b1 − b0"], math.log(2.3), 0, *cuts]), np.zeros((7, 7))
    for arm, mediator, (node, mass) in product((0, 1), (0, 1), zip(NODES, MASS, strict=True)):
        probit = printed["μW"] + math.sqrt(printed["σW2"]) * node + arm * printed["ΔM"]
        point = np.array([arm, mediator - 0.41, node])
        gradient = optimize.approx_fprime(fitted, partial(chances, point))
        weight = shares[arm] * mass * norm.cdf((2 * mediator - 1) * probit)
        information += weight * (gradient.T / chances(point, fitted)) @ gradient
    variances = np.linalg.inv(information).diagonal()[:2]
    assert [printed["Vb"], printed["Vγ"]] == pytest.approx(variances, rel=1e-4)
    assert printed.sizes["nde_control"] == normal_size(target, fitted[0], variances[0])


def test_mixed_mediators_with_error_from_the_inputs_alone():
    printed, target = snapshot_of("weight")
    shares, prevalence = np.array([5, 4]) / 9, np.array([0.31, 0.52])
    sd, reliability = 2.9 * math.sqrt(1 - 0.55**2), 1 - 0.22 / (1 - 0.55**2)
    height = norm.pdf(norm.ppf(prevalence))
    with_score = math.sqrt(0.14) * height
    spread = prevalence * (1 - prevalence) - with_score**2 + np.diff(with_score) ** 2 / 4
    between = 0.27 * math.sqrt(1 - 0.14) * height
    within = np.array([[[1, c], [c, v]] for c, v in zip(between, spread, strict=True)])
    true, errors = np.array([-0.6 * sd, -2.4]), np.diag([1 - reliability, 0])
    slopes = np.linalg.solve(within.mean(0), (within.mean(0) - errors) @ true)
    residual = 6.5**2 - within @ slopes @ slopes
    inverse = np.linalg.inv(np.tensordot(shares, within, 1))
    noise = (inverse @ np.tensordot(shares * residual, within, 1) @ inverse).diagonal()
    shifts, for_shifts = np.array([1.1 / sd, 0.21]), np.tensordot(1 / shares, within, 1).diagonal()
    for at, name in enumerate(["Daily steps", "Keeping to the diet"]):
        expected = [each[at] for each in (shifts, slopes, for_shifts, noise)]
        assert printed.row("table-each-mediator", name) == pytest.approx(expected, rel=1e-5)

    def power(n):
        first = t_power(shifts[0] * math.sqrt(n / for_shifts[0]), n - 2)
        return first * t_power(-slopes[0] * math.sqrt((n - 4) / noise[0]), n - 4)

    assert printed.sizes["nie_via_steps"] == size_for(target, power)
