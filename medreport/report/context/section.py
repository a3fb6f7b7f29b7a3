"""What the context of every document and section starts from."""

from dataclasses import dataclass

from medreport.audit.record import Record
from medreport.report.context.facts import Facts
from medreport.report.context.inputs import Inputs


@dataclass(frozen=True)
class Section:
    """A subclass makes one section's decisions, as typed properties that its template reads."""

    facts: Facts

    @property
    def record(self) -> Record:
        return self.facts.record

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.facts)
