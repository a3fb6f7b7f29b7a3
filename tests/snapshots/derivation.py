"""From a design file to people and powers, by the paper's Wald formula and docs/methods.md.

Nothing here imports medreport.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tests.snapshots.laws import NDE, NIE, effects_from, linear_law, projected_law, weighted_law

ARM_NAMES = ["control", "treated"]
NATURAL = [*NIE, *NDE]
ESTIMANDS = [*NATURAL, "ate"]


def by_arm(control, treated):
    return {"control": control, "treated": treated, "total": control + treated}


def trial_of(design):
    inputs = {
        f"{table}.{key}": np.array([value[arm] for arm in ARM_NAMES])
        if isinstance(value, dict)
        else value
        for table in ("design", "mediator", "outcome", "effects", "analysis")
        for key, value in design[table].items()
    }
    control, treated = map(int, inputs["design.allocation"])
    method = inputs.get("analysis.variance") or inputs["analysis.method"]
    return Trial(inputs, method.replace("-", "_"), Fraction(treated, control + treated))


@dataclass(frozen=True)
class Trial:
    inputs: dict
    method: str
    share: Fraction
    held_law: object = None
    """In place of the law that the inputs give."""

    def with_input(self, key, value, arm=None):
        if arm:
            value = np.where(np.array(ARM_NAMES) == arm, value, self.inputs[key])
        moved = replace(self, inputs=self.inputs | {key: value})
        if key not in ("mediator.prevalence", "mediator.shift"):
            return moved
        # The mediator's own effect is held, so the indirect effect follows the shift.
        before, after = (np.diff(np.append(0, v)[-2:])[0] for v in (self.inputs[key], value))
        indirect, total = self.targets
        return moved.with_effects(np.array(indirect) * after / before, total)

    def with_effects(self, indirect, total):
        inputs = self.inputs | {"effects.nie": np.array(indirect), "effects.ate": total}
        if "outcome.probability" in inputs:
            inputs["outcome.probability"] = inputs["outcome.probability"][0] + np.array([0, total])
        return replace(self, inputs=inputs)

    @property
    def as_analyzed(self):
        return replace(self, method="two_step") if self.method == "known_ratio" else self

    @property
    def listed(self):
        return self.inputs["design.estimands"]

    @property
    def retention(self):
        return 1 - Fraction(str(self.inputs["design.attrition"]))

    @property
    def planned_analyzed(self):
        planned = self.inputs.get("design.planned_n")
        return planned and float(planned * self.retention)

    @cached_property
    def targets(self):
        risk = self.inputs.get("outcome.probability")
        total = self.inputs["effects.ate"] if risk is None else risk[1] - risk[0]
        if "effects.nie" in self.inputs:
            return self.inputs["effects.nie"], total
        return np.full(2, self.inputs["effects.proportion_mediated"] * total), total

    @cached_property
    def law(self):
        if self.held_law:
            return self.held_law
        if "mediator.shift" in self.inputs:
            return linear_law(self.inputs, *self.targets)
        if self.method in ("regression", "baron_kenny"):
            return projected_law(self.inputs, *self.targets, float(self.share))
        return weighted_law(self.inputs, *self.targets)

    @cached_property
    def effects(self):
        effects = self.law.effects()
        if self.method != "baron_kenny":
            return effects
        pooled = effects[NIE[0]] + float(self.share) * (effects[NIE[1]] - effects[NIE[0]])
        return effects_from([pooled, pooled], effects["ate"])

    @cached_property
    def variances(self):
        return self.law.variances(self.method, float(self.share))

    def alpha(self, name):
        shared = self.inputs.get("design.multiplicity") == "bonferroni" and name in self.listed
        return self.inputs["design.alpha"] / (len(self.listed) if shared else 1)

    def critical(self, name):
        return ndtri(1 - self.alpha(name) / self.inputs["design.sides"])

    def n(self, name):
        z = self.critical(name) + ndtri(self.inputs["design.power"])
        return math.ceil(z**2 * self.variances[name] / self.effects[name] ** 2)

    def analyzed(self, name):
        n = self.n(name)
        return by_arm(math.ceil((1 - self.share) * n), math.ceil(self.share * n))

    def randomized(self, name):
        return by_arm(*(math.ceil(self.analyzed(name)[arm] / self.retention) for arm in ARM_NAMES))

    @property
    def hardest(self):
        return max(self.listed, key=self.n)

    @property
    def recommendation(self):
        name = self.hardest
        sizes = {"analyzed": self.analyzed(name), "randomized": self.randomized(name)}
        return {"estimand": name, "clusters": None} | sizes

    @property
    def enrolled(self):
        if planned := self.inputs.get("design.planned_n"):
            return by_arm(planned - round(self.share * planned), round(self.share * planned))
        return self.randomized(self.hardest)

    def power(self, name, size):
        """`size` is a total, at the design's allocation, or the sizes of the arms."""
        variance = self.variances[name]
        if isinstance(size, dict):
            share, size = Fraction(size["treated"], size["total"]), size["total"]
            variance = replace(self, share=share).variances[name]
        return ndtr(abs(self.effects[name]) * math.sqrt(size / variance) - self.critical(name))
