"""The sap's section `estimands`: the effects in words and symbols, and what identifies them."""

from dataclasses import dataclass
from typing import Literal

from medreport.core.vocabulary import ArmName
from medreport.report.context.facts import Effect
from medreport.report.context.section import Section

Meaning = Literal["one_mediator", "indirect", "indirect_in_arm", "direct", "direct_in_arm", "total"]


@dataclass(frozen=True)
class Definition:
    name: str
    symbol: str
    meaning: Meaning
    arm: ArmName | None
    arm_name: str | None

    @property
    def version(self) -> str:
        """Robins and Greenland's word for the arm that is held fixed."""
        return "total" if self.arm == "treated" else "pure"


class Estimands(Section):
    @property
    def arms_are_named(self) -> bool:
        return tuple(self.facts.short_arms) != ("control", "treatment")

    @property
    def covariates(self) -> list[str]:
        """Those that the design names, with its stratification factors."""
        return list(dict.fromkeys([*self.facts.covariates, *self.facts.strata]))

    @property
    def folded(self) -> list[Effect]:
        """The natural effects that are not shown, because another has the same test."""
        return [e for e in self.facts.effects.values() if e.arm and e not in self.facts.distinct]

    @property
    def arms_agree(self) -> bool:
        """Whether the planned model makes each natural effect the same under both arms."""
        return bool(self.folded) and not self.facts.tests_coefficients

    @property
    def unlike_twins(self) -> list[Effect]:
        """The effects that are not shown, although they have values of their own."""
        return [] if self.arms_agree else [e for e in self.folded if e.size is not None]

    @property
    def definitions(self) -> list[Definition]:
        """One row stands for the effects through single mediators."""
        return list(dict.fromkeys(map(self._definition, self.facts.distinct)))

    def _definition(self, effect: Effect) -> Definition:
        if effect.mediator and self.facts.several:
            return Definition("the effect through one mediator", "δ[·]", "one_mediator", None, None)
        # On a scale with a link, the effect through a mediator is taken under treatment.
        arm = effect.arm or ("treated" if effect.mediator else None)
        if arm is None or self.arms_agree:
            return Definition(effect.full_name, effect.symbol, effect.kind, None, None)
        meaning: Meaning = "direct_in_arm" if effect.kind == "direct" else "indirect_in_arm"
        arm_name = getattr(self.facts.short_arms, arm)
        return Definition(effect.full_name, effect.symbol, meaning, arm, arm_name)

    @property
    def mediator_node(self) -> str | list[list[str]]:
        """What the causal diagram writes in the mediator's box, or in each of several."""
        if self.facts.several:
            return [[mediator.id or "", mediator.name] for mediator in self.facts.mediators]
        only = self.facts.mediators[0]
        return only.name if only.id or self.record.protocol.mediator.name else ""

    @property
    def mediator_is_on_cluster(self) -> bool:
        return bool(self.facts.get("cluster.mediator_icc") == 1)
