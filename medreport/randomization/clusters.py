"""Whole clusters are randomized. docs/randomization.md gives the design effects."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from medreport.core import limits
from medreport.core.checks import Check, judged, passed, warned
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARMS, PerArm, both_arms
from medreport.core.wording import Range, say
from medreport.inference.evidence import Evidence, Statistic
from medreport.inference.sources import Composition, Parts, Source, total_of
from medreport.keys.key import Fault, Key, path_of
from medreport.keys.kinds import Share
from medreport.keys.values import Number
from medreport.randomization.draws import ClusterDraws, Draws, residual_icc
from medreport.randomization.scheme import GroupSizes, Scheme

SIZE, SIZE_CV = "cluster.size", "cluster.size_cv"
MEDIATOR_ICC, OUTCOME_ICC = "cluster.mediator_icc", "cluster.outcome_icc"
_CV_RANGE, _OUTCOME_RANGE = (0.0, 2.0), (0.0, 0.99)
# With fewer clusters of equal size than these in the smaller arm, J − 2 degrees of freedom are too
# many, and benchmarks/power.py found type I errors of over 6.5%.
_FEW_IN_EQUAL_ARM, _FEW_IN_UNEQUAL_ARM, _UNEQUAL = 8, 16, 1.4
_ROUNDING = 1e-9
Correlations = Mapping[Source, PerArm[float]]


@dataclass(frozen=True)
class ClusterScheme(Scheme):
    independent = False
    planned_key = "cluster.planned"
    unit = "clusters"
    size_key = SIZE
    keys = (
        Key(
            SIZE,
            Annotated[float, Number(2, limits.CLUSTER_SIZE)],
            "Mean cluster size",
            "The mean number of participants randomized in a cluster.",
            required=True,
        ),
        Key(
            SIZE_CV,
            Annotated[float, Number(*_CV_RANGE, share=True)],
            "Variation in cluster size",
            "The SD of the clusters' sizes over their mean.",
            supported=_CV_RANGE,
            scale="log",
            default=0.0,
        ),
        Key(
            MEDIATOR_ICC,
            Share,
            "Mediator’s ICC",
            "The mediator's intraclass correlation within an arm, given covariates. It is 1 for a "
            "mediator that is measured on the cluster. For a binary one, give that of the 0s and "
            "1s.",
            supported=(0.0, 1.0),
            required=True,
            scale="logit",
        ),
        Key(
            OUTCOME_ICC,
            Annotated[float, Number(*_OUTCOME_RANGE, share=True)],
            "Outcome’s ICC",
            "The outcome's intraclass correlation within an arm, given covariates and not the "
            "mediator. For a binary outcome it is on the probability scale.",
            supported=_OUTCOME_RANGE,
            required=True,
            scale="logit",
        ),
        Key(
            planned_key,
            Annotated[int, Number(1, limits.SAMPLE_SIZE // limits.CLUSTER_SIZE, whole=True)],
            "Planned clusters",
            "The number of clusters in all the arms, if it is already fixed.",
            usual=True,
        ),
    )

    size_cv: float = 0.0
    mediator_icc: float = 0.0
    outcome_icc: float = 0.0

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        own = {path_of(key)[1]: values[key] for key in (SIZE_CV, MEDIATOR_ICC, OUTCOME_ICC)}
        return replace(super().from_inputs(values), **own)

    def faults(self) -> Iterator[Fault]:
        fewest, units = limits.FEWEST_CLUSTERS_IN_ARM, self.planned_units
        if units and min(units) < fewest:
            smallest = min(self.in_each_arm(1, self.treated_share))
            rule = (
                f"It leaves {min(units)} in an arm, and with fewer than {fewest} clusters in an "
                "arm no test holds its level."
            )
            remedy = f"Give the total of all the arms, at least {math.ceil(fewest / smallest)}."
            yield Fault(path_of(self.planned_key), rule, remedy)
        else:
            yield from super().faults()
        if min(self.analyzed_in_unit) < 1:
            rule = "After attrition a cluster would have less than one participant on average."
            yield Fault(path_of(SIZE), rule, "Give a larger size, or less design.attrition.")

    @cached_property
    def fewest(self) -> int:
        parts = zip(self.analyzed_in_unit, self.in_each_arm(1, self.analyzed_share), strict=True)
        return int(max(limits.FEWEST_CLUSTERS_IN_ARM * size / part for size, part in parts))

    def units(self, n: int) -> PerArm[int]:
        if n > self.fewest:
            return super().units(n)
        least = limits.FEWEST_CLUSTERS_IN_ARM
        parts = self.in_each_arm(1, self.treated_share)
        return self.in_blocks(parts.map(lambda part: math.ceil(least * part / min(parts))))

    def split_analyzed(self, total: int) -> GroupSizes:
        """Return the sizes of the trial of whole clusters that is nearest to this total."""
        count = round(max(total, self.fewest) / (self.unit_size * self.kept))
        return self.analyzed_in(self.divided(count, self.treated_share))

    @cached_property
    def _companions(self) -> PerArm[float]:
        """m′: how many others share the average participant's cluster."""
        return self.analyzed_in_unit.map(lambda size: float(size) * (1 + self.size_cv**2) - 1)

    def _residual_icc(self, mediated: PerArm[float]) -> PerArm[float]:
        return mediated.map(lambda share: residual_icc(self.outcome_icc, self.mediator_icc, share))

    def _correlations(self, mediated: PerArm[float]) -> Correlations:
        residual = self._residual_icc(mediated).map(lambda icc: min(max(icc, 0.0), 1.0))
        return {
            "mediator": both_arms(self.mediator_icc),
            "slope": residual.map(lambda icc: icc * self.mediator_icc),
            "residual": residual,
            "outcome": both_arms(self.outcome_icc),
        }

    def _design_effects(self, mediated: PerArm[float]) -> Correlations:
        return {
            source: PerArm(*(1 + self._companions[arm] * icc[arm] for arm in ARMS))
            for source, icc in self._correlations(mediated).items()
        }

    def is_coherent(self, mediated: PerArm[float]) -> bool:
        return all(-_ROUNDING <= icc <= 1 + _ROUNDING for icc in self._residual_icc(mediated))

    def checks(self, mediated: PerArm[float]) -> Iterator[Check]:
        share, failures = max(mediated), []
        if not self.is_coherent(mediated):
            least = share * self.mediator_icc
            other = Range(
                max(1 - (1 - self.outcome_icc) / share, 0), min(self.outcome_icc / share, 1)
            )
            options = [
                say("advice.range", key=OUTCOME_ICC, allowed=Range(least, least + 1 - share)),
                say("advice.range", key=MEDIATOR_ICC, allowed=other),
            ]
            said = say(
                f"cluster_correlation.{'low' if self.outcome_icc < least else 'high'}",
                share=share,
                advice=say("advice.one_of", options=options if other.high else options[:1]),
            )
            failures.append((said, OUTCOME_ICC))
        yield judged("cluster_correlation", failures, say("cluster_correlation.passed"))

    def cautions(self, clusters: GroupSizes | None) -> Iterator[Check]:
        assert clusters
        compared, smaller = sum(clusters.arms), min(clusters.arms)
        unequal = max(clusters.arms) >= _UNEQUAL * smaller
        few_in_arm = _FEW_IN_UNEQUAL_ARM if unequal else _FEW_IN_EQUAL_ARM
        if compared < limits.FEW_CLUSTERS:
            said = say("few_clusters.few", clusters=compared, few=limits.FEW_CLUSTERS)
            yield warned("few_clusters", said, SIZE)
        elif smaller < (1 + self.size_cv**2) * few_in_arm:
            yield warned("few_clusters", say("few_clusters.in_arm", clusters=smaller), SIZE)
        else:
            yield passed("few_clusters", say("few_clusters.passed", clusters=compared))

    def steps(self) -> dict[str, float]:
        """Two steps each way run from zero to double, as an ICC is seldom known more closely."""
        iccs = {MEDIATOR_ICC: self.mediator_icc, OUTCOME_ICC: self.outcome_icc}
        steps = {key: min(icc / 2, 0.1) or 0.01 for key, icc in iccs.items()}
        return steps | {SIZE_CV: 0.2}

    def inflated(
        self,
        evidence: dict[str, Evidence],
        share: Numbers,
        composition: Composition,
        mediated: PerArm[float],
    ) -> dict[str, Evidence]:
        effects, sizes = self._design_effects(mediated), self.analyzed_in_unit.map(float)
        per_participant = PerArm((1 - share) / sizes.control, share / sizes.treated)

        def factor(parts: Parts) -> Numbers:
            extra = sum(arms[a] * (effects[source][a] - 1) for source, arms in parts for a in ARMS)
            return 1 + extra / (total_of(parts) + 1e-300)

        def statistic(path: Statistic, parts: Parts) -> Statistic:
            used = [arm for arm in ARMS if any(np.any(arms[arm]) for _, arms in parts)]
            # If the mediator is measured on the cluster, a fit uses up clusters, not participants.
            lost = path.lost * sum(effects["mediator"]) / 2
            rate = sum(per_participant[arm] for arm in used)
            return Statistic(path.signal / factor(parts) ** 0.5, lost, rate, len(used))

        def inflate(name: str, item: Evidence) -> Evidence:
            paths = item.paths and tuple(map(statistic, item.paths, composition.paths[name]))
            return replace(
                item,
                variance=item.variance * factor(composition.effects[name]),
                paths=(paths[0], paths[1]) if paths else None,
                freedom_rate=sum(per_participant),
                freedom_spent=2,
            )

        return {name: inflate(name, item) for name, item in evidence.items()}

    def draws(self, mediated: PerArm[float]) -> Draws:
        sizes = self.analyzed_in_unit.map(float)
        return ClusterDraws(sizes, self.size_cv, self._correlations(mediated))

    def working(self, mediated: PerArm[float]) -> dict[str, float | PerArm[float]]:
        return {
            **super().working(mediated),
            "analyzed_in_cluster": self.analyzed_in_unit.map(float),
            "mediated_variance_share": mediated,
            "residual_icc": self._correlations(mediated)["residual"],
            **{f"design_effect_{of}": arms for of, arms in self._design_effects(mediated).items()},
        }
