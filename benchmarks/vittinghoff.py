"""The power of the mediator's coefficient: R's powerMediation, medreport, and simulated trials.

Prints the rows of the table in docs/validation.md.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.outcomes.binary import fit_logistic
from medreport.planning.solving import solved
from medreport.simulation.population import Population

TRIALS, BLOCK, SEED = 40_000, 50, 1
CRITICAL = ndtri(0.975)


@dataclass(frozen=True)
class PeerCase:
    """The inputs of powerMediation 0.3.4, and the power that it gave."""

    model: str
    n: int
    b2: float
    sigma_m: float
    risk: float
    corr_xm: float
    power: float
    binary_mediator: bool = False

    @property
    def shift(self) -> float:
        """The arm of a 1:1 trial has an SD of one half."""
        return 2 * self.corr_xm * self.sigma_m

    @property
    def prevalence(self) -> dict[str, float]:
        """Of the two that have this SD over both arms, the one below a half."""
        mean = 0.5 - math.sqrt(0.25 - self.sigma_m**2)
        return {"control": mean - self.shift / 2, "treated": mean + self.shift / 2}

    @property
    def design(self) -> dict[str, Any]:
        timed = self.model == "Cox"
        spread = self.sigma_m * math.sqrt(1 - self.corr_xm**2)
        mediator = {"type": "continuous", "shift": self.shift, "residual_sd": spread}
        if timed and self.binary_mediator:
            mediator = {"type": "binary", "prevalence": self.prevalence, "r_squared": 0}
        plan = {"alpha": 0.05, "sides": 2, "power": 0.8, "estimands": ["nie_treated"]}
        risks = {"control": self.risk, "treated": self.risk}
        return {
            "design": plan | {"planned_n": self.n},
            "mediator": mediator,
            "outcome": {"type": "time-to-event" if timed else "binary", "probability": risks},
            "effects": {f"mediator_{'hazard' if timed else 'odds'}_ratio": math.exp(self.b2)},
        }

    @cached_property
    def population(self) -> Population:
        return solved(medreport.load(self.design).tables).model.estimator.population(
            Covariates("score")
        )

    @property
    def arms(self) -> PerArm[int]:
        return PerArm(self.n // 2, self.n - self.n // 2)


CASES = [
    PeerCase("Logistic", 255, 0.40546511, 1, 0.5, 0.5, 0.80057926),
    PeerCase("Logistic", 500, 0.33647224, 1, 0.2, 0.2425356, 0.83139216),
    PeerCase("Logistic", 1000, 0.22314355, 1, 0.155, 0.15, 0.71393066),
    PeerCase("Logistic", 600, 0.69314718, 0.48989795, 0.155, 0.2041241, 0.83815317, True),
    PeerCase("Cox", 1399, 0.40546511, 0.4330127, 0.2, 0.3, 0.79999164, True),
    PeerCase("Cox", 500, 0.26236426, 1, 0.3, 0.2425356, 0.87644326),
    PeerCase("Cox", 3000, -0.16251893, 1, 0.1, 0.4, 0.7323555),
    PeerCase("Cox", 600, -0.35667494, 0.48989795, 0.5, 0.2041241, 0.8420219, True),
]


def formula_power(case: PeerCase) -> float:
    joint = medreport.calculate(case.design).to_dict()["tests"]["joint"]
    return joint["nie_treated"]["path_power"]["mediator_effect"]


def simulated_power(case: PeerCase, trials: int = TRIALS) -> float:
    """With the mediator that the case has, even where its design has a stand-in."""
    random, stand_in = np.random.default_rng(SEED), case.binary_mediator and case.model != "Cox"
    draw = binary_logistic_statistics if stand_in else statistics
    with np.errstate(all="ignore"):
        z = np.concatenate([draw(case, random) for _ in range(trials // BLOCK)])
    return float(np.mean(np.abs(z) > CRITICAL))


def statistics(case: PeerCase, random: np.random.Generator) -> np.ndarray:
    estimates = case.population.estimates(case.population.draw(random, BLOCK, case.arms))
    slope = estimates.paths[0][1]
    return np.where(estimates.failed, 0, slope.value / slope.variance**0.5)


def binary_logistic_statistics(case: PeerCase, random: np.random.Generator) -> np.ndarray:
    def intercept(share: float) -> float:
        return brentq(lambda c: expit([c, c + case.b2]) @ [1 - share, share] - case.risk, -9, 9)

    arm, shares = np.repeat([0, 1], list(case.arms)), np.array(list(case.prevalence.values()))
    mediator = random.random((BLOCK, case.n)) < shares[arm]
    index = np.array([intercept(share) for share in shares])[arm] + case.b2 * mediator
    outcome = (random.random(index.shape) < expit(index)).astype(float)
    regressors = np.stack(np.broadcast_arrays(1.0, arm, mediator), axis=1)
    fits = fit_logistic(regressors, outcome, np.zeros(3))
    return np.where(fits.failed, 0, fits.coefficients[:, 2] / fits.covariance[:, 2, 2] ** 0.5)


def row(case: PeerCase) -> str:
    """Up to the simulated power."""
    mediator = "Binary" if case.binary_mediator else "Normal"
    cells = [case.model, mediator, f"{case.n:,}", f"{math.exp(case.b2):.2f}", f"{case.sigma_m:.2f}"]
    cells += [f"{case.corr_xm:.2f}", f"{case.risk:g}"]
    cells += [f"{100 * power:.1f}" for power in (case.power, formula_power(case))]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    for case in CASES:
        print(f"{row(case)} {100 * simulated_power(case):.1f} |", flush=True)
        if case.binary_mediator and case.model != "Cox":
            stand_in = simulated_power(replace(case, binary_mediator=False))
            print(f"  With the normal mediator that stands in for it: {100 * stand_in:.1f}")


if __name__ == "__main__":
    main()
