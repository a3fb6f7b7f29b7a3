"""Seeded designs of every kind, with names, for tests that read the documents."""

import copy
import random
import re

from benchmarks.realistic_designs import GENERATORS
from tests.models.support import OUTCOMES, in_clusters, mixed, single
from tests.support import arms
from tools.compare_release import varied

KINDS = sorted(GENERATORS)
_INDIRECT = re.compile("nie|nde|mediator_|proportion_mediated|partial_correlation")
_TOTAL_TESTS = {"continuous": "t", "binary": "chi-square", "time-to-event": "log-rank"}


def random_design(kind, number):
    draw = random.Random(f"documents {kind} {number}")
    # Only a multiple of ten gets a scenario, ranges and a simulation, and of 100 a simulated size.
    design = varied(GENERATORS[kind](draw), number + 1, draw)
    plan = design["design"]
    if draw.random() < 0.4:
        ids = ["nie_treated", "nie_control", "nde_treated", "nde_control", "ate"]
        ids += [f"nie_via_{entry['id']}" for entry in design.get("mediators", [])]
        plan["estimands"] = draw.sample(ids, draw.randint(1, len(ids)))
    if draw.random() < 0.2:
        plan["multiplicity"] = "bonferroni"
    if draw.random() < 0.2:
        plan |= {"sides": 1, "alpha": draw.choice([0.025, 0.05])}
    if draw.random() < 0.8:
        _add_names(design)
    return design


def random_primary_design(kind, number):
    design, draw = random_design(kind, number), random.Random(f"real {kind} {number}")
    if draw.random() < 0.4:
        outcome = design["outcome"].get("type", "continuous")
        design["analysis"] |= {"errors": "robust", "total_test": _TOTAL_TESTS[outcome]}
        _add_real_trial(design, draw)
    return design


def random_secondary_design(kind, number):
    """Leaves out, at random, whatever a secondary aim may leave out."""
    return _as_secondary(random_design(kind, number), random.Random(f"secondary {kind} {number}"))


def random_newer_design(outcome, number):
    """Any mediators, with error, baseline risk, follow-up or clusters, and for either aim."""
    draw = random.Random(f"newer {outcome} {number}")
    design = copy.deepcopy(_with_any_mediators(outcome, draw))
    plan, design["analysis"] = design["design"], {"test": draw.choice(["joint", "joint", "wald"])}
    for mediator in design.get("mediators") or [design["mediator"]]:
        if "shift" in mediator and draw.random() < 0.5:
            mediator["reliability"] = draw.choice([0.7, 0.85])
    if "probability" in design["outcome"] and design["outcome"].pop("baseline_ratio"):
        design["outcome"] |= draw.choice([{}, {"c_statistic": 0.7}])
    if outcome == "cox":
        _vary_follow_up(design, draw)
    if outcome == "ordinal" and draw.random() < 0.6:
        design["outcome"]["categories"] = ["no pain", "mild", "moderate", "severe", "worst ever"]
    if "prevalence" in design.get("mediator", {}) and outcome in ("linear", "logistic"):
        design["analysis"]["method"] = "logistic" if outcome == "logistic" else "baron-kenny"
    design["analysis"] |= draw.choice([{}, {"interval": "bootstrap"}, {"errors": "robust"}])
    plan |= draw.choice([{}, {"attrition": 0.1}, {"attrition": arms(0.05, 0.15)}])
    plan |= draw.choice([{}, {}, {"estimands": ["nie_treated", "nde_control", "ate"]}])
    plan |= draw.choice([{}, {}, {}, {"treated_arms": 2, "multiplicity": "bonferroni"}])
    if outcome in ("linear", "logistic") and draw.random() < 0.4:
        design = in_clusters(design)
    elif draw.random() < 0.3:
        plan["planned_n"] = 630
    if draw.random() < 0.8:
        _add_names(design)
    if draw.random() < 0.4:
        return _as_secondary(design, draw)
    if draw.random() < 0.4:
        _add_real_trial(design, draw)
    return design


def _with_any_mediators(outcome, draw):
    design, (_, key, _) = mixed(outcome), OUTCOMES[outcome]
    entry = draw.choice(design["mediators"][:2])
    own = {name: value for name, value in entry.items() if name not in ("id", key)}
    alone = single(outcome, {"type": "continuous"} | own, entry[key])
    plan = design["design"] | {"mediator_correlation": 0.2}
    return draw.choice([design, design | {"design": plan, "mediators": [entry]}, alone, alone])


def _vary_follow_up(design, draw):
    design["follow_up"] |= draw.choice([{}, {"recruitment": 0}, {"mediator_at": 0}])
    design["follow_up"]["dropout"] = draw.choice([0, 0.1, arms(0.15, 0.05)])
    if draw.random() < 0.4:
        del design["outcome"]["probability"]
        design["outcome"]["median"] = {"control": 30}


def _as_secondary(design, draw):
    plan, effects = design["design"], design["effects"]
    design["mechanism"] = draw.choice([{}, {}, {"power": 0.9, "alpha": 0.01}])
    design.pop("uncertainty", None)
    if draw.random() < 0.7:
        plan.pop("estimands", None)
    for mediator in design.get("mediators") or [design["mediator"]]:
        if draw.random() < 0.8:
            holder = mediator if "id" in mediator else effects
            for key in [key for key in holder if _INDIRECT.match(key)]:
                del holder[key]
            if draw.random() < 0.4:
                mediator.pop("shift", None)
                mediator.get("prevalence", {}).pop("treated", None)
    _add_real_trial(design, draw)
    return design


def _add_real_trial(design, draw):
    plan = design["design"]
    if draw.random() < 0.3:
        plan["stratified_by"] = ["site", "sex"]
    if draw.random() < 0.3:
        plan["mediator_missing"] = draw.choice([0.1, {"control": 0.15, "treated": 0.05}])
    if draw.random() < 0.3 and "cluster" not in design:
        plan["design_effect"] = draw.choice([1.2, {"control": 1, "treated": 1.5}])


def _add_names(design):
    design["trial"] = {"control": "usual care", "treated": "nurse visits"}
    design["outcome"]["name"] = "the result at one year"
    design["analysis"]["covariates"] = ["age", "baseline score"]
    if "sd" in design["outcome"]:
        design["outcome"]["unit"] = "points"
    if design["outcome"].get("type") == "time-to-event" and "follow_up" not in design:
        design["outcome"]["follow_up"] = "2 years"
    for at, mediator in enumerate(design.get("mediators") or [design["mediator"]]):
        mediator["name"] = f"habit {'ABCDEFGHIJKL'[at]} at 3 months"
        if "shift" in mediator:
            mediator["unit"] = "points"
