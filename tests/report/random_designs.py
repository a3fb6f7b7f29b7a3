"""Seeded designs of every kind, with names, for tests that read the documents."""

import random

from benchmarks.realistic_designs import GENERATORS
from tools.compare_release import varied

KINDS = sorted(GENERATORS)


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


def _add_names(design):
    design["trial"] = {"control": "usual care", "treated": "nurse visits"}
    design["outcome"]["name"] = "the result at one year"
    design["analysis"]["covariates"] = ["age", "baseline score"]
    if "sd" in design["outcome"]:
        design["outcome"]["unit"] = "points"
    if design["outcome"].get("type") == "time-to-event":
        design["outcome"]["follow_up"] = "2 years"
    for at, mediator in enumerate(design.get("mediators") or [design["mediator"]]):
        mediator["name"] = f"habit {'ABCDEFGHIJKL'[at]} at 3 months"
        if "shift" in mediator:
            mediator["unit"] = "points"
