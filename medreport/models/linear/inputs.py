"""The inputs of a design with a continuous mediator and a continuous outcome."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from medreport.core import limits
from medreport.core.estimands import DIRECT, INDIRECT, Estimand
from medreport.core.vocabulary import PerArm, each_arm
from medreport.core.wording import Said
from medreport.keys.key import Draft, Fault, InputValue, Key, path_of
from medreport.keys.kinds import Amount, BaselineCorrelation, BothArms, OneOrByArm, Positive
from medreport.models.common.additive import AdditiveModel
from medreport.models.common.baseline import baseline_dials, explained_share, only_one_of
from medreport.models.common.keys import (
    CONTINUOUS_OUTCOME_KEYS,
    EFFECT_KEYS,
    MEDIATOR_COVARIATE_KEYS,
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    POSITIVE_RANGE,
    R_SQUARED,
)
from medreport.models.common.paths import POOLED, WITHIN_ARM, Paths
from medreport.models.model import TEST, Dial

SHIFT = "mediator.shift"
MEDIATOR_SD = "mediator.residual_sd"
PLAIN_SD = "mediator.sd"
MEDIATOR_BASELINE = "mediator.baseline_correlation"
RESIDUAL_SD = "outcome.residual_sd"
_METHODS = {"regression": WITHIN_ARM, "baron-kenny": POOLED}
_IGNORED = {"outcome.score_correlation": "no_score", "analysis.variance": "no_weights"}


@dataclass(frozen=True)
class ContinuousMediator(AdditiveModel):
    estimators = tuple(_METHODS)
    tolerated = tuple(_IGNORED)
    keys = (
        Key(
            SHIFT,
            Amount,
            "The mediator's mean, treated minus control.",
            moves_mediator=True,
            scale="identity",
        ),
        Key(
            MEDIATOR_SD,
            OneOrByArm[Positive],
            "The mediator's SD given arm and covariates.",
            POSITIVE_RANGE,
            group="mediator spread",
            scale="log",
        ),
        Key(
            PLAIN_SD,
            OneOrByArm[Positive],
            "The mediator's SD within an arm, in place of residual_sd.",
            POSITIVE_RANGE,
            group="mediator spread",
            scale="log",
        ),
        *MEDIATOR_COVARIATE_KEYS,
        Key(
            MEDIATOR_BASELINE,
            BaselineCorrelation,
            "With sd: the mediator's correlation with its own baseline value.",
            limits.BASELINE_CORRELATION_RANGE,
            group="mediator baseline",
            scale="fisher",
        ),
        *EFFECT_KEYS,
        *CONTINUOUS_OUTCOME_KEYS,
        Key(
            RESIDUAL_SD,
            BothArms[Positive],
            "The outcome's SD given arm, mediator and covariates.",
            POSITIVE_RANGE,
            group="outcome baseline",
            scale="log",
        ),
    )

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from draft.lacking(SHIFT, "…", "a continuous mediator")
        if PLAIN_SD not in draft:
            yield from draft.lacking(MEDIATOR_SD, "… or sd = …", "a continuous mediator")
            for key in filter(draft.__contains__, (R_SQUARED, MEDIATOR_BASELINE)):
                rule = (
                    "For a continuous mediator it goes with sd: residual_sd already allows for it."
                )
                yield Fault(path_of(key), rule, "Remove it, or give sd in place of residual_sd.")
        yield from only_one_of(draft, MEDIATOR_SD, PLAIN_SD)
        yield from only_one_of(draft, R_SQUARED, MEDIATOR_BASELINE)
        for key in (OUTCOME_R_SQUARED, OUTCOME_BASELINE):
            yield from only_one_of(draft, key, RESIDUAL_SD)
        yield from super().faults(draft)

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
    def mediator_sd(self) -> PerArm[float]:
        """Given arm and covariates."""
        if MEDIATOR_SD in self.values:
            return self.pair(MEDIATOR_SD)
        left = math.sqrt(1 - (explained_share(self.values, R_SQUARED, MEDIATOR_BASELINE) or 0))
        return self.pair(PLAIN_SD).map(lambda sd: left * sd)

    @property
    def mediator_change(self) -> float:
        return self.number(SHIFT)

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
        derived: dict[str, Any] = {RESIDUAL_SD: self.paths.residual_variance.map(math.sqrt)}
        by_arm = isinstance(self.values.get(PLAIN_SD), PerArm)
        derived[MEDIATOR_SD] = self.mediator_sd if by_arm else self.mediator_sd.control
        return super().derived() | derived

    def with_estimable_effect(self, estimand: Estimand, effect: float) -> Self:
        changed = self.with_effect(estimand, effect)
        if self.planned_method == POOLED and estimand.kind == "indirect":
            return changed.with_value(changed.indirect_key, effect)
        return changed

    def dials(self) -> Iterator[Dial]:
        yield from self.scaled_dials(SHIFT, MEDIATOR_SD, PLAIN_SD, OUTCOME_SD, RESIDUAL_SD)
        yield from baseline_dials(self.values, R_SQUARED, MEDIATOR_BASELINE)
