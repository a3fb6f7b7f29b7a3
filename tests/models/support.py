"""Designs with every outcome, and ways to run them, for binary mediators and for error."""

from dataclasses import replace

import numpy as np
import pytest

import medreport
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved
from tests.support import arms, changed

PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8, "allocation": arms(2, 3)}
EVENTS = {"type": "time-to-event", "probability": {"control": 0.4}, "baseline_ratio": 1.8}
FOLLOW_UP = {"unit": "months", "at": 24, "recruitment": 24, "minimum": 12, "dropout": 0.1}
CATEGORIES = [0.1, 0.2, 0.3, 0.25, 0.15]
# Each outcome's tables, the key of a mediator's effect, and that effect for three mediators.
OUTCOMES = {
    "linear": (
        {"outcome": {"sd": 2}, "effects": {"ate": 0.9}},
        "mediator_effect",
        (0.7, 0.15, 0.8),
    ),
    "logistic": (
        {
            "outcome": {"type": "binary", "probability": {"control": 0.3}, "baseline_ratio": 2.5},
            "effects": {"odds_ratio": 2.4},
        },
        "mediator_odds_ratio",
        (2.2, 1.2, 2.4),
    ),
    "cox": (
        {
            "outcome": EVENTS,
            "effects": {"hazard_ratio": 1.9},
            "follow_up": FOLLOW_UP | {"mediator_at": 3},
        },
        "mediator_hazard_ratio",
        (1.8, 1.15, 1.9),
    ),
    "count": (
        {
            "outcome": {"type": "count", "rate": {"control": 2}, "dispersion": 1.1},
            "effects": {"rate_ratio": 1.7},
        },
        "mediator_rate_ratio",
        (1.5, 1.1, 1.55),
    ),
    "ordinal": (
        {
            "outcome": {"type": "ordinal", "probabilities": CATEGORIES, "baseline_ratio": 1.7},
            "effects": {"odds_ratio": 2.3},
        },
        "mediator_odds_ratio",
        (2.2, 1.2, 2.3),
    ),
}
every_outcome = pytest.mark.parametrize("outcome", OUTCOMES)
THROUGH = ["nie_via_walks", "nie_via_mood", "nie_via_diet"]


def mixed(outcome):
    """The ids are not in alphabetical order, and the two binary mediators share a score."""
    tables, key, effects = OUTCOMES[outcome]
    entries = [
        {"id": "walks", "type": "binary", "prevalence": arms(0.25, 0.5), "r_squared": 0.2},
        {"id": "mood", "shift": 0.9, "residual_sd": 2},
        {"id": "diet", "type": "binary", "prevalence": arms(0.55, 0.76), "r_squared": 0.35},
    ]
    correlation = [[1, 0.4, 0.2], [0.4, 1, -0.1], [0.2, -0.1, 1]]
    return tables | {
        "design": PLAN | {"mediator_correlation": correlation},
        "mediators": [entry | {key: value} for entry, value in zip(entries, effects, strict=True)],
    }


def single(outcome, mediator, effect):
    tables, key, _ = OUTCOMES[outcome]
    design = tables | {"design": PLAN | {"estimands": ["nie_treated"]}, "mediator": mediator}
    return design | {"effects": tables["effects"] | {key: effect}}


def with_entry(design, position, **changes):
    entries = list(design["mediators"])
    entries[position] = changed(entries[position], **changes)
    return design | {"mediators": entries}


def in_clusters(design, mediator_icc=0.12, outcome_icc=0.05):
    cluster = {"size": 12, "mediator_icc": mediator_icc, "outcome_icc": outcome_icc}
    return changed(design, design__randomization="cluster") | {"cluster": cluster}


def solved_from(design):
    return solved(medreport.load(design).tables)


def refusal(design):
    with pytest.raises(medreport.MedreportError) as error:
        medreport.calculate(design)
    return str(error.value)


def large_trial(design, size, null=None):
    """One trial of 2 to 3, with its mediators in the design's order and in their laws' units."""
    found = solved_from(design)
    population = found.population(Covariates("score"))
    population = population.under(null) if null else population
    trial = population.draw(np.random.default_rng(5), 1, PerArm(size * 2 // 5, size * 3 // 5))
    if ids := found.model.mediators.ids:
        trial = replace(trial, mediator=trial.mediator[:, [sorted(ids).index(m) for m in ids]])
    return trial


def powers(design, trials):
    """Return each estimand's power at the recommended size: by formula, and as simulated."""
    found = solved_from(design)
    sizes = found.as_analyzed.recommendation.analyzed
    population = found.population(Covariates("score")).planned_only()
    tally = runner_for(found, trials, 3).count(population, sizes.arms, 0, "")["planned"]
    stated = found.as_analyzed.powers(sizes.total, sizes.share)
    return stated, {name: tally.rejections[name] / trials for name in stated}
