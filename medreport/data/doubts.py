"""A warning about the data: something that may be right, and changes the result if it is not."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Doubt:
    topic: str
    """A few words that quote no data, and so may be written into a design."""
    message: str
