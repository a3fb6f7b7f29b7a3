"""Recalculates published and independent reference values on this installation."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from typing import Any, Literal

from scipy.special import ndtr, ndtri

from medreport.core.errors import MedreportError
from medreport.core.plain import flattened
from medreport.design.loader import load
from medreport.planning.calculation import calculate
from medreport.planning.confounding import confounding_of
from medreport.planning.solving import solved

Source = Literal[
    "paper",
    "packages",
    "fritz_mackinnon",
    "independent",
    "logistic_outcome",
    "cox_outcome",
    "scales",
    "parallel",
    "powerupr",
    "several",
    "randomization",
    "total_tests",
    "grid",
    "logrank_accrual",
    "negative_binomial",
    "proportional_odds",
    "baseline",
    "follow_up",
    "count",
    "ordinal",
    "binary_regression",
    "mixed",
    "reliability",
    "confounding",
]
Tolerance = Literal["table", "exact", "printed_digits", "simulated_table", "variance", "numerical"]

_REFUSALS = (MedreportError, ArithmeticError, ValueError)
_PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8}
# The paper's tables were made from simulated inputs: one baseline appears as 436, 437 and 438.
_TABLE_NOISE = 0.006
# Fritz and MacKinnon found their sizes by simulation.
_SIMULATED_TABLE_PARTICIPANTS = 4
_VARIANCE_TOLERANCE = 1e-7
_SIMULATED_POWER = 0.02
# PowerUpR's standard errors were kept to eight decimals.
_PRINTED_ERRORS = 1e-6
# Each derived quantity's field and tolerance. The joint test needs a noncentral t, which SciPy 1.12
# gives to only 0.00013; that can move a size by one.
_DERIVED = {
    "effect": ("results.{}.effect", 1e-8),
    "n": ("results.{}.n", 0),
    "clusters": ("results.{}.clusters.total", 0),
    "randomized": ("results.{}.randomized.total", 0),
    "events": ("results.{}.events", 0),
    "power": ("results.{}.power_at_planned_n", 1e-6),
    "joint_n": ("tests.joint.{}.n", 1),
    "joint_events": ("results.{}.events", 1),
    "slope_power": ("tests.joint.{}.path_power.mediator_effect", 1e-6),
    "sobel_n": ("tests.wald.{}.n", 0),
    "wald_power": ("tests.wald.{}.power_at_planned_n", 1e-6),
}
# With a binary mediator among several, medreport averages over quasi-random points.
_AVERAGED = {"effect": 2e-4, "power": 1e-3, "slope_power": 1e-3, "joint_n": 2}
_CONFOUNDER = {
    "false_positive": ("false_positive", 3e-4),
    "surviving_power": ("power", 3e-4),
    "securing_n": ("randomized_total", 2),
}
# Every figure of the grid rests on that noncentral t.
_GRID = {
    "cell_power": ("mechanism.grid[{}].power", 3e-4),
    "smallest_strength": ("mechanism.detectable[{}].strength", 3e-4),
    "smallest_effect": ("mechanism.detectable[{}].nie", 3e-4),
    "smallest_share": ("mechanism.detectable[{}].proportion_mediated", 3e-4),
}


@dataclass
class Case:
    source: Source
    design: str
    quantity: str
    estimand: str
    expected: float
    obtained: float | None
    rule: Tolerance
    tolerance: float
    """The largest absolute difference that passes."""
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        obtained = self.obtained
        self.passed = obtained is not None and abs(obtained - self.expected) <= self.tolerance


def reference_designs(name: str) -> list[dict[str, Any]]:
    lines = resources.files(__package__).joinpath(f"cases/{name}.jsonl").read_text("utf-8")
    return [json.loads(line) for line in lines.splitlines()]


def run_cases() -> list[Case]:
    sources = _published, _packages, _fritz_mackinnon, _independent, _derived, _parallel, _powerupr
    later = _total_tests, _grid, _two_arm_peers, _general
    return [case for source in (*sources, *later) for case in source()]


def _calculated(design: dict[str, Any]) -> dict[str, Any]:
    """Return each figure by its path. A refused design has none, so its cases count as misses."""
    try:
        return dict(flattened(calculate(design).to_dict()))
    except _REFUSALS:
        return {}


def _published() -> Iterator[Case]:
    for entry in reference_designs("published"):
        found, exact = _calculated(entry["design"]), entry["name"].startswith("ACTG175")
        for estimand, n in entry["published_n"].items():
            obtained = found.get(f"results.{estimand}.n")
            rule: Tolerance = "exact" if exact else "table"
            tolerance = 0 if exact else max(1, _TABLE_NOISE * n)
            yield Case("paper", entry["name"], "n", estimand, n, obtained, rule, tolerance)


def _fritz_mackinnon() -> Iterator[Case]:
    for entry in reference_designs("fritz_mackinnon"):
        shift, slope = entry["a"], entry["b"]
        name = f"a = {shift}, b = {slope}"
        design = {
            "design": _PLAN,
            # Their predictor is standard normal; an arm of a 1:1 trial has an SD of one half.
            "mediator": {"type": "continuous", "shift": 2 * shift, "residual_sd": 1},
            "outcome": {"variance": 1 + slope**2, "residual_sd": 1},
            "effects": {"mediator_effect": slope},
        }
        for test, column in [("joint", "joint"), ("wald", "sobel")]:
            found = _calculated(design | {"analysis": {"method": "baron-kenny", "test": test}})
            case = partial(Case, "fritz_mackinnon", name, f"{column}_n", "nie_treated")
            values = entry["n"][column], found.get("results.nie_treated.n")
            yield case(*values, "simulated_table", _SIMULATED_TABLE_PARTICIPANTS)


def _independent() -> Iterator[Case]:
    for entry in reference_designs("independent"):
        found, name = _calculated(entry["design"]), entry["name"]
        others = {f"comparisons.{key}": rows for key, rows in entry.get("comparisons", {}).items()}
        for table, rows in ({"results": entry["results"]} | others).items():
            for estimand, row in rows.items():
                values = row["variance"], found.get(f"{table}.{estimand}.variance")
                tolerance = _VARIANCE_TOLERANCE * row["variance"]
                yield Case("independent", name, table, estimand, *values, "variance", tolerance)


def _derived() -> Iterator[Case]:
    """Yield the cases that tools/derive_cases.py and derive_several.py make."""
    for entry in (*reference_designs("derived"), *reference_designs("derived_several")):
        yield from _derived_cases(entry)


def _derived_cases(entry: Mapping[str, Any]) -> Iterator[Case]:
    found = _calculated(entry["design"])
    for quantity, estimand, expected in entry["values"]:
        path, tolerance = _DERIVED[quantity]
        if entry["source"] == "mixed":
            tolerance = _AVERAGED[quantity]
        values = expected, found.get(path.format(estimand))
        rule: Tolerance = "numerical" if tolerance else "exact"
        yield Case(entry["source"], entry["name"], quantity, estimand, *values, rule, tolerance)


def _parallel() -> Iterator[Case]:
    for entry in reference_designs("parallel"):
        found, name = _calculated(parallel_design(entry)), f"N = {entry['inputs']['n']}"
        for number, power in enumerate(entry["joint_power"].values(), 1):
            estimand = f"nie_via_m{number}"
            values = power, found.get(f"results.{estimand}.power_at_planned_n")
            rule: Tolerance = "simulated_table"
            yield Case("parallel", name, "joint_power", estimand, *values, rule, _SIMULATED_POWER)


def _powerupr() -> Iterator[Case]:
    for entry in reference_designs("powerupr"):
        found, inputs, errors = _calculated(cluster_design(entry)), entry["inputs"], entry["se"]
        sobel = (inputs["esa"] * errors["b"]) ** 2 + (inputs["esb"] * errors["a"]) ** 2
        name = f"{inputs['J']} clusters of {inputs['n']}"
        expected = inputs["J"] * inputs["n"] * sobel
        values = expected, found.get("results.nie_treated.variance")
        tolerance = _PRINTED_ERRORS * expected
        yield Case("powerupr", name, "results", "nie_treated", *values, "variance", tolerance)


def _total_tests() -> Iterator[Case]:
    for entry in reference_designs("total_tests"):
        name, tables = _two_arm_comparison(entry)
        design = {
            "design": _PLAN | {"alpha": entry["alpha"], "power": entry["power"]},
            "mechanism": {},
            "mediator": {"type": "continuous"},
            "analysis": {"total_test": entry["test"]},
        }
        found = _calculated(design | tables).get("recommendation.analyzed.control")
        # The exact ANCOVA integrates over the covariate's imbalance, which ours approximates.
        tolerance = int("r" in entry)
        rule: Tolerance = "numerical" if tolerance else "exact"
        values = math.ceil(entry["n_per_arm"]), found
        yield Case("total_tests", name, "n_per_arm", "ate", *values, rule, tolerance)


def _two_arm_comparison(entry: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return a name for the case, and the tables that state its outcome and total effect."""
    if "p_control" in entry:
        risks = {"control": entry["p_control"], "treated": entry["p_treated"]}
        name = f"{entry['test']} test, risks {risks['control']} and {risks['treated']}"
        return name, {"outcome": {"type": "binary", "probability": risks}}
    name, outcome = f"difference {entry['delta']}, SD {entry['sd']}", {"sd": entry["sd"]}
    tables = {"outcome": outcome, "effects": {"ate": entry["delta"]}}
    if "r" not in entry:
        return f"t test, {name}", tables
    outcome["baseline_correlation"] = entry["r"]
    return f"ANCOVA, {name}, r = {entry['r']}", tables


