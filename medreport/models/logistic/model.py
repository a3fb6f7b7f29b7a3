"""The models with one continuous mediator or several, and a binary outcome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from medreport.models.common.keys import (
    CONTINUOUS_MEDIATOR_KEYS,
    EFFECT_KEYS,
    MEDIATOR_ODDS_KEY,
    RISK_KEYS,
)
from medreport.models.common.risk.model import NormalMediatorRisk
from medreport.models.common.risk.several import SeveralWithRatios
from medreport.models.common.several.keys import several_keys
from medreport.models.logistic.laws import LogisticLaws

if TYPE_CHECKING:
    from medreport.estimation.covariates import Covariates
    from medreport.models.common.risk.analysis import RiskRegression
    from medreport.simulation.population import Population


@dataclass(frozen=True)
class LogisticModel(NormalMediatorRisk):
    types: ClassVar[Mapping[str, str]] = {"mediator": "continuous", "outcome": "binary"}
    keys = (*CONTINUOUS_MEDIATOR_KEYS, *EFFECT_KEYS, *RISK_KEYS, MEDIATOR_ODDS_KEY)
    estimators = ("logistic",)
    ratio_key = MEDIATOR_ODDS_KEY.name
    splits_variance = True
    laws_class = LogisticLaws

    @classmethod
    def regression(cls) -> "type[RiskRegression]":
        from medreport.models.logistic.analysis import LogisticRegression

        return LogisticRegression

    def population(self, covariates: "Covariates") -> "Population":
        from medreport.models.logistic.population import LogisticPopulation

        laws = self.solve()
        return LogisticPopulation(covariates, laws.mediator, laws.slope, laws.intercepts)


@dataclass(frozen=True)
class SeveralLogistic(SeveralWithRatios):
    single = LogisticModel
    types, tolerated, estimators = single.types, single.tolerated, single.estimators
    splits_variance = True
    effect_keys = (LogisticModel.ratio_key,)
    keys = several_keys(single.keys, effect_keys)
