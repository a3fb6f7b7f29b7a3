"""What a design asks for: which effects, at which levels and power, with whom randomized."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.core.estimands import Estimand
from medreport.inference import PAPER_FORMULA
from medreport.inference.evidence import Level
from medreport.inference.procedure import Procedure
from medreport.models.model import Model
from medreport.randomization import SCHEMES
from medreport.randomization.scheme import Scheme


@dataclass(frozen=True)
class Approach:
    """A way to estimate the effects, and to test them."""

    method: str
    test: Procedure


@dataclass(frozen=True)
class Plan:
    estimands: tuple[Estimand, ...]
    listed: tuple[Estimand, ...]
    """Those that the trial is sized for."""
    levels: Mapping[str, Level]
    power: float
    scheme: Scheme
    planned_n: int | None
    sizing: Approach
    """What sets the recommended size."""
    analysis: Approach
    """What the documents prescribe."""

    @cached_property
    def share(self) -> float:
        """π_1."""
        return float(self.scheme.analyzed_share)

    @cached_property
    def by_id(self) -> dict[str, Estimand]:
        return {estimand.id: estimand for estimand in self.estimands}

    @property
    def natural(self) -> list[Estimand]:
        return [estimand for estimand in self.estimands if estimand.natural]

    @property
    def planned_analyzed(self) -> float | None:
        return float(self.planned_n * self.scheme.kept) if self.planned_n else None


def plan_of(model: Model, values: Mapping[str, Any]) -> Plan:
    by_id = {estimand.id: estimand for estimand in model.estimands}
    listed = tuple(by_id[name] for name in values["design.estimands"])
    tests = len(listed) if values["design.multiplicity"] == "bonferroni" else 1
    alpha, sides = values["design.alpha"], values["design.sides"]
    return Plan(
        model.estimands,
        listed,
        {e.id: Level(alpha / (tests if e in listed else 1), sides) for e in model.estimands},
        values["design.power"],
        SCHEMES[values["design.randomization"]].from_inputs(values),
        values.get("design.planned_n"),
        Approach(model.sizing_method, PAPER_FORMULA),
        Approach(model.planned_method, PAPER_FORMULA),
    )
