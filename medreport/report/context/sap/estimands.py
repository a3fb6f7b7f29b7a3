"""The sap's section `estimands`."""

from medreport.report.context.section import Section


class Estimands(Section):
    pass
