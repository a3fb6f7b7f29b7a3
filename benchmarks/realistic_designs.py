"""Seeded designs like those of real trials, for each model."""

import math
import random
from collections.abc import Callable
from typing import Any

Design = dict[str, Any]


def _arms(control: float, treated: float) -> dict[str, float]:
    return {"control": round(control, 4), "treated": round(treated, 4)}


def _near(draw: random.Random, value: float, spread: float) -> dict[str, float]:
    """The same in both arms in half of the designs."""
    return _arms(value, value * draw.choice([1, draw.uniform(1 - spread, 1 + spread)]))


def _plan(draw: random.Random) -> Design:
    control, treated = draw.choice([(1, 1), (1, 1), (1, 1), (1, 2), (2, 3), (2, 1)])
    estimand = draw.choice(["nie_treated"] * 4 + ["nie_control"] * 2 + ["nde_control"])
    return {
        "alpha": 0.05,
        "sides": draw.choice([2, 2, 2, 1]),
        "power": draw.choice([0.8, 0.8, 0.9]),
        "allocation": {"control": control, "treated": treated},
        "estimands": [estimand],
    }


def _binary_mediator(draw: random.Random) -> tuple[Design, float]:
    lower, change = draw.uniform(0.1, 0.5), draw.uniform(0.1, 0.4)
    prevalence = _arms(*draw.choice([(lower, lower + change), (lower + change, lower)]))
    r_squared = draw.choice([0, *[round(draw.uniform(0.05, 0.4), 2)] * 4])
    change = prevalence["treated"] - prevalence["control"]
    return {"prevalence": prevalence, "r_squared": r_squared}, change


def _sign(draw: random.Random) -> int:
    return draw.choice([-1, 1])


def binary_continuous(draw: random.Random) -> Design:
    mediator, change = _binary_mediator(draw)
    outcome: Design = {"sd": _near(draw, 1, 0.25)}
    if draw.random() < 0.3:
        outcome["r_squared"] = round(draw.uniform(0.1, 0.5), 2)
    elif mediator["r_squared"]:
        outcome["score_correlation"] = round(draw.uniform(-0.4, 0.4), 2)
    slope = _sign(draw) * draw.uniform(0.25, 0.9)
    total = round(slope * change / draw.uniform(0.15, 0.6), 4)
    effects = {"mediator_effect": _near(draw, slope, 0.3), "ate": total}
    return {"design": _plan(draw), "mediator": mediator, "outcome": outcome, "effects": effects}


def binary_binary(draw: random.Random) -> Design:
    """The mediator multiplies the outcome's odds, or divides them, by 1.5 to 4."""
    mediator, change = _binary_mediator(draw)
    control = draw.uniform(0.15, 0.75)
    slope = _sign(draw) * math.log(draw.uniform(1.5, 4))
    total = slope * change * control * (1 - control) / draw.uniform(0.2, 0.6)
    risks = _arms(control, control + total)
    outcome: Design = {"type": "binary", "probability": risks}
    if mediator["r_squared"]:
        outcome["score_correlation"] = round(draw.uniform(-0.25, 0.25), 2)
    effects = {"nie": _arms(*(slope * change * risk * (1 - risk) for risk in risks.values()))}
    return {"design": _plan(draw), "mediator": mediator, "outcome": outcome, "effects": effects}


def continuous_continuous(draw: random.Random) -> Design:
    shift, slope = _sign(draw) * draw.uniform(0.2, 0.9), _sign(draw) * draw.uniform(0.12, 0.5)
    method = draw.choice(["regression", "baron-kenny"])
    mediator = {"type": "continuous", "shift": round(shift, 3), "sd": _near(draw, 1, 0.4)}
    outcome: Design = {"sd": _near(draw, 1, 0.25)}
    if draw.random() < 0.5:
        outcome["r_squared"] = round(draw.uniform(0.1, 0.5), 2)
        mediator["r_squared"] = round(draw.uniform(0.1, 0.5), 2)
    effects = {
        "mediator_effect": _near(draw, slope, 0.3 * (method == "regression")),
        "ate": round(slope * shift / draw.uniform(0.15, 0.6), 4),
    }
    tables = {"design": _plan(draw), "mediator": mediator, "outcome": outcome, "effects": effects}
    return tables | {"analysis": {"method": method}}


GENERATORS: dict[str, Callable[[random.Random], Design]] = {
    draw.__name__: draw for draw in (binary_continuous, binary_binary, continuous_continuous)
}
