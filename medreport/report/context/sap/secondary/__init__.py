"""The sap's own sections for a secondary aim. Their templates are under templates/sap/secondary."""

from functools import cached_property

from medreport.report.context.sap.secondary.detectable import Detectable
from medreport.report.context.sap.secondary.primary import PrimarySize
from medreport.report.context.sap.secondary.scenarios import SecondaryScenarios
from medreport.report.context.sap.secondary.sensitivity import PrimarySensitivity
from medreport.report.context.section import Section


class SecondarySections(Section):
    @cached_property
    def primary(self) -> PrimarySize:
        return PrimarySize(self.facts)

    @cached_property
    def detectable(self) -> Detectable:
        return Detectable(self.facts)

    @cached_property
    def sensitivity(self) -> PrimarySensitivity:
        return PrimarySensitivity(self.facts)

    @cached_property
    def scenarios(self) -> SecondaryScenarios:
        return SecondaryScenarios(self.facts)
