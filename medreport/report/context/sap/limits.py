"""The sap's section `limits`: what the calculation takes for granted."""

from medreport.report.context.section import Section


class Limits(Section):
    @property
    def has_losses(self) -> bool:
        return any(self.facts.attrition) or bool(self.facts.mediator_missing)
