"""A continuous outcome, which is linear in the mediator and may be adjusted for baseline."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged, passed, warned
from medreport.core.normal import Array
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms, each_arm
from medreport.core.wording import Message, Range, say
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.plan import TotalTest
from medreport.estimation.samples import Trials
from medreport.inference.sources import difference_variance
from medreport.keys.effects import (
    ATE,
    DIRECT_KEY,
    INDIRECT_KEY,
    MEDIATOR_EFFECT,
    NDE,
    PROPORTION_KEY,
    TOTAL_KEY,
)
from medreport.keys.key import Condition, InputValue, Key
from medreport.keys.kinds import (
    POSITIVE_RANGE,
    TINY,
    Amount,
    BaselineCorrelation,
    BothArms,
    Explained,
    Positive,
)
from medreport.keys.part import Changes, SweptInput
from medreport.keys.values import Number
from medreport.outcomes.base import AGREEMENT, TOTAL_TEST, Outcome
from medreport.simulation.population import Null

OUTCOME_SD = "outcome.sd"
OUTCOME_VARIANCE = "outcome.variance"
OUTCOME_R_SQUARED = "outcome.r_squared"
OUTCOME_BASELINE = "outcome.baseline_correlation"
RESIDUAL_SD = "outcome.residual_sd"
ADJUSTING_KEYS = (OUTCOME_R_SQUARED, OUTCOME_BASELINE)

_TOLERATED_EXCESS = 0.03
_WITH_TOTAL = Condition(
    lambda draft: ATE in draft or NDE in draft,
    "A share of the total effect needs the total effect.",
    "Add ate = … under [effects].",
)


@dataclass(frozen=True)
class ContinuousOutcome(Outcome):
    type = "continuous"
    regression = "linear"
    slope_key = MEDIATOR_EFFECT
    conventional_test = "t"
    in_clusters = True
    keys = (
        INDIRECT_KEY,
        replace(PROPORTION_KEY, applies=_WITH_TOTAL),
        TOTAL_KEY,
        DIRECT_KEY,
        Key(
            OUTCOME_SD,
            BothArms[Positive],
            "Outcome SD",
            "The outcome's standard deviation within an arm.",
            unit="outcome",
            supported=POSITIVE_RANGE,
            required=True,
            group="spread",
            advice="Take it from an earlier trial or a register.",
            scale="log",
        ),
        Key(
            OUTCOME_VARIANCE,
            BothArms[Annotated[float, Number(TINY**2, TINY**-2)]],
            "Outcome variance",
            "The outcome's variance within an arm, in place of sd.",
            unit="outcome squared",
            group="spread",
            may_repeat=True,
        ),
        Key(
            OUTCOME_R_SQUARED,
            Explained,
            "Covariate R² for the outcome",
            "The share of its within-arm variance that baseline covariates explain. "
            "The analysis of every effect then adjusts for them.",
            unit="share",
            supported=limits.R_SQUARED_RANGE,
            group="outcome baseline",
            scale="logit",
        ),
        Key(
            OUTCOME_BASELINE,
            BaselineCorrelation,
            "Outcome’s baseline correlation",
            "Its correlation with its own baseline value, in place of r_squared.",
            supported=limits.BASELINE_CORRELATION_RANGE,
            group="outcome baseline",
            usual=True,
            scale="fisher",
        ),
        Key(
            MEDIATOR_EFFECT,
            BothArms[Amount],
            "Mediator effect",
            "The outcome's change per unit of mediator.",
            unit="outcome per mediator",
            group="indirect",
            scale="identity",
        ),
    )

    @classmethod
    def prepared(cls, values: Mapping[str, Any]) -> Changes:
        if OUTCOME_SD in values:
            return {}
        return {OUTCOME_SD: values[OUTCOME_VARIANCE].map(math.sqrt), OUTCOME_VARIANCE: None}

    @property
    def total(self) -> float | None:
        return self.values.get(ATE)

    @property
    def variance(self) -> PerArm[float]:
        return self.pair(OUTCOME_SD).map(lambda sd: sd**2)

    @property
    def total_test(self) -> TotalTest:
        """A pooled variance would not hold its level if the arms' SDs differ."""
        if self.values.get(TOTAL_TEST) != self.conventional_test:
            return "z"
        return "welch" if len(set(self.variance)) > 1 else "t"

    @property
    def baseline_share(self) -> float | None:
        return self.explained_share(*ADJUSTING_KEYS)

    def derived(self) -> dict[str, InputValue]:
        derived: dict[str, Any] = {OUTCOME_SD: self.pair(OUTCOME_SD)}
        share = self.baseline_share
        return derived if share is None else derived | {OUTCOME_R_SQUARED: share}

    def equivalents(self) -> dict[str, Any]:
        share = self.baseline_share
        correlation = {} if share is None else {OUTCOME_BASELINE: math.sqrt(share)}
        return {OUTCOME_VARIANCE: self.variance, **correlation}

    def checks(self, effects_add_up: Check) -> list[Check]:
        if OUTCOME_VARIANCE not in self.values:
            return [effects_add_up]
        agree = judged("sd_and_variance", self._unlike_spreads(), say("sd_and_variance.passed"))
        return [effects_add_up, agree]

    def _unlike_spreads(self) -> Iterator[Failure]:
        spreads = zip(ARM_NAMES, self.pair(OUTCOME_SD), self.pair(OUTCOME_VARIANCE), strict=True)
        for arm, sd, variance in spreads:
            if not math.isclose(sd**2, variance, rel_tol=2 * AGREEMENT):
                said = say("sd_and_variance.differ", arm=arm, sd=sd, implied=sd**2, stated=variance)
                yield said, OUTCOME_VARIANCE

    def cautions(self, analyzed: PerArm[float]) -> Iterator[Check]:
        """With one R² and unlike SDs the arms' slopes differ, and a pooled slope leaves a rest."""
        sd, explained = self.pair(OUTCOME_SD), self.baseline_share
        if not explained or sd.control == sd.treated:
            return
        share, gap = analyzed.treated / sum(analyzed), explained * (sd.treated - sd.control) ** 2
        left = difference_variance(PerArm(share**2 * gap, (1 - share) ** 2 * gap), share)
        excess = left / difference_variance(self.analyzed_variance, share)
        if excess <= _TOLERATED_EXCESS:
            yield passed("baseline_adjustment", say("baseline_adjustment.passed"))
        else:
            said = say("baseline_adjustment.unlike", excess=excess)
            yield warned("baseline_adjustment", said, "analysis.sizing")

    def allowed_spread(self, arm: int, needed: float) -> list[Message]:
        """Advise on the SD and R², if the SD as analyzed must be at least `needed`."""
        sd, explained, options = self.pair(OUTCOME_SD)[arm], self.baseline_share or 0, []
        if explained and needed < sd:
            most, is_correlation = 1 - (needed / sd) ** 2, OUTCOME_BASELINE in self.values
            key = OUTCOME_BASELINE if is_correlation else OUTCOME_R_SQUARED
            allowed = Range(0, math.sqrt(most) if is_correlation else most)
            options.append(say("advice.range", key=key, allowed=allowed))
        if math.isfinite(needed):
            options.append(say("advice.larger_sd", sd=needed / math.sqrt(1 - explained)))
        return options

    def swept_totals(self) -> list[SweptInput]:
        return [SweptInput(ATE)] if self.total else []

    def swept_inputs(self) -> list[SweptInput]:
        return [SweptInput(OUTCOME_SD), *self.swept_shares(*ADJUSTING_KEYS)]

    def with_total(self, total: float | None) -> Changes:
        return {NDE: None, ATE: total}

    canonical = with_total


