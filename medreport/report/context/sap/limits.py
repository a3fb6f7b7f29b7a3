"""The sap's section `limits`: what the calculation takes for granted."""

from medreport.report.context.section import Section


class Limits(Section):
    @property
    def has_attrition(self) -> bool:
        return max(self.facts.attrition) > 0
