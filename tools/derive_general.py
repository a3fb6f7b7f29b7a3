"""Remakes medreport/audit/cases/derived_general.jsonl. It must import nothing from medreport.

One model serves every case: mediators with correlated normal errors, a baseline score, and an
outcome that depends on their linear predictor. medreport reduces them to an index, or averages over
quasi-random points. This integrates over all of them on a product grid, which it splits where a
binary mediator changes, and inverts the whole information matrix.

Usage: python tools/derive_general.py
"""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

TARGET = Path(__file__).parents[1] / "medreport/audit/cases/derived_general.jsonl"
ARMS, SHARES, PLANNED = ("control", "treated"), np.array([0.4, 0.6]), 500
PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8, "planned_n": PLANNED}
PLAN |= {"allocation": {"control": 2, "treated": 3}}
Z, FAR = stats.norm.ppf(0.975), 7.5
RATIOS = {"binary": "odds", "ordinal": "odds", "count": "rate", "time-to-event": "hazard"}


def root(function, low=-12, high=12):
    return optimize.brentq(function, low, high, xtol=1e-13)


def z_power(center):
    return stats.norm.cdf(abs(center) - Z)


def t_power(center, freedom):
    return stats.nct.sf(stats.t.isf(0.025, freedom), freedom, abs(center))


def size(power_at, step=1, least=40):
    """Return the first multiple of the step that has 80% power."""
    high = least
    while power_at(high) < 0.8:
        high *= 2
    return step * int(np.ceil(root(lambda n: power_at(n) - 0.8, high / 2, high) / step))


def by_arm(value):
    return np.array([value[arm] for arm in ARMS] if isinstance(value, dict) else [value] * 2)


def stretch(low, high, nodes):
    """Return Gauss–Legendre points and weights between these ends, along a new last axis."""
    x, weight = special.roots_legendre(nodes)
    half = np.asarray(high - low)[..., None] / 2
    return np.asarray(low)[..., None] + half * (1 + x), half * weight


@dataclass(frozen=True)
class Mediators:
    """Any binary ones come first."""

    entries: list
    correlation: np.ndarray
    nodes: int

    def is_binary(self, j):
        return "prevalence" in self.entries[j]

    def sd(self, j):
        entry = self.entries[j]
        return entry.get("residual_sd") or entry["sd"] * (1 - entry.get("r_squared", 0)) ** 0.5

    def points(self, arms, with_baseline):
        """Each mediator has its law in its own arm. Return the mediators, then W and Z."""
        count, factor = len(self.entries), np.linalg.cholesky(self.correlation)
        shared = [e.get("r_squared", 0) * self.is_binary(j) for j, e in enumerate(self.entries)]
        normal, each = special.roots_hermitenorm(self.nodes)
        state, weight = np.zeros((0, 1)), np.ones(1)

        def grow(values=normal, weights=each / (2 * np.pi) ** 0.5):
            nonlocal state, weight
            values = np.broadcast_to(values, (len(weight), values.shape[-1]))
            state = np.vstack([state.repeat(values.shape[1], axis=1), values.ravel()])
            weight = (weight[:, None] * weights).ravel()

        def latent(j, known):
            center = special.ndtri(by_arm(self.entries[j]["prevalence"])[arms[j]])
            error = factor[j, :known] @ state[1 : 1 + known]
            return (center + shared[j] ** 0.5 * state[0]) / (1 - shared[j]) ** 0.5 + error

        grow() if any(shared) else grow(np.zeros(1), 1)
        for j in range(count):
            if not self.is_binary(j):
                grow()
                continue
            edge = np.clip(-latent(j, j) / factor[j, j], -FAR, FAR)
            sides = stretch(0 * edge - FAR, edge, 24), stretch(edge, FAR, 24)
            values, weights = (np.hstack(part) for part in zip(*sides, strict=True))
            grow(values, weights * stats.norm.pdf(values))
        grow() if with_baseline else grow(np.zeros(1), 1)
        rows = [
            latent(j, count) > 0
            if self.is_binary(j)
            else arms[j] * self.entries[j]["shift"] + self.sd(j) * factor[j] @ state[1:-1]
            for j in range(count)
        ]
        rows += [state[0]] * any(shared) + [state[-1]] * with_baseline
        return np.array(rows, float), weight / weight.sum()


