"""Reconciles a count's dispersion with the part of it that the pilot's regression explains."""

from collections.abc import Mapping
from decimal import ROUND_CEILING
from typing import Any

from medreport.core import limits
from medreport.core.errors import IncoherentDesignError
from medreport.core.numbers import number, typed
from medreport.data.messages import Doubt
from medreport.design.loader import load
from medreport.planning.solving import solved

KEY = "outcome.dispersion"
SOURCE = "The pilot's estimate, raised to what the mediator and the covariates explain."
_DIGITS = 3


def coherent_dispersion(content: Mapping[str, Any]) -> tuple[float, Doubt] | None:
    """The two are estimated apart, so in counts that are nearly Poisson either may be larger."""
    if (stated := content["outcome"].get("dispersion")) is None:
        return None
    try:
        solved(load(content).tables)
    except IncoherentDesignError as error:
        failed = [c.values for c in error.checks if c.key == KEY and c.status == "fail"]
        needed = [v for values in failed for name, v in values.items() if name.endswith("needed")]
        if needed and isinstance(least := needed[0], float) and least < limits.DISPERSION_RANGE[1]:
            raised = float(typed(least, _DIGITS, ROUND_CEILING))
            return raised, Doubt(
                "a dispersion that was raised",
                f"The counts have a dispersion of {number(stated)}, which is less than the fitted "
                f"effects alone would give. {KEY} was raised to {number(raised)}, the least that "
                "is possible. Compare it with larger studies, which usually find more.",
            )
    return None
