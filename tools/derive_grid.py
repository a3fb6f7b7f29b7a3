"""Remakes medreport/audit/cases/derived_grid.jsonl. It must import nothing from medreport.

Each cell is the product of two paths' powers, from the manual's equations. Brent's method finds the
smallest detectable strength.

Usage: python tools/derive_grid.py
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

TARGET = Path(__file__).parents[1] / "medreport/audit/cases/derived_grid.jsonl"
NODES, WEIGHTS = special.roots_hermitenorm(80)
WEIGHTS /= WEIGHTS.sum()
# Of 450 randomized 2:3, a fifth lack the outcome, so 144 and 216 are analyzed.
PLAN = {"alpha": 0.05, "sides": 2, "planned_n": 450, "attrition": 0.2}
PLAN |= {"allocation": {"control": 2, "treated": 3}}
N, SHARES, SHIFTS = 360, (0.4, 0.6), [0.35, 0.6]
# The mechanism has a level and a power of its own.
ALPHA, POWER = 0.04, 0.75
SD, TOTAL, RISKS = 13, -5.2, (0.43, 0.28)


def t_power(center, freedom):
    return stats.nct.sf(stats.t.isf(ALPHA / 2, freedom), freedom, center)


def shift_power(shift):
    return t_power(shift * (N * np.prod(SHARES)) ** 0.5, N - 2)


def linear(lost):
    """The slope's noncentrality counts `lost` fewer participants than are analyzed."""

    def cell(shift, correlation):
        center = correlation * ((N - lost) / (1 - correlation**2)) ** 0.5
        return shift_power(shift) * t_power(center, N - 3), -shift * correlation * SD

    return cell


def logistic(shift, ratio):
    """Treatment lowers the risk, so here it lowers a mediator that raises the risk."""
    slope, information = np.log(ratio), 0

    def risk(level, mediator):
        return WEIGHTS @ special.expit(level + slope * mediator)

    for arm, share in enumerate(SHARES):
        values = NODES - arm * shift
        level = optimize.brentq(lambda c, m=values, a=arm: risk(c, m) - RISKS[a], -9, 9, xtol=1e-14)
        each = special.expit(level + slope * values)
        x = np.array([values, 0 * values + arm, 0 * values + 1])
        information += share * (x * WEIGHTS * each * (1 - each)) @ x.T
    center = slope * (N / np.linalg.inv(information)[0, 0]) ** 0.5
    power = shift_power(shift) * stats.norm.cdf(center - stats.norm.isf(ALPHA / 2))
    return power, RISKS[1] - risk(level, NODES)


def figures(cell, strengths, total):
    for at, (shift, strength) in enumerate(product(SHIFTS, strengths)):
        yield "cell_power", at, cell(shift, strength)[0]
    for at, shift in enumerate(SHIFTS):
        low, high = strengths[0], strengths[-1]
        found = optimize.brentq(lambda s, d=shift: cell(d, s)[0] - POWER, low, high, xtol=1e-14)
        yield "smallest_strength", at, found
        yield "smallest_effect", at, cell(shift, found)[1]
        yield "smallest_share", at, cell(shift, found)[1] / total


def case(name, cell, strengths, errors, total, **tables):
    design = {
        "design": PLAN,
        "mechanism": {"alpha": ALPHA, "power": POWER, "shifts": SHIFTS, "strengths": strengths},
        "mediator": {"type": "continuous"},
        "analysis": {"errors": errors},
    }
    values = [[*names, float(f"{v:.10g}")] for *names, v in figures(cell, strengths, total)]
    return {"name": name, "design": design | tables, "values": values}


def main():
    score = {"outcome": {"sd": SD}, "effects": {"ate": TOTAL}}
    risk = {"type": "binary", "probability": {"control": RISKS[0], "treated": RISKS[1]}}
    difference = RISKS[1] - RISKS[0]
    cases = [
        case("Continuous outcome", linear(3), [0.1, 0.3], "model", TOTAL, **score),
        case("Continuous outcome, robust errors", linear(7), [0.1, 0.3], "robust", TOTAL, **score),
        case("Binary outcome", logistic, [1.2, 1.8], "model", difference, outcome=risk),
    ]
    TARGET.write_text("".join(json.dumps(each) + "\n" for each in cases), "utf-8")


if __name__ == "__main__":
    main()