class Logistic:
    """Each outcome has its arms' means, a mean given the predictor, and an information matrix."""

    def __init__(self, design, control):
        self.means = by_arm(design["outcome"]["probability"])

    mean = staticmethod(special.expit)
    staying = np.ones(2)

    def weight(self, index):
        return special.expit(index) * special.expit(-index)

    def information(self, x, weight, index):
        x = np.vstack([x, np.ones_like(index)])
        return x * weight * self.weight(index) @ x.T

    def total_power(self, n):
        error = (self.means * (1 - self.means) @ (1 / SHARES)) ** 0.5
        return z_power(np.diff(self.means)[0] * n**0.5 / error)


class Count(Logistic):
    def __init__(self, design, control):
        (weight, index), outcome = control, design["outcome"]
        self.means = outcome["rate"]["control"] * np.array([1, design["effects"]["rate_ratio"]])
        self.whole = outcome["dispersion"]
        spread = weight @ np.exp(2 * index) / (weight @ np.exp(index)) ** 2
        self.left = (1 + self.whole) / spread - 1

    mean = staticmethod(np.exp)

    def weight(self, index):
        return 1 / (np.exp(-index) + self.left)

    def total_power(self, n):
        variance = (1 / self.means + self.whole) @ (1 / SHARES)
        return z_power(np.diff(np.log(self.means))[0] * (n / variance) ** 0.5)


class Ordinal(Logistic):
    def __init__(self, design, control):
        (weight, index), self.log_ratio = control, np.log(design["effects"]["odds_ratio"])
        above = 1 - np.cumsum(design["outcome"]["probabilities"])[:-1]
        self.above = np.array([above, special.expit(special.logit(above) + self.log_ratio)])
        self.means = self.above.sum(axis=1)
        cuts = [root(lambda c, p=p: weight @ special.expit(index - c) - p) for p in above]
        self.cuts = np.array(cuts)[:, None]

    def mean(self, index):
        return special.expit(index - self.cuts).sum(axis=0)

    def information(self, x, weight, index):
        count, matrix = len(self.cuts), 0
        above = np.vstack([1 + 0 * index, special.expit(index - self.cuts), 0 * index])
        density, which = above * (1 - above), np.pad(np.eye(count), ((1, 1), (0, 0)))[:, :, None]
        for j in range(count + 1):
            by_cut = which[j + 1] * density[j + 1] - which[j] * density[j]
            gradient = np.vstack([x * (density[j] - density[j + 1]), by_cut])
            matrix += gradient * weight / (above[j] - above[j + 1]) @ gradient.T
        return matrix

    def total_power(self, n):
        pooled = -np.diff([1, *SHARES @ self.above, 0])
        return z_power(self.log_ratio * (n * SHARES.prod() * (1 - (pooled**3).sum()) / 3) ** 0.5)


class Cox:
    def __init__(self, design, control):
        outcome, plan = design["outcome"], design.get("follow_up", {"at": 1, "minimum": 1})
        if "median" in outcome:
            hazard = np.log(2) / outcome["median"]["control"]
        else:
            hazard = -np.log1p(-outcome["probability"]["control"]) / plan["at"]
        self.hazards = hazard * np.array([1, design["effects"]["hazard_ratio"]])
        self.leaving = -np.log1p(-by_arm(plan.get("dropout", 0))) / plan["at"]
        self.entry, self.minimum = plan.get("recruitment", 0), plan["minimum"]
        self.landmark = plan.get("mediator_at", 0)
        self.staying = np.exp(-(self.hazards + self.leaving) * self.landmark)
        self.horizon = self.minimum - self.landmark + self.entry / 2
        self.means = -np.expm1(-self.hazards * self.horizon)
        if "follow_up" not in design:
            self.total_power = None

    def mean(self, index):
        return -np.expm1(-np.exp(index))

    def times(self, minimum):
        """Yield times, each weighted by the chance that the trial is still open."""
        for ends in pairwise([0, minimum / 8, minimum, minimum + self.entry]):
            for time, step in zip(*stretch(*ends, 14), strict=True):
                if step:
                    yield time, step * (1 if time < minimum else (ends[1] - time) / self.entry)

    def information(self, x, weight, index):
        hazard, matrix = np.exp(index) / self.horizon, 0
        lost = hazard + self.leaving[x[0].astype(int)]
        for time, step in self.times(self.minimum - self.landmark):
            failing = weight * hazard * np.exp(-time * lost)
            centered = x - (x @ failing / failing.sum())[:, None]
            matrix += step * (centered * failing) @ centered.T
        return matrix

    def total_power(self, n):
        def error(hazards):
            rate = hazards + self.leaving
            events = sum(w * hazards * np.exp(-rate * t) for t, w in self.times(self.minimum))
            return (1 / (SHARES * events)).sum() ** 0.5

        signal = abs(np.diff(np.log(self.hazards))[0]) * n**0.5
        return stats.norm.cdf((signal - Z * error(SHARES @ self.hazards)) / error(self.hazards))


