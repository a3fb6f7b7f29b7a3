"""Remakes medreport/audit/cases/derived_several.jsonl. It must import nothing from medreport.

medreport reduces several mediators to one index. This integrates over all of them on a product
grid, and inverts the whole information matrix. Clusters and blocks are counted up one at a time.
"""

import json
from itertools import count, product
from pathlib import Path

import numpy as np
from scipy import integrate, optimize, stats
from scipy.special import expit

TARGET = Path(__file__).parents[1] / "medreport/audit/cases/derived_several.jsonl"
PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8}
IDS, SHIFTS, SDS = ("mood", "diet", "steps"), np.array([2.1, -0.9, 4.0]), np.array([5, 2.5, 11])
SLOPES = np.array([-0.061, 0.09, -0.02])
CORRELATION = np.array([[1, -0.2, 0.45], [-0.2, 1, 0.1], [0.45, 0.1, 1]])
SHARES, RISKS, PLANNED = (0.4, 0.6), (0.43, 0.28), 700
Z = stats.norm.ppf(0.975)
LINKS = {"binary": expit, "time-to-event": lambda index: -np.expm1(-np.exp(index))}


def t_power(center, freedom, alpha=0.05):
    return stats.nct.sf(stats.t.isf(alpha / 2, freedom), freedom, abs(center))


def first(holds, start):
    return next(n for n in count(start) if holds(n))


def mediator_grid():
    nodes, weights = np.polynomial.hermite_e.hermegauss(18)
    normals = np.array(list(product(nodes, repeat=len(IDS))))
    weight = np.prod(list(product(weights / weights.sum(), repeat=len(IDS))), axis=1)
    return normals @ np.linalg.cholesky(CORRELATION).T * SDS, weight


def risk_information(outcome, arms):
    """`arms` holds each arm's regressors, weights and linear predictor."""
    x, weight, index = (np.concatenate(part) for part in zip(*arms, strict=True))
    if outcome == "binary":
        x = np.column_stack([x, np.ones(len(x))])
        return x.T * (weight * expit(index) * expit(-index)) @ x

    def at(time):
        failing = weight * np.exp(index - time * np.exp(index))
        centered = x - failing @ x / failing.sum()
        return centered.T * failing @ centered

    return integrate.quad_vec(at, 0, 1, epsabs=1e-12)[0]


def risk_case(outcome):
    (noise, weight), link = mediator_grid(), LINKS[outcome]

    def risk(intercept, shifts):
        return weight @ link(intercept + (noise + shifts) @ SLOPES)

    levels = [
        optimize.brentq(lambda c, a=a: risk(c, a * SHIFTS) - RISKS[a], -9, 9, xtol=1e-14)
        for a in (0, 1)
    ]
    arms = [
        (
            np.column_stack([np.full(len(noise), a), noise + a * SHIFTS]),
            weight * SHARES[a],
            levels[a] + (noise + a * SHIFTS) @ SLOPES,
        )
        for a in (0, 1)
    ]
    variances = np.diag(np.linalg.inv(risk_information(outcome, arms)))
    direct = (Z + stats.norm.ppf(0.8)) ** 2 * variances[0] / (levels[1] - levels[0]) ** 2
    values = [["n", "nde_control", int(np.ceil(direct))]]
    values.append(["effect", "nie_treated", RISKS[1] - risk(levels[1], 0 * SHIFTS)])
    for j, name in enumerate(f"nie_via_{each}" for each in IDS):

        def onward(n, j=j):
            return stats.norm.cdf(abs(SLOPES[j]) * (n / variances[j + 1]) ** 0.5 - Z)

        def enough(n, j=j, onward=onward):
            shift = SHIFTS[j] / SDS[j] * (n * np.prod(SHARES)) ** 0.5
            return onward(n) >= 0.8 and t_power(shift, n - 2) * onward(n) >= 0.8

        back = risk(levels[1], SHIFTS * (np.arange(len(IDS)) != j))
        values += [["effect", name, RISKS[1] - back], ["slope_power", name, onward(PLANNED)]]
        values.append(["joint_n", name, first(enough, 20)])
    ratio = "mediator_odds_ratio" if outcome == "binary" else "mediator_hazard_ratio"
    design = several_design(ratio, np.exp(SLOPES).round(12))
    design["outcome"] = {"type": outcome, "probability": by_arm(RISKS)}
    return "several", f"Three mediators, {outcome} outcome, 2:3", design, values


def linear_case():
    slopes, sd, total = 9 * SLOPES, 13, -5.2
    covariance = CORRELATION * np.outer(SDS, SDS)
    residual, count_ = sd**2 - slopes @ covariance @ slopes, len(IDS)
    # The covariance of arm and mediators over both arms together.
    moved = np.append(1, SHIFTS)
    overall = np.pad(covariance, (1, 0)) + np.prod(SHARES) * np.outer(moved, moved)
    variances = residual * np.diag(np.linalg.inv(overall))
    direct = (Z + stats.norm.ppf(0.8)) ** 2 * variances[0] / (total - slopes @ SHIFTS) ** 2
    values = [["n", "nde_control", int(np.ceil(direct))]]
    for j, each in enumerate(IDS):

        def enough(n, j=j):
            left, shift = n - count_ - 2, SHIFTS[j] / SDS[j] * (n * np.prod(SHARES)) ** 0.5
            onward = t_power(slopes[j] * (left / variances[j + 1]) ** 0.5, left)
            return onward >= 0.8 and t_power(shift, n - 2) * onward >= 0.8

        values.append(["joint_n", f"nie_via_{each}", first(enough, 20)])
    design = several_design("mediator_effect", slopes.round(12))
    design |= {"outcome": {"sd": sd}, "effects": {"ate": total}}
    return "several", "Three mediators, continuous outcome, 2:3", design, values


