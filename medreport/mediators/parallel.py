"""Several continuous mediators in parallel, with correlated normal errors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import combinations
from typing import Annotated, Any, ClassVar

import numpy as np

from medreport.core import limits
from medreport.core.checks import Check, judged
from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.core.vocabulary import both_arms
from medreport.core.wording import Message, Range, say
from medreport.estimation.samples import PilotValues, Trials
from medreport.keys.correlations import Correlations, strongest
from medreport.keys.key import (
    MEDIATORS,
    Condition,
    Draft,
    Fault,
    InputValue,
    Key,
    Matrix,
    key_of,
    path_of,
)
from medreport.keys.kinds import Amount, Positive
from medreport.mediators.base import MediatorFits, Mediators, OneMediator, key_allows
from medreport.mediators.binary import PREVALENCE
from medreport.mediators.normal import (
    MEDIATOR_SD,
    PLAIN_SD,
    RELIABILITY,
    SHIFT,
    ContinuousMediators,
    NormalMediator,
)

CORRELATION = "design.mediator_correlation"
# Below this, one mediator is a combination of the others to within the digits that are typed.
_SMALLEST_EIGENVALUE = 1e-6
_ONE_VALUE = {SHIFT: Amount, MEDIATOR_SD: Positive, PLAIN_SD: Positive}


def _count(draft: Draft) -> int:
    entries = draft.value(MEDIATORS)
    return len(entries) if isinstance(entries, list) else 0


@dataclass(frozen=True)
class ParallelMediators(ContinuousMediators):
    several = True
    members: ClassVar[tuple[type[OneMediator], ...]] = (NormalMediator,)
    keys = (
        Key(
            CORRELATION,
            Annotated[float | Matrix, Correlations()],
            "Mediators’ correlation",
            "The correlation of the [[mediators]], given arm and covariates: one number, or a "
            "matrix. For a binary mediator it is that of the normal variable behind it.",
            supported=limits.CORRELATION_RANGE,
            required=Condition(
                lambda draft: _count(draft) > 1,
                "It is required for several mediators, whose power it lowers.",
                "Add mediator_correlation = 0.3 (or a matrix; write 0 only if they are known to be "
                "unrelated) under [design].",
            ),
            advice="Take it from a paper's table of correlations, or from pilot data.",
            scale="fisher",
        ),
        *(
            replace(key, name=key_of("*", key.name), kind=_ONE_VALUE.get(key.name, key.kind))
            for key in NormalMediator.keys
        ),
    )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Mediators:
        """A search changes the effects and seldom the mediators, whose laws are then kept."""
        fields = _own_fields(cls)
        own = (
            item
            for item in values.items()
            if item[0] == CORRELATION
            or (item[0].startswith(MEDIATORS) and item[0].rpartition(".")[2] in fields)
        )
        return _shared(cls, tuple(own))

    @staticmethod
    def faults(draft: Draft) -> Iterator[Fault]:
        stated, count = draft.value(CORRELATION), _count(draft)
        if count and isinstance(stated, list) and len(stated) != count:
            rule = f"It needs {count} rows, one for each mediator, and has {len(stated)}."
            yield Fault(path_of(CORRELATION), rule, "Give them in the order of the [[mediators]].")

    @cached_property
    def each(self) -> dict[str, OneMediator]:
        """Each mediator by its id, as a design would state it alone."""
        types = {path_of(each.shift_key)[-1]: each for each in self.members}

        def alone(mediator: str, of: type[OneMediator]) -> OneMediator:
            names = {key.name: key_of(mediator, key.name) for key in of.keys}
            return of({a: self.values[b] for a, b in names.items() if b in self.values})

        paths = (path_of(key) for key in self.values if key.startswith(MEDIATORS))
        return {path[1]: alone(path[1], types[path[2]]) for path in paths if path[2] in types}

    @cached_property
    def is_supported(self) -> bool:
        """A sweep, a range or a row of a grid can take these beyond where a mediator has a law."""
        return all(
            key_allows(key, own.pair(key.name))
            for own in self.each.values()
            for key in own.keys
            if key.name in (PREVALENCE, RELIABILITY) and key.name in own.values
        )

    @cached_property
    def has_error(self) -> bool:
        return super().has_error

    def like(self, mediator: str | None) -> type[Mediators]:
        return type(self.each[mediator] if mediator else self)

    def reliability(self, mediator: str | None) -> float:
        return self.each[mediator].reliability(None) if mediator else 1.0

    def reliability_given_covariates(self, mediator: str | None) -> float:
        return self.each[mediator].reliability_given_covariates(None) if mediator else 1.0

    @cached_property
    def _true_covariance(self) -> Array:
        """The stated correlations are of the measurements, whose errors are independent."""
        errors = [1 - self.reliability_given_covariates(mediator) for mediator in self.ids]
        return self._stated_matrix - np.diag(errors)

    @cached_property
    def is_measurable(self) -> bool:
        alone = all(own.is_measurable for own in self.each.values())
        return alone and (not self.is_possible or _is_possible(self._true_covariance))

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(self.each)

    @cached_property
    def _stated_matrix(self) -> Array:
        stated = self.values.get(CORRELATION, 0.0)
        if isinstance(stated, tuple):
            return np.array(stated)
        return np.asarray(np.where(np.eye(len(self.ids)), 1.0, stated))

    @cached_property
    def is_possible(self) -> bool:
        return _is_possible(self._stated_matrix)

    @cached_property
    def correlation(self) -> Array:
        """Of the true mediators, by sorted id. Impossible ones are 0, so that checks can run."""
        order = sorted(range(len(self.ids)), key=self.ids.__getitem__)
        matrix = self._stated_matrix if self.is_possible else np.eye(len(order))
        if self.has_error and self.is_possible:
            true = self._true_covariance if self.is_measurable else np.eye(len(order))
            matrix = true / np.sqrt(np.outer(true.diagonal(), true.diagonal()))
        return matrix[np.ix_(order, order)]

    @cached_property
    def shifts(self) -> Array:
        """In the units of their laws, and in the order of the sorted ids."""
        return np.array([self.each[name].law.mean_shift for name in sorted(self.ids)])

    @cached_property
    def change(self) -> float:
        """The Mahalanobis distance between the arms, if there is more than one mediator."""
        if not self.ids[1:]:
            return self.each[self.ids[0]].change
        return math.sqrt(max(float(self.shifts @ np.linalg.inv(self.correlation) @ self.shifts), 0))

    def change_behind(self, estimand: Estimand) -> float:
        return self.each[estimand.mediator].change if estimand.mediator else self.change

    @property
    def common_range(self) -> Range:
        """The values that one correlation for every pair can take."""
        return Range(-(1 - 1e-3) / (len(self.ids) - 1), 1 - 1e-3)

    def derived(self) -> dict[str, InputValue]:
        return {
            key_of(name, key): value
            for name, own in self.each.items()
            for key, value in own.derived().items()
        }

    def equivalents(self) -> dict[str, Any]:
        return {
            key_of(name, key): both_arms(value).control
            for name, own in self.each.items()
            for key, value in own.equivalents().items()
        }

    def correlation_check(self) -> Check:
        matrix, failures = self._stated_matrix, []
        if not self.is_possible:
            options = [say("advice.range", key=CORRELATION, allowed=self.common_range)]
            if isinstance(self.values[CORRELATION], tuple):
                factor = (1 - 1e-3) / (1 - np.linalg.eigvalsh(matrix)[0])
                shrunk = say("mediator_correlation.shrink", factor=math.floor(100 * factor) / 100)
                options = [*_one_entry(matrix, self.ids), shrunk]
            advice = say("advice.one_of", options=options)
            failures.append((say("mediator_correlation.impossible", advice=advice), CORRELATION))
        return judged("mediator_correlation", failures, say("mediator_correlation.passed"))

    @staticmethod
    def pilot_values(
        fits: MediatorFits, trial: Trials, units: Array, ids: Sequence[str]
    ) -> PilotValues:
        values = ContinuousMediators.pilot_values(fits, trial, units, ids)
        return values | {(CORRELATION, None): strongest(fits.correlations)}


@cache
def _own_fields(mediators: type[Mediators]) -> frozenset[str]:
    return frozenset(key.field for key in mediators.keys)


@lru_cache(maxsize=32)
def _shared(mediators: type[Mediators], values: tuple[tuple[str, Any], ...]) -> Mediators:
    return mediators(dict(values))


def _is_possible(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > _SMALLEST_EIGENVALUE)


def _one_entry(matrix: Array, ids: Sequence[str]) -> list[Message]:
    """Offer a range for the correlation that needs least change, if one alone can mend it."""
    mends = []
    for pair in combinations(range(len(ids)), 2):
        rest = [at for at in range(len(ids)) if at not in pair]
        if all(_is_possible(matrix[np.ix_([*rest, at], [*rest, at])]) for at in pair):
            across = matrix[np.ix_(pair, rest)]
            explained = across @ np.linalg.solve(matrix[np.ix_(rest, rest)], across.T)
            reach = (1 - 1e-3) * math.sqrt((1 - explained[0, 0]) * (1 - explained[1, 1]))
            middle = float(explained[0, 1])
            mends.append((abs(matrix[pair] - middle) - reach, pair, middle, reach))
    if not mends:
        return []
    _, (first, second), middle, reach = min(mends)
    allowed = Range(middle - reach, middle + reach)
    return [say("mediator_correlation.pair", first=ids[first], second=ids[second], allowed=allowed)]