def _grid() -> Iterator[Case]:
    """Yield the cases that tools/derive_grid.py makes."""
    for entry in reference_designs("derived_grid"):
        found, sides = _calculated(entry["design"]), entry["design"]["mechanism"]
        rows = [f"{entry['name']}, shift {shift}" for shift in sides["shifts"]]
        cells = [f"{row}, strength {strength}" for row in rows for strength in sides["strengths"]]
        for quantity, at, expected in entry["values"]:
            path, tolerance = _GRID[quantity]
            name = (cells if quantity == "cell_power" else rows)[at]
            values = expected, found.get(path.format(at))
            yield Case("grid", name, quantity, "nie_treated", *values, "numerical", tolerance)


def _two_arm_peers() -> Iterator[Case]:
    """Yield R packages' sizes for a time to an event, a count and an ordinal outcome."""
    for source, name, n, entry, tables in (
        *_log_rank_trials(),
        *_count_trials(),
        *_ordinal_trials(),
    ):
        allocation = {"control": 1, "treated": entry["ratio"]}
        plan = _PLAN | {"alpha": entry["alpha"], "power": entry["power"], "allocation": allocation}
        design = {"design": plan, "mechanism": {}, "mediator": {"type": "continuous"}}
        found = _calculated(design | tables).get("results.ate.n")
        yield Case(source, name, "n", "ate", math.ceil(n), found, "exact", 0)


