"""How the primary analysis's size and power respond to its own inputs."""

from collections.abc import Mapping

from medreport.core.numbers import power_percent
from medreport.report.context.sap.sensitivity import SensitivitySection
from medreport.report.context.sap.what_if import DASH, LowestPower


class PrimarySensitivity(SensitivitySection):
    @property
    def has_powers(self) -> bool:
        return True

    @property
    def assumed_powers(self) -> Mapping[str, float | None]:
        return {id_: result.achieved_power for id_, result in self.record.results.items()}

    def power_cell(self, power: float | None) -> str:
        return DASH if power is None else power_percent(power, self.facts.get("design.power"))

    def lowest(self, powers: Mapping[str, float | None]) -> LowestPower:
        """Only the total effect is sized for."""
        total = self.facts.total
        return LowestPower(total, powers.get(total.id), self.power_cell(powers.get(total.id)))
