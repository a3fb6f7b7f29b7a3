"""What a design assumes about the trial's population, as the user stated it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from medreport.core.vocabulary import Method, PerArm
from medreport.design.schema import INDIRECT_KEYS, Tables

ModelName = Literal["binary_continuous", "binary_binary", "continuous_continuous"]
"""The type of the mediator, then of the outcome."""

PREVALENCE = "mediator.prevalence"
R_SQUARED = "mediator.r_squared"
SHIFT = "mediator.shift"
MEDIATOR_SD = "mediator.residual_sd"
OUTCOME_SD = "outcome.sd"
PROBABILITY = "outcome.probability"
CORRELATION = "outcome.score_correlation"
RESIDUAL_SD = "outcome.residual_sd"
NIE = "effects.nie"
PROPORTION = "effects.proportion_mediated"
MEDIATOR_EFFECT = "effects.mediator_effect"
ATE = "effects.ate"


@dataclass(frozen=True)
class Assumptions:
    """Inputs by their design key, so that sweeps and searches can change any one of them."""

    model: ModelName
    numbers: Mapping[str, float]
    pairs: Mapping[str, PerArm[float]]
    direct: PerArm[float | None]
    """The direct effects that were stated."""

    @property
    def indirect_key(self) -> str:
        """Which of the three ways states the indirect effect."""
        return next(key for key in (NIE, PROPORTION, MEDIATOR_EFFECT) if key in self.pairs)

    @property
    def mediator_change(self) -> float:
        """How far treatment moves the mediator's mean."""
        if SHIFT in self.numbers:
            return self.numbers[SHIFT]
        return self.pairs[PREVALENCE].treated - self.pairs[PREVALENCE].control

    @property
    def outcome_variance(self) -> PerArm[float]:
        if PROBABILITY in self.pairs:
            return self.pairs[PROBABILITY].map(lambda risk: risk * (1 - risk))
        return self.pairs[OUTCOME_SD].map(lambda sd: sd**2)

    @property
    def correlation(self) -> PerArm[float]:
        """κ, which has no meaning without a covariate score."""
        return self.pairs[CORRELATION] if self.numbers[R_SQUARED] else PerArm(0.0, 0.0)

    def with_value(self, key: str, value: float, arm: int | None = None) -> "Assumptions":
        """A copy with one input changed, in one arm or in both."""
        if key not in self.pairs:
            return replace(self, numbers={**self.numbers, key: value})
        pair = PerArm(value, value) if arm is None else self.pairs[key].with_arm(arm, value)
        return self.with_pair(key, pair)

    def with_pair(self, key: str, pair: PerArm[float]) -> "Assumptions":
        return replace(self, pairs={**self.pairs, key: pair})

    def restated(self, indirect: PerArm[float] | None, total: float | None) -> "Assumptions":
        """A copy that says each effect once, so that changing one contradicts nothing."""
        numbers = {key: value for key, value in self.numbers.items() if key != ATE}
        if total is not None and PROBABILITY not in self.pairs:
            numbers[ATE] = total
        pairs = dict(self.pairs)
        if indirect:
            del pairs[self.indirect_key]
            pairs[NIE] = indirect
        return Assumptions(self.model, numbers, pairs, PerArm(None, None))


def assumptions_of(tables: Tables) -> Assumptions:
    mediator, outcome, effects = tables.mediator, tables.outcome, tables.effects
    numbers = {
        R_SQUARED: mediator.r_squared,
        SHIFT: mediator.shift,
        MEDIATOR_SD: mediator.residual_sd,
        ATE: effects.ate,
    }
    pairs = {
        PREVALENCE: mediator.prevalence,
        OUTCOME_SD: outcome.sd or (outcome.variance and outcome.variance.map(math.sqrt)),
        PROBABILITY: outcome.probability,
        RESIDUAL_SD: outcome.residual_sd,
        **{f"effects.{name}": getattr(effects, name) for name in INDIRECT_KEYS},
    }
    model: ModelName = "continuous_continuous"
    if mediator.type == "binary":
        model = "binary_binary" if outcome.type == "binary" else "binary_continuous"
        stated = outcome.score_correlation if mediator.r_squared else None
        pairs[CORRELATION] = stated or PerArm(0.0, 0.0)
    return Assumptions(
        model,
        {key: value for key, value in numbers.items() if value is not None},
        {key: pair for key, pair in pairs.items() if pair is not None},
        effects.nde or PerArm(None, None),
    )


def sizing_method(tables: Tables) -> Method:
    if tables.mediator.type == "binary":
        return "two_step" if tables.analysis.variance == "two-step" else "known_ratio"
    return "baron_kenny" if tables.analysis.method == "baron-kenny" else "regression"
