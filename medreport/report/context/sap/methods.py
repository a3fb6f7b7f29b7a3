"""The sap's section `methods`."""

from medreport.report.context.section import Section


class Methods(Section):
    pass
