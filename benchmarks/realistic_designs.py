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


def _risk_design(
    draw: random.Random, outcome: str, mediator: Design, change: float, ratio: float
) -> Design:
    slope = _sign(draw) * math.log(ratio)
    scale = "odds_ratio" if outcome == "binary" else "hazard_ratio"
    total = math.exp(slope * change / draw.uniform(0.15, 0.6))
    risks = {"control": round(draw.uniform(0.15, 0.7), 3)}
    effects = {f"mediator_{scale}": round(math.exp(slope), 4), scale: round(total, 4)}
    tables = {"mediator": mediator, "outcome": {"type": outcome, "probability": risks}}
    return {"design": _plan(draw), **tables, "effects": effects}


def _with_continuous_mediator(draw: random.Random, outcome: str, ratio: float) -> Design:
    shift = round(_sign(draw) * draw.uniform(0.2, 0.9), 3)
    mediator = {"type": "continuous", "shift": shift, "sd": 1, "r_squared": draw.choice([0, 0.3])}
    return _risk_design(draw, outcome, mediator, shift, ratio)


def continuous_binary(draw: random.Random) -> Design:
    return _with_continuous_mediator(draw, "binary", draw.uniform(1.25, 2.2))


def continuous_time_to_event(draw: random.Random) -> Design:
    return _with_continuous_mediator(draw, "time-to-event", draw.uniform(1.2, 1.9))


def binary_time_to_event(draw: random.Random) -> Design:
    return _risk_design(draw, "time-to-event", *_binary_mediator(draw), draw.uniform(1.4, 3))


def _several(draw: random.Random, outcome: str, count: int) -> Design:
    """Sized for one mediator, for all together, or for the direct effect."""
    strength = {"continuous": (0.12, 0.35), "binary": (0.25, 0.6), "time-to-event": (0.2, 0.5)}
    scale = {"binary": "odds_ratio", "time-to-event": "hazard_ratio"}.get(outcome)
    way, mediators, indirect = _sign(draw), [], 0.0
    for number in range(count):
        shift = round(draw.uniform(0.25, 0.8) * draw.choice([1, 1, 1, -1]), 3)
        slope = way * draw.uniform(*strength[outcome]) * draw.choice([1, 1, 1, 1, -1])
        stated = {f"mediator_{scale or 'effect'}": round(math.exp(slope) if scale else slope, 4)}
        mediators.append({"id": f"m{number}", "shift": shift, "residual_sd": 1, **stated})
        indirect += shift * slope
    total = indirect / draw.uniform(0.25, 0.7)
    if scale:
        risks = {"control": round(draw.uniform(0.15, 0.7), 3)}
        tables = {"outcome": {"type": outcome, "probability": risks}}
        tables["effects"] = {scale: round(math.exp(total), 4)}
    else:
        tables = {"outcome": {"sd": _near(draw, 1.1, 0.2), "r_squared": draw.choice([0, 0.25])}}
        tables["effects"] = {"ate": round(total, 4)}
    estimand = draw.choice(["nie_via_m0"] * 4 + ["nie_treated"] * 2 + ["nde_control"])
    plan = _plan(draw) | {"estimands": [estimand]}
    if count > 1:
        plan["mediator_correlation"] = round(draw.uniform(0, 0.6), 2)
    return {"design": plan, "mediators": mediators, **tables}


def several_continuous(draw: random.Random) -> Design:
    return _several(draw, "continuous", draw.randint(2, 5))


def several_binary(draw: random.Random) -> Design:
    return _several(draw, "binary", draw.randint(2, 5))


def several_time_to_event(draw: random.Random) -> Design:
    return _several(draw, "time-to-event", draw.randint(2, 5))


def _in_clusters(draw: random.Random, design: Design) -> Design:
    """In a fifth of them the mediator is measured on the cluster."""
    on_cluster = draw.random() < 0.2
    cluster = {
        "size": draw.choice([5, 8, 10, 15, 20, 30]),
        "size_cv": draw.choice([0, 0.3, 0.5, 0.7]),
        "mediator_icc": 1 if on_cluster else round(draw.uniform(0.01, 0.25), 3),
        "outcome_icc": round(draw.uniform(*(0.08, 0.25) if on_cluster else (0.01, 0.12)), 3),
    }
    plan = design["design"] | {"randomization": "cluster", "attrition": draw.choice([0, 0.15])}
    return design | {"design": plan, "cluster": cluster}


def clusters_continuous(draw: random.Random) -> Design:
    several = draw.random() < 0.3
    design = _several(draw, "continuous", 3) if several else continuous_continuous(draw)
    return _in_clusters(draw, design)


def clusters_binary(draw: random.Random) -> Design:
    several = draw.random() < 0.3
    return _in_clusters(draw, _several(draw, "binary", 2) if several else continuous_binary(draw))


GENERATORS: dict[str, Callable[[random.Random], Design]] = {
    draw.__name__: draw
    for draw in (
        *(binary_continuous, binary_binary, continuous_continuous),
        *(continuous_binary, continuous_time_to_event, binary_time_to_event),
        *(several_continuous, several_binary, several_time_to_event),
        *(clusters_continuous, clusters_binary),
    )
}
