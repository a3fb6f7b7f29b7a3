"""The inputs of a design with a continuous mediator and a continuous outcome."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from medreport.core.estimands import DIRECT, INDIRECT, Estimand
from medreport.core.vocabulary import PerArm, each_arm
from medreport.core.wording import Said
from medreport.keys.key import Draft, Fault, InputValue, Key
from medreport.keys.kinds import BothArms, Positive
from medreport.keys.values import Number
from medreport.models.common.baseline import only_one_of
from medreport.models.common.keys import (
    CONTINUOUS_MEDIATOR_KEYS,
    CONTINUOUS_OUTCOME_KEYS,
    DIRECT_KEY,
    EFFECT_KEYS,
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    POSITIVE_RANGE,
)
from medreport.models.common.mediators import WithContinuousMediator
from medreport.models.common.paths import POOLED, WITHIN_ARM, Paths
from medreport.models.model import TEST, Dial

PARTIAL_CORRELATION = "effects.partial_correlation"
RESIDUAL_SD = "outcome.residual_sd"
_CORRELATION_RANGE = (-0.999, 0.999)
_METHODS = {"regression": WITHIN_ARM, "baron-kenny": POOLED}
_IGNORED = {"outcome.score_correlation": "no_score", "analysis.variance": "no_weights"}


@dataclass(frozen=True)
class ContinuousMediator(WithContinuousMediator):
    estimators = tuple(_METHODS)
    tolerated = tuple(_IGNORED)
    keys = (
        *CONTINUOUS_MEDIATOR_KEYS,
        *EFFECT_KEYS,
        DIRECT_KEY,
        *CONTINUOUS_OUTCOME_KEYS,
        Key(
            RESIDUAL_SD,
            BothArms[Positive],
            "The outcome's SD given arm, mediator and covariates.",
            POSITIVE_RANGE,
            group="outcome baseline",
            scale="log",
        ),
        Key(
            PARTIAL_CORRELATION,
            BothArms[Annotated[float, Number(*_CORRELATION_RANGE)]],
            "The correlation of mediator and outcome, given arm and covariates.",
            _CORRELATION_RANGE,
            group="indirect",
            scale="fisher",
        ),
    )

    @classmethod
    def outcome_faults(cls, draft: Draft) -> Iterator[Fault]:
        for key in (OUTCOME_R_SQUARED, OUTCOME_BASELINE):
            yield from only_one_of(draft, key, RESIDUAL_SD)
        yield from super().outcome_faults(draft)

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        own = cls.wording()
        return {key: own(f"ignored.{why}") for key, why in _IGNORED.items() if key in supplied}

    @property
    def planned_method(self) -> str:
        return _METHODS[self.values["analysis.method"]]

    @property
    def paper_method(self) -> str:
        return self.planned_method

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        pairs = (INDIRECT.treated, INDIRECT.control), (DIRECT.control, DIRECT.treated)
        return pairs if self.planned_method == POOLED else ()

    @property
    def mediator_effects(self) -> PerArm[float]:
        if PARTIAL_CORRELATION not in self.values:
            return super().mediator_effects

        def slope(arm: int) -> float:
            # The outcome's SD given the covariates, and not the mediator.
            correlation, sd = self.pair(PARTIAL_CORRELATION)[arm], self.outcome_variance[arm] ** 0.5
            if RESIDUAL_SD in self.values:
                sd = self.pair(RESIDUAL_SD)[arm] / math.sqrt(1 - correlation**2)
            return float(correlation * sd / self.mediator_sd[arm])

        return each_arm(slope)

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        if PARTIAL_CORRELATION not in self.values:
            return super().stated_indirect(total)
        return self.mediator_effects.map(lambda slope: slope * self.mediator_change)

    @property
    def paths(self) -> Paths:
        slopes, variance = self.mediator_effects, self.outcome_variance
        scale = self.mediator_sd.map(lambda sd: sd**2)
        if RESIDUAL_SD in self.values:
            residual = self.pair(RESIDUAL_SD).map(lambda sd: sd**2)
        else:  # The covariates are taken to explain nothing, which is conservative.
            residual = each_arm(lambda arm: variance[arm] - slopes[arm] * slopes[arm] * scale[arm])
        robust = len(set(scale)) > 1 or (TEST in self.values and len(set(residual)) > 1)
        return Paths(self.mediator_change, scale, slopes, residual, variance, robust=robust)

    def derived(self) -> dict[str, InputValue]:
        residual: Any = self.paths.residual_variance.map(math.sqrt)
        return super().derived() | {RESIDUAL_SD: residual}

    def with_estimable_effect(self, estimand: Estimand, effect: float) -> Self:
        changed = self.with_effect(estimand, effect)
        if self.planned_method == POOLED and estimand.kind == "indirect":
            return changed.with_value(changed.indirect_key, effect)
        return changed

    def dials(self) -> Iterator[Dial]:
        yield from super().dials()
        if RESIDUAL_SD in self.values:
            yield Dial(RESIDUAL_SD)
