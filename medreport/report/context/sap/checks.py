"""The sap's section `checks`."""

from medreport.report.context.section import Section


class Checks(Section):
    pass