OUTCOMES = {"binary": Logistic, "count": Count, "ordinal": Ordinal, "time-to-event": Cox}


@dataclass(frozen=True)
class Trial:
    design: dict
    stated_slopes: np.ndarray

    @cached_property
    def mediators(self):
        entries = self.design.get("mediators") or [self.design["mediator"]]
        given = self.design["design"].get("mediator_correlation", [[1]])
        return Mediators(entries, np.array(given, float), 28 if len(entries) == 1 else 12)

    @cached_property
    def slopes(self):
        """Those that the planned analysis sees, given any error in the mediators."""
        entries = self.mediators.entries
        if not any("reliability" in entry for entry in entries):
            return self.stated_slopes
        sds = [self.mediators.sd(j) for j in range(len(entries))]
        whole = self.mediators.correlation * np.outer(sds, sds)
        errors = np.diag([(1 - e.get("reliability", 1)) * e["sd"] ** 2 for e in entries])
        seen = np.linalg.solve(whole, (whole - errors) @ self.stated_slopes)
        if self.design["outcome"].get("type") != "binary":
            return seen
        # What the measurements miss flattens a logistic model, which keeps its covariances.
        goal = self.mean_slope(self.stated_slopes @ (whole - errors) @ self.stated_slopes)
        return seen * root(lambda f: f * self.mean_slope(f * f * seen @ whole @ seen) - goal, 0, 2)

    def mean_slope(self, variance):
        """Add up the arms' means of p(1 − p), for a normal predictor with this variance."""
        normal, weight = special.roots_hermitenorm(60)
        index, weight, total = variance**0.5 * normal, weight / weight.sum(), 0
        for risk in by_arm(self.design["outcome"]["probability"]):
            level = root(lambda c, risk=risk: weight @ special.expit(c + index) - risk)
            total += weight @ stats.logistic.pdf(level + index)
        return total

    @cached_property
    def baseline(self):
        outcome = self.design["outcome"]
        if "c_statistic" in outcome:
            return 2**0.5 * special.ndtri(outcome["c_statistic"])
        return np.log(outcome.get("baseline_ratio", 1))

    def points(self, arms):
        """Return the regressors, their weights, and the predictor without its intercept."""
        x, weight = self.mediators.points(arms, bool(self.baseline))
        return x, weight, self.slopes @ x[: len(arms)] + self.baseline * x[-1]

    @cached_property
    def own(self):
        return [self.points([arm] * len(self.slopes)) for arm in (0, 1)]

    @cached_property
    def outcome(self):
        kind = OUTCOMES.get(self.design["outcome"].get("type"))
        return kind and kind(self.design, self.own[0][1:])

    def mean(self, level, points):
        _, weight, index = points
        return weight @ (self.outcome.mean(level + index) if self.outcome else level + index)

    @cached_property
    def levels(self):
        means = self.outcome.means if self.outcome else (0, self.design["effects"]["ate"])
        return [root(lambda c, a=a: self.mean(c, self.own[a]) - means[a]) for a in (0, 1)]

    @cached_property
    def shares(self):
        """Of those randomized, the fractions that the natural effects' analysis has."""
        return SHARES * (self.outcome.staying if self.outcome else 1)

    @cached_property
    def errors(self):
        """The standard errors, for one participant, of the arm's and mediators' coefficients."""
        arms = list(zip((0, 1), self.own, strict=True))
        x = np.hstack([np.vstack([a + 0 * weight, x]) for a, (x, weight, _) in arms])
        weight = np.hstack([self.shares[a] * weight for a, (_, weight, _) in arms])
        if self.outcome:
            index = np.hstack([self.levels[a] + index for a, (*_, index) in arms])
            return np.diag(np.linalg.inv(self.outcome.information(x, weight, index))) ** 0.5
        stated = self.design["outcome"]
        explained = [np.cov(index, aweights=weight, ddof=0) for _, weight, index in self.own]
        # A binary mediator explains more in one arm than in the other, so this is a sandwich.
        left = stated["sd"] ** 2 * (1 - stated.get("r_squared", 0)) - np.array(explained)
        noise, x = left[x[0].astype(int)], np.vstack([x, 1 + 0 * weight])
        bread = np.linalg.inv(x * weight @ x.T)
        covariance, slopes = bread @ (x * weight * noise @ x.T) @ bread, slice(1, -1)
        # The direct effect's textbook error pools the arms' residuals.
        shifts = np.diff([x @ weight for x, weight, _ in self.own], axis=0)[0]
        covariance[0, 0] = (
            SHARES @ left / SHARES.prod() + shifts @ covariance[slopes, slopes] @ shifts
        )
        return np.diag(covariance) ** 0.5

    def slope_power(self, j, n, kept=1):
        signal, left = kept * self.slopes[j] / self.errors[1 + j], n - len(self.slopes) - 2
        return z_power(signal * n**0.5) if self.outcome else t_power(signal * left**0.5, left)

    def joint_power(self, j, n, kept=1):
        """For a continuous mediator."""
        shift = self.mediators.entries[j]["shift"] / self.mediators.sd(j)
        first = t_power(shift * (n / (1 / self.shares).sum()) ** 0.5, n * self.shares.sum() - 2)
        return first * self.slope_power(j, n, kept)

    def values(self):
        count, treated = len(self.slopes), self.mean(self.levels[1], self.own[1])
        if count > 1:
            yield "effect", "nie_treated", treated - self.mean(self.levels[1], self.own[0])
        for j, entry in enumerate(self.mediators.entries):
            name = f"nie_via_{entry['id']}" if count > 1 else "nie_treated"
            back = self.points([int(k != j) for k in range(count)])
            yield "effect", name, treated - self.mean(self.levels[1], back)
            yield "slope_power", name, self.slope_power(j, PLANNED)
            if not self.mediators.is_binary(j):
                yield "joint_n", name, size(lambda n, j=j: self.joint_power(j, n))
        direct = (self.levels[1] - self.levels[0]) / self.errors[0]
        yield "power", "nde_control", z_power(direct * PLANNED**0.5)
        if self.outcome and self.outcome.total_power:
            yield "power", "ate", self.outcome.total_power(PLANNED)

    def confounding(self):
        """For one continuous mediator."""
        for row, strength in enumerate(self.design["analysis"]["confounding"]):
            if self.outcome:
                slope = alone = np.log(strength) / self.mediators.sd(0)
            else:
                slope = self.errors[1] * strength / (1 - strength**2) ** 0.5
                alone = strength * self.design["outcome"]["sd"] / self.mediators.sd(0)
            spurious = replace(self, stated_slopes=np.sign(self.slopes) * alone)
            kept = 1 - slope / abs(self.slopes[0])
            yield "false_positive", row, spurious.joint_power(0, PLANNED)
            yield "surviving_power", row, self.joint_power(0, PLANNED, kept)
            yield "securing_n", row, size(lambda n, kept=kept: self.joint_power(0, n, kept))


