"""Several continuous mediators and a continuous outcome: one regression holds them all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from medreport.core.checks import Check, Failure, judged
from medreport.core.vocabulary import ARM_NAMES, ARMS
from medreport.core.wording import Range, Said, say
from medreport.models.common.checks import allowed_spread, one_of
from medreport.models.common.keys import ATE, MEDIATOR_EFFECT, NIE, PROPORTION
from medreport.models.common.several.correlation import common_range
from medreport.models.common.several.keys import CORRELATION, key_of, several_keys
from medreport.models.common.several.model import SeveralMediators
from medreport.models.linear.inputs import RESIDUAL_SD
from medreport.models.linear.laws import variance_fits
from medreport.models.linear.model import LinearModel
from medreport.models.model import Dial

if TYPE_CHECKING:
    from medreport.models.pilot import PilotMethod


@dataclass(frozen=True)
class SeveralLinear(SeveralMediators):
    single = LinearModel
    types = LinearModel.types
    tolerated = LinearModel.tolerated
    splits_variance = True
    estimators = ("baron-kenny",)
    effect_keys = (MEDIATOR_EFFECT, NIE, PROPORTION)
    keys = several_keys(LinearModel.keys, effect_keys)

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.linear.pilot import ParallelPilot

        return ParallelPilot()

    def slope_of(self, mediator: str) -> float:
        if key_of(mediator, MEDIATOR_EFFECT) in self.values:
            return self.number(key_of(mediator, MEDIATOR_EFFECT))
        share, shift = self.values.get(key_of(mediator, PROPORTION), 0), self.shift_of(mediator)
        effect: float = self.values.get(key_of(mediator, NIE), share * (self._stated_total or 0))
        return effect / shift if shift else 0.0

    def stated_slope(self, slope: float) -> float:
        return slope

    @cached_property
    def _stated_total(self) -> float | None:
        direct = next((effect for effect in self.stated_direct if effect is not None), None)
        if ATE in self.values or direct is None:
            return self.values.get(ATE)

        def stated(key: str) -> list[float]:
            return [self.values.get(key_of(mediator, key), 0.0) for mediator in self.ids]

        products = (
            s * self.shift_of(m) for s, m in zip(stated(MEDIATOR_EFFECT), self.ids, strict=True)
        )
        left = 1 - math.fsum(stated(PROPORTION))
        return math.fsum([direct, *stated(NIE), *products]) / left if abs(left) > 1e-9 else None

    def strength_check(self) -> Check:
        index, own = self.index, self.wording()
        assert isinstance(index, LinearModel)
        failures = [self._overassigned(a) for a in ARMS if not variance_fits(index.paths, a)]
        return judged("residual_variance", failures, own("residual_variance.together_passed"))

    def _overassigned(self, arm: int) -> Failure:
        own, mediated = self.wording(), abs(self.paths.index_slope)
        residual = self.pair(RESIDUAL_SD)[arm] if RESIDUAL_SD in self.values else 0.0
        room, options = self.outcome_variance[arm] - residual**2, list[Said]()
        if room > 0:
            factor = math.floor(100 * math.sqrt(room) / mediated) / 100
            options += [own("residual_variance.weaker", factor=factor)] if factor else []
            options += self._allowed_correlation(room)
        options += allowed_spread(self, arm, math.hypot(mediated, residual))
        said = own(
            f"residual_variance.together{'_with_residual' if residual else ''}",
            arm=ARM_NAMES[arm],
            explained=mediated**2 + residual**2,
            variance=self.outcome_variance[arm],
            advice=one_of(options),
        )
        strongest = self.paths.ids[int(abs(self.paths.slopes).argmax())]
        return said, self.effect_key(strongest) if room > 0 else RESIDUAL_SD

    def _allowed_correlation(self, room: float) -> list[Said]:
        """The mediators' variance is linear in a common correlation."""
        slopes = self.paths.slopes
        alone = float(slopes @ slopes)
        across = float(slopes.sum()) ** 2 - alone
        if not (self.ids[1:] and across) or isinstance(self.values[CORRELATION], tuple):
            return []
        edge, limit = (room - alone) / across, common_range(len(self.ids))
        low, high = (limit.low, edge) if across > 0 else (edge, limit.high)
        return (
            [say("advice.range", key=CORRELATION, allowed=Range(low, high))] if low < high else []
        )

    def dials(self) -> Iterator[Dial]:
        yield from super().dials()
        if RESIDUAL_SD in self.values:
            yield Dial(RESIDUAL_SD)
