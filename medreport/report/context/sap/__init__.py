"""The sections of the sap. Each has a template, or a folder, of the same name in templates/sap."""

from medreport.report.context.sap.analysis import PlannedAnalysis
from medreport.report.context.sap.appendix import Appendix
from medreport.report.context.sap.checklist import Checklist
from medreport.report.context.sap.checks import Checks
from medreport.report.context.sap.control import DocumentControl
from medreport.report.context.sap.estimands import Estimands
from medreport.report.context.sap.follow_up import FollowUpTables
from medreport.report.context.sap.inputs import InputTables
from medreport.report.context.sap.limits import Limits
from medreport.report.context.sap.methods import Methods
from medreport.report.context.sap.pilot import PilotSection
from medreport.report.context.sap.scenarios import Scenarios
from medreport.report.context.sap.secondary import SecondarySections
from medreport.report.context.sap.sensitivity import SensitivitySection
from medreport.report.context.sap.simulation import SimulationSection
from medreport.report.context.sap.sizes import Sizes
from medreport.report.context.sap.summary import Summary
from medreport.report.context.sap.total_effect import TotalEffectSection
from medreport.report.context.section import Section

SECTIONS: dict[str, type[Section]] = {
    "summary": Summary,
    "estimands": Estimands,
    "analysis": PlannedAnalysis,
    "inputs": InputTables,
    "pilot": PilotSection,
    "sizes": Sizes,
    "follow_up": FollowUpTables,
    "total_effect": TotalEffectSection,
    "methods": Methods,
    "simulation": SimulationSection,
    "sensitivity": SensitivitySection,
    "scenarios": Scenarios,
    "checks": Checks,
    "limits": Limits,
    "appendix": Appendix,
    "checklist": Checklist,
    "control": DocumentControl,
    "secondary": SecondarySections,
}
