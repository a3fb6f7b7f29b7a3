"""The inputs of a binary mediator and of a continuous one, whatever the outcome."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from medreport.core.vocabulary import PerArm
from medreport.keys.key import Draft, Fault, InputValue, path_of
from medreport.models.common.additive import AdditiveModel
from medreport.models.common.baseline import explained_share, only_one_of
from medreport.models.common.keys import (
    MEDIATOR_BASELINE,
    MEDIATOR_SD,
    PLAIN_SD,
    PREVALENCE,
    R_SQUARED,
    SHIFT,
)
from medreport.models.common.probit_mediator import MediatorLaw
from medreport.models.model import Dial

_STEP = 0.1


@dataclass(frozen=True)
class WithBinaryMediator(AdditiveModel):
    mediator_key = PREVALENCE

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        what, example = "a binary mediator", "0.25 (or 0 if no covariate predicts the mediator)"
        yield from draft.lacking(PREVALENCE, "{ control = 0.35, treated = 0.55 }", what)
        yield from draft.lacking(R_SQUARED, example, what)
        yield from super().faults(draft)

    @property
    def mediator_change(self) -> float:
        return self.pair(PREVALENCE).treated - self.pair(PREVALENCE).control

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        return {"mediator": self.pair(PREVALENCE)} | super().proportions

    @property
    def mediator_law(self) -> MediatorLaw:
        return MediatorLaw.calibrated(self.pair(PREVALENCE), self.number(R_SQUARED))

    def dials(self) -> Iterator[Dial]:
        yield from self.effect_dials()
        yield from self.outcome_dials()
        yield from self.probability_dials(PREVALENCE)
        # At exactly zero the score drops out, and N can jump.
        yield Dial(R_SQUARED, _STEP, floor=min(0.01, self.number(R_SQUARED)))


@dataclass(frozen=True)
class WithContinuousMediator(AdditiveModel):
    mediator_key = SHIFT

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from draft.lacking(SHIFT, "…", "a continuous mediator")
        if PLAIN_SD not in draft:
            yield from draft.lacking(MEDIATOR_SD, "… or sd = …", "a continuous mediator")
            for key in filter(draft.__contains__, (R_SQUARED, MEDIATOR_BASELINE)):
                rule = "For a continuous mediator it goes with sd: residual_sd allows for it."
                yield Fault(path_of(key), rule, "Remove it, or give sd in place of residual_sd.")
        yield from only_one_of(draft, MEDIATOR_SD, PLAIN_SD)
        yield from only_one_of(draft, R_SQUARED, MEDIATOR_BASELINE)
        yield from super().faults(draft)

    @property
    def mediator_change(self) -> float:
        return self.number(SHIFT)

    @property
    def mediator_explained(self) -> float:
        return explained_share(self.values, R_SQUARED, MEDIATOR_BASELINE) or 0

    @property
    def mediator_sd(self) -> PerArm[float]:
        """Given arm and covariates."""
        if MEDIATOR_SD in self.values:
            return self.pair(MEDIATOR_SD)
        return self.pair(PLAIN_SD).map(lambda sd: math.sqrt(1 - self.mediator_explained) * sd)

    def derived(self) -> dict[str, InputValue]:
        by_arm = isinstance(self.values.get(PLAIN_SD), PerArm)
        residual: Any = self.mediator_sd if by_arm else self.mediator_sd.control
        return super().derived() | {MEDIATOR_SD: residual}

    def dials(self) -> Iterator[Dial]:
        yield from self.effect_dials()
        yield from (Dial(key) for key in (SHIFT, MEDIATOR_SD, PLAIN_SD) if self.values.get(key))
        yield from self.outcome_dials()
        yield from (
            Dial(key, _STEP) for key in (R_SQUARED, MEDIATOR_BASELINE) if key in self.values
        )
