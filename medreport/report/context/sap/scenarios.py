"""The sap's section `scenarios`."""

from medreport.report.context.section import Section


class Scenarios(Section):
    pass
