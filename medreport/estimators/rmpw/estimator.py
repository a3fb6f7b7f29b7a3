"""The paper's two models: a binary mediator, with a continuous or a binary outcome."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

from medreport.core.checks import Check, judged
from medreport.core.errors import NoLawError
from medreport.core.estimands import Estimand
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.core.wording import Message
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.products import Paths
from medreport.estimators.rmpw import checks
from medreport.estimators.rmpw.analysis import WeightingAnalysis
from medreport.estimators.rmpw.known_ratio import CORRELATION, KNOWN_RATIO, TWO_STEP, OutcomeLaw
from medreport.estimators.rmpw.laws import WeightingLaws, require_overlap
from medreport.estimators.rmpw.linear_outcome import LinearOutcome, solve_linear
from medreport.estimators.rmpw.population import population_of
from medreport.estimators.rmpw.probit_outcome import (
    ProbitOutcome,
    effect_for_odds_ratio,
    log_odds_ratio,
    solve_probit,
)
from medreport.keys.effects import DIRECT_KEY
from medreport.keys.key import Condition, InputValue, Key
from medreport.keys.kinds import BothArms
from medreport.keys.part import SHARE_STEP, SweptInput
from medreport.keys.values import Choice, Number
from medreport.mediators.base import R_SQUARED
from medreport.mediators.binary import BinaryMediator
from medreport.models.checks import effect_checks
from medreport.models.estimator import TEST, Estimator
from medreport.models.model import ModelKind
from medreport.outcomes.base import Outcome
from medreport.outcomes.binary import MEDIATOR_ODDS_RATIO, BinaryOutcome
from medreport.outcomes.continuous import ADJUSTING_KEYS, ContinuousOutcome
from medreport.outcomes.link import BASELINE_RISK
from medreport.simulation.population import Population

VARIANCE = "analysis.variance"
_NO_SCORE = Condition(
    lambda _: False,
    "The weighting estimator fits no regression of the outcome, and so has no use for it.",
    'Remove it, or set method = "logistic" under [analysis].',
)
_KEYS = (
    Key(
        CORRELATION,
        BothArms[Annotated[float, Number(-1, 1)]],
        "Outcome–score correlation",
        "The outcome's correlation, within an arm, with the covariate score of the mediator.",
        supported=(-1, 1),
        advice="Papers seldom give it: `medreport calibrate` estimates it from pilot data.",
        required=Condition(
            lambda draft: bool(draft.number(R_SQUARED)),
            "It is required when mediator.r_squared is above 0.",
            "Add score_correlation = … under [outcome]; 0 means that the covariates which predict "
            "the mediator do not predict the outcome.",
        ),
        group="outcome baseline",
        may_repeat=True,
        scale="fisher",
    ),
    Key(
        VARIANCE,
        Annotated[str, Choice(("known-ratio", "two-step"))],
        "Variance for sizing",
        "Whether N allows for estimating the mediator model (two-step).",
    ),
)


@dataclass(frozen=True)
class Weighting(Estimator):
    implied_values: ClassVar[Mapping[str, Any]] = {CORRELATION: PerArm(0.0, 0.0)}
    idealization = ("two_step", VARIANCE)
    in_paper = True

    mediators: BinaryMediator

    @staticmethod
    def defaults(supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return {} if TEST in supplied else {VARIANCE: "known-ratio"}

    @classmethod
    def ignored(cls, kind: ModelKind, supplied: Mapping[str, Any]) -> dict[str, Message]:
        ignored = {}
        if CORRELATION in supplied and not supplied[R_SQUARED]:
            ignored[CORRELATION] = checks.own("ignored.no_score")
        elif CORRELATION in supplied and any(key in supplied for key in ADJUSTING_KEYS):
            ignored[CORRELATION] = checks.own("ignored.adjusted")
        if VARIANCE in supplied and TEST in supplied:
            ignored[VARIANCE] = checks.own("ignored.named_test")
        return ignored

    @staticmethod
    def analysis_for(kind: ModelKind, plan: AnalysisPlan) -> WeightingAnalysis:
        return WeightingAnalysis(plan, kind.mediators, kind.outcome)

    @property
    def plan(self) -> AnalysisPlan:
        return self.shared_plan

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
    def sizing_qualifier(self) -> Message:
        return checks.own("known_weights") if self.sizing_method == KNOWN_RATIO else Message()

    @property
    def simulation_note(self) -> Message:
        return checks.own("simulation_note")

    @property
    def correlation(self) -> PerArm[float]:
        """κ, which has no meaning without a covariate score."""
        return self.outcome.pair(CORRELATION) if self.values[R_SQUARED] else PerArm(0.0, 0.0)

    @property
    def risks(self) -> PerArm[float]:
        assert isinstance(self.outcome, BinaryOutcome)
        return self.outcome.means

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        yield from checks.weight_checks(self.mediators)
        if isinstance(self.outcome, ContinuousOutcome):
            yield checks.residual_check(self, self.outcome)
        elif self.outcome.is_supported and None in self._slopes_from_odds:
            yield judged("binary_calibration", checks.odds_ratio_failures(self), Message())
        elif self.outcome.is_supported:
            yield from checks.probit_checks(self)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from super().cautions(analyzed, listed)
        yield checks.small_sample_check(self.mediators, analyzed)
        if isinstance(self.outcome, BinaryOutcome):
            yield checks.sparse_cell_check(self, self.solve().integrals, analyzed)

    def solve(self) -> WeightingLaws:
        return self._laws

    @cached_property
    def _laws(self) -> WeightingLaws:
        law = self.mediators.law
        self.require_moved_mediator()
        require_overlap(law)
        linear = self.linear_outcomes()
        paths = Paths(
            self.mediators.change,
            each_arm(law.residual_variance),
            self.mediator_effects,
            linear.map(lambda projection: projection.residual_variance),
            self.outcome.analyzed_variance,
            averaged=True,
        )
        outcomes = each_arm(lambda arm: self._outcome_law(arm, linear[arm]))
        return WeightingLaws(self.targets, paths, law, outcomes, self.outcome.baseline_variance)

    def _outcome_law(self, arm: int, linear: LinearOutcome) -> OutcomeLaw:
        if isinstance(self.outcome, ContinuousOutcome):
            if linear.residual_variance >= 0:
                return linear
            raise NoLawError("residual_variance")
        if None not in self._slopes_from_odds and (law := self.probit_outcome(arm)):
            return law
        raise NoLawError("binary_calibration")

    def linear_outcomes(self) -> PerArm[LinearOutcome]:
        """Return the laws of a continuous outcome, or the linear projections of a binary one."""
        law, slopes = self.mediators.law, self.mediator_effects
        variance, correlation = self.outcome.analyzed_variance, self.correlation
        return each_arm(lambda a: solve_linear(law, a, variance[a], correlation[a], slopes[a]))

    def probit_outcome(self, arm: int) -> ProbitOutcome | None:
        if abs(slope := self.mediator_effects[arm]) >= 1:
            return None
        return solve_probit(self.mediators.law, arm, self.risks[arm], self.correlation[arm], slope)

    @cached_property
    def _slopes_from_odds(self) -> tuple[float | None, ...]:
        """The slope in each arm, if the design states the mediator's odds ratio."""
        if MEDIATOR_ODDS_RATIO not in self.values:
            return ()
        try:
            self.require_supported()
        except NoLawError:
            return None, None
        law, ratios = self.mediators.law, self.outcome.pair(MEDIATOR_ODDS_RATIO)
        return tuple(
            effect_for_odds_ratio(law, arm, self.risks[arm], self.correlation[arm], ratios[arm])
            for arm in ARMS
        )

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        if not self._slopes_from_odds:
            return super().stated_indirect(total)
        # No law has a slope of 1: it stands in for none, and lets the other checks run.
        slopes = (1.0 if slope is None else slope for slope in self._slopes_from_odds)
        return PerArm(*(slope * self.mediators.change for slope in slopes))

    def equivalents(self) -> dict[str, Any]:
        if not isinstance(self.outcome, BinaryOutcome):
            return {}
        laws = (law for arm in ARMS if (law := self.probit_outcome(arm)))
        return {MEDIATOR_ODDS_RATIO: PerArm(*(math.exp(log_odds_ratio(x.index)) for x in laws))}

    def population(self, covariates: Covariates) -> Population:
        return population_of(self.solve(), covariates, self.analysis_for(self.kind, self.plan))

    def varies(self, key: str, arm: int | None) -> bool:
        has_score = self.values[R_SQUARED] > 0 and self.outcome.baseline_share is None
        return key != CORRELATION or has_score

    def swept_inputs(self) -> list[SweptInput]:
        own = [SweptInput(CORRELATION, SHARE_STEP)] if self.varies(CORRELATION, None) else []
        return super().swept_inputs() + own


def _kind(outcome: type[Outcome], *others: Key) -> ModelKind:
    own = (replace(k, applies=_NO_SCORE) if k.group == BASELINE_RISK else k for k in outcome.keys)
    keys = (*BinaryMediator.keys, *own, *others, *_KEYS)
    return ModelKind(BinaryMediator, outcome, Weighting, "rmpw", ("rmpw",), keys)


WEIGHTING_KINDS = (_kind(ContinuousOutcome), _kind(BinaryOutcome, DIRECT_KEY))
