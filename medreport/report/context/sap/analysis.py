"""The sap's section `analysis`."""

from medreport.report.context.section import Section


class PlannedAnalysis(Section):
    pass
