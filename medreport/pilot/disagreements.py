"""Checks a design against the pilot that it came from: each effect's sign, and its variance."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.core.numbers import count, number
from medreport.core.progress import Progress
from medreport.core.text import series
from medreport.data.messages import Doubt
from medreport.data.terms import is_categorical
from medreport.estimation.least_squares import fit_linear
from medreport.keys.effects import ATE, NDE, NIE
from medreport.keys.key import key_of
from medreport.models.analysis import PilotFit
from medreport.pilot.fitting import FittedPilot, Options
from medreport.pilot.resampling import resampled_fits
from medreport.planning.solving import SolvedDesign

_FEWEST_RESAMPLES, _FURTHER = 20, 4
_WILD_QUARTILE_RANGES = 4
_NOTABLE_RATIO = 1.2
# The ratio must also pass 1 by this many of its own standard errors, on the log scale.
_CLEAR_ERRORS = 2.5


def disagreements(
    design: SolvedDesign,
    pilot: FittedPilot,
    refits: Sequence[PilotFit],
    options: Options,
    progress: Progress,
) -> Iterator[Doubt]:
    yield from _opposite_signs(design, pilot)
    if len(refits) >= _FEWEST_RESAMPLES and any(_larger_variances(design, pilot, refits)):
        # The warning gives a size, which needs more resamples than an interval does.
        further = replace(options, bootstrap=_FURTHER * len(refits), seed=options.seed + 1)
        refits = [*refits, *resampled_fits(pilot, further, progress)[0]]
        yield from _larger_variances(design, pilot, refits)


def _estimate(fit: PilotFit, estimand: Estimand) -> float:
    """Return the effect as the planned analysis of the pilot would give it."""
    key = {"indirect": NIE, "direct": NDE, "total": ATE}[estimand.kind]
    key = key_of(estimand.mediator, key) if estimand.mediator else key
    return fit.values.get((key, estimand.arm)) or fit.values.get((key, None), 0.0)


def _tested(fit: PilotFit, estimand: Estimand) -> float:
    return fit.tested.get(estimand.id) or _estimate(fit, estimand)


def _opposite_signs(design: SolvedDesign, pilot: FittedPilot) -> Iterator[Doubt]:
    planned, findings = design.as_analyzed.effects, dict[str, str]()
    own = _tested if design.laws.tests_estimates else _estimate
    for estimand in design.plan.estimands:
        stated, found = planned[estimand.id] or 0, own(pilot.fit, estimand)
        if stated * found < 0:
            figures = f"is {_signed(stated)} in the design and {_signed(found)} in the pilot"
            findings.setdefault(figures, estimand.phrase)
    if findings:
        which = "; ".join(f"{phrase} {figures}" for figures, phrase in findings.items())
        message = (
            f"The design and the pilot disagree in sign: {which}. {_cause_of_signs(pilot)} Do not "
            "size the trial on that effect: state the one that would matter under [effects], or "
            "leave it out of --estimands."
        )
        yield Doubt("an effect whose sign is not the pilot's", message)


def _signed(value: float) -> str:
    return "+" * (value > 0) + number(value)


def _cause_of_signs(pilot: FittedPilot) -> str:
    """Name the covariate whose imbalance moves the difference between the arms most."""
    dataset, trial = pilot.dataset, pilot.trial
    if not dataset.terms.owners:
        return "The effect is near zero, or the regression fits these data poorly."
    slopes = fit_linear(trial.regressors(), trial.outcome).coefficients[0, 2:]
    control, treated = (trial.covariates[0, :, members].mean(axis=1) for members in trial.arms)
    biases = defaultdict[str, float](float)
    for owner, bias in zip(dataset.terms.owners, slopes * (treated - control), strict=True):
        biases[owner] += bias
    column, means = dataset.covariates[max(biases, key=lambda name: abs(biases[name]))], ""
    if not is_categorical(column, dataset.request):
        mean = dataset.by_arm(column.values).map(lambda values: number(values.mean()))
        means = f" (a mean of {mean.control} under control, and {mean.treated} under treatment)"
    return (
        "The design starts from the arms' unadjusted outcomes, which carry a chance imbalance in "
        f"{column.name}{means}; the pilot's regression adjusts for it."
    )


def _larger_variances(
    design: SolvedDesign, pilot: FittedPilot, refits: Sequence[PilotFit]
) -> Iterator[Doubt]:
    planned, used = design.as_analyzed, pilot.dataset.rows_used
    size, share = sum(used), used.treated / sum(used)
    noise = math.sqrt(2 / _effective_size(pilot) + 2 / len(refits))
    coefficients, findings = design.laws.tested_coefficients(share), dict[str, list[str]]()
    for estimand in design.plan.listed:
        evidence, needed = planned.evidence(share)[estimand.id], planned.sizes[estimand.id]
        if not needed:
            continue
        unit = coefficients.get(estimand.id, evidence.effect) / evidence.effect
        expected = evidence.variance * unit**2 / size
        if evidence.paths:  # In a small pilot, a product of two estimates varies more than that.
            terms = evidence.summed.terms if evidence.summed else 1
            expected *= 1 + terms / (size * sum(path.signal**2 for path in evidence.paths))
        resampled = _variance(np.array([_tested(fit, estimand) for fit in refits]))
        if resampled > expected * max(_NOTABLE_RATIO, math.exp(_CLEAR_ERRORS * noise)):
            ratio = resampled / expected
            sizes = f"about {count(ratio * needed)} analyzed, and not {count(needed)}"
            figures = f"{number(ratio, 2)} times the model's, which would need {sizes}"
            findings.setdefault(figures, []).append(estimand.phrase)
    for figures, phrases in findings.items():
        message = (
            f"In resamples of the pilot, the variance of {series(phrases)} is {figures}. The "
            "design's model may not suit these data. Allow for the larger size, with "
            "design.planned_n; `medreport simulate` uses the same model, and cannot show this."
        )
        yield Doubt("an effect that varies more than the model allows", message)


def _variance(draws: Array) -> float:
    """Leave out wild values, such as the endless coefficient of an arm that drew no event."""
    low, middle, high = np.quantile(draws, [0.25, 0.5, 0.75])
    return float(draws[np.abs(draws - middle) <= _WILD_QUARTILE_RANGES * (high - low)].var())


def _effective_size(pilot: FittedPilot) -> float:
    """Return about how many normal values would estimate a variance as well as this pilot does."""
    trial = pilot.trial
    sizes = [trial.outcome.size]
    if trial.clusters:
        sizes.append(sum(trial.clusters.sizes.map(len)))
    for variable in (*pilot.dataset.mediators, pilot.dataset.outcome):
        if not variable.is_scale:
            yes = int(np.count_nonzero(variable.values))
            sizes.append(min(yes, variable.values.size - yes) if variable.is_binary else yes)
    return min(sizes)
