"""Seeded designs with baseline risk, follow-up, counts, scales, mixed mediators and error."""

import math
import random
from collections.abc import Callable

from realistic_designs import (
    Design,
    _arms,
    _binary_mediator,
    _in_clusters,
    _plan,
    _sign,
)

# For each outcome: its ratio, and the range of a mediator's coefficient for one SD.
_SCALES = {
    "continuous": (None, (0.12, 0.4)),
    "binary": ("odds_ratio", (0.22, 0.7)),
    "time-to-event": ("hazard_ratio", (0.18, 0.55)),
    "count": ("rate_ratio", (0.12, 0.4)),
    "ordinal": ("odds_ratio", (0.2, 0.65)),
}
OUTCOMES = list(_SCALES)
# A ratio of 2.5, or 0.9 SD. Several strong mediators would otherwise imply ratios of 10.
_LARGEST_TOTAL = math.log(2.5)


def _outcome(draw: random.Random, outcome: str) -> Design:
    if outcome == "continuous":
        return {"sd": 1.1, "r_squared": draw.choice([0, 0.25])}
    if outcome == "count":
        rate = {"control": round(math.exp(draw.uniform(-0.7, 2.3)), 2)}
        return {"type": outcome, "rate": rate, "dispersion": round(draw.uniform(0.3, 2), 2)}
    if outcome == "ordinal":
        weights = [draw.gammavariate(2, 1) + 0.1 for _ in range(draw.choice([3, 4, 5, 7, 7, 11]))]
        lower = [round(weight / sum(weights), 3) for weight in weights[:-1]]
        return {"type": outcome, "probabilities": [*lower, round(1 - sum(lower), 3)]}
    return {"type": outcome, "probability": {"control": round(draw.uniform(0.15, 0.7), 3)}}


def design_of(draw: random.Random, outcome: str, kinds: str) -> Design:
    """`kinds` has a "b" for each binary mediator, and a "c" for each continuous one."""
    (ratio, strengths), entries, indirect = _SCALES[outcome], [], 0.0
    key = f"mediator_{ratio or 'effect'}"

    def stated(coefficient: float) -> float:
        return round(math.exp(coefficient) if ratio else coefficient, 4)

    for kind in kinds:
        slope = _sign(draw) * draw.uniform(*strengths)
        if kind == "b":
            (entry, shift), slope = _binary_mediator(draw), 2 * slope
            entry["type"] = "binary"
        else:
            shift = round(_sign(draw) * draw.uniform(0.25, 0.85), 3)
            entry = {"type": "continuous", "shift": shift, "sd": 1}
            entry["r_squared"] = draw.choice([0, 0.3])
        if indirect * shift * slope < 0 and draw.random() < 0.7:  # Most act in the same direction.
            slope = -slope
        entries.append(entry | {key: stated(slope)})
        indirect += shift * slope
    total = math.copysign(min(abs(indirect) / draw.uniform(0.2, 0.65), _LARGEST_TOTAL), indirect)
    effects = {ratio or "ate": stated(total)}
    design = {"design": _plan(draw), "outcome": _outcome(draw, outcome), "effects": effects}
    if len(kinds) == 1:
        effects[key] = entries[0].pop(key)
        return design | {"mediator": entries[0]}
    estimand = draw.choice(["nie_via_m0"] * 4 + ["nie_treated"] * 2 + ["nde_control"])
    correlation = round(draw.uniform(0, 0.5), 2)
    design["design"] |= {"estimands": [estimand], "mediator_correlation": correlation}
    return design | {"mediators": [{"id": f"m{n}"} | each for n, each in enumerate(entries)]}


def _with_baseline(draw: random.Random, design: Design, chance: float = 0.5) -> Design:
    """The strongest has a c statistic of about 0.78, or explains much of a count's dispersion."""
    outcome = design["outcome"].get("type")
    if outcome and draw.random() < chance:
        highest = 1.7 if outcome == "count" else 3
        design["outcome"]["baseline_ratio"] = round(draw.uniform(1.2, highest), 2)
    return design


def _any_mediators(draw: random.Random) -> str:
    return draw.choice(["c", "c", "b", "b", "cc", "ccc"])


def baseline_ratio(draw: random.Random) -> Design:
    outcome, kinds = draw.choice(["binary", "time-to-event"]), _any_mediators(draw)
    kinds = "c" if (outcome, kinds) == ("binary", "b") else kinds
    return _with_baseline(draw, design_of(draw, outcome, kinds), chance=1)


def follow_up(draw: random.Random) -> Design:
    design = _with_baseline(draw, design_of(draw, "time-to-event", _any_mediators(draw)))
    lost, recruitment = draw.choice([0, 0.03, 0.05, 0.1]), draw.choice([0, 12, 18, 24, 36])
    timing = {"unit": "months", "at": draw.choice([12, 24]), "recruitment": recruitment}
    timing |= {"minimum": draw.choice([9, 12, 24])}
    timing["dropout"] = _arms(lost, lost * draw.choice([1, 1, 1.5]))
    if draw.random() < 0.3:
        design["outcome"]["median"] = {"control": draw.choice([9, 14, 24, 48])}
        del design["outcome"]["probability"]
    return design | {"follow_up": timing}


def follow_up_at_one_risk(draw: random.Random) -> Design:
    """Nothing but the arm predicts the event, so each arm's times are exponential."""
    design = follow_up(draw)
    design["outcome"].pop("baseline_ratio", None)
    for holder in design.get("mediators") or [design["effects"]]:
        holder["mediator_hazard_ratio"] = 1
    return design


def mediator_at(draw: random.Random) -> Design:
    design = follow_up(draw)
    design["follow_up"]["mediator_at"] = draw.choice([1, 3, 3, 6])
    return design


def count(draw: random.Random) -> Design:
    return _with_baseline(draw, design_of(draw, "count", _any_mediators(draw)))


def ordinal(draw: random.Random) -> Design:
    return _with_baseline(draw, design_of(draw, "ordinal", _any_mediators(draw)))


def mixed_mediators(draw: random.Random) -> Design:
    kinds = draw.choice(["bc", "cb", "bb", "bcc", "bbc", "cbb"])
    return _with_baseline(draw, design_of(draw, draw.choice(OUTCOMES), kinds))


def binary_by_regression(draw: random.Random) -> Design:
    outcome, method = draw.choice([("continuous", "baron-kenny"), ("binary", "logistic")])
    return _with_baseline(draw, design_of(draw, outcome, "b")) | {"analysis": {"method": method}}


def binary_in_clusters(draw: random.Random) -> Design:
    outcome, kinds = draw.choice(["continuous", "binary"]), draw.choice(["b", "b", "b", "bc"])
    design = _in_clusters(draw, design_of(draw, outcome, kinds))
    design["cluster"]["mediator_icc"] = round(draw.uniform(0.01, 0.2), 3)
    return design


def reliability(draw: random.Random) -> Design:
    design = design_of(draw, draw.choice(OUTCOMES), draw.choice(["c", "c", "c", "cc", "cb"]))
    for entry in design.get("mediators") or [design["mediator"]]:
        if "shift" in entry:
            entry["reliability"] = round(draw.uniform(0.6, 0.92), 2)
    return _with_baseline(draw, design, chance=0.3)


EXTENDED: dict[str, Callable[[random.Random], Design]] = {
    draw.__name__: draw
    for draw in (
        *(baseline_ratio, follow_up, mediator_at, count, ordinal),
        *(mixed_mediators, binary_by_regression, binary_in_clusters, reliability),
    )
}
