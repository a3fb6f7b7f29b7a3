"""The sap's section `sizes`."""

from medreport.report.context.section import Section


class Sizes(Section):
    pass
