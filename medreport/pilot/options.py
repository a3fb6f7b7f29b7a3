"""What `calibrate` was asked to make of the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The fields are named after the flags, which docs/commands.md describes."""

    alpha: str = "0.05"
    sides: int = 2
    power: str = "0.80"
    allocation: tuple[str, ...] | None = None
    attrition: str | None = None
    test: str | None = None
    method: str | None = None
    estimands: tuple[str, ...] = ()
    adjust: bool = False
    mediator_sd: str | None = None
    bootstrap: int = 1000
    seed: int = 1
    resamples: int = 0
