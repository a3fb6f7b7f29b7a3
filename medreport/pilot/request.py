"""What `calibrate` was asked to do."""

from dataclasses import dataclass
from pathlib import Path

from medreport.core.errors import InputError, Problem


@dataclass(frozen=True)
class Request:
    """Each field is a flag of the command, which docs/commands.md describes."""

    data: Path
    treatment: str
    mediator: str
    outcome: str
    covariates: tuple[str, ...] = ()
    mediator_at_least: float | None = None
    treated: str | None = None
    mediator_level: str | None = None
    event: str | None = None
    categorical: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    alpha: str = "0.05"
    sides: int = 2
    power: str = "0.80"
    allocation: tuple[str, ...] | None = None
    attrition: str | None = None
    bootstrap: int = 1000
    seed: int = 1
    resamples: int = 0

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.treatment, self.mediator, self.outcome, *self.covariates)

    def refusal(
        self, rule: str, remedy: str, column: str | None = None, line: int | None = None
    ) -> InputError:
        subject = f'column "{column}"' if column else None
        return InputError(Problem(rule, remedy, str(self.data), line, subject))
