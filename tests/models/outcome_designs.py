"""Designs with follow-up, a count and ordered categories, and a way to simulate them."""

import numpy as np

import medreport
from medreport.core.vocabulary import PerArm
from medreport.design.schema import SimulationTable
from medreport.estimation.covariates import Covariates
from medreport.planning.calculation import solved_design, to_simulate
from medreport.planning.study import simulate
from tests.support import arms

_SHARED = {
    "design": {
        "alpha": 0.05,
        "sides": 2,
        "power": 0.8,
        "allocation": arms(2, 3),
        "estimands": ["nie_treated"],
    },
    "mediator": {"type": "continuous", "shift": -4, "residual_sd": 10},
}
BINARY_MEDIATOR = {"type": "binary", "prevalence": arms(0.3, 0.55), "r_squared": 0.2}
FOLLOWED = _SHARED | {
    "outcome": {"type": "time-to-event", "median": {"control": 14}},
    "follow_up": {
        "unit": "months",
        "at": 12,
        "recruitment": 20,
        "minimum": 9,
        "dropout": arms(0.08, 0.2),
    },
    "effects": {"hazard_ratio": 0.7, "mediator_hazard_ratio": 1.025},
}
COUNT = _SHARED | {
    "outcome": {"type": "count", "rate": {"control": 1.7}, "dispersion": 0.9},
    "effects": {"rate_ratio": 0.72, "mediator_rate_ratio": 1.02},
}
ORDINAL = _SHARED | {
    "outcome": {"type": "ordinal", "probabilities": [0.1, 0.35, 0.05, 0.3, 0.2]},
    "effects": {"odds_ratio": 0.6, "mediator_odds_ratio": 1.035},
}


def solved(design):
    return solved_design(medreport.load(design))


def one_large_trial(design, each=150_000):
    population = solved(design).population(Covariates("score"))
    return population.draw_whole(np.random.default_rng(5), 1, PerArm(each, each))


def simulated(design, trials):
    """Return the stated powers, and the study at the trial's own size."""
    calculation = medreport.calculate(design)
    study = simulate(*to_simulate(solved(design), calculation), SimulationTable(trials=trials))
    return {name: each.power for name, each in calculation.verdict.effects.items()}, study
