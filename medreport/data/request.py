"""Which data to read, and how to code it. Every command that reads trial data makes one."""

from dataclasses import dataclass
from pathlib import Path

from medreport.core.errors import InputError, Problem
from medreport.data.messages import Places

COUNT, ORDINAL = DECLARED_TYPES = ("count", "ordinal")
"""The types of outcome that a column's values do not reveal."""


@dataclass(frozen=True)
class Role:
    """The flags that say what counts as yes, for the mediator or for the outcome."""

    name: str
    level_flag: str
    level: str | None
    at_least: float | None
    below: float | None

    @property
    def threshold(self) -> float | None:
        return self.below if self.at_least is None else self.at_least


@dataclass(frozen=True)
class Request:
    """The fields are named after the flags, which docs/pilot-data.md describes."""

    data: Path
    treatment: str
    mediators: tuple[str, ...]
    outcome: str
    """If there is a `time`, this column says whether the event happened."""
    covariates: tuple[str, ...] = ()
    time: str | None = None
    follow_up: float | None = None
    time_unit: str | None = None
    horizon: float | None = None
    """If it is given, all the follow-up is kept, and the risks are those at this time."""
    mediator_at: float | None = None
    outcome_type: str | None = None
    categories: tuple[str, ...] = ()
    planned_categories: tuple[str, ...] = ()
    """A design's names for an ordinal outcome's categories. They are empty if it gives none."""
    cluster: str | None = None
    in_groups: bool = False
    """Whether `cluster` holds the therapists or groups of individuals who were randomized."""
    stratified_by: tuple[str, ...] = ()
    """The columns of the stratification factors. Once the file is read, they lead `covariates`."""
    identifiers: tuple[str, ...] = ()
    """The columns that together tell the participants apart."""
    treated: str | None = None
    control: str | None = None
    mediator_level: str | None = None
    mediator_at_least: float | None = None
    mediator_below: float | None = None
    event: str | None = None
    censored: tuple[str, ...] = ()
    outcome_at_least: float | None = None
    outcome_below: float | None = None
    categorical: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    blank_is_no: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that are read. A participant needs a value in each, but for a group."""
        optional = filter(None, [self.time, self.cluster])
        return (self.treatment, *self.mediators, self.outcome, *optional, *self.covariates)

    @property
    def baseline(self) -> tuple[str, ...]:
        """The covariates that are not stratification factors."""
        return tuple(name for name in self.covariates if name not in self.stratified_by)

    @property
    def measures(self) -> tuple[str, ...]:
        """The columns that can never be a set of categories."""
        return (*self.mediators, self.outcome, *filter(None, [self.time]))

    @property
    def risks_at(self) -> float | None:
        return self.follow_up if self.horizon is None else self.horizon

    def is_listed(self, column: str) -> bool:
        """Whether --categories accounts for every level of this column."""
        return column == self.outcome and bool(self.categories)

    @property
    def mediator_role(self) -> Role:
        thresholds = self.mediator_at_least, self.mediator_below
        return Role("mediator", "--mediator-level", self.mediator_level, *thresholds)

    @property
    def outcome_role(self) -> Role:
        return Role("outcome", "--event", self.event, self.outcome_at_least, self.outcome_below)

    @property
    def outcome_is_status(self) -> bool:
        """Whether each level of the outcome means either the event or censoring."""
        return bool(self.time or self.censored) and self.outcome_role.threshold is None

    def refusal(
        self, rule: str, remedy: str, column: str | None = None, places: Places | None = None
    ) -> InputError:
        subject = f'column "{column}"' if column else None
        where = f"{self.data}, {places}" if places else str(self.data)
        return InputError(Problem(rule, remedy, where, key=subject))
