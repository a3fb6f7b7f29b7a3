"""Warns when robust standard errors disagree with the planned ones."""

from collections.abc import Iterator, Mapping

from medreport.analysis.results import Effect
from medreport.core.numbers import number, p_value
from medreport.core.text import series

_TOLERATED_RATIO = 1.2


def robust_warnings(planned: Mapping[str, Effect], robust: Mapping[str, Effect]) -> Iterator[str]:
    """Effects that share one test share one warning."""
    findings = dict[tuple[str, str], list[str]]()
    for name, effect in planned.items():
        pairs = zip(effect.statistics, robust[name].statistics, strict=True)
        if larger := [
            f"{number(other.se)} for {own.name}, where the planned one is {number(own.se)}"
            for own, other in pairs
            if other.se > _TOLERATED_RATIO * own.se
        ]:
            change = f"{p_value(robust[name].p)}, and not {p_value(effect.p)}"
            findings.setdefault(("; and ".join(larger), change), []).append(name)
    for (errors, change), names in findings.items():
        yield (
            f"The planned test of {series(names)} may reject too often: the robust standard error "
            f"is {errors}. With robust errors p is {change}. Report both."
        )
