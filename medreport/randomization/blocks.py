"""Whether a block can hold the arms in their exact ratio."""

from collections.abc import Iterator

from medreport.core import limits
from medreport.core.text import series
from medreport.keys.key import Fault, path_of


def block_faults(
    block: int, smallest: int, planned: int | None, planned_key: str, unit: str
) -> Iterator[Fault]:
    """`smallest` is the smallest block that the allocation divides."""
    if block % smallest:
        rule = f"The allocation does not divide a block of {block:,} {unit} into whole numbers."
        remedy = f"Use {_nearest(block, smallest)}."
        if smallest > limits.BLOCK_SIZE:
            remedy = "Give design.allocation in small whole numbers, such as 1 and 2."
        yield Fault(("design", "block_size"), rule, remedy)
    elif planned and planned % block:
        rule = f"It is not a whole number of blocks of {block:,}."
        remedy = f"Use {_nearest(planned, block)}, or remove design.block_size."
        yield Fault(path_of(planned_key), rule, remedy)


def _nearest(value: int, step: int) -> str:
    below = value - value % step
    return series((str(multiple) for multiple in (below, below + step) if multiple), "or")
