"""Every input of a calculation, with where it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from medreport.core import limits
from medreport.core.plain import FrozenMap
from medreport.core.wording import Message, say
from medreport.design.schema import INPUT_TABLES, Tables
from medreport.estimators.registry import declared, model_for
from medreport.inference import RECOMMENDED_TEST
from medreport.keys.effects import ATE
from medreport.keys.key import MEDIATORS, InputValue
from medreport.models.estimator import ERRORS, METHOD, TEST
from medreport.models.model import SHIFTS, STRENGTHS, Model, ModelKind
from medreport.outcomes.base import TOTAL_TEST
from medreport.outcomes.continuous import OUTCOME_R_SQUARED, OUTCOME_SD
from medreport.outcomes.link import BASELINE_RATIO
from medreport.outcomes.risk import ODDS_RATIO
from medreport.randomization import SCHEMES

_WORDING_KEYS = (
    "id",
    "name",
    "unit",
    "sensitivity_analysis",
    "population",
    "missing_data",
    "categories",
)
ESTIMANDS = "design.estimands"
# No design can set this. It is among the defaults so that scenarios inherit it, and so that a
# record from before the minimum is recalculated without it.
FEWEST_IN_ARM = "fewest_in_arm"
_WITHOUT_MEDIATOR = (ATE, ODDS_RATIO, OUTCOME_SD, OUTCOME_R_SQUARED, BASELINE_RATIO)
Defaults = Mapping[str, InputValue]


@dataclass(frozen=True)
class Input:
    value: InputValue
    origin: Literal["supplied", "default", "derived"]
    source: str | None


@dataclass(frozen=True)
class Resolved:
    """A design's inputs once every default is chosen. Nothing else enters a calculation."""

    supplied: Mapping[str, InputValue]
    defaults: Defaults
    ignored: Mapping[str, Message]
    """The keys that were supplied and have no effect, each with the reason."""
    model: Model
    keys: tuple[str, ...]
    """Every key that the design could have, in the order in which a record lists them."""
    unstated: tuple[str | None, ...] = ()
    """The mediators, by id, whose effect a secondary aim leaves open. One [mediator] is None."""

    @property
    def values(self) -> dict[str, Any]:
        return {**self.defaults, **self.supplied}

    @property
    def sizes_by_simulation(self) -> bool:
        return self.values.get("analysis.sizing") == "simulation"


def resolve(tables: Tables, defaults: Defaults | None = None) -> Resolved:
    """Choose every default. A record's archived `defaults` stand in for all of today's."""
    entries = list(calculation_keys(tables))
    given = {key: value for key, value, is_given in entries if is_given}
    usual = {key: value for key, value, is_given in entries if not is_given}
    types = {**usual, **(defaults or {}), **given}
    independent = SCHEMES[types["design.randomization"]].independent
    mediator, outcome, several = types["mediator.type"], types["outcome.type"], tables.mediators
    kind = model_for(mediator, outcome, bool(several), given.get(METHOD), not independent)
    ids = [entry.id for entry in tables.mediators]
    stand_ins = kind.stand_ins(given, ids) if tables.mechanism else {}
    unused = unused_choices(kind, independent)
    ignored = kind.estimator.ignored(kind, given | stand_ins) | dict(_ignored_units(tables))
    ignored |= {key: why for key, why in unused.items() if key in given}
    supplied = {key: value for key, value in given.items() if key not in ignored}
    if defaults is None:
        defaults = {key: value for key, value in usual.items() if value not in (None, ())}
        secondary = _secondary_defaults(kind) if tables.mechanism else {}
        defaults |= {METHOD: kind.methods[0], **kind.estimator.defaults(secondary | given)}
        defaults |= {FEWEST_IN_ARM: limits.FEWEST_IN_ARM}
        defaults |= {key: value for key, value in secondary.items() if value and key not in unused}
        if not (kind.estimator.in_paper and independent):
            defaults |= {TEST: RECOMMENDED_TEST.name}  # The paper has no formula for it.
    chosen = {key: value for key, value in defaults.items() if key not in given}
    # The stand-ins also come first, because the order of the keys is that of the mediators.
    model = kind.read(stand_ins | chosen | supplied | stand_ins)
    if ESTIMANDS not in chosen | supplied:
        effects = model.effects()
        with_target = tuple(e.id for e in model.usual_estimands if effects[e.id])
        chosen[ESTIMANDS] = tuple(e.id for e in model.mediated) if tables.mechanism else with_target
    keys, unstated = tuple(key for key, _, _ in entries), tuple(kind.unstated(given, ids))
    return Resolved(supplied, chosen, ignored, model, keys, unstated)


