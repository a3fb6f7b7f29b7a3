"""Remakes medreport/audit/cases/derived.jsonl from the manual's equations.

It imports nothing from medreport, and uses other numerical methods: Gauss–Hermite rules over a
normal, adaptive quadrature over time and for the Wald test, and Brent's method for every root.

Usage: python tools/derive_cases.py
"""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

Design = dict[str, Any]
Value = tuple[str, str, float]
"""A quantity, its estimand, and what it should be."""

TARGET = Path(__file__).parents[1] / "medreport/audit/cases/derived.jsonl"
NODES, WEIGHTS = special.roots_hermitenorm(160)
WEIGHTS /= WEIGHTS.sum()


def root(function: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(function, low, high, xtol=1e-14)


@dataclass(frozen=True)
class Plan:
    alpha: float
    sides: int
    power: float
    allocation: dict[str, int]
    planned_n: int

    @property
    def shares(self) -> np.ndarray:
        weights = np.array([self.allocation["control"], self.allocation["treated"]])
        return weights / weights.sum()

    def z_power(self, signal: float, n: float) -> float:
        return stats.norm.cdf(signal * n**0.5 - stats.norm.isf(self.alpha / self.sides))

    def t_power(self, noncentrality: float, freedom: float) -> float:
        return stats.nct.sf(stats.t.isf(self.alpha / self.sides, freedom), freedom, noncentrality)

    def wald_power(self, first: float, second: float, n: float) -> float:
        c, center = stats.norm.isf(self.alpha / self.sides), first * n**0.5

        def density(a: float) -> float:
            edge = c * a / math.sqrt(a * a - c * c)
            return math.exp(-((a - center) ** 2) / 2) * special.ndtr(second * n**0.5 - edge)

        area = integrate.quad(density, max(c, center - 9), max(c, center) + 9, epsabs=1e-12)[0]
        return area / math.sqrt(2 * math.pi)

    def size(self, power_at: Callable[[float], float]) -> int:
        high = 16
        while power_at(high) < self.power:
            high *= 2
        return math.ceil(root(lambda n: power_at(n) - self.power, high / 2, high))

    def events(self, n: int, risks: list[float]) -> int:
        arms = np.ceil(np.round(self.shares * n, 9))
        return math.ceil(round(arms @ risks, 6))


def arm_risks(design: Design) -> list[float]:
    stated, effects = design["outcome"]["probability"], design["effects"]
    control = stated["control"]
    if "odds_ratio" in effects:
        return [control, special.expit(special.logit(control) + math.log(effects["odds_ratio"]))]
    if "risk_ratio" in effects:
        return [control, control * effects["risk_ratio"]]
    if "hazard_ratio" in effects:
        return [control, 1 - (1 - control) ** effects["hazard_ratio"]]
    return [control, stated["treated"]]


def difference_signal(risks: list[float], plan: Plan) -> float:
    variance = sum(p * (1 - p) / share for p, share in zip(risks, plan.shares, strict=True))
    return abs(risks[1] - risks[0]) / variance**0.5


@dataclass(frozen=True)
class Arm:
    weight: np.ndarray
    x: np.ndarray
    """The arm, the mediator and any score, indexed [regressor, state]."""


def normal_mediator(stated: Design, plan: Plan) -> tuple[list[Arm], float]:
    """Its law in each arm, and the shift's z for one participant."""
    sd = stated.get("residual_sd") or stated["sd"] * math.sqrt(1 - stated["r_squared"])
    arms = [
        Arm(WEIGHTS, np.array([a + 0 * NODES, a * stated["shift"] + sd * NODES])) for a in (0, 1)
    ]
    return arms, abs(stated["shift"]) / sd / math.sqrt(sum(1 / plan.shares))


def probit_mediator(stated: Design, plan: Plan) -> tuple[list[Arm], float]:
    spread = math.sqrt(stated["r_squared"] / (1 - stated["r_squared"]))
    prevalence = [stated["prevalence"][arm] for arm in ("control", "treated")]
    centers, terms = special.ndtri(prevalence) * math.hypot(1, spread), 3 if spread else 2
    arms, information, ones = [], 0, np.ones_like(NODES)
    for a, center in enumerate(centers):
        index = center + spread * NODES
        weight = np.concatenate([WEIGHTS * special.ndtr(-index), WEIGHTS * special.ndtr(index)])
        levels = [np.array([a * ones, m * ones, NODES][:terms]) for m in (0, 1)]
        arms.append(Arm(weight, np.hstack(levels)))
        x = np.array([ones, a * ones, NODES][:terms])
        each = 2 * stats.norm.logpdf(index) - special.log_ndtr(index) - special.log_ndtr(-index)
        information += plan.shares[a] * (x * WEIGHTS * np.exp(each)) @ x.T
    return arms, abs(centers[1] - centers[0]) / np.linalg.inv(information)[1, 1] ** 0.5


def logistic_information(x: np.ndarray, weight: np.ndarray, index: np.ndarray) -> np.ndarray:
    x = np.vstack([x, np.ones_like(index)])
    return (x * weight * special.expit(index) * special.expit(-index)) @ x.T


def cox_information(x: np.ndarray, weight: np.ndarray, index: np.ndarray) -> np.ndarray:
    def at(time: float) -> np.ndarray:
        failing = weight * np.exp(index - time * np.exp(index))
        return failing.sum() * np.cov(x, aweights=failing, ddof=0)

    return integrate.quad_vec(at, 0, 1, epsrel=1e-11)[0]


def log_rank_signal(arm: np.ndarray, weight: np.ndarray, index: np.ndarray) -> float:
    def at(time: float) -> np.ndarray:
        at_risk = weight * np.exp(-time * np.exp(index))
        failing, treated = at_risk * np.exp(index), at_risk @ arm / at_risk.sum()
        return np.array([failing @ (arm - treated), failing.sum() * treated * (1 - treated)])

    score, variance = integrate.quad_vec(at, 0, 1, epsrel=1e-11)[0]
    return abs(score) / variance**0.5


def risk_model(design: Design) -> Iterator[Value]:
    plan, risks, effects = Plan(**design["design"]), arm_risks(design), design["effects"]
    timed, normal = design["outcome"]["type"] == "time-to-event", "shift" in design["mediator"]
    arms, shift = (normal_mediator if normal else probit_mediator)(design["mediator"], plan)
    risk = (lambda index: -np.expm1(-np.exp(index))) if timed else special.expit

    def mean(intercept: float, slope: float, k: int) -> float:
        return arms[k].weight @ risk(intercept + slope * arms[k].x[1])

    def intercept(a: int, slope: float) -> float:
        return root(lambda c: mean(c, slope, a) - risks[a], -30, 30)

    def indirect(a: int, slope: float) -> float:
        return mean(intercept(a, slope), slope, 1) - mean(intercept(a, slope), slope, 0)

    if ratio := effects.get("mediator_hazard_ratio" if timed else "mediator_odds_ratio"):
        slope = math.log(ratio)
    else:
        wanted = effects.get("nie") or effects["proportion_mediated"] * (risks[1] - risks[0])
        reach = 2 / np.cov(arms[0].x[1], aweights=arms[0].weight, ddof=0) ** 0.5
        slope = root(lambda slope: indirect(1, slope) - wanted, -reach, reach)
    intercepts = np.array([intercept(a, slope) for a in (0, 1)])
    x = np.hstack([arm.x for arm in arms])
    weight = np.hstack([share * arm.weight for share, arm in zip(plan.shares, arms, strict=True)])
    index = intercepts[x[0].astype(int)] + slope * x[1]
    information = (cox_information if timed else logistic_information)(x, weight, index)
    errors = np.diag(np.linalg.inv(information)) ** 0.5
    onward, direct = abs(slope) / errors[1], abs(intercepts[1] - intercepts[0]) / errors[0]
    total = log_rank_signal(x[0], weight, index) if timed else difference_signal(risks, plan)

    def joint(n: float) -> float:
        first = plan.t_power(shift * n**0.5, n - 2) if normal else plan.z_power(shift, n)
        return first * plan.z_power(onward, n)

    yield "effect", "nie_treated", indirect(1, slope)
    yield "effect", "nie_control", indirect(0, slope)
    yield "joint_n", "nie_treated", plan.size(joint)
    yield "sobel_n", "nie_treated", plan.size(lambda n: plan.wald_power(shift, onward, n))
    yield "slope_power", "nie_treated", plan.z_power(onward, plan.planned_n)
    yield "wald_power", "nie_treated", plan.wald_power(shift, onward, plan.planned_n)
    if timed:
        yield "joint_events", "nie_treated", plan.events(plan.size(joint), risks)
    for estimand, signal in [("nde_control", direct), ("ate", total)]:
        n = plan.size(lambda n, signal=signal: plan.z_power(signal, n))
        yield "n", estimand, n
        yield "power", estimand, plan.z_power(signal, plan.planned_n)
        if timed:
            yield "events", estimand, plan.events(n, risks)


def binary_pair(design: Design) -> Iterator[Value]:
    """With no covariates, each arm has just two risks, whose odds have the mediator's ratio."""
    plan, risks = Plan(**design["design"]), arm_risks(design)
    prevalence = list(design["mediator"]["prevalence"].values())
    slope = math.log(design["effects"]["mediator_odds_ratio"])
    for estimand, q, p in zip(("nie_control", "nie_treated"), prevalence, risks, strict=True):
        c = root(lambda c, q=q, p=p: special.expit([c, c + slope]) @ [1 - q, q] - p, -30, 30)
        gap = special.expit(c + slope) - special.expit(c)
        yield "effect", estimand, gap * (prevalence[1] - prevalence[0])
    yield "effect", "ate", risks[1] - risks[0]
    yield "n", "ate", plan.size(lambda n: plan.z_power(difference_signal(risks, plan), n))


def partial_correlation(design: Design) -> Iterator[Value]:
    plan, mediator = Plan(**design["design"]), design["mediator"]
    correlation, shift = (
        design["effects"]["partial_correlation"],
        normal_mediator(mediator, plan)[1],
    )
    slope = correlation * design["outcome"]["sd"] / mediator["residual_sd"]
    onward = abs(correlation) / math.sqrt(1 - correlation**2)

    def joint(n: float) -> float:
        return plan.t_power(shift * n**0.5, n - 2) * plan.t_power(onward * (n - 3) ** 0.5, n - 3)

    yield "effect", "nie_treated", slope * mediator["shift"]
    yield "joint_n", "nie_treated", plan.size(joint)


def plan_of(control: int, treated: int, planned_n: int, **changes: float) -> Design:
    usual = {"alpha": 0.05, "sides": 2, "power": 0.8, "planned_n": planned_n}
    return usual | {"allocation": {"control": control, "treated": treated}} | changes


def normal(shift: float, **spread: float) -> Design:
    return {"type": "continuous", "shift": shift, **spread}


def binary(control: float, treated: float, r_squared: float) -> Design:
    return {"prevalence": {"control": control, "treated": treated}, "r_squared": r_squared}


def risk_of(kind: str, **probability: float) -> Design:
    return {"type": kind, "probability": probability}


def cases() -> Iterator[tuple[str, str, Callable[[Design], Iterator[Value]], tuple[Design, ...]]]:
    """A source, a name, its derivation, and the design's plan, mediator, outcome and effects."""
    for name, *tables in [
        (
            "Two risks and a mediator’s odds ratio, 2:3",
            plan_of(2, 3, 300),
            normal(3.1, residual_sd=8),
            risk_of("binary", control=0.41, treated=0.27),
            {"mediator_odds_ratio": 0.94},
        ),
        (
            "Total odds ratio and δ(1), 2:1, one-sided",
            plan_of(2, 1, 750, sides=1, alpha=0.025, power=0.9),
            normal(-0.7, sd=1.9, r_squared=0.3),
            risk_of("binary", control=0.17),
            {"odds_ratio": 1.8, "nie": 0.031},
        ),
        (
            "Total risk ratio and a share mediated, 1:2",
            plan_of(1, 2, 420, alpha=0.01),
            normal(14, residual_sd=23),
            risk_of("binary", control=0.62),
            {"risk_ratio": 0.73, "proportion_mediated": 0.35},
        ),
    ]:
        yield "logistic_outcome", name, risk_model, tuple(tables)
    for name, *tables in [
        (
            "Continuous mediator, two risks, 2:3",
            plan_of(2, 3, 350),
            normal(-5, residual_sd=12),
            risk_of("time-to-event", control=0.46, treated=0.31),
            {"mediator_hazard_ratio": 1.03},
        ),
        (
            "Continuous mediator, total hazard ratio and δ(1), 3:2",
            plan_of(3, 2, 1200, power=0.9),
            normal(0.8, sd=2.2, r_squared=0.2),
            risk_of("time-to-event", control=0.19),
            {"hazard_ratio": 0.66, "nie": -0.016},
        ),
        (
            "Binary mediator with covariates, total hazard ratio, 1:2",
            plan_of(1, 2, 600),
            binary(0.32, 0.57, 0.25),
            risk_of("time-to-event", control=0.36),
            {"hazard_ratio": 0.64, "mediator_hazard_ratio": 0.55},
        ),
        (
            "Binary mediator, total risk ratio and a share mediated, 3:1, one-sided",
            plan_of(3, 1, 520, sides=1),
            binary(0.61, 0.43, 0),
            risk_of("time-to-event", control=0.52),
            {"risk_ratio": 1.28, "proportion_mediated": 0.27},
        ),
    ]:
        yield "cox_outcome", name, risk_model, tuple(tables)
    for scale, ratio in [("odds_ratio", 1.7), ("risk_ratio", 1.45), ("hazard_ratio", 1.6)]:
        tables = [plan_of(2, 3, 500), binary(0.28, 0.52, 0), risk_of("binary", control=0.23)]
        effects = {scale: ratio, "mediator_odds_ratio": 2.3}
        name = f"Binary mediator and outcome, total {scale.replace('_', ' ')}, 2:3"
        yield "scales", name, binary_pair, (*tables, effects)
    tables = [plan_of(1, 2, 300), normal(4.5, residual_sd=11), {"sd": 7}]
    analysis = {"method": "baron-kenny", "test": "joint"}
    name, effects = "Partial correlation, Baron–Kenny, 1:2", {"partial_correlation": -0.21}
    yield "scales", name, partial_correlation, (*tables, effects, analysis)


def main() -> None:
    lines = []
    for source, name, derive, tables in cases():
        names = ("design", "mediator", "outcome", "effects", "analysis")
        design = dict(zip(names, tables, strict=False))
        values = [
            [quantity, estimand, value if isinstance(value, int) else float(f"{value:.10g}")]
            for quantity, estimand, value in derive(design)
        ]
        entry = {"source": source, "name": name, "design": design, "values": values}
        lines.append(json.dumps(entry, ensure_ascii=False) + "\n")
    TARGET.write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main()