_TwoArms = tuple[Source, str, float, Mapping[str, Any], dict[str, Any]]
"""A source, a name, the size before rounding, the case as it is stored, and the design's tables."""


def _log_rank_trials() -> Iterator[_TwoArms]:
    for entry in reference_designs("logrank_accrual"):
        median, ratio, lost = entry["median_control"], entry["hr"], entry["dropout_per_12"]
        timing = {"recruitment": entry["accrual"], "minimum": entry["min_follow_up"]}
        tables = {
            "outcome": {"type": "time-to-event", "median": {"control": median}},
            "effects": {"hazard_ratio": ratio},
            "follow_up": {"unit": "months", "at": 12, "dropout": lost} | timing,
        }
        name = f"Median {median}, hazard ratio {ratio}, dropout {lost}, {entry['ratio']}:1"
        yield "logrank_accrual", name, entry["n"], entry, tables


def _count_trials() -> Iterator[_TwoArms]:
    for entry in reference_designs("negative_binomial"):
        mean, ratio = entry["rate_control"] * entry["exposure"], entry["rate_ratio"]
        outcome = {"type": "count", "rate": {"control": mean}, "dispersion": entry["k"]}
        name = f"Mean {mean:.3g}, rate ratio {ratio}, k = {entry['k']}, {entry['ratio']}:1"
        n, effects = entry["n_control"] * (1 + entry["ratio"]), {"rate_ratio": ratio}
        yield "negative_binomial", name, n, entry, {"outcome": outcome, "effects": effects}


