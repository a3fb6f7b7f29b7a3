"""The sap's section `pilot`."""

from medreport.report.context.section import Section


class PilotSection(Section):
    pass
