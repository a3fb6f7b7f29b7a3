"""The kinds of key: one number, a number for each arm, a list, a name."""

import datetime
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, WrapValidator

from medreport.core import limits
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.keys.values import SHARED_AS, BadValueError, Day, Number, Period, RatioNumber, Text

T = TypeVar("T")
TINY = 1 / limits.LARGEST_MAGNITUDE
POSITIVE_RANGE = (0.1 / limits.LARGEST_MAGNITUDE, 10 * limits.LARGEST_MAGNITUDE)
_PER_ARM_FORM = "{ control = …, treated = … }"


def _for_both_arms(value: object) -> object:
    if isinstance(value, list):
        raise BadValueError("A list does not say which arm is which.", f"Write {_PER_ARM_FORM}.")
    return value if isinstance(value, Mapping) else dict.fromkeys(ARM_NAMES, value)


def _for_either_arm(value: object) -> object:
    arms = _for_both_arms(value)
    return dict.fromkeys(ARM_NAMES) | dict(arms) if isinstance(arms, Mapping) and arms else arms


def _weights(value: object) -> object:
    # "2:1" or 2 could favor either arm.
    if isinstance(value, Mapping) or value in (1, "1:1"):
        return value if isinstance(value, Mapping) else dict.fromkeys(ARM_NAMES, 1)
    raise BadValueError("It must name each arm's weight.", "Write { control = 1, treated = 2 }.")


def _as_list(value: object) -> object:
    items = value if isinstance(value, list) else [value]
    if len(items) > limits.LIST_LENGTH:
        rule = f"It is longer than the limit of {limits.LIST_LENGTH:,} entries."
        raise BadValueError(rule, "Shorten it.")
    return items


def _by_arm_if_table(value: object, by_arm: Callable[[object], PerArm[Any]]) -> object:
    arms = by_arm(_for_both_arms(value))
    return arms if isinstance(value, Mapping) else arms.control


class Shorthand:
    """Shows in the JSON Schema that one value may stand for both arms, or for a list of one."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        full = dict(handler.resolve_ref_schema(handler(schema)))
        if "items" in full:
            return {"anyOf": [full, full["items"]]}
        value = full["properties"]["control"]
        arms = {"type": "object", "properties": dict.fromkeys(ARM_NAMES, value)}
        if {"type": "null"} in value["anyOf"]:
            name = f"{value['anyOf'][0][SHARED_AS]}_by_arm_or_null"
        else:
            name, arms["required"] = f"{value[SHARED_AS]}_by_arm", ARM_NAMES
        return {SHARED_AS: name, "anyOf": [value, arms | {"additionalProperties": False}]}


BothArms = Annotated[PerArm[T], BeforeValidator(_for_both_arms), Shorthand()]
# One number is not expanded to both arms, because records store it as one number.
OneOrByArm = Annotated[PerArm[T], WrapValidator(_by_arm_if_table), Shorthand()]
Several = Annotated[tuple[T, ...], BeforeValidator(_as_list), Shorthand()]

Name = Annotated[str, Text()]
Passage = Annotated[str, Text(limits.TEXT_LENGTH)]
Duration = Annotated[str, Period()]
Date = Annotated[datetime.date, Day()]
Amount = Annotated[float, Number()]
Positive = Annotated[float, Number(TINY)]
Probability = Annotated[float, Number(*limits.PROBABILITY_RANGE, share=True)]
Share = Annotated[float, Number(0, 1, share=True)]
Explained = Annotated[float, Number(*limits.R_SQUARED_RANGE, share=True)]
BaselineCorrelation = Annotated[float, Number(*limits.BASELINE_CORRELATION_RANGE)]
Ratio = Annotated[float, RatioNumber(1 / limits.LARGEST_RATIO, limits.LARGEST_RATIO)]
Count = Annotated[int, Number(0, limits.SAMPLE_SIZE, whole=True)]
Seed = Annotated[int, Number(0, limits.LARGEST_SEED, whole=True)]
Weights = Annotated[PerArm[Positive], BeforeValidator(_weights), Shorthand()]
SomeArms = Annotated[PerArm[T | None], BeforeValidator(_for_either_arm), Shorthand()]
EitherArm = SomeArms[Amount]
Risks = SomeArms[Probability]
