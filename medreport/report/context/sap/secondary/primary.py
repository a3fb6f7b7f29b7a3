"""The steps from the total effect to the size of a trial whose mediation is a secondary aim."""

import re
from dataclasses import dataclass

from medreport.core.numbers import count, percent, power_percent
from medreport.core.vocabulary import each_arm
from medreport.planning.results import Result
from medreport.randomization.scheme import GroupSizes
from medreport.report.context.sap.sizing import by_arm
from medreport.report.context.section import Section

# These describe the outcome, but only the natural effects depend on them.
_FOR_MEDIATION = (
    "type",
    "variance",
    "score_correlation",
    "residual_sd",
    "mediator_at",
    "baseline_ratio",
    "c_statistic",
)
_OF_THE_DESIGN = (
    *("design.allocation", "design.design_effect", "design.attrition"),
    *("cluster.size", "cluster.size_cv", "cluster.outcome_icc"),
)


@dataclass(frozen=True)
class PrimaryClustering:
    analyzed: str
    design_effect: str


class PrimarySize(Section):
    """It gives the total effect's figures, so it is read only if that effect sets the size."""

    @property
    def result(self) -> Result:
        return self.record.results[self.facts.total.id]

    @property
    def effect(self) -> str:
        stated = self.facts.is_supplied("effects.ate")
        return self.facts.amount(self.result.effect or 0, 12 if stated else 4)

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        stated = self.record.inputs
        ratios = [key for key in stated if re.fullmatch(r"effects\.[a-z]+_ratio", key)]
        own = (key for key in stated if key.startswith(("outcome.", "follow_up.")))
        keys = ratios + [key for key in own if key.partition(".")[2] not in _FOR_MEDIATION]
        keys += [key for key in _OF_THE_DESIGN if key in stated]
        return [(self.inputs.label(key), self.inputs.stated(key)) for key in keys]

    @property
    def sidedness(self) -> str:
        return "two-sided" if self.facts.get("design.sides") == 2 else "one-sided"

    @property
    def is_corrected(self) -> bool:
        return bool(self.result.alpha != self.facts.get("design.alpha"))

    @property
    def target(self) -> str:
        return percent(self.facts.get("design.power"), 6)

    @property
    def power(self) -> str:
        return power_percent(self.result.achieved_power or 0, self.facts.get("design.power"))

    @property
    def at_minimum(self) -> bool:
        return bool(self.record.verdict.at_minimum)

    @property
    def counts(self) -> dict[str, list[str]]:
        """The control arm, one treated arm and the total, for each step that the trial has."""
        steps: dict[str, GroupSizes | None] = {
            "analyzed": self.result.analyzed,
            "clusters": self.result.clusters,
            "randomized": self.result.randomized,
        }
        return {
            step: [count(n) for n in (*sizes.arms, sizes.total)]
            for step, sizes in steps.items()
            if sizes
        }

    @property
    def kept(self) -> str | None:
        """The share that has the outcome."""
        lost = self.facts.attrition
        return by_arm(lost.map(lambda share: 1 - share), 12) if any(lost) else None

    @property
    def analyzed_share(self) -> str | None:
        """The treated arm's share of those with the outcome, if unequal attrition moves it."""
        lost, weights = self.facts.attrition, self.facts.pair("design.allocation")
        kept = each_arm(lambda arm: weights[arm] * (1 - lost[arm]))
        return percent(kept.treated / sum(kept), 4) if lost.control != lost.treated else None

    @property
    def clustering(self) -> PrimaryClustering | None:
        """The record's working quantities leave out those who lack the mediator. These do not."""
        get = self.facts.get
        if not self.facts.clusters:
            return None
        sizes = self.facts.attrition.map(lambda lost: get("cluster.size") * (1 - lost))
        others = sizes.map(lambda size: size * (1 + get("cluster.size_cv") ** 2) - 1)
        effects = others.map(lambda each: 1 + each * get("cluster.outcome_icc"))
        return PrimaryClustering(by_arm(sizes, 6), by_arm(effects, 4))
