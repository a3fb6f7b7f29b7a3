"""The sap's section `sensitivity`."""

from medreport.report.context.section import Section


class SensitivitySection(Section):
    pass
