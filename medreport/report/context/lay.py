"""."""

from medreport.report.context.section import Section


class LayText(Section):
    pass
