"""Rules that span several keys. They read the raw content, so that one run reports everything."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from medreport.core import limits
from medreport.core.estimands import ALIASES
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.mechanism import mechanism_faults
from medreport.design.mediators import entries_in, with_implied_tables
from medreport.design.schema import INPUT_TABLES, Tables
from medreport.estimators.registry import MODEL_KEYS, MODELS, TOTAL_TESTS, TYPES, kinds_for
from medreport.keys.key import FOLLOW_UP, MEDIATORS, Draft, Fault, Key, path_of
from medreport.keys.rules import declared_faults
from medreport.keys.unsupported import WEIGHTING_IN_CLUSTERS, Refusal, unsuited_to_clusters
from medreport.models.model import ModelKind
from medreport.outcomes.base import TOTAL_TEST
from medreport.outcomes.follow_up import MINIMUM
from medreport.randomization import SCHEMES
from medreport.randomization.scheme import DESIGN_EFFECT

Types = Mapping[str, str | None]
RANDOMIZATION = "design.randomization"


def rule_faults(content: Mapping[str, Any]) -> Iterator[Fault]:
    draft, types = Draft(content), {table: type_of(content, table) for table in TYPES}
    # Where a type is itself at fault, several models remain, and only what all require is said.
    models = kinds_in(content)
    yield from _foreign_keys(draft, models, types)
    yield from _foreign_effects(draft, models)
    yield from _foreign_method(draft, models)
    first, *others = (list(model.faults(draft)) for model in models)
    yield from (fault for fault in first if all(fault in other for other in others))
    yield from _design_faults(draft)
    yield from _foreign_total_test(draft, models)
    yield from mechanism_faults(draft, models)
    yield from _randomization_faults(draft, models)


def kinds_in(content: Mapping[str, Any]) -> list[ModelKind]:
    """Return the design's kind; or, if a type is itself at fault, each that could be meant."""
    draft = Draft(whole := with_implied_tables(content))
    scheme = SCHEMES.get(scheme_name(draft))
    return kinds_for(
        type_of(whole, "mediator"),
        type_of(whole, "outcome"),
        MEDIATORS in content,
        draft.value("analysis.method"),
        clustered=bool(scheme and not scheme.independent),
    )


def type_of(content: Mapping[str, Any], table: str) -> str | None:
    """Return the type of the mediator or outcome, or None if that is itself at fault."""
    if not isinstance(content.get(table), Mapping):
        return None
    stated = content[table].get("type", INPUT_TABLES[table].model_fields["type"].default)
    known = (name for name in TYPES[table] if folded(name) == folded(str(stated)))
    return next(known, None)


def _foreign_keys(draft: Draft, models: Sequence[ModelKind], types: Types) -> Iterator[Fault]:
    if FOLLOW_UP in draft and not any(model.accepts(MINIMUM) for model in models):
        yield Fault((FOLLOW_UP,), *_why_foreign(MODEL_KEYS[MINIMUM], False, types))
    for name, key in MODEL_KEYS.items():
        if key.table == FOLLOW_UP:
            continue
        if name in draft and not any(model.accepts(name) for model in models):
            yield Fault(path_of(name), *_why_foreign(key, models[0].mediators.several, types))


def _why_foreign(key: Key, several: bool, types: Types) -> Refusal:
    owners = [model for model in MODELS if model.accepts(key.name)]
    if key.states == "direct":
        rule = "In this model the direct effect follows from the total and the indirect effect."
        return rule, "Remove it, and state those two."
    if several and key.group == "indirect":
        rule = "With [[mediators]], each one states its own indirect effect."
        return rule, "Move it to the mediator that it belongs to."
    if all(model.mediators.several for model in owners):
        return "It applies only to a design with [[mediators]].", "Remove it."
    for table in sorted(TYPES, key=lambda table: table != key.table):
        wanted, stated = list(dict.fromkeys(model.types[table] for model in owners)), types[table]
        if stated not in (None, *wanted):
            rule = f"It applies only to a {series(wanted, 'or')} {table}, and this one is {stated}."
            return rule, f'Remove it, or set type = "{wanted[0]}" under [{table}].'
    return "It does not apply to this pairing of mediator and outcome.", "Remove it."