def _ordinal_trials() -> Iterator[_TwoArms]:
    for entry in reference_designs("ordinal"):
        # Hmisc's odds ratio favors the earlier categories, and ours the later ones.
        outcome = {"type": "ordinal", "probabilities": entry["p_control"][::-1]}
        tables = {"outcome": outcome, "effects": {"odds_ratio": entry["odds_ratio"]}}
        ratio = round(entry["fraction_treated"] / (1 - entry["fraction_treated"]), 6)
        name = f"{len(entry['p_control'])} categories, odds ratio {entry['odds_ratio']:.3g}"
        name += f", {ratio:g}:1"
        yield "proportional_odds", name, entry["n"], entry | {"ratio": ratio}, tables


def _general() -> Iterator[Case]:
    """Yield the cases that tools/derive_general.py makes."""
    for entry in reference_designs("derived_general"):
        if entry["source"] == "confounding":
            yield from _confounders(entry)
        else:
            yield from _derived_cases(entry)


def _confounders(entry: Mapping[str, Any]) -> Iterator[Case]:
    try:
        found = confounding_of(solved(load(entry["design"]).tables), calculate(entry["design"]))
    except _REFUSALS:
        found = None
    for quantity, row, expected in entry["values"]:
        name = f"{entry['name']}, strength {entry['design']['analysis']['confounding'][row]}"
        attribute, tolerance = _CONFOUNDER[quantity]
        values = expected, getattr(found.rows[row], attribute) if found else None
        yield Case("confounding", name, quantity, "nie_treated", *values, "numerical", tolerance)


def _packages() -> Iterator[Case]:
    equal, unequal = _package_figures(1), _package_figures(2)
    everyone = "powerMediation 0.3.4, WebPower 0.9.4 and pwrss 0.3.1; 1:1"
    for name, quantity, expected, digits, found in [
        (everyone, "unrounded_n", 212.79133, 5, equal),
        ("powerMediation 0.3.4; 2:1", "unrounded_n", 228.48905, 5, unequal),
        ("pwrss 0.3.1; 1:1, N = 200", "sobel_power", 0.775209, 6, equal),
        ("pwrss 0.3.1; 1:1, N = 200", "joint_power", 0.931859, 6, equal),
    ]:
        # The tolerance is half a unit in the last digit that the R package printed.
        values, tolerance = (expected, found.get(quantity)), 0.5 * 10**-digits
        yield Case("packages", name, quantity, "nie_treated", *values, "printed_digits", tolerance)


def _package_figures(treated: int) -> dict[str, float]:
    """Return the figures that the R packages print, with this many treated for each control."""
    planned = 200
    design = {
        "design": _PLAN | {"planned_n": planned, "allocation": {"control": 1, "treated": treated}},
        "mediator": {"type": "continuous", "shift": 0.5, "residual_sd": 1},
        "outcome": {"variance": 1.09, "residual_sd": 1},
        "effects": {"mediator_effect": 0.3},
        "analysis": {"method": "baron-kenny"},
    }
    if not (found := _calculated(design)):
        return {}
    signal = found["results.nie_treated.effect"] / found["results.nie_treated.variance"] ** 0.5
    critical, power = float(ndtri(1 - _PLAN["alpha"] / 2)), _PLAN["power"]

    # The R packages also count rejections in the wrong direction, which medreport leaves out.
    def wrong_tail(n: float) -> float:
        return float(ndtr(-signal * n**0.5 - critical))

    one_tail_n = ((critical + float(ndtri(power))) / signal) ** 2
    return {
        "unrounded_n": ((critical + float(ndtri(power - wrong_tail(one_tail_n)))) / signal) ** 2,
        "sobel_power": found["results.nie_treated.power_at_planned_n"] + wrong_tail(planned),
        "joint_power": found["joint_significance.nie_treated.power_at_planned_n"],
    }


def parallel_design(case: Mapping[str, Any]) -> dict[str, Any]:
    """Restate an example of Schoemann, Boulton and Short's mc_power_med as a design."""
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
    """Restate an example of PowerUpR as a design.

    Its variances are over both arms. Ours are within an arm, and given the covariates.
    """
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
