"""Whether the ranges of [uncertainty] fit the design that they belong to."""

from collections.abc import Iterator, Sequence

from medreport.core.checks import Check, passed, warned
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms
from medreport.core.wording import say
from medreport.design.uncertainty import InputRange
from medreport.estimators.registry import KEYS
from medreport.keys.key import Fault, generic, mediator_in
from medreport.planning.inputs import Resolved


def range_faults(ranges: Sequence[InputRange], inputs: Resolved) -> Iterator[Fault]:
    for position, item in enumerate(ranges):
        values, path = _values(item, inputs), item.path
        if values is None:
            remedy = "Remove it, or give the range of an input that the design states."
            yield Fault(path, "This design has no such input.", remedy)
        elif item.arm and not isinstance(_stated(item, inputs), PerArm):
            remedy = f"Give one range for {item.input}, or state that input by arm."
            yield Fault(path, "The design has one value of this input for both arms.", remedy)
        elif values[0] != values[-1]:
            remedy = f"Name the arm, as in {item.input}.treated = {{ low = …, high = … }}."
            yield Fault(
                path, "The arms have different values, so one range cannot serve both.", remedy
            )
        for earlier in ranges[:position]:
            if _overlap(earlier, item):
                rule = f"It says again what the range of {earlier.name} says."
                yield Fault(path, rule, "Keep only one of the two.")


def range_check(ranges: Sequence[InputRange], inputs: Resolved) -> Check:
    outside = [
        say("uncertainty_ranges.one", key=item.name, value=value, low=item.low, high=item.high)
        for item in ranges
        for value in (_values(item, inputs) or [])[:1]
        if not item.low <= value <= item.high
    ]
    if not outside:
        return passed("uncertainty_ranges", say("uncertainty_ranges.passed"))
    said = say("uncertainty_ranges.outside", inputs=outside)
    return warned("uncertainty_ranges", said, "uncertainty")


def _stated(item: InputRange, inputs: Resolved) -> object:
    """The design's value. An effect may be given a range however the design states it."""
    model, arm = inputs.model, ARM_NAMES.index(item.arm) if item.arm else None
    key = KEYS.get(generic(item.input))
    if (
        key
        and key.group in ("indirect", "total")
        and (key.states or item.input not in model.values)
    ):
        return model.derived().get(item.input)
    if not model.varies(item.input, arm):
        return None
    stated = model.values[item.input]
    return model.pair(item.input).control if isinstance(stated, tuple) else stated


def _values(item: InputRange, inputs: Resolved) -> list[float] | None:
    stated = _stated(item, inputs)
    if stated is None:
        return None
    arms = zip(ARM_NAMES, both_arms(stated), strict=True)
    return [value for arm, value in arms if item.arm in (None, arm) and isinstance(value, float)]


def _overlap(first: InputRange, second: InputRange) -> bool:
    keys = [KEYS.get(generic(item.input)) for item in (first, second)]
    groups = {key.group if key else None for key in keys}
    if groups == {"total"}:  # Either direct effect, or the total, fixes the other two.
        return True
    if first.input == second.input:
        return None in (first.arm, second.arm) or first.arm == second.arm
    return groups == {"indirect"} and mediator_in(first.input) == mediator_in(second.input)
