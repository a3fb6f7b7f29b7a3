"""Which keys of the outcome and the effects are needed, and which cannot stand together."""

from collections.abc import Iterator, Mapping, Sequence

from medreport.core.text import series
from medreport.keys.key import Draft, Fault, path_of
from medreport.models.common.baseline import only_one_of
from medreport.models.common.keys import (
    ATE,
    NDE,
    NIE,
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    OUTCOME_VARIANCE,
    PROBABILITY,
    PROPORTION,
)
from medreport.models.common.ratios import EFFECT_SCALES, RATIO_KEYS


def continuous_outcome_faults(draft: Draft) -> Iterator[Fault]:
    if "outcome" in draft and OUTCOME_SD not in draft and OUTCOME_VARIANCE not in draft:
        rule = "A continuous outcome needs sd or variance."
        yield Fault(path_of(OUTCOME_SD), rule, "Add sd = … under [outcome].")
    yield from only_one_of(draft, OUTCOME_R_SQUARED, OUTCOME_BASELINE)
    if PROPORTION in draft and ATE not in draft and NDE not in draft:
        rule = "A share of the total effect needs the total effect."
        yield Fault(path_of(PROPORTION), rule, "Add ate = … under [effects].")


def risk_faults(draft: Draft) -> Iterator[Fault]:
    what = f"a {draft.value('outcome.type')} outcome".lower()
    yield from draft.lacking(PROBABILITY, "{ control = 0.30, treated = 0.40 }", what)
    yield from only_one_of(draft, *RATIO_KEYS)
    stated = draft.value(PROBABILITY)
    if not (isinstance(stated, Mapping) and stated):
        return
    both = "Give both arms, as { control = …, treated = … }"
    if "control" not in stated:
        by_effect = any(key in draft for key in EFFECT_SCALES)
        alone = "Give { control = … } alone: the treated arm's follows from the total effect"
        yield Fault(
            (*path_of(PROBABILITY), "control"),
            "It is required.",
            f"{alone if by_effect else both}.",
        )
    elif "treated" not in stated and not any(key in draft for key in EFFECT_SCALES):
        ratios = series((path_of(key)[1] for key in RATIO_KEYS), "or")
        remedy = f"{both}; or state the total effect as {ratios} under [effects]."
        yield Fault((*path_of(PROBABILITY), "treated"), "It is required.", remedy)


def indirect_faults(draft: Draft, keys: Sequence[str]) -> Iterator[Fault]:
    if not isinstance(draft.value("effects"), Mapping):
        return
    stated = [path_of(key)[1] for key in keys if key in draft]
    rule = f"The indirect effect is exactly one of {series((path_of(k)[1] for k in keys), 'or')}."
    if not stated:
        yield Fault(path_of(NIE), rule, "Add one of them under [effects].")
    if stated[1:]:
        yield Fault(("effects", stated[-1]), rule, f"Keep only one of {series(stated)}.")
