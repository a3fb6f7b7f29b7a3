"""The models with a time-to-event outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from medreport.core.vocabulary import PerArm
from medreport.keys.key import Key
from medreport.keys.kinds import BothArms, Duration, Ratio
from medreport.models.common.keys import (
    BINARY_MEDIATOR_KEYS,
    CONTINUOUS_MEDIATOR_KEYS,
    EFFECT_KEYS,
    RISK_KEYS,
)
from medreport.models.common.risk.model import NormalMediatorRisk, ProbitMediatorRisk, RiskModel
from medreport.models.common.risk.several import SeveralWithRatios
from medreport.models.common.several.keys import several_keys
from medreport.models.cox.laws import CoxLaws

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.common.risk.analysis import RiskRegression
    from medreport.simulation.population import Population

_MEDIATOR_HAZARD_RATIO = Key(
    "effects.mediator_hazard_ratio",
    BothArms[Ratio],
    "The hazard ratio per unit of the mediator, given arm and covariates.",
    group="indirect",
    scale="log",
)
_FOLLOW_UP = Key("outcome.follow_up", Duration, 'How long everyone is followed, as in "3 years".')
_OUTCOME_KEYS = (*EFFECT_KEYS, *RISK_KEYS, _MEDIATOR_HAZARD_RATIO, _FOLLOW_UP)


@dataclass(frozen=True)
class CoxModel(RiskModel):
    estimators = ("cox",)
    ratio_key = _MEDIATOR_HAZARD_RATIO.name
    laws_class = CoxLaws

    def expected_events(self, analyzed: PerArm[float]) -> float:
        return sum(size * risk for size, risk in zip(analyzed, self.risks, strict=True))

    @classmethod
    def regression(cls) -> "type[RiskRegression]":
        from medreport.models.cox.analysis import CoxRegression

        return CoxRegression

    def population(self, covariates: "Covariates") -> "Population":
        from medreport.models.cox.population import CoxPopulation

        laws = self.solve()
        return CoxPopulation(covariates, laws.mediator, laws.slope, laws.intercepts)


@dataclass(frozen=True)
class CoxWithContinuousMediator(CoxModel, NormalMediatorRisk):
    types: ClassVar[Mapping[str, str]] = {"mediator": "continuous", "outcome": "time-to-event"}
    keys = (*CONTINUOUS_MEDIATOR_KEYS, *_OUTCOME_KEYS)


@dataclass(frozen=True)
class CoxWithBinaryMediator(CoxModel, ProbitMediatorRisk):
    types: ClassVar[Mapping[str, str]] = {"mediator": "binary", "outcome": "time-to-event"}
    keys = (*BINARY_MEDIATOR_KEYS, *_OUTCOME_KEYS)


@dataclass(frozen=True)
class SeveralCox(SeveralWithRatios):
    single = CoxWithContinuousMediator
    types, tolerated, estimators = single.types, single.tolerated, single.estimators
    effect_keys = (CoxModel.ratio_key,)
    keys = several_keys(single.keys, effect_keys)
