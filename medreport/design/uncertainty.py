"""The [uncertainty] table: a central 95% range for each input that is in doubt."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from medreport.core.spelling import folded
from medreport.core.vocabulary import ARM_NAMES, ArmName
from medreport.design.faults import unknown_key
from medreport.estimators.registry import KEYS
from medreport.keys.key import MEDIATORS, Fault, KeyPath, Scale, generic
from medreport.keys.values import BadValueError, Number

ATTRITION = "design.attrition"
SCALES: dict[str, Scale] = {name: key.scale for name, key in KEYS.items() if key.scale}
SCALES[ATTRITION] = "logit"
_ENDS = ("low", "high")
_FORM = "Write it as { low = …, high = … }."
# The open interval on which each scale exists.
_DOMAINS: dict[Scale, tuple[float, float, str]] = {
    "log": (0, float("inf"), "above 0"),
    "logit": (0, 1, "above 0 and below 1"),
    "fisher": (-1, 1, "above −1 and below 1"),
}


@dataclass(frozen=True)
class InputRange:
    input: str
    arm: ArmName | None
    low: float
    high: float

    @property
    def name(self) -> str:
        return f"{self.input}.{self.arm}" if self.arm else self.input

    @property
    def scale(self) -> Scale:
        return SCALES[generic(self.input)]

    @property
    def path(self) -> KeyPath:
        return ("uncertainty", *self.name.split("."))


def read_ranges(table: object, faults: list[Fault]) -> tuple[InputRange, ...]:
    if not isinstance(table, Mapping):
        faults.append(
            Fault(("uncertainty",), "It must be a table.", "Start it with [uncertainty].")
        )
        return ()
    ranges = []
    for path, value in _entries(table, ("uncertainty",)):
        try:
            ranges.append(_range(".".join(map(str, path[1:])), value))
        except BadValueError as error:
            faults.append(Fault(path, error.rule, error.remedy))
    return tuple(ranges)


def _entries(table: Mapping[str, Any], path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in table.items():
        name = ".".join(map(str, (*path[1:], key)))
        is_input = generic(name) in SCALES
        by_arm = is_input and isinstance(value, Mapping) and set(value) <= set(ARM_NAMES)
        if (
            isinstance(value, Mapping)
            and value
            and (by_arm or "." not in name.removeprefix(f"{MEDIATORS}."))
        ):
            yield from _entries(value, (*path, key))
        else:
            yield (*path, key), value


def _range(name: str, value: object) -> InputRange:
    arm = next((arm for arm in ARM_NAMES if name.endswith(f".{arm}")), None)
    key = name.removesuffix(f".{arm}")
    if generic(key) not in SCALES:
        remedy = unknown_key(("sources", key), SCALES).remedy
        raise BadValueError("A range must name an input that can be uncertain.", remedy)
    if not isinstance(value, Mapping) or set(map(folded, value)) != set(_ENDS):
        raise BadValueError("A range has a low end and a high end, and nothing else.", _FORM)
    scale = SCALES[generic(key)]
    is_share = scale == "logit" or key.endswith("proportion_mediated")
    low, high = (Number(share=is_share).parse(value[end]) for end in _ENDS)
    if low >= high:
        remedy = "Swap them; for a negative effect, low is the end further from zero."
        raise BadValueError("Its low end must be below its high end.", remedy)
    if scale in _DOMAINS and not _DOMAINS[scale][0] < low < high < _DOMAINS[scale][1]:
        raise BadValueError(
            f"Both ends must be {_DOMAINS[scale][2]}.", "Choose a range within that."
        )
    return InputRange(key, arm, low, high)