def _secondary_defaults(kind: ModelKind) -> dict[str, InputValue]:
    mediators, is_ratio = kind.mediators, kind.strength_scale == "ratio"
    return {
        TEST: RECOMMENDED_TEST.name,
        ERRORS: "robust",
        TOTAL_TEST: kind.outcome.conventional_test,
        METHOD: kind.methods[-1],
        SHIFTS: mediators.usual_shifts,
        STRENGTHS: mediators.usual_ratios if is_ratio else mediators.usual_effects,
    }


def unused_choices(kind: ModelKind, independent: bool) -> dict[str, Message]:
    """Return the choices of analysis that this design has no use for, each with the reason."""
    if not independent:
        return dict.fromkeys([ERRORS, TOTAL_TEST], say("ignored_input.in_clusters"))
    return {ERRORS: say("ignored_input.no_least_squares")} if kind.mediators.shift_scale else {}


def inputs_of(resolved: Resolved, sources: Mapping[str, str]) -> Mapping[str, Input]:
    origins: dict[Any, Mapping[str, InputValue]] = {
        "default": resolved.defaults,
        "derived": _derived(resolved),
        "supplied": resolved.supplied,
    }
    inputs = {
        key: Input(value, origin, sources.get(key))
        for origin, values in origins.items()
        for key, value in values.items()
    }
    return FrozenMap({key: inputs[key] for key in resolved.keys if key in inputs})


def _derived(resolved: Resolved) -> dict[str, InputValue]:
    """Leave out whatever would follow from a stand-in."""
    derived, supplied = resolved.model.derived(), resolved.supplied

    def is_known(key: str) -> bool:
        if declared(key).group == "mediator spread":
            return key.replace("residual_sd", "sd") in supplied
        return not resolved.unstated or key in _WITHOUT_MEDIATOR

    return {key: value for key, value in derived.items() if is_known(key)}


CALCULATION_KEYS = [
    f"{table}.{name}"
    for table, schema in INPUT_TABLES.items()
    for name in schema.model_fields
    if name not in _WORDING_KEYS
]


def calculation_keys(tables: Tables) -> Iterator[tuple[str, Any, bool]]:
    """Yield each key of the calculation, its value, and whether the design gives it."""
    for key in CALCULATION_KEYS:
        table_name, name = key.split(".")
        table = getattr(tables, table_name)
        yield key, table and getattr(table, name), bool(table) and name in table.model_fields_set
    for entry in tables.mediators:
        for name, value in entry:
            if name not in (*_WORDING_KEYS, "type"):
                yield f"{MEDIATORS}.{entry.id}.{name}", value, value is not None


def _ignored_units(tables: Tables) -> Iterator[tuple[str, Message]]:
    for entry in (entry for entry in tables.mediators if entry.unit and entry.type == "binary"):
        why = say("ignored_input.no_unit", type=entry.type, variable="mediator")
        yield f"{MEDIATORS}.{entry.id}.unit", why
    for name, table in [("mediator", tables.mediator), ("outcome", tables.outcome)]:
        if table.unit and not table.has_unit:
            yield f"{name}.unit", say("ignored_input.no_unit", type=table.type, variable=name)
