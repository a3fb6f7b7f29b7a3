"""The inputs of a design with a continuous mediator and a continuous outcome."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from medreport.core.estimands import Estimand
from medreport.core.vocabulary import each_arm
from medreport.core.wording import Said
from medreport.keys.key import Draft, Fault, InputValue, Key
from medreport.keys.kinds import Amount, BothArms, Positive
from medreport.models.common.additive import AdditiveModel
from medreport.models.common.keys import (
    CONTINUOUS_OUTCOME_KEYS,
    EFFECT_KEYS,
    OUTCOME_SD,
    POSITIVE_RANGE,
)
from medreport.models.common.paths import POOLED, WITHIN_ARM, Paths
from medreport.models.model import Dial

SHIFT = "mediator.shift"
MEDIATOR_SD = "mediator.residual_sd"
RESIDUAL_SD = "outcome.residual_sd"
_METHODS = {"regression": WITHIN_ARM, "baron-kenny": POOLED}
_IGNORED = {"outcome.score_correlation": "no_score", "analysis.variance": "no_weights"}


@dataclass(frozen=True)
class ContinuousMediator(AdditiveModel):
    estimators = tuple(_METHODS)
    tolerated = tuple(_IGNORED)
    keys = (
        Key(SHIFT, Amount, "The mediator's mean, treated minus control."),
        Key(MEDIATOR_SD, Positive, "The mediator's SD given arm and covariates.", POSITIVE_RANGE),
        *EFFECT_KEYS,
        *CONTINUOUS_OUTCOME_KEYS,
        Key(
            RESIDUAL_SD,
            BothArms[Positive],
            "The outcome's SD given arm, mediator and covariates.",
            POSITIVE_RANGE,
        ),
    )

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        for key in (SHIFT, MEDIATOR_SD):
            yield from draft.lacking(key, "…", "a continuous mediator")
        yield from super().faults(draft)

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        own = cls.wording()
        return {key: own(f"ignored.{why}") for key, why in _IGNORED.items() if key in supplied}

    @property
    def planned_method(self) -> str:
        return _METHODS[self.values["analysis.method"]]

    @property
    def mediator_change(self) -> float:
        return self.number(SHIFT)

    @property
    def paths(self) -> Paths:
        slopes, variance = self.mediator_effects, self.outcome_variance
        scale = self.pair(MEDIATOR_SD).map(lambda sd: sd**2)
        if RESIDUAL_SD in self.values:
            residual = self.pair(RESIDUAL_SD).map(lambda sd: sd**2)
        else:  # The covariates are taken to explain nothing, which is conservative.
            residual = each_arm(lambda arm: variance[arm] - slopes[arm] * slopes[arm] * scale[arm])
        return Paths(self.mediator_change, scale, slopes, residual, variance)

    def derived(self) -> dict[str, InputValue]:
        residual: Any = self.paths.residual_variance.map(lambda variance: variance**0.5)
        return super().derived() | {RESIDUAL_SD: residual}

    def with_estimable_effect(self, estimand: Estimand, effect: float) -> Self:
        changed = self.with_effect(estimand, effect)
        if self.planned_method == POOLED and estimand.kind == "indirect":
            return changed.with_value(changed.indirect_key, effect)
        return changed

    def dials(self) -> Iterator[Dial]:
        return self.scaled_dials(SHIFT, MEDIATOR_SD, OUTCOME_SD, RESIDUAL_SD)
