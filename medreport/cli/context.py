"""What a reader needs beside a size: the trial's timing, its scale, and the two objections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from medreport.cli.terminal import say_wrapped
from medreport.core.numbers import count, number, percent, power_percent
from medreport.pipeline.naming import named

if TYPE_CHECKING:
    from medreport.audit.record import Record
    from medreport.planning.calculation import Calculation

_CONFOUNDERS = {
    "correlation": "a partial correlation of {}",
    "outcome_sd": "an effect of {} outcome SDs",
    "ratio": "a ratio of {}",
}


def say_context(calculation: "Calculation") -> None:
    for line in (*_timing(calculation), *_scale(calculation), *_reliability(calculation)):
        say_wrapped(line)


def _timing(calculation: "Calculation") -> Iterator[str]:
    if not (times := calculation.follow_up):
        return
    yield (
        f"The trial lasts {number(times.length, 4)} {times.unit}. Effects are differences in risk "
        f"at {number(times.horizon, 4)} {times.unit} after randomization."
    )
    if times.mediator_at:
        yield (
            f"About {count(times.events_before_mediator)} events "
            f"({percent(times.share_before_mediator, 2)}) come before the mediator is measured, "
            f"and count only for the total effect. The natural effects are in the "
            f"{count(times.reaching)} who are still at risk then."
        )


def _scale(calculation: "Calculation") -> Iterator[str]:
    if "outcome.rate" in calculation.inputs:
        yield "Effects are differences in the mean count."
    if not (scale := calculation.categories):
        return
    top = len(scale.probabilities.control) - 1
    low, high = (f" ({scale.names[at]})" if scale.names else "" for at in (0, top))
    yield f"Effects are differences in the mean category, numbered from 0{low} to {top}{high}."
    if scale.odds_ratio != 1:
        control, treated = scale.mean.map(number)
        yield (
            f"Treatment moves participants toward {'higher' if scale.odds_ratio > 1 else 'lower'} "
            f"categories: an odds ratio of {number(scale.odds_ratio)} takes the mean from "
            f"{control} to {treated}."
        )


def _reliability(calculation: "Calculation") -> Iterator[str]:
    share = calculation.working.get("share_appearing_as_direct")
    if not isinstance(share, float):
        return
    if share >= 0:
        change = f"{percent(share, 2)} of the indirect effect will appear as direct"
    else:
        change = f"the indirect effect will appear {percent(-share, 2)} larger than it is"
    yield f"With error in the mediator, {change}. The effects shown are what the analysis will see."


def say_confounding(record: "Record") -> None:
    """Word the middle one of the strengths. The documents have them all."""
    robustness = record.robustness
    if not (robustness and robustness.confounding and (effect := robustness.confounded)):
        return
    row = robustness.confounding[(len(robustness.confounding) - 1) // 2]
    chances = f"the chance that a true one survives it is {power_percent(row.power)}"
    if row.false_positive is not None:
        chances = (
            f"the chance of a false finding is {power_percent(row.false_positive)}, and {chances}"
        )
    secured = "No size would restore the power."
    if row.randomized_total:
        secured = f"The power would need {count(row.randomized_total)} randomized."
    strength = _CONFOUNDERS[effect.scale].format(number(row.strength))
    subject = named(record.definitions[effect.estimand])
    if effect.shift is not None:
        shift, own = number(effect.shift), number(effect.strength)
        subject += f", at a shift of {shift} and a strength of {own},"
    say_wrapped(
        f"If an unmeasured confounder gives {strength} between mediator and outcome, then for "
        f"{subject} {chances}. {secured}"
    )
