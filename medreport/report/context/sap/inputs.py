"""The sap's section `inputs`."""

from medreport.report.context.section import Section


class InputTables(Section):
    pass
