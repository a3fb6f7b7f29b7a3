"""The sap's section `limits`."""

from medreport.report.context.section import Section


class Limits(Section):
    pass
