"""Each type of outcome: its keys and checks, and any link, information, draws and fit."""

from medreport.outcomes.base import Outcome
from medreport.outcomes.binary import BinaryOutcome
from medreport.outcomes.continuous import ContinuousOutcome
from medreport.outcomes.count import CountOutcome
from medreport.outcomes.ordinal import OrdinalOutcome
from medreport.outcomes.time_to_event import TimeToEvent

OUTCOMES: tuple[type[Outcome], ...] = (
    ContinuousOutcome,
    BinaryOutcome,
    TimeToEvent,
    CountOutcome,
    OrdinalOutcome,
)
