"""Several mediators in parallel, of which one or more are binary: how a design states them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from medreport.core.normal import Array
from medreport.core.spelling import folded
from medreport.core.vocabulary import PerArm
from medreport.estimation.newton import Search
from medreport.estimation.real_trials import with_standard_mediators
from medreport.estimation.samples import PilotValues, Trials, per_arm
from medreport.keys.correlations import strongest
from medreport.keys.key import MEDIATORS, Condition, Draft, Fault, Key, key_of, own_key
from medreport.keys.part import Changes
from medreport.mediators.base import R_SQUARED, MediatorFits, symmetric
from medreport.mediators.binary import PREVALENCE
from medreport.mediators.joint import JointLaw
from medreport.mediators.mixed_fits import MixedFits
from medreport.mediators.normal import MEDIATOR_SD, SHIFT, ContinuousMediators, NormalMediator
from medreport.mediators.parallel import CORRELATION, ParallelMediators
from medreport.mediators.proportion import ProportionMediator


def is_binary(entry: object) -> bool:
    """Whether one of the [[mediators]] is meant to be binary, even if it omits to say so."""
    return isinstance(entry, Mapping) and (
        folded(str(entry.get("type"))) == ProportionMediator.type
        or ("prevalence" in entry and "type" not in entry)
    )


def _has_prevalence(draft: Draft) -> bool:
    return is_binary(draft.value("mediator"))


def _for_its_type(key: Key) -> Key:
    """A key of a continuous mediator applies, and is required, only where the entry is one."""
    if key.name == CORRELATION:
        return key
    own = key.applies
    if key.name == key_of("*", R_SQUARED):
        assert own
        either = replace(own, holds=lambda draft: _has_prevalence(draft) or own.holds(draft))
        return replace(key, applies=either)
    applies = Condition(
        lambda draft: not _has_prevalence(draft) and (not own or own.holds(draft)),
        "It applies only to a continuous mediator" + (" that has sd." if own else "."),
        "Remove it: a binary mediator takes prevalence and r_squared"
        + (", and residual_sd allows for it." if own else "."),
    )
    needed = Condition(
        lambda draft: not (_has_prevalence(draft) or draft.is_secondary),
        ("One of residual_sd or sd" if key.group else "It")
        + " is required for a continuous mediator.",
        f"Add {key.field} = … under its [[mediators]].",
    )
    return replace(key, applies=applies, required=needed if key.required else False)


PREVALENCE_KEY = replace(
    ProportionMediator.keys[0],
    name=key_of("*", PREVALENCE),
    required=Condition(
        _has_prevalence,
        "It is required for a binary mediator.",
        "Add prevalence = { control = 0.35, treated = 0.55 } under its [[mediators]].",
    ),
    applies=Condition(
        lambda draft: folded(str(draft.value("mediator.type"))) == ProportionMediator.type,
        "It applies only to a binary mediator.",
        'Set type = "binary" under its [[mediators]], or remove it.',
    ),
)


@dataclass(frozen=True)
class MixedMediators(ParallelMediators):
    type = ProportionMediator.type
    members = (NormalMediator, ProportionMediator)
    keys = (*map(_for_its_type, ParallelMediators.keys), PREVALENCE_KEY)
    pilot_note = ProportionMediator.pilot_note + " Its correlations are on the probit's scale."
    # Each member has those of its own type.
    usual_shifts = usual_effects = usual_ratios = ()

    @staticmethod
    def faults(draft: Draft) -> Iterator[Fault]:
        yield from ParallelMediators.faults(draft)
        entries = draft.value(MEDIATORS)
        for position, entry in enumerate(entries if isinstance(entries, list) else ()):
            for fault in ProportionMediator.faults(Draft({**draft.content, "mediator": entry})):
                yield replace(fault, path=(MEDIATORS, position, *fault.path[1:]))

    @classmethod
    def stand_ins(cls, supplied: Mapping[str, Any], ids: Sequence[str]) -> Changes:
        values: Changes = {}
        for mediator in ids:
            if (key := own_key(mediator, PREVALENCE)) in supplied:
                control, treated = supplied[key]
                values[key] = PerArm(control, treated or control)
            else:
                values |= super().stand_ins(supplied, [mediator])
        return values

    def is_event(self, mediator: str | None) -> bool:
        return bool(mediator and self.each[mediator].proportion)

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        shares = {f"mediator {name}": own.proportion for name, own in sorted(self.each.items())}
        return {name: share for name, share in shares.items() if share}

    def shift_unit(self, mediator: str | None) -> float:
        return 1.0 if self.is_event(mediator) else super().shift_unit(mediator)

    def with_change(self, mediator: str | None, change: float) -> Changes:
        assert mediator
        changes = self.each[mediator].with_change(None, change)
        return {key_of(mediator, key): value for key, value in changes.items()}

    @cached_property
    def joint(self) -> JointLaw:
        """In the order of the sorted ids, so that the design's order changes no digit."""
        laws = tuple(self.each[mediator].law for mediator in sorted(self.ids))
        return JointLaw(laws, symmetric(self.correlation))

    @staticmethod
    def standardized(trial: Trials, events: Sequence[int] = ()) -> tuple[Trials, Array]:
        standard, units = with_standard_mediators(trial)
        kept = list(events)
        standard.mediators[:, kept], units[kept] = trial.mediators[:, kept], 1
        return standard, units

    @staticmethod
    def fit(trial: Trials, search: Search, events: Sequence[int] = ()) -> MixedFits:
        fits = ContinuousMediators.fit(trial, search)
        return MixedFits(**vars(fits), trial=trial, search=search, events=tuple(events))

    @staticmethod
    def average(
        mean_of: Callable[[Array], Array], outcome: Array, fits: MediatorFits, covariates: Array
    ) -> tuple[Array, Array]:
        assert isinstance(fits, MixedFits)
        return fits.arm_means(mean_of, outcome), fits.effects_through(mean_of, outcome)

    @staticmethod
    def pilot_values(
        fits: MediatorFits, trial: Trials, units: Array, ids: Sequence[str]
    ) -> PilotValues:
        assert isinstance(fits, MixedFits)
        as_amounts, values = (
            ContinuousMediators.pilot_values(fits, trial, units, ids),
            PilotValues(),
        )
        for at, mediator in enumerate(ids):
            if own := fits.binary_inputs.get(at):
                values |= per_arm(key_of(mediator, PREVALENCE), own.proportion)
                values[key_of(mediator, R_SQUARED), None] = own.explained
            else:
                keys = (key_of(mediator, key) for key in (SHIFT, MEDIATOR_SD))
                values |= {(key, None): as_amounts[key, None] for key in keys}
        return values | {(CORRELATION, None): strongest(fits.correlations)}
