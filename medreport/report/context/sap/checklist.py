"""The sap's section `checklist`."""

from medreport.report.context.section import Section


class Checklist(Section):
    pass
