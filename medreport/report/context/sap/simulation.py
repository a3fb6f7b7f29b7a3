"""The sap's section `simulation`."""

from medreport.report.context.section import Section


class SimulationSection(Section):
    pass
