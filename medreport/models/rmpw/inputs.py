"""The inputs of a design with a binary mediator, whatever its outcome."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from medreport.core.vocabulary import PerArm, each_arm
from medreport.core.wording import Said
from medreport.keys.key import Draft, Fault, InputValue, Key, path_of
from medreport.keys.kinds import BothArms
from medreport.keys.values import Choice, Number
from medreport.models.common.keys import (
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    R_SQUARED,
)
from medreport.models.common.mediators import WithBinaryMediator
from medreport.models.model import TEST, Dial
from medreport.models.rmpw.linear_outcome import LinearOutcome, calibrate_linear
from medreport.models.rmpw.probit_outcome import ProbitOutcome, calibrate_probit

CORRELATION = "outcome.score_correlation"
VARIANCE = "analysis.variance"
KNOWN_RATIO, TWO_STEP = "known_ratio", "two_step"
_STEP = 0.1
_ADJUSTING = (OUTCOME_R_SQUARED, OUTCOME_BASELINE)

WEIGHTING_KEYS = (
    Key(
        CORRELATION,
        BothArms[Annotated[float, Number(-1, 1)]],
        "The outcome's correlation, within an arm, with the covariate score of the mediator.",
        (-1, 1),
        group="outcome baseline",
        scale="fisher",
    ),
    Key(
        VARIANCE,
        Annotated[str, Choice(("known-ratio", "two-step"))],
        "Whether N allows for estimating the mediator model (two-step).",
    ),
)


@dataclass(frozen=True)
class BinaryMediator(WithBinaryMediator):
    estimators = ("rmpw",)
    idealization = ("two_step", VARIANCE)

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from super().faults(draft)
        stated = any(key in draft for key in (CORRELATION, *_ADJUSTING))
        if draft.number(R_SQUARED) and "outcome" in draft and not stated:
            yield Fault(
                path_of(CORRELATION),
                "It is required when mediator.r_squared is above 0.",
                "Add score_correlation = … under [outcome]; 0 means that the covariates which "
                "predict the mediator do not predict the outcome.",
            )

    @classmethod
    def defaults(cls, supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return super().defaults(supplied) | ({} if TEST in supplied else {VARIANCE: "known-ratio"})

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        own, ignored = cls.wording(), {}
        if CORRELATION in supplied and not supplied[R_SQUARED]:
            ignored[CORRELATION] = own("ignored.no_score")
        elif CORRELATION in supplied and any(key in supplied for key in _ADJUSTING):
            ignored[CORRELATION] = own("ignored.adjusted")
        if VARIANCE in supplied and TEST in supplied:
            ignored[VARIANCE] = own("ignored.named_test")
        return ignored

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        return super().from_inputs({CORRELATION: PerArm(0.0, 0.0), **values})

    @property
    def planned_method(self) -> str:
        """No trial knows its ratios, so a design sized as if it did is still analyzed two-step."""
        return TWO_STEP

    @property
    def sizing_method(self) -> str:
        known = self.values.get(VARIANCE) == "known-ratio" and TEST not in self.values
        return KNOWN_RATIO if known else TWO_STEP

    @property
    def paper_method(self) -> str:
        return KNOWN_RATIO

    @property
    def sizing_qualifier(self) -> Said:
        return self.wording()("known_weights") if self.sizing_method == KNOWN_RATIO else Said()

    @property
    def simulation_note(self) -> Said:
        return self.wording()("simulation_note")

    @property
    def correlation(self) -> PerArm[float]:
        """κ, which has no meaning without a covariate score."""
        return self.pair(CORRELATION) if self.number(R_SQUARED) else PerArm(0.0, 0.0)

    def linear_outcomes(self) -> PerArm[LinearOutcome]:
        """The laws of a continuous outcome, or the linear projections of a binary one."""
        law, slopes = self.mediator_law, self.mediator_effects
        variance, correlation = self.outcome_variance, self.correlation
        return each_arm(lambda a: calibrate_linear(law, a, variance[a], correlation[a], slopes[a]))

    def probit_outcome(self, arm: int) -> ProbitOutcome | None:
        slope, probability = self.mediator_effects[arm], self.risks[arm]
        if abs(slope) >= 1:
            return None
        return calibrate_probit(self.mediator_law, arm, probability, self.correlation[arm], slope)

    def varies(self, key: str, arm: int | None = None) -> bool:
        has_correlation = self.number(R_SQUARED) > 0 and self.baseline_share is None
        return has_correlation if key == CORRELATION else super().varies(key, arm)

    def dials(self) -> Iterator[Dial]:
        yield from super().dials()
        if self.varies(CORRELATION):
            yield Dial(CORRELATION, _STEP)
