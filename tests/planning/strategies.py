"""Designs from the whole supported range, and laws whose inputs come from a separate derivation."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from scipy import integrate
from scipy.stats import norm

import medreport
from tests.support import arms

shares = st.floats(0.001, 0.999)
r_squared = st.one_of(st.just(0.0), st.floats(0.001, 0.95))


def by_arm(values):
    return st.builds(arms, values, values)


def away_from_zero(largest):
    return st.builds(
        lambda size, sign: size * sign, st.floats(0.02 * largest, largest), st.sampled_from([-1, 1])
    )


plans = st.fixed_dictionaries(
    {
        "alpha": st.sampled_from([0.001, 0.025, 0.05]),
        "sides": st.sampled_from([1, 2]),
        "power": st.floats(0.5, 0.99),
        "allocation": by_arm(st.integers(1, 5)),
        "attrition": st.sampled_from([0, 0.1, 0.3]),
    }
)


@st.composite
def designs(draw, model):
    """Coherent more often than not."""
    sd = draw(by_arm(st.floats(0.5, 3)))
    if model == "linear":
        mediator = {"type": "continuous", "shift": draw(away_from_zero(2)), "residual_sd": 1.5}
        outcome, change, slope = {"sd": sd}, mediator["shift"], 0.3
    else:
        mediator = {"prevalence": draw(by_arm(shares)), "r_squared": draw(r_squared)}
        change = mediator["prevalence"]["treated"] - mediator["prevalence"]["control"]
        assume(abs(change) > 1e-4)
        outcome, slope = {"sd": sd, "score_correlation": draw(by_arm(st.floats(-0.5, 0.5)))}, 0.8
    effects = {"ate": draw(away_from_zero(2))}
    if model == "binary":
        outcome = {"type": "binary", "probability": draw(by_arm(shares))}
        outcome["score_correlation"] = draw(by_arm(st.floats(-0.1, 0.1)))
        effects, slope = {}, min(min(p, 1 - p) for p in outcome["probability"].values())
    slopes = draw(by_arm(away_from_zero(slope)))
    effects["nie"] = {arm: value * change for arm, value in slopes.items()}
    return {"design": draw(plans), "mediator": mediator, "outcome": outcome, "effects": effects}


any_design = st.sampled_from(["continuous", "binary", "linear"]).flatmap(designs)


def coherent(design):
    try:
        return medreport.calculate(design)
    except medreport.IncoherentDesignError:
        assume(False)


class Law:
    """The paper's working model, integrated by Gauss–Legendre, apart from the engine."""

    def __init__(self, intercept, score_sd, shift, outcomes, binary):
        self.intercept, self.score_sd, self.shift = intercept, score_sd, shift
        self.outcomes, self.binary = outcomes, binary

    def chance(self, arm, m, z):
        return norm.cdf((2 * m - 1) * (self.intercept + self.score_sd * z + arm * self.shift))

    def mean(self, arm, m, z):
        level, score_slope, mediator_slope = self.outcomes[arm]
        index = level + score_slope * z + mediator_slope * m
        return norm.cdf(index) if self.binary else index

    def noise(self, arm, m, z):
        return self.mean(arm, m, z) * (1 - self.mean(arm, m, z)) if self.binary else 1.0

    def expect(self, arm, function):
        def weighted(z):
            return norm.pdf(z) * sum(self.chance(arm, m, z) * function(m, z) for m in (0, 1))

        return float(integrate.fixed_quad(weighted, -9, 9, n=500)[0])

    def theta(self, arm, mediator_arm):
        return self.expect(mediator_arm, lambda m, z: self.mean(arm, m, z))

    def second_moment(self, arm, coefficients):
        """E[(Σ_k c_k R_k (Y − θ(arm, k)))² | arm], straight from the influence function."""
        thetas = [self.theta(arm, k) for k in (0, 1)]

        def square(m, z):
            weights = [
                c * self.chance(k, m, z) / self.chance(arm, m, z)
                for k, c in enumerate(coefficients)
            ]
            center = sum(
                w * (self.mean(arm, m, z) - t) for w, t in zip(weights, thetas, strict=True)
            )
            return center**2 + sum(weights) ** 2 * self.noise(arm, m, z)

        return self.expect(arm, square)

    def variances(self):
        """At 1:1 allocation."""
        only = [(1, 0), (0, 1)]
        variances = {}
        for arm, name in enumerate(["control", "treated"]):
            variances[f"nie_{name}"] = 2 * self.second_moment(arm, (-1, 1))
            variances[f"nde_{name}"] = 2 * sum(self.second_moment(a, only[arm]) for a in (0, 1))
        return variances

    def design(self):
        def each(function):
            return arms(function(0), function(1))

        variance = each(lambda a: self.second_moment(a, (1 - a, a)))
        covariance = each(lambda a: self.expect(a, lambda m, z: z * self.mean(a, m, z)))
        outcome = {"score_correlation": {a: covariance[a] / np.sqrt(variance[a]) for a in variance}}
        effects = {"nie": each(lambda a: self.theta(a, 1) - self.theta(a, 0))}
        if self.binary:
            outcome |= {"type": "binary", "probability": each(lambda a: self.theta(a, a))}
        else:
            outcome["variance"], effects["ate"] = variance, self.theta(1, 1) - self.theta(0, 0)
        mediator = {
            "prevalence": each(lambda a: self.expect(a, lambda m, z: m)),
            "r_squared": self.score_sd**2 / (1 + self.score_sd**2),
        }
        plan = {"alpha": 0.05, "sides": 2, "power": 0.8, "estimands": ["nie_treated"]}
        return {"design": plan, "mediator": mediator, "outcome": outcome, "effects": effects}


_outcome = st.tuples(st.floats(-1, 1), st.floats(-1.5, 1.5), away_from_zero(1.2))
laws = st.builds(
    Law,
    st.floats(-1.2, 1.2),
    st.floats(0.05, 2.5),
    away_from_zero(1.5),
    st.tuples(_outcome, _outcome),
    st.booleans(),
)