def by_arm(pair):
    return dict(zip(("control", "treated"), pair, strict=True))


def several_design(key, stated):
    plan = {"allocation": by_arm((2, 3)), "planned_n": PLANNED}
    rows = zip(IDS, SHIFTS.tolist(), SDS.tolist(), stated.tolist(), strict=True)
    return {
        "design": PLAN | plan | {"mediator_correlation": CORRELATION.tolist()},
        "mediators": [{"id": i, "shift": d, "residual_sd": s, key: v} for i, d, s, v in rows],
    }


def cluster_case(treated_arms, size, cv, mediator_icc, outcome_icc):
    shift, mediator_sd, slope, sd, total, lost = 3.0, 7.0, 0.45, 11.0, 4.1, 0.2
    analyzed, residual = size * (1 - lost), sd**2 - (slope * mediator_sd) ** 2
    others = analyzed * (1 + cv**2) - 1
    left = (outcome_icc * sd**2 - mediator_icc * (slope * mediator_sd) ** 2) / residual
    for_slope = residual / mediator_sd**2 * (1 + others * mediator_icc * left)
    alpha = 0.05 / (3 * treated_arms)

    def power(name, in_arm):
        n, freedom = 2 * in_arm * analyzed, 2 * in_arm - 2
        if name == "nie_treated":
            first_path = shift / mediator_sd * (n / 4 / (1 + others * mediator_icc)) ** 0.5
            second = slope * ((n - 3 * (1 + others * mediator_icc)) / for_slope) ** 0.5
            return t_power(first_path, freedom, alpha) * t_power(second, freedom, alpha)
        effect, variance = total, 4 * sd**2 * (1 + others * outcome_icc)
        if name == "nde_control":
            effect = total - shift * slope
            variance = 4 * residual * (1 + others * left) + shift**2 * for_slope
        return t_power(effect * (n / variance) ** 0.5, freedom, alpha)

    names = ["nie_treated", "nde_control", "ate"]
    needed = {name: first(lambda k, name=name: power(name, k) >= 0.8, 4) for name in names}
    values = [["clusters", name, k * (1 + treated_arms)] for name, k in needed.items()]
    plan = {"randomization": "cluster", "treated_arms": treated_arms, "attrition": lost}
    design = {
        "design": PLAN | plan | {"estimands": names, "multiplicity": "bonferroni"},
        "cluster": {
            "size": size,
            "size_cv": cv,
            "mediator_icc": mediator_icc,
            "outcome_icc": outcome_icc,
        },
        "mediator": {"type": "continuous", "shift": shift, "residual_sd": mediator_sd},
        "outcome": {"sd": sd},
        "effects": {"mediator_effect": slope, "ate": total},
        "analysis": {"method": "baron-kenny"},
    }
    name = f"{1 + treated_arms} arms, clusters of {size}, ICCs {mediator_icc} and {outcome_icc}"
    return "randomization", name, design, values


def block_case():
    """A block of 14 holds 6 controls and 4 in each of two treated arms."""
    sds, total, lost = (9.0, 12.0), 3.3, 0.15

    def enough(blocks):
        control, treated = (int(blocks * size * (1 - lost) + 1e-9) for size in (6, 4))
        error = (sds[0] ** 2 / control + sds[1] ** 2 / treated) ** 0.5
        return stats.norm.cdf(total / error - Z) >= 0.8

    plan = {"allocation": by_arm((3, 2)), "treated_arms": 2, "block_size": 14, "attrition": lost}
    design = {
        "design": PLAN | plan | {"estimands": ["ate"]},
        "mediator": {"prevalence": by_arm((0.3, 0.5)), "r_squared": 0},
        "outcome": {"sd": by_arm(sds)},
        "effects": {"nie": 0.8, "ate": total},
    }
    return (
        "randomization",
        "3:2:2 in blocks of 14",
        design,
        [["randomized", "ate", 14 * first(enough, 2)]],
    )


def main():
    cases = [linear_case(), *map(risk_case, LINKS), block_case()]
    cases += [cluster_case(1, 15, 0.5, 0.14, 0.05), cluster_case(2, 30, 0.3, 1, 0.16)]
    lines = []
    for source, name, design, values in cases:
        rounded = [[q, e, v if isinstance(v, int) else float(f"{v:.10g}")] for q, e, v in values]
        lines.append(
            json.dumps({"source": source, "name": name, "design": design, "values": rounded})
        )
    TARGET.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
