"""A continuous mediator with a continuous outcome: the regressions of the paper's S6."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged, passed, warned
from medreport.core.errors import NoLawError
from medreport.core.estimands import DIRECT, Estimand
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, both_arms, each_arm
from medreport.core.wording import Message, Range, Wording, say
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.products import POOLED, WITHIN_ARM, Paths
from medreport.estimators.regression.estimator import Regression
from medreport.estimators.regression.least_squares_laws import LeastSquaresLaws, variance_fits
from medreport.estimators.regression.population import RegressionPopulation
from medreport.keys.effects import MEDIATOR_EFFECT
from medreport.keys.key import InputValue, Key
from medreport.keys.kinds import POSITIVE_RANGE, BothArms, Positive
from medreport.keys.part import Changes, SweptInput
from medreport.keys.values import Number
from medreport.mediators.normal import NormalMediator
from medreport.mediators.proportion import ProportionMediator
from medreport.models.checks import allowed_indirect, effect_checks, one_of
from medreport.models.estimator import METHOD, ONE_SLOPE, TEST
from medreport.outcomes.continuous import RESIDUAL_SD, ContinuousOutcome, LinearDraws, OutcomeIndex

PARTIAL_CORRELATION = "effects.partial_correlation"
POOLED_METHOD = "baron-kenny"
METHODS = {"regression": WITHIN_ARM, POOLED_METHOD: POOLED}
LEAST_SQUARES_KEYS = (
    Key(
        RESIDUAL_SD,
        BothArms[Positive],
        "Outcome residual SD",
        "The outcome's SD given arm, mediator and covariates.",
        unit="outcome",
        supported=POSITIVE_RANGE,
        group="outcome baseline",
        scale="log",
    ),
    Key(
        PARTIAL_CORRELATION,
        BothArms[Annotated[float, Number(*limits.CORRELATION_RANGE)]],
        "Partial correlation",
        "The correlation of mediator and outcome, given arm and covariates.",
        supported=limits.CORRELATION_RANGE,
        group="indirect",
        scale="fisher",
    ),
)
own = Wording("models/linear/checks.toml")
_TOLERATED_ERROR = 0.025
# Below it benchmarks/power.py found a type I error of 6% or more.
_FEWEST_IN_ARM = 40


@dataclass(frozen=True)
class LeastSquares(Regression):
    in_paper = True

    mediators: NormalMediator | ProportionMediator
    outcome: ContinuousOutcome

    @staticmethod
    def why_ignored() -> tuple[Message, Message]:
        return own("ignored.no_score"), own("ignored.no_weights")

    @property
    def plan(self) -> AnalysisPlan:
        return replace(
            self.shared_plan,
            slope_by_arm=self.planned_method == WITHIN_ARM,
            mediator_sd_by_arm=len(set(self.mediators.sd)) > 1,
            outcome_sd_by_arm=self.paths.robust,
        )

    @property
    def planned_method(self) -> str:
        return METHODS[self.values[METHOD]]

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        return ONE_SLOPE if self.planned_method == POOLED else ()

    @property
    def stated_residual(self) -> PerArm[float] | None:
        return self.values.get(RESIDUAL_SD)

    @property
    def mediator_effects(self) -> PerArm[float]:
        if PARTIAL_CORRELATION not in self.values:
            return super().mediator_effects

        def slope(arm: int) -> float:
            correlation = self.outcome.pair(PARTIAL_CORRELATION)[arm]
            # The outcome's SD given the covariates, and not the mediator.
            sd = self.outcome.analyzed_variance[arm] ** 0.5
            if self.stated_residual:
                sd = self.stated_residual[arm] / math.sqrt(1 - correlation**2)
            return float(correlation * sd / self.mediators.sd[arm])

        return each_arm(slope)

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        if PARTIAL_CORRELATION not in self.values:
            return super().stated_indirect(total)
        return self.mediator_effects.map(lambda slope: slope * self.mediators.change)

    @cached_property
    def paths(self) -> Paths:
        slopes, variance = self.mediator_effects, self.outcome.analyzed_variance
        scale = self.mediators.sd.map(lambda sd: sd**2)
        if self.stated_residual:
            residual = self.stated_residual.map(lambda sd: sd**2)
        else:  # The covariates are taken to explain nothing, which is conservative.
            residual = each_arm(lambda arm: variance[arm] - slopes[arm] * slopes[arm] * scale[arm])
        robust = self.shared_plan.robust or self._is_uneven(scale, residual)
        return Paths(self.mediators.change, scale, slopes, residual, variance, robust=robust)

    def _is_uneven(self, scale: PerArm[float], residual: PerArm[float]) -> bool:
        """Whether the errors must allow for variances that differ by arm."""
        return len(set(scale)) > 1 or (TEST in self.values and len(set(residual)) > 1)

    @property
    def overassigned_arms(self) -> list[int]:
        """The arms in which the parts of the outcome's variance exceed the whole."""
        return [arm for arm in ARMS if not variance_fits(self.paths, arm)]

    def solve(self) -> LeastSquaresLaws:
        self.require_moved_mediator()
        if self.overassigned_arms:
            raise NoLawError("residual_variance")
        removed = self.outcome.baseline_variance
        return LeastSquaresLaws(self.targets, self.paths, removed, self.shared_plan.robust)

    def population(self, covariates: Covariates) -> RegressionPopulation:
        laws, law = self.solve(), self.mediators.law
        # Without a total effect, the direct effects are not reported and any value serves.
        means, slopes = PerArm(0.0, laws.targets.total or 0.0), self.paths.mediator_effect
        indexes = each_arm(
            lambda a: OutcomeIndex(
                means[a],
                laws.covariate_variance[a] ** 0.5,
                slopes[a] * law.unit,
                a * law.mean_shift,
            )
        )
        draws = LinearDraws(indexes, self.paths.residual_variance.map(math.sqrt))
        return RegressionPopulation(covariates, law, draws, self.analysis_for(self.kind, self.plan))

    def derived(self) -> dict[str, InputValue]:
        residual: Any = self.paths.residual_variance.map(math.sqrt)
        return super().derived() | {RESIDUAL_SD: residual}

    def equivalents(self) -> dict[str, Any]:
        def correlation(arm: int) -> float:
            mediated = self.mediator_effects[arm] * self.mediators.sd[arm]
            return mediated / math.sqrt(mediated**2 + self.paths.residual_variance[arm])

        return {PARTIAL_CORRELATION: each_arm(correlation)}

    def with_strength(self, mediator: str | None, strength: float) -> Changes:
        """If the arms' SDs differ, one slope for both is the mean of the two that they imply."""
        changes = self.with_indirect(PARTIAL_CORRELATION, both_arms(strength))
        slopes = self.kind.model(self.values, changes).estimator.mediator_effects
        if self.planned_method != POOLED or slopes.control == slopes.treated:
            return changes
        return self.with_indirect(MEDIATOR_EFFECT, both_arms(sum(slopes) / 2))

    def swept_inputs(self) -> list[SweptInput]:
        return super().swept_inputs() + [SweptInput(RESIDUAL_SD)] * (RESIDUAL_SD in self.values)

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        if self.planned_method == POOLED:
            yield self._interaction_check()
        failures = map(self._overassigned, self.overassigned_arms)
        yield judged("residual_variance", failures, own("residual_variance.passed"))

    def _interaction_check(self) -> Check:
        (control, treated), key, failures = self.targets.indirect, self.indirect_key, []
        if not math.isclose(control, treated):
            name = "binary" if self.mediators.proportion else "differ"
            said = own(f"common_indirect_effect.{name}", control=control, treated=treated, key=key)
            failures.append((said, key))
        return judged("common_indirect_effect", failures, own("common_indirect_effect.passed"))

    def _overassigned(self, arm: int) -> Failure:
        outcome, options = self.outcome, []
        sd, mediator_sd = math.sqrt(outcome.analyzed_variance[arm]), self.mediators.sd[arm]
        mediated = abs(self.mediator_effects[arm]) * mediator_sd
        residual = self.stated_residual[arm] if self.stated_residual else 0.0
        if residual < sd:
            steepest = math.sqrt(sd**2 - residual**2) / mediator_sd
            options.append(allowed_indirect(self, arm, (-steepest, steepest)))
        if residual and mediated < sd:
            allowed = Range(0, math.sqrt(sd**2 - mediated**2))
            options.append(say("advice.range", key=RESIDUAL_SD, allowed=allowed))
        options += outcome.allowed_spread(arm, math.hypot(mediated, residual))
        beside = "with_baseline" if outcome.baseline_share else "alone"
        said = own(
            f"residual_variance.{'with_residual' if residual else beside}",
            arm=ARM_NAMES[arm],
            variance=outcome.variance[arm],
            advice=one_of(options),
        )
        return said, RESIDUAL_SD if residual >= sd else self.indirect_key

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from super().cautions(analyzed, listed)
        yield _small_sample_check(analyzed)
        paths, direct = self.paths, any(estimand.kind == "direct" for estimand in listed)
        textbook = self.planned_method == POOLED and not paths.robust
        if direct and textbook and len(set(paths.residual_variance)) > 1:
            yield _pooled_error_check(paths, analyzed.treated / sum(analyzed))


def _small_sample_check(analyzed: PerArm[float]) -> Check:
    """A direct or total effect is referred to the normal, though its error is estimated."""
    arm = min(ARMS, key=analyzed.__getitem__)
    shared = {"arm": ARM_NAMES[arm], "analyzed": analyzed[arm]}
    if analyzed[arm] >= _FEWEST_IN_ARM:
        return passed("small_sample", own("small_sample.passed", **shared))
    return warned("small_sample", own("small_sample.few", **shared), "simulation")


def _pooled_error_check(paths: Paths, share: float) -> Check:
    """Baron–Kenny's textbook error for the direct effect takes the arms' variances as equal."""
    textbook, actual = (
        replace(paths, robust=robust).variances(POOLED, share)[DIRECT.control.id]
        for robust in (False, True)
    )
    ratio = math.sqrt(textbook / actual)
    if abs(ratio - 1) <= _TOLERATED_ERROR:
        return passed("pooled_variance", own("pooled_variance.passed"))
    said = own(f"pooled_variance.{'small' if ratio < 1 else 'large'}", error=abs(ratio - 1))
    return warned("pooled_variance", said, TEST)
