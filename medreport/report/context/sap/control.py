"""The sap's section `control`."""

from medreport.report.context.section import Section


class DocumentControl(Section):
    pass
