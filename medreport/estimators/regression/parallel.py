"""Several continuous mediators in parallel, with any outcome.

The outcome depends on them through one index, γᵀM, which is itself a normal mediator. So the model
of one mediator does the work, and what is left of the mediators only adds noise.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from medreport.core.checks import Check, Failure, judged
from medreport.core.errors import NoLawError
from medreport.core.estimands import INDIRECT, Estimand, Targets, through
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, both_arms
from medreport.core.wording import Message, Range, say
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.regression.estimator import Regression, RegressionLaws
from medreport.estimators.regression.least_squares import LeastSquares, own
from medreport.estimators.regression.parallel_laws import ParallelLaws, ParallelPaths
from medreport.estimators.regression.population import RegressionPopulation
from medreport.keys.effects import MEDIATOR_EFFECT, NIE, PROPORTION, Proportion
from medreport.keys.key import InputValue, Key, key_of, mediator_in
from medreport.keys.kinds import Amount, Ratio
from medreport.keys.part import SHARE_STEP, Changes, SweptInput
from medreport.mediators.base import R_SQUARED
from medreport.mediators.normal import MEDIATOR_SD, PLAIN_SD, SHIFT, NormalLaw
from medreport.mediators.parallel import CORRELATION, ParallelMediators
from medreport.models.checks import one_of, total_checks
from medreport.models.estimator import ONE_SLOPE, Estimator
from medreport.models.model import Model, ModelKind
from medreport.outcomes.continuous import RESIDUAL_SD

_ONE_VALUE = {NIE: Amount, PROPORTION: Proportion, MEDIATOR_EFFECT: Amount}


def parallel_keys(single: ModelKind, mediators: type[ParallelMediators]) -> tuple[Key, ...]:
    """Each mediator states its own effect. With a link, only its coefficient is its own."""
    ways = _ONE_VALUE if single.estimator is LeastSquares else {single.outcome.slope_key: Ratio}
    each = (
        replace(
            key,
            name=key_of("*", key.name),
            kind=ways[key.name],
            required=key.name == single.outcome.slope_key,
            may_be_unknown=True,
            one_value=None,
        )
        for key in single.keys
        if key.name in ways
    )
    shared = (key for key in single.keys if key.group != "indirect")
    return (
        *mediators.keys,
        *each,
        *(k for k in shared if not k.name.startswith("mediator.")),
    )


@dataclass(frozen=True)
class ParallelRegression(Estimator):
    tolerated = Regression.tolerated

    mediators: ParallelMediators

    @classmethod
    def ignored(cls, kind: ModelKind, supplied: Mapping[str, Any]) -> dict[str, Message]:
        assert kind.single
        alone = CORRELATION in supplied and len(kind.mediators(supplied).ids) == 1
        unused = {CORRELATION: say("ignored_input.one_mediator")} if alone else {}
        return kind.single.estimator.ignored(kind.single, supplied) | unused

    analysis_for = staticmethod(Regression.analysis_for)

    @cached_property
    def paths(self) -> ParallelPaths:
        """The ids are sorted, so that the design's order changes no digit."""
        mediators, ids = self.mediators, tuple(sorted(self.mediators.ids))
        slopes = np.array([self._slope(name) * self._unit(name) for name in ids])
        return ParallelPaths(ids, mediators.shifts, slopes, self._covariance)

    @property
    def _covariance(self) -> Array:
        return self.mediators.correlation

    def _unit(self, mediator: str) -> float:
        return self.mediators.each[mediator].law.unit

    def _shift(self, mediator: str) -> float:
        return self.mediators.each[mediator].change

    def _shift_key(self, mediator: str) -> str:
        return key_of(mediator, self.mediators.each[mediator].shift_key)

    @property
    def _index_inputs(self) -> Changes:
        return {
            SHIFT: self.paths.index_shift,
            MEDIATOR_SD: 1.0,
            # It only says whether there are covariates to simulate.
            R_SQUARED: max(mediator.explained for mediator in self.mediators.each.values()),
        }

    @cached_property
    def _index_model(self) -> Model:
        assert self.kind.single
        slope = both_arms(self.outcome.stated_slope(self.paths.index_slope))
        index = self._index_inputs | {self.outcome.slope_key: slope}
        return self.kind.single.model(self.values, index)

    @property
    def index(self) -> Regression:
        """The regression on the index alone."""
        estimator = self._index_model.estimator
        assert isinstance(estimator, Regression)
        return estimator

    @property
    def plan(self) -> AnalysisPlan:
        return replace(self.index.plan, mediator_ids=self.mediators.ids)

    @property
    def planned_method(self) -> str:
        return self.index.planned_method

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        (indirect, direct), ids = ONE_SLOPE, self.mediators.ids
        return (indirect, direct) if ids[1:] else ((through(ids[0]), *indirect), direct)

    def _effect_key(self, mediator: str) -> str:
        keys = (key_of(mediator, key) for key in (self.outcome.slope_key, NIE, PROPORTION))
        return next(key for key in keys if key in self.values)

    @cached_property
    def indirect_key(self) -> str:
        return self._effect_key(self.mediators.ids[0])

    def key_behind(self, estimand: Estimand) -> str:
        return self._effect_key(estimand.mediator or self.mediators.ids[0])

    def _stated(self, mediator: str, key: str) -> float:
        return float(self.values.get(key_of(mediator, key), 0.0))

    def _slope(self, mediator: str) -> float:
        """Return its coefficient in the outcome's regression, for one of its own units."""
        if key_of(mediator, self.outcome.slope_key) in self.values:
            return self.outcome.coefficient(self._stated(mediator, self.outcome.slope_key))
        effect = self._stated(mediator, NIE) + self._stated(mediator, PROPORTION) * self._total
        return effect / shift if (shift := self._shift(mediator)) else 0.0

    @cached_property
    def _total(self) -> float:
        """The total effect that the mediators' proportions are shares of; 0 if there is none."""
        direct = next((effect for effect in self.stated_direct if effect is not None), None)
        if self.outcome.total is not None or direct is None:
            return self.outcome.total or 0.0
        ids, stated = self.mediators.ids, self._stated
        effects = (stated(m, NIE) + stated(m, MEDIATOR_EFFECT) * self._shift(m) for m in ids)
        left = 1 - math.fsum(stated(mediator, PROPORTION) for mediator in ids)
        return math.fsum([direct, *effects]) / left if abs(left) > 1e-9 else 0.0

    @cached_property
    def targets(self) -> Targets:
        return self.index.targets

    def effects(self) -> dict[str, float | None]:
        ids = self.mediators.ids
        try:
            each = self._laws.effects_through
        except NoLawError:  # A stand-in, which lets the other checks run.
            each = {through(m).id: self._shift(m) * self._slope(m) for m in ids}
        return {e.id: each[e.id] for e in map(through, ids)} | self.index.effects()

    @cached_property
    def _laws(self) -> ParallelLaws:
        self.index.require_supported()
        return ParallelLaws(self.index.solve(), self.paths)

    @property
    def _unmoved(self) -> list[str]:
        """The mediators that treatment does not move, although they are said to carry an effect."""
        carrying = (
            m for m in self.mediators.ids if self._stated(m, NIE) or self._stated(m, PROPORTION)
        )
        return [mediator for mediator in carrying if not self._shift(mediator)]

    def require_supported(self) -> None:
        if self.mediators.is_possible:  # Otherwise its own check has more to say.
            super().require_supported()
        if not self.mediators.is_supported:
            raise NoLawError("supported_range")

    def solve(self) -> ParallelLaws:
        if not self.mediators.is_possible:
            raise NoLawError("mediator_correlation")
        if self._unmoved:
            raise NoLawError("mediator_shift")
        return self._laws

    def total_variance(self, share: Numbers) -> Numbers:
        return self.index.total_variance(share)

    def population(self, covariates: Covariates) -> RegressionPopulation:
        analysis = self.analysis_for(self.kind, self.plan)
        spread = self.paths.spread(self.mediators.ids)
        return replace(self.index.population(covariates), analysis=analysis, spread=spread)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        return self.index.cautions(analyzed, listed)

    def checks(self) -> Iterator[Check]:
        yield from total_checks(self.index)
        failures = [(self._why_unmoved(m), self._shift_key(m)) for m in self._unmoved]
        yield judged("mediator_shift", failures, say("mediator_shift.several.passed"))
        if self.mediators.ids[1:]:
            yield self.mediators.correlation_check()
        if self.mediators.is_possible and self.outcome.is_supported:
            yield self._strength_check()
            yield from self.index.law_checks()

    def _why_unmoved(self, mediator: str) -> Message:
        return say("mediator_shift.several.unmoved", mediator=mediator)

    def _strength_check(self) -> Check:
        """Check that the outcome has room for the mediators' effects together."""
        key = self._effect_key(self.paths.ids[int(np.abs(self.paths.slopes).argmax())])
        if isinstance(index := self.index, LeastSquares):
            failures = [self._overassigned(index, arm, key) for arm in index.overassigned_arms]
            return judged("residual_variance", failures, own("residual_variance.together_passed"))
        said = say("risk_calibration.steep_together", key=key, ratio=self.values[key])
        failures = [(said, key)] if abs(self.paths.index_slope) > NormalLaw.steepest else []
        if_passed = say(f"risk_calibration.together{'' if self.outcome.proportion else '_means'}")
        return judged("risk_calibration", failures, if_passed)

    def _overassigned(self, index: LeastSquares, arm: int, strongest: str) -> Failure:
        mediated = abs(self.paths.index_slope) * index.mediators.sd[arm]
        variance = self.outcome.analyzed_variance[arm]
        residual = index.stated_residual[arm] if index.stated_residual else 0.0
        room, options = variance - residual**2, list[Message]()
        if room > 0:
            factor = math.floor(100 * math.sqrt(room) / mediated) / 100
            options += [own("residual_variance.weaker", factor=factor)] if factor else []
            options += self._allowed_correlation(room)
        options += index.outcome.allowed_spread(arm, math.hypot(mediated, residual))
        said = own(
            f"residual_variance.together{'_with_residual' if residual else ''}",
            arm=ARM_NAMES[arm],
            explained=mediated**2 + residual**2,
            variance=variance,
            advice=one_of(options),
        )
        return said, strongest if room > 0 else RESIDUAL_SD

    def _allowed_correlation(self, room: float) -> list[Message]:
        """The mediators' variance is linear in a common correlation."""
        slopes = self.paths.slopes
        alone = float(slopes @ slopes)
        across = float(slopes.sum()) ** 2 - alone
        if not (slopes[1:].size and across) or isinstance(self.values[CORRELATION], tuple):
            return []
        if self.mediators.has_error or self.mediators.proportions:  # Its scale is another.
            return []
        edge, limit = (room - alone) / across, self.mediators.common_range
        low, high = (limit.low, edge) if across > 0 else (edge, limit.high)
        return [say("advice.range", key=CORRELATION, allowed=Range(low, high))] * (low < high)

    def derived(self) -> dict[str, InputValue]:
        derived, total, effects = self.index.derived(), self.targets.total, self.effects()
        for mediator in self.mediators.ids:
            effect = effects[through(mediator).id] or 0.0
            slope = self.outcome.stated_slope(self._slope(mediator))
            stated = {NIE: effect, self.outcome.slope_key: slope}
            if total and abs(total) > 1e-12 * abs(effect):
                stated[PROPORTION] = effect / total
            derived |= {key_of(mediator, key): value for key, value in stated.items()}
        return derived

    def swept_inputs(self) -> list[SweptInput]:
        swept = []
        if self.mediators.ids[1:]:  # Two steps reach zero, so the curve shows all that it costs.
            step = abs(self.outcome.pair(CORRELATION).control) / 2 or SHARE_STEP
            swept.append(SweptInput(CORRELATION, step))
        for mediator in self.mediators.ids:
            keys = [key_of(mediator, key) for key in (SHIFT, MEDIATOR_SD, PLAIN_SD)]
            swept += [SweptInput(self._effect_key(mediator))] * bool(self._slope(mediator))
            swept += [SweptInput(key) for key in keys if self.values.get(key)]
            if self.mediators.is_event(mediator):
                swept += self.mediators.swept_probabilities(self._shift_key(mediator), *ARMS)
        swept += [*self.outcome.swept_totals(), *self.outcome.swept_inputs()]
        return swept + [SweptInput(RESIDUAL_SD)] * (RESIDUAL_SD in self.values)

    def with_indirect_input(self, key: str, value: float, arm: int | None) -> Changes:
        return self.canonical() | {self._effect_key(mediator_in(key) or ""): None, key: value}

    def _with_slopes(self, slopes: Mapping[str, float]) -> Changes:
        key, stated = self.outcome.slope_key, self.outcome.stated_slope
        restated = {key_of(mediator, key): stated(slope) for mediator, slope in slopes.items()}
        return self.canonical() | dict.fromkeys(map(self._effect_key, slopes)) | restated

    def with_strength(self, mediator: str | None, strength: float) -> Changes:
        assert mediator
        scale = self.kind.scale_for(self.mediators.is_event(mediator))
        if scale == "ratio":
            return self._with_slopes({mediator: strength / self.mediators.shift_unit(mediator)})
        if scale == "outcome_sd":
            return self._with_slopes({mediator: strength * self.outcome.sd})
        assert isinstance(self.index, LeastSquares)
        slope = self._slope_for_correlation(self.index, self.paths.ids.index(mediator), strength)
        return self._with_slopes({mediator: slope / self._unit(mediator)})

    def _slope_for_correlation(self, index: LeastSquares, at: int, correlation: float) -> float:
        """Return the standardized slope with this partial correlation, given the others."""
        # The slope's square is this multiple of the outcome's residual variance.
        factor = float(self.paths.precision[at, at]) * correlation**2 / (1 - correlation**2)
        if index.stated_residual:
            residual = sum(sd**2 for sd in index.stated_residual) / 2
            return math.copysign(math.sqrt(factor * residual), correlation)
        others = np.where(np.arange(len(self.paths.ids)) == at, 0, self.paths.slopes)
        overlap = self.paths.correlation @ others
        room = sum(self.outcome.analyzed_variance) / 2 - float(others @ overlap)
        # The residual is room − 2 · overlap · slope − slope², which makes a quadratic.
        shared = factor * float(overlap[at])
        root = math.sqrt(max(shared**2 + (1 + factor) * factor * room, 0))
        return (math.copysign(root, correlation) - shared) / (1 + factor)

    def with_mediator_effect_of(self, other: Self) -> Changes:
        """Change only the mediators whose effect this design states just as the other does."""
        keys = {mediator: other._effect_key(mediator) for mediator in self.mediators.ids}
        alike = [m for m, key in keys.items() if self.values.get(key) == other.values[key]]
        return self._with_slopes({mediator: other._slope(mediator) for mediator in alike})

    def with_effect(self, estimand: Estimand, effect: float, as_estimated: bool) -> Changes:
        """Any effect but one mediator's own changes the slopes in proportion."""
        if (mediator := estimand.mediator) and self.mediators.ids[1:]:
            shift, now = self._shift(mediator), self.effects()[estimand.id]
            unit = self._laws.index.per_unit(now, shift * self._slope(mediator))
            return self._with_slopes({mediator: effect / (unit * shift) if shift else 0.0})
        whole = INDIRECT.treated if mediator else estimand
        changed = self._index_model.with_effect(whole, effect, as_estimated=True)
        laws = changed.solve()
        assert isinstance(laws, RegressionLaws)
        slopes = zip(self.paths.ids, laws.mediator_coefficient * self.paths.weights, strict=True)
        moved = self._with_slopes({m: float(slope) / self._unit(m) for m, slope in slopes})
        total = changed.estimator.targets.total
        if estimand.kind == "indirect" or total is None:
            return moved
        return moved | self.outcome.with_total(total)
