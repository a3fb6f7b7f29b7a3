"""Puts a real trial's measurements on the unit scale that the fits' safeguards assume."""

from dataclasses import replace

from medreport.core.normal import Array
from medreport.estimation.samples import Trials


def with_standard_mediators(trial: Trials) -> tuple[Trials, Array]:
    """Return the trial with standardized mediators, and the size of each one's new unit."""
    values, units = _standardized(trial.mediator)
    return replace(trial, mediator=values), units


def with_standard_outcome(trial: Trials) -> tuple[Trials, float]:
    values, units = _standardized(trial.outcome)
    return replace(trial, outcome=values), float(units[0])


def _standardized(values: Array) -> tuple[Array, Array]:
    centered = values - values.mean(axis=-1, keepdims=True)
    units = centered.std(axis=-1, keepdims=True)
    units[units == 0] = 1
    return centered / units, units.ravel()
