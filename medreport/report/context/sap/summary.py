"""The sap's section `summary`."""

from medreport.report.context.section import Section


class Summary(Section):
    pass
