"""The one interface that sizing, sweeps, checks and reports use for all three models."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from medreport.core.vocabulary import Estimand, Method, PerArm
from medreport.engine.normal import Real
from medreport.engine.regression import Paths, pooled
from medreport.engine.targets import Targets

Working = dict[str, float | PerArm[float]]


class NoLawError(Exception):
    """No law has these inputs. `check` is the id of the coherence check that says why."""

    def __init__(self, check: str) -> None:
        self.check = check


@dataclass(frozen=True)
class Model(ABC):
    """Calibrated laws, and the effects and variances that follow. `share` is π_1."""

    targets: Targets
    paths: Paths
    """The laws as two linear models; for a binary mediator, their linear projection."""

    @property
    @abstractmethod
    def methods(self) -> tuple[Method, ...]:
        """The methods that apply."""

    @property
    @abstractmethod
    def shift(self) -> float:
        """How far treatment moves the mediator, on the scale of its own law."""

    @abstractmethod
    def natural_variances(self, method: Method, share: Real) -> dict[Estimand, Real]: ...

    @abstractmethod
    def rescaled(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        """The laws with one path multiplied by a factor, and all else in them held fixed."""

    @abstractmethod
    def working(self, share: float) -> Working: ...

    def bounds(self, share: float) -> dict[str, dict[Estimand, float]]:
        """Conservative variances, by the name of the bound."""
        return {}

    def variances(self, method: Method, share: Real) -> Mapping[Estimand, Real]:
        """The root-N variance of all five estimators."""
        if not isinstance(share, float):
            return self._variances(method, share)
        # Sizing asks for the same few allocations many times.
        if (method, share) not in self._remembered:
            self._remembered[method, share] = self._variances(method, share)
        return self._remembered[method, share]

    @cached_property
    def _remembered(self) -> dict[tuple[Method, float], dict[Estimand, Any]]:
        return {}

    def _variances(self, method: Method, share: Real) -> dict[Estimand, Real]:
        total = total_effect_variance(self.paths.outcome_variance, share)
        return self.natural_variances(method, share) | {"ate": total}

    def effects(self, method: Method, share: float) -> dict[Estimand, float | None]:
        """What the method estimates. Baron–Kenny has one indirect effect for both arms."""
        if method != "baron_kenny":
            return self.targets.by_estimand()
        common = pooled(self.targets.indirect, share)
        return Targets(PerArm(common, common), self.targets.total).by_estimand()


def total_effect_variance(outcome_variance: PerArm[float], share: Real) -> Real:
    return outcome_variance.control / (1 - share) + outcome_variance.treated / share