@dataclass(frozen=True)
class OutcomeIndex:
    """level + score_slope · z + mediator_slope · (m − center), in one arm."""

    level: float
    score_slope: float
    """The paper's b_a σ_W."""
    mediator_slope: float
    """The paper's γ_a."""
    center: float

    def at(self, mediator: Array, score: Array) -> Array:
        return (
            self.level + self.score_slope * score + self.mediator_slope * (mediator - self.center)
        )

    def centered_at(self, center: float) -> "OutcomeIndex":
        level = self.level + self.mediator_slope * (center - self.center)
        return OutcomeIndex(level, self.score_slope, self.mediator_slope, center)


@dataclass(frozen=True)
class LinearDraws:
    """How to simulate a continuous outcome, or the latent variable of a probit."""

    indexes: PerArm[OutcomeIndex]
    noise_sd: PerArm[float]

    def under(self, null: Null) -> Self:
        if null == "no_mediator_effect":
            return replace(self, indexes=self.indexes.map(lambda at: replace(at, mediator_slope=0)))
        if null == "no_direct_effect":
            return type(self)(both_arms(self.indexes.control), both_arms(self.noise_sd.control))
        return self

    def added_to(self, trials: Trials, score: Array) -> Trials:
        """The trials' outcome holds noise of unit variance, and is changed in place."""
        for arm, members in enumerate(trials.arms):
            trials.outcome[:, members] *= self.noise_sd[arm]
            mean = self.indexes[arm].at(trials.mediator[:, members], score[:, members])
            trials.outcome[:, members] += mean
        return trials


def observed_sd(trial: Trials) -> PerArm[float]:
    return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].std(ddof=1)))


def explained_by_covariates(trial: Trials) -> float:
    """Return the adjusted R². The plain one credits the covariates with what they fit by chance."""
    regressors = trial.regressors()
    left, whole = (
        float(fit_linear(terms, trial.outcome).residual_variance[0])
        for terms in (regressors, regressors[:, :2])
    )
    return max(1 - left / whole, 0.0) if whole else 0.0
