"""Other programs' examples, restated as designs."""

from collections.abc import Mapping
from typing import Any

_PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8}


def parallel_design(case: Mapping[str, Any]) -> dict[str, Any]:
    """Two mediators in standardized units, from Schoemann, Boulton and Short's mc_power_med."""
    inputs, implied = case["inputs"], case["implied"]
    shifts, sds = implied["shifts"], implied["mediator_residual_sds"]
    slopes, correlation = (inputs["b1"], inputs["b2"]), implied["residual_correlation"]
    first, second = (slope * sd for slope, sd in zip(slopes, sds, strict=True))
    mediated = first**2 + second**2 + 2 * correlation * first * second
    return {
        "design": _PLAN | {"planned_n": inputs["n"], "mediator_correlation": correlation},
        "mediators": [
            {"id": f"m{number}", "shift": shift, "residual_sd": sd, "mediator_effect": slope}
            for number, (shift, sd, slope) in enumerate(zip(shifts, sds, slopes, strict=True), 1)
        ],
        "outcome": {"variance": implied["outcome_residual_sd"] ** 2 + mediated},
    }


def cluster_design(case: Mapping[str, Any]) -> dict[str, Any]:
    """PowerUpR's variances are over both arms, and ours within an arm and given covariates."""
    inputs = case["inputs"]
    shift, slope, balance = inputs["esa"], inputs["esb"], inputs["p"] * (1 - inputs["p"])
    total = shift * slope + inputs["escp"]
    between = inputs["rho2"] * (1 - inputs["r22"]) - balance * total**2
    within = (1 - inputs["rho2"]) * (1 - inputs["r21"])
    level = {"alpha": inputs["alpha"], "sides": inputs["tails"]}
    allocation = {"control": 1 - inputs["p"], "treated": inputs["p"]}
    return {
        "design": _PLAN | level | {"randomization": "cluster", "allocation": allocation},
        "cluster": {
            "size": inputs["n"],
            "planned": inputs["J"],
            "mediator_icc": 1,
            "outcome_icc": between / (between + within),
        },
        "mediator": {
            "type": "continuous",
            "shift": shift,
            "residual_sd": (1 - inputs["r2m2"] - balance * shift**2) ** 0.5,
        },
        "outcome": {"variance": between + within},
        "effects": {"mediator_effect": slope, "ate": total},
        "analysis": {"method": "baron-kenny"},
    }
