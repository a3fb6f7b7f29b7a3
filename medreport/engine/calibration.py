"""From assumptions to the model that has them."""

from medreport.core import limits
from medreport.engine.assumptions import (
    CORRELATION,
    MEDIATOR_SD,
    OUTCOME_SD,
    PREVALENCE,
    PROBABILITY,
    R_SQUARED,
    RESIDUAL_SD,
    Assumptions,
)
from medreport.engine.binary_mediator import calibrate_binary_mediator
from medreport.engine.continuous_mediator import calibrate_continuous_mediator
from medreport.engine.model import Model, NoLawError
from medreport.engine.targets import targets_of

_POSITIVE = (0.1 / limits.LARGEST_MAGNITUDE, 10 * limits.LARGEST_MAGNITUDE)
SUPPORTED = {
    PREVALENCE: limits.PROBABILITY_RANGE,
    PROBABILITY: limits.PROBABILITY_RANGE,
    R_SQUARED: limits.R_SQUARED_RANGE,
    CORRELATION: (-1, 1),
    **dict.fromkeys([OUTCOME_SD, RESIDUAL_SD, MEDIATOR_SD], _POSITIVE),
}


def require_supported(assumptions: Assumptions) -> None:
    """A design is held to these ranges when it is read; a sweep or a search can leave them."""
    for key, (low, high) in SUPPORTED.items():
        values = assumptions.pairs.get(key) or [assumptions.numbers.get(key, low)]
        if not all(low <= value <= high for value in values):
            raise NoLawError("supported_range")


def calibrate(assumptions: Assumptions) -> Model:
    """Raises NoLawError where the inputs are incoherent."""
    require_supported(assumptions)
    targets = targets_of(assumptions)
    if any(targets.indirect) and not assumptions.mediator_change:
        raise NoLawError("mediator_shift")
    if assumptions.model == "continuous_continuous":
        return calibrate_continuous_mediator(assumptions, targets)
    return calibrate_binary_mediator(assumptions, targets)
