"""The sap's section `total_effect`."""

from medreport.report.context.section import Section


class TotalEffectSection(Section):
    pass
