"""."""

from medreport.report.context.section import Section


class ProtocolSection(Section):
    pass