def trial(mediators, outcome, effects, correlation=None, **tables):
    """`mediators` are pairs of an entry and its effect, as the design states it."""
    ratio, stated = RATIOS.get(outcome.get("type")), [effect for _, effect in mediators]
    key = f"mediator_{ratio}_ratio" if ratio else "mediator_effect"
    design = {"design": PLAN, "outcome": outcome, "effects": effects}
    if correlation:
        design["design"] = PLAN | {"mediator_correlation": correlation}
        design["mediators"] = [entry | {key: effect} for entry, effect in mediators]
    else:
        entry = {name: value for name, value in mediators[0][0].items() if name != "id"}
        design |= {"mediator": entry, "effects": effects | {key: stated[0]}}
    return Trial(design | tables, np.log(stated) if ratio else np.array(stated))


def pair(control, treated):
    return {"control": control, "treated": treated}


def in_clusters():
    """A binary mediator and a continuous outcome, in equal arms."""
    prevalence, slope, sd, total = np.array([0.31, 0.52]), 3.4, 9.0, 2.6
    cluster = {"size": 14, "size_cv": 0.4, "mediator_icc": 0.09, "outcome_icc": 0.04}
    members, shift, spreads = cluster["size"], np.diff(prevalence)[0], prevalence * (1 - prevalence)
    others, spread = members * (1 + cluster["size_cv"] ** 2) - 1, spreads.mean()
    residual, for_shift = sd**2 - slope**2 * spread, 1 + others * cluster["mediator_icc"]
    left = (cluster["outcome_icc"] * sd**2 - cluster["mediator_icc"] * slope**2 * spread) / residual
    for_slope = residual / spread * (1 + others * cluster["mediator_icc"] * left)
    for_direct = 4 * residual * (1 + others * left) + shift**2 * for_slope

    def indirect(clusters):
        n = clusters * members
        first = t_power(shift * (n / (4 * spread * for_shift)) ** 0.5, clusters - 2)
        return first * t_power(slope * ((n - 3 * for_shift) / for_slope) ** 0.5, clusters - 2)

    def direct(clusters):
        signal = (total - slope * shift) * (clusters * members / for_direct) ** 0.5
        return t_power(signal, clusters - 2)

    design = {
        "design": {"alpha": 0.05, "sides": 2, "power": 0.8, "randomization": "cluster"},
        "cluster": cluster,
        "mediator": {"prevalence": pair(*prevalence.tolist()), "r_squared": 0},
        "outcome": {"sd": sd},
        "effects": {"mediator_effect": slope, "ate": total},
    }
    powers = {"nie_treated": indirect, "nde_control": direct}
    return design, [("clusters", name, size(power, 2, 10)) for name, power in powers.items()]


