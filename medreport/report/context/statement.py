"""."""

from medreport.report.context.section import Section


class Statement(Section):
    details = ()