def _foreign_effects(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
    """Yield each of the [[mediators]] that states its effect as for another outcome."""
    own = [k.field for model in models for k in model.keys if k.group == "indirect"]
    others = {key.field for key in MODEL_KEYS.values() if key.group == "indirect"} - set(own)
    rule = f"With this outcome, a mediator states its effect as {series(own, 'or')}."
    for position, entry in enumerate(entries_in(draft.content)):
        for name in (name for name in entry if name in others):
            yield Fault((MEDIATORS, position, name), rule, "Use that instead.")


def _foreign_method(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
    method = folded(str(draft.value("analysis.method")))
    owners = [model for model in MODELS if method in map(folded, model.methods)]
    if owners and not set(owners) & set(models):
        table = next(
            (t for t in TYPES if not {m.types[t] for m in owners} & {m.types[t] for m in models}),
            "outcome",
        )
        kinds = series(dict.fromkeys(model.types[table] for model in owners), "or")
        rule = f"This method sizes a trial with a {kinds} {table} only."
        if any(owner.types == model.types for owner in owners for model in models):
            rule = "Several mediators have one outcome model for both arms, with no interaction."
        yield Fault(("analysis", "method"), rule, "Remove it to use the default method.")


def _foreign_total_test(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
    test, own = folded(str(draft.value(TOTAL_TEST))), [m.outcome.conventional_test for m in models]
    if test in map(folded, TOTAL_TESTS[1:]) and test not in map(folded, own):
        rule = f"This test does not suit a {models[0].outcome.type} outcome."
        yield Fault(path_of(TOTAL_TEST), rule, f'Write "{own[0]}".')


def _design_faults(draft: Draft) -> Iterator[Fault]:
    has_table = isinstance(draft.value("design"), Mapping)
    if has_table and "design.power" not in draft and not draft.needs_no_primary_analysis:
        yield Fault(("design", "power"), "It is required.", "Add power = 0.80 under [design].")
    alpha, power = draft.number("design.alpha"), draft.number("design.power")
    if alpha and power and power <= alpha <= 0.5:
        remedy = "Check that alpha and power are not swapped; power is usually 0.8 or 0.9."
        yield Fault(("design", "power"), f"It must be above alpha, which is {alpha:g}.", remedy)
    weights = [draft.number(f"design.allocation.{arm}") or 0 for arm in ARM_NAMES]
    if min(weights) > 0 and max(weights) / min(weights) > limits.ALLOCATION_RATIO:
        rule = f"The ratio is beyond the limit of {limits.ALLOCATION_RATIO:,} to 1."
        yield Fault(("design", "allocation"), rule, "Use closer weights.")
    estimands = draft.value("design.estimands")
    if estimands == []:
        remedy = "List at least one, or remove the key to size for every natural effect."
        yield Fault(("design", "estimands"), "The list is empty.", remedy)
    if isinstance(estimands, list):
        words = [folded(name) for name in estimands if isinstance(name, str)]
        names = [ALIASES.get(word, word) for word in words]
        if len(set(names)) < len(names):
            yield Fault(("design", "estimands"), "An estimand is listed twice.", "List each once.")


def scheme_name(draft: Draft) -> str:
    return folded(str(draft.value(RANDOMIZATION) or next(iter(SCHEMES))))


def _randomization_faults(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
    name = scheme_name(draft)
    if not (scheme := SCHEMES.get(name)):
        return
    for other, each in SCHEMES.items():
        if other != name and other in draft:
            rule = f"It applies only to {other} randomization."
            yield Fault(
                (other,), rule, f'Set randomization = "{other}" under [design], or remove it.'
            )
        elif other != name and each.planned_key in draft:
            rule = f"In this trial it is the number of {scheme.unit} that is fixed."
            yield Fault(path_of(each.planned_key), rule, f"Give {scheme.planned_key} instead.")
    if DESIGN_EFFECT in draft and not scheme.independent:
        rule = "A cluster trial's design effects follow from its clusters' size and ICCs."
        yield Fault(path_of(DESIGN_EFFECT), rule, "Remove it.")
    if not (scheme.independent or any(model.in_clusters for model in models)):
        if models[0].outcome.in_clusters:
            yield Fault(("analysis", "method"), *WEIGHTING_IN_CLUSTERS)
        else:
            yield Fault(path_of(RANDOMIZATION), *unsuited_to_clusters(models[0].types))
    elif scheme.keys and name not in draft:
        remedy = f"Add the [{name}] table; `medreport init --{name}` writes a complete example."
        yield Fault(path_of(RANDOMIZATION), f"It needs a description of the {scheme.unit}.", remedy)
    yield from declared_faults(scheme.keys, draft, {name: f"{name} randomization"})


def scheme_faults(tables: Tables) -> Iterator[Fault]:
    """Yield the faults that can be found only in a design that is otherwise valid."""
    stated = {"design": tables.design, "cluster": tables.cluster or ()}
    values = {f"{name}.{key}": value for name, table in stated.items() for key, value in table}
    return SCHEMES[tables.design.randomization].from_inputs(values).faults()
