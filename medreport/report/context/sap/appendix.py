"""The sap's section `appendix`."""

from medreport.report.context.section import Section


class Appendix(Section):
    pass
