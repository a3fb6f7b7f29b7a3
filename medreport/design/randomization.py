"""Whether a design's way to randomize is complete, and suits its model."""

from collections.abc import Iterator, Sequence

from medreport.core.spelling import folded
from medreport.design.schema import Tables
from medreport.keys.key import Draft, Fault, path_of
from medreport.keys.rules import declared_faults
from medreport.keys.unsupported import unsuited_to_clusters
from medreport.models.model import ModelKind
from medreport.randomization import SCHEMES

RANDOMIZATION = "design.randomization"


def scheme_name(draft: Draft) -> str:
    return folded(str(draft.value(RANDOMIZATION) or next(iter(SCHEMES))))


def randomization_faults(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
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
    if models and not (scheme.independent or any(model.in_clusters for model in models)):
        yield Fault(path_of(RANDOMIZATION), *unsuited_to_clusters(models[0].types))
    elif scheme.keys and name not in draft:
        remedy = f"Add the [{name}] table; `medreport init --{name}` writes a complete example."
        yield Fault(path_of(RANDOMIZATION), f"It needs a description of the {scheme.unit}.", remedy)
    yield from declared_faults(scheme.keys, draft, {name: f"{name} randomization"})


def scheme_faults(tables: Tables) -> Iterator[Fault]:
    """Those that need a design that is otherwise valid."""
    stated = {"design": tables.design, "cluster": tables.cluster or ()}
    values = {f"{name}.{key}": value for name, table in stated.items() for key, value in table}
    return SCHEMES[tables.design.randomization].from_inputs(values).faults()
