"""The [sources] table: why each value was chosen."""

from collections.abc import Mapping, Sequence

from medreport.core import limits
from medreport.core.plain import flattened
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.faults import unknown_key
from medreport.design.schema import INPUT_TABLES, MediatorsTable
from medreport.keys.key import MEDIATORS, Fault
from medreport.keys.values import BadValueError, Text

SOURCE_KEYS = [
    f"{name}.{key}" for name, table in INPUT_TABLES.items() for key in table.model_fields
]


def read_sources(table: object, mediators: Sequence[str], faults: list[Fault]) -> dict[str, str]:
    """Return the source of each input by its dotted key. The two arms' sources are joined."""
    if not isinstance(table, Mapping):
        faults.append(Fault(("sources",), "It must be a table.", "Start it with [sources]."))
        return {}
    sources: dict[str, str] = {}
    own = [f"{MEDIATORS}.{id_}.{key}" for id_ in mediators for key in MediatorsTable.model_fields]
    known = [*SOURCE_KEYS, *own]
    for name, value in flattened(table) if table else ():
        path = ("sources", *name.split("."))
        if name in table:  # The whole dotted key was put in quotes.
            path = ("sources", name)
        key, _, arm = name.rpartition(".") if name.endswith(ARM_NAMES) else (name, "", "")
        if key not in known:
            faults.append(Fault(path, *_unknown(name, known)))
            continue
        try:
            text = Text(limits.TEXT_LENGTH).parse(value)
        except BadValueError as error:
            faults.append(Fault(path, error.rule, error.remedy))
            continue
        if text:
            text = f"{arm.capitalize()} arm: {text}" if arm else text
            sources[key] = f"{sources[key]} {text}" if key in sources else text
    return sources


def _unknown(name: str, known: Sequence[str]) -> tuple[str, str]:
    remedy = unknown_key(("sources", name), known).remedy
    return "A source must name an input, as in mediator.prevalence.", remedy
