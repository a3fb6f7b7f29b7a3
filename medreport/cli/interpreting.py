"""What `analyze` prints below its tests: the proportion mediated, and the two objections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from medreport.cli.answer import label
from medreport.cli.terminal import say, say_table, say_wrapped
from medreport.core.numbers import number, percent

if TYPE_CHECKING:
    from medreport.analysis.results import AnalyzedTrial, EValue, Interval, TippingPoint


def figure(value: float | None, digits: int = 4) -> str:
    return "-" if value is None else number(value, digits)


def say_interpretation(found: "AnalyzedTrial") -> None:
    for paragraph in filter(None, [list(_proportion(found)), list(_confounding(found))]):
        say()
        for line in paragraph:
            say_wrapped(line)
    if found.corrected:
        say()
        say_wrapped(
            "Corrected for error in the mediator, with the design's reliability taken as known. "
            "The tests above stand."
        )
        rows = [
            [label(name), *map(figure, vars(e).values())] for name, e in found.corrected.items()
        ]
        say_table([["Effect", "Estimate", "Lower", "Upper"], *rows])


def _proportion(found: "AnalyzedTrial") -> Iterator[str]:
    if not (share := found.proportion_mediated):
        return
    yield f"Proportion mediated: {_share(share)}, as nie_treated over its sum with nde_control."
    for mediator, own in share.mediators.items():
        yield f"  Through {mediator}: {_share(own)}."
    if share.lower is None and found.results["nie_treated"].lower is not None:
        yield "It has no interval, because the total effect may be zero. Do not rely on it."
    elif not 0 <= share.estimate <= 1:
        yield "The direct and indirect effects have opposite signs, so it is not a true share."


def _share(share: "Interval") -> str:
    if share.lower is None or share.upper is None:
        return percent(share.estimate)
    return f"{percent(share.estimate)} ({percent(share.lower)} to {percent(share.upper)})"


def _confounding(found: "AnalyzedTrial") -> Iterator[str]:
    from medreport.analysis.results import TippingPoint

    if isinstance(sensitivity := found.sensitivity, TippingPoint):
        yield (
            "Unmeasured confounding: nie_treated would be zero if the errors of mediator and "
            f"outcome had a correlation of {_tipping(sensitivity)}."
        )
        for mediator, tipping in sensitivity.mediators.items():
            yield f"  Through {mediator}: {_tipping(tipping)}."
    elif sensitivity:
        yield f"Unmeasured confounding: as a ratio, nie_treated is {_e_value(sensitivity)}."
        for mediator, own in sensitivity.mediators.items():
            yield f"  Through {mediator}: {_e_value(own)}."
        yield (
            "To explain the effect away, a confounder would need about the E-value as its risk "
            "ratio with both mediator and outcome."
        )


def _tipping(found: "TippingPoint") -> str:
    if not found.rho_limit:
        return f"{number(found.rho)}; the slope's interval includes zero already"
    return (
        f"{number(found.rho)}; the slope's interval would reach zero at {number(found.rho_limit)}"
    )


def _e_value(found: "EValue") -> str:
    text = f"{figure(found.ratio)}, with an E-value of {number(found.e_value)}"
    if found.e_value_limit is None:
        return text
    limits = f"{figure(found.ratio_lower)} to {figure(found.ratio_upper)}"
    return f"{text}; its interval, {limits}, has one of {number(found.e_value_limit)}"
