"""The examples, the hardest design for the page limits, and an address longer than a line."""

import tomllib

from tests.support import BINARY, ROOT, arms, changed

ADDRESS = "https://example.org/" + "a1b2c3d4e5f6" * 13


def example(name):
    """Return an example without its simulation and scenarios, which take longest."""
    stated = tomllib.loads((ROOT / f"examples/{name}.toml").read_text("utf-8"))
    return {key: table for key, table in stated.items() if key not in ("simulation", "scenarios")}


def words(length):
    return ("multicomponent community pharmacist intervention with telephone support " * 20)[
        :length
    ].strip()


LONG = changed(
    BINARY,
    trial={
        "title": words(350),
        "sponsor": words(120),
        "id": words(30),
        "population": words(220),
        "control": words(120),
        "treated": words(140),
    },
    design={
        "alpha": 0.05,
        "sides": 1,
        "power": 0.9,
        "attrition": 0.15,
        "planned_n": 150,
        "multiplicity": "bonferroni",
    },
    mediator={"name": words(140), "prevalence": arms(0.1, 0.6), "r_squared": 0.3},
    outcome__name=words(140),
    effects__nie=arms(0.14, 0.05),
    sources=dict.fromkeys(["design.planned_n", "outcome.probability", "effects.nie"], words(60)),
)
