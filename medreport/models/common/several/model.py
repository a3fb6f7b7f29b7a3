"""The inputs of a design with [[mediators]]."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from medreport.core.checks import Check, judged
from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, Estimand, through
from medreport.core.vocabulary import PerArm, both_arms
from medreport.core.wording import Said, say
from medreport.inference import RECOMMENDED_TEST
from medreport.keys.key import Draft, Fault, InputValue, generic, mediator_in
from medreport.models.common.additive import AdditiveModel
from medreport.models.common.baseline import explained_share
from medreport.models.common.checks import total_checks
from medreport.models.common.index_laws import IndexLaws
from medreport.models.common.keys import (
    MEDIATOR_BASELINE,
    MEDIATOR_SD,
    NIE,
    PLAIN_SD,
    PROPORTION,
    R_SQUARED,
    SHIFT,
)
from medreport.models.common.several.correlation import (
    correlation_check,
    correlation_matrix,
    is_possible,
)
from medreport.models.common.several.keys import CORRELATION, key_of
from medreport.models.common.several.laws import ParallelLaws
from medreport.models.common.several.paths import ParallelPaths
from medreport.models.common.several.rules import mediator_faults
from medreport.models.common.targets import Targets
from medreport.models.laws import NoLawError
from medreport.models.model import TEST, Dial

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.analysis import TrialAnalysis
    from medreport.simulation.population import Population

_STEP = 0.1


@dataclass(frozen=True)
class SeveralMediators(AdditiveModel):
    several = True
    single: ClassVar[type[AdditiveModel]]
    """The model of one mediator, which is given the index."""
    effect_keys: ClassVar[tuple[str, ...]]
    """Its keys for an indirect effect that each mediator may use. The first states the slope."""

    ids: tuple[str, ...] = ()
    """In the design's order."""

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from cls.single.outcome_faults(draft)
        yield from mediator_faults(draft, cls.effect_keys, cls.accepts)

    @classmethod
    def defaults(cls, supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return super().defaults(supplied) | {TEST: RECOMMENDED_TEST.name}

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        alone = CORRELATION in supplied and len(_ids_in(supplied)) == 1
        unused = {CORRELATION: say("ignored_input.one_mediator")} if alone else {}
        return cls.single.ignored(supplied) | unused

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        return replace(super().from_inputs(values), ids=_ids_in(values))

    @cached_property
    def estimands(self) -> tuple[Estimand, ...]:
        return *map(through, self.ids), *FIVE_EFFECTS

    @property
    def usual_estimands(self) -> Iterable[Estimand]:
        return map(through, self.ids)

    @property
    def planned_method(self) -> str:
        return self.index.planned_method

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        alone = () if self.ids[1:] else (through(self.ids[0]),)
        return (*alone, INDIRECT.treated, INDIRECT.control), (DIRECT.control, DIRECT.treated)

    def effect_key(self, mediator: str) -> str:
        keys = (key_of(mediator, key) for key in self.effect_keys)
        return next(key for key in keys if key in self.values)

    @property
    def indirect_key(self) -> str:
        return self.effect_key(self.ids[0])

    def key_behind(self, estimand: Estimand) -> str:
        return self.effect_key(estimand.mediator or self.ids[0])

    def shift_of(self, mediator: str) -> float:
        return self.number(key_of(mediator, SHIFT))

    def sd_of(self, mediator: str) -> float:
        """Given arm and covariates."""
        if key_of(mediator, MEDIATOR_SD) in self.values:
            return self.number(key_of(mediator, MEDIATOR_SD))
        return self.number(key_of(mediator, PLAIN_SD)) * math.sqrt(1 - self._explained(mediator))

    def _explained(self, mediator: str) -> float:
        keys = (key_of(mediator, key) for key in (R_SQUARED, MEDIATOR_BASELINE))
        return explained_share(self.values, *keys) or 0

    @abstractmethod
    def slope_of(self, mediator: str) -> float:
        """Its coefficient in the outcome's regression, for one of its own units."""

    @abstractmethod
    def stated_slope(self, slope: float) -> float:
        """A coefficient as the first of `effect_keys` would state it."""

    @property
    def mediator_change(self) -> float:
        return self.paths.distance if self.ids[1:] else self.shift_of(self.ids[0])

    def change_behind(self, estimand: Estimand) -> float:
        return self.shift_of(estimand.mediator) if estimand.mediator else self.mediator_change

    @cached_property
    def paths(self) -> ParallelPaths:
        """Sorted, so that the design's order changes no digit. Impossible correlations are 0."""
        order = sorted(range(len(self.ids)), key=self.ids.__getitem__)
        ids = tuple(self.ids[position] for position in order)
        matrix = self._correlations if self._is_possible else np.eye(len(ids))
        shifts = np.array([self.shift_of(each) / self.sd_of(each) for each in ids])
        slopes = np.array([self.slope_of(each) * self.sd_of(each) for each in ids])
        return ParallelPaths(ids, shifts, slopes, matrix[np.ix_(order, order)])

    @cached_property
    def _correlations(self) -> Any:
        return correlation_matrix(self.values.get(CORRELATION, 0.0), len(self.ids))

    @cached_property
    def _is_possible(self) -> bool:
        return is_possible(self._correlations)

    @cached_property
    def index(self) -> AdditiveModel:
        explained = max(map(self._explained, self.ids))
        own = {
            SHIFT: self.paths.index_shift,
            MEDIATOR_SD: 1.0,
            R_SQUARED: explained,  # It only says that there are covariates to simulate.
            self.effect_keys[0]: both_arms(self.stated_slope(self.paths.index_slope)),
        }
        return self.single({**self.values, **own}, self.total_key)

    @cached_property
    def targets(self) -> Targets:
        return self.index.targets

    def effects(self) -> dict[str, float | None]:
        try:
            each = self._laws.effects_through
        except NoLawError:  # A stand-in, which lets the other checks run.
            each = {through(m).id: self.shift_of(m) * self.slope_of(m) for m in self.ids}
        return {e.id: each[e.id] for e in map(through, self.ids)} | self.index.effects()

    @cached_property
    def _laws(self) -> ParallelLaws:
        laws = self.index.calibrate()
        assert isinstance(laws, IndexLaws)
        return ParallelLaws(laws, self.paths)

    def solve(self) -> ParallelLaws:
        if not self._is_possible:
            raise NoLawError("mediator_correlation")
        if self._unmoved():
            raise NoLawError("mediator_shift")
        return self._laws

    def total_variance(self, share: Any) -> Any:
        return self.index.total_variance(share)

    def _unmoved(self) -> list[str]:
        """Those that treatment does not move, and that are said to carry an effect."""
        stated = (m for m in self.ids for k in (NIE, PROPORTION) if self.values.get(key_of(m, k)))
        return [mediator for mediator in stated if not self.shift_of(mediator)]

    def checks(self) -> Iterator[Check]:
        yield from total_checks(self.index)
        failures = [
            (say("mediator_shift.several.unmoved", mediator=m), key_of(m, SHIFT))
            for m in self._unmoved()
        ]
        yield judged("mediator_shift", failures, say("mediator_shift.several.passed"))
        if self.ids[1:]:
            yield correlation_check(self.values[CORRELATION], self.ids)
        if self._is_possible and self.risks_are_supported:
            yield self.strength_check()

    @abstractmethod
    def strength_check(self) -> Check:
        """Whether the outcome has room for the mediators' effects together."""

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        return self.index.cautions(analyzed, listed)

    def expected_events(self, analyzed: PerArm[float]) -> float | None:
        return self.index.expected_events(analyzed)

    def population(self, covariates: "Covariates") -> "Population":
        from medreport.models.common.several.population import population_of

        return population_of(self.index.population(covariates), self.solve().paths, self.ids)

    def trial_analysis(self) -> "TrialAnalysis | None":
        from medreport.models.analysis import IndexAnalysis

        single = self.index.trial_analysis()
        return replace(single, parallel=True) if isinstance(single, IndexAnalysis) else None

    def derived(self) -> dict[str, InputValue]:
        derived = {key: value for key, value in self.index.derived().items() if self.accepts(key)}
        total, effects = self.targets.total, self.effects()
        for mediator in self.ids:
            effect = effects[through(mediator).id] or 0.0
            own = {MEDIATOR_SD: self.sd_of(mediator), NIE: effect}
            own[self.effect_keys[0]] = self.stated_slope(self.slope_of(mediator))
            if total and abs(total) > 1e-12 * abs(effect):
                own[PROPORTION] = effect / total
            named = {key_of(mediator, key): value for key, value in own.items()}
            derived |= {key: value for key, value in named.items() if self.accepts(key)}
        return derived

    def pair(self, key: str) -> PerArm[float]:
        """A matrix stands for its strongest correlation."""
        if key != CORRELATION or not isinstance(self.values[key], tuple):
            return super().pair(key)
        pairs = self._correlations[np.triu_indices(len(self.ids), 1)]
        return both_arms(max(sorted(pairs.tolist(), reverse=True), key=abs))

    def require_supported(self) -> None:
        if self._is_possible:  # Otherwise its own check has more to say.
            super().require_supported()

    def with_value(self, key: str, value: float, arm: int | None = None) -> Self:
        """A matrix's correlations move in proportion, so that the strongest has the value."""
        if key != CORRELATION or not isinstance(self.values[key], tuple):
            return super().with_value(key, value, arm)
        if not (strongest := self.pair(key).control):
            return self.with_values({key: value})
        moved = np.where(np.eye(len(self.ids)), 1.0, self._correlations * (value / strongest))
        return self.with_values({key: tuple(map(tuple, moved.tolist()))})

    def with_input(self, key: str, value: float, arm: int | None = None) -> Self:
        if (mediator := mediator_in(key)) and key not in self.values:
            return self.said_once().with_values({self.effect_key(mediator): None, key: value})
        return super().with_input(key, value, arm)

    def with_slopes(self, slopes: Mapping[str, float]) -> Self:
        dropped = dict.fromkeys(map(self.effect_key, slopes))
        stated = {key_of(m, self.effect_keys[0]): self.stated_slope(s) for m, s in slopes.items()}
        return self.said_once().with_values(dropped | stated)

    def with_mediator_effect_of(self, other: Self) -> Self:
        """Only for the mediators whose effect it states just as the other does."""
        keys = {mediator: other.effect_key(mediator) for mediator in self.ids}
        alike = [m for m, key in keys.items() if self.values.get(key) == other.values[key]]
        return self.with_slopes({mediator: other.slope_of(mediator) for mediator in alike})

    def with_effect(self, estimand: Estimand, effect: float) -> Self:
        """Any effect but one mediator's own changes the slopes in proportion."""
        if (mediator := estimand.mediator) and self.ids[1:]:
            shift, now = self.shift_of(mediator), self.effects()[estimand.id]
            unit = self._laws.index.per_unit(now, shift * self.slope_of(mediator))
            return self.with_slopes({mediator: effect / (unit * shift) if shift else 0.0})
        changed = self.index.with_estimable_effect(
            INDIRECT.treated if mediator else estimand, effect
        )
        laws, paths = changed.calibrate(), self.paths
        assert isinstance(laws, IndexLaws)
        slopes = zip(paths.ids, (laws.index_slope * paths.weights).tolist(), strict=True)
        moved = self.with_slopes({each: slope / self.sd_of(each) for each, slope in slopes})
        total = changed.targets.total
        return moved if estimand.kind == "indirect" or total is None else moved.with_total(total)

    def dials(self) -> Iterator[Dial]:
        if self.ids[1:]:  # Two steps reach zero, so that the curve shows all that it costs.
            yield Dial(CORRELATION, abs(self.pair(CORRELATION).control) / 2 or _STEP)
        for mediator in self.ids:
            if self.slope_of(mediator):
                yield Dial(self.effect_key(mediator))
            keys = (key_of(mediator, key) for key in (SHIFT, MEDIATOR_SD, PLAIN_SD))
            yield from (Dial(key) for key in keys if self.values.get(key))
        yield from self.total_dials()
        yield from self.outcome_dials()


def _ids_in(values: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(mediator_in(key) or "" for key in values if generic(key) == key_of("*", SHIFT))