def cases():
    """Yield a source, a name and a trial."""
    mood = {"id": "mood", "type": "continuous", "shift": 3.1, "residual_sd": 8}
    steps = {"id": "steps", "type": "continuous", "shift": -0.9, "residual_sd": 2.5}
    quit_ = {"id": "quit", "type": "binary", "prevalence": pair(0.32, 0.55), "r_squared": 0}
    drinks = {"id": "drinks", "type": "binary", "prevalence": pair(0.6, 0.41), "r_squared": 0}
    scored, two = quit_ | {"r_squared": 0.2}, [[1, -0.3], [-0.3, 1]]
    three = [[1, -0.3, 0.4], [-0.3, 1, 0.15], [0.4, 0.15, 1]]
    score, difference = {"sd": 13}, {"ate": -4.2}
    risk = {"type": "binary", "probability": pair(0.41, 0.27)}
    event, hazard = (
        {"type": "time-to-event", "probability": {"control": 0.3}},
        {"hazard_ratio": 0.66},
    )
    median = {"type": "time-to-event", "median": {"control": 26}}
    count = {"type": "count", "rate": {"control": 1.7}, "dispersion": 0.9}
    scale = {"type": "ordinal", "probabilities": [0.08, 0.17, 0.35, 0.27, 0.13]}
    rate, odds, steep = {"rate_ratio": 0.71}, {"odds_ratio": 0.6}, {"baseline_ratio": 1.6}
    timing = {"unit": "months", "at": 12, "recruitment": 18, "minimum": 10}
    timing |= {"dropout": pair(0.05, 0.11)}
    later, pooled = timing | {"mediator_at": 4}, {"method": "baron-kenny"}
    one, both = [(mood, 0.96)], [(mood, 0.96), (steps, 1.13)]
    mixed = [(quit_, 0.6), (drinks, 1.55), (mood, 0.97)]

    yield "baseline", "Binary outcome", trial(one, risk | {"baseline_ratio": 2.4}, {})
    yield "baseline", "Two mediators, c = 0.72", trial(both, risk | {"c_statistic": 0.72}, {}, two)
    yield "baseline", "Time to an event", trial(one, event | steep, hazard)
    yield "baseline", "The same, binary mediator", trial([(scored, 0.55)], event | steep, hazard)
    for name, plan in [("", timing), (", mediator at 4 months", later)]:
        yield "follow_up", f"A probability{name}", trial(one, event, hazard, follow_up=plan)
        found = trial(both, median | steep, hazard, two, follow_up=plan)
        yield "follow_up", f"A median, two mediators, a baseline ratio{name}", found
        found = trial([(quit_, 0.55)], event, hazard, follow_up=plan | {"recruitment": 0})
        yield "follow_up", f"A binary mediator, no recruitment period{name}", found
    for source, outcome, total in [("count", count, rate), ("ordinal", scale, odds)]:
        yield source, "A continuous mediator", trial([(mood, 0.975)], outcome, total)
        found = trial([(scored, 0.65)], outcome | steep, total)
        yield source, "A binary mediator, a baseline ratio", found
        yield source, "Two mediators, a baseline ratio", trial(both, outcome | steep, total, two)
    found = trial([(quit_, -3.9)], score, difference, analysis=pooled)
    yield "binary_regression", "Continuous outcome", found
    found = trial([(scored, 0.5)], risk | steep, {}, analysis={"method": "logistic"})
    yield "binary_regression", "Binary outcome, covariates", found
    found = trial([(quit_, -3.9), (drinks, 3.1), (mood, -0.22)], score, difference, three)
    yield "mixed", "Two binary and one continuous, continuous outcome", found
    for outcome, total in [(risk, {}), (event, hazard), (count, rate), (scale, odds)]:
        name = f"Two binary and one continuous, {outcome['type']} outcome"
        yield "mixed", name, trial(mixed, outcome, total, three)
    found = trial([(scored, 0.6), (mood, 0.97)], risk | steep, {}, two)
    yield "mixed", "One of each, with covariates, binary outcome", found
    noisy = {"id": "mood", "type": "continuous", "shift": 3.1, "sd": 9, "r_squared": 0.36}
    noisy |= {"reliability": 0.8}
    exact = {"id": "steps", "type": "continuous", "shift": -0.9, "sd": 2.5}
    found = trial([(noisy, -0.45)], score | {"r_squared": 0.25}, difference, analysis=pooled)
    yield "reliability", "Continuous outcome", found
    yield "reliability", "Count outcome", trial([(noisy, 0.96)], count, rate)
    found = trial([(noisy, 0.94), (exact, 1.13)], risk, {}, two)
    yield "reliability", "One of two mediators, binary outcome", found
    analysis = pooled | {"test": "joint", "confounding": [0.04, 0.1]}
    found = trial([(mood, -0.37)], score, difference, analysis=analysis)
    yield "confounding", "Continuous outcome", found
    analysis = {"test": "joint", "confounding": [1.08, 1.2]}
    yield "confounding", "Binary outcome", trial([(mood, 0.94)], risk, {}, analysis=analysis)


def main():
    derived = [
        (
            source,
            name,
            each.design,
            each.confounding() if source == "confounding" else each.values(),
        )
        for source, name, each in cases()
    ]
    derived.append(("binary_regression", "Continuous outcome, clusters of 14", *in_clusters()))
    lines = []
    for source, name, design, values in derived:
        rounded = [[q, e, v if isinstance(v, int) else float(f"{v:.10g}")] for q, e, v in values]
        tables = {table: keys for table, keys in design.items() if keys}
        lines.append(
            json.dumps({"source": source, "name": name, "design": tables, "values": rounded})
        )
    TARGET.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
