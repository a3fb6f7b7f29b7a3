"""Everything that the default templates can read about a record."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from pydantic import BaseModel

from medreport.audit.record import Record
from medreport.core.text import printable
from medreport.report.context.categories import OrdinalScale
from medreport.report.context.confounding import ConfoundingText
from medreport.report.context.facts import Facts
from medreport.report.context.grid import Grids
from medreport.report.context.inputs import Inputs
from medreport.report.context.lay import LayText
from medreport.report.context.measurement import Measurement
from medreport.report.context.protocol import ProtocolSection
from medreport.report.context.sap import SECTIONS
from medreport.report.context.secondary import SecondaryAim
from medreport.report.context.statement import Statement


def context_for(record: Record) -> dict[str, Any]:
    facts = Facts(_made_printable(record))
    return {
        "facts": facts,
        "inputs": Inputs(facts),
        "statement": Statement(facts),
        "grids": Grids(facts),
        "secondary": SecondaryAim(facts),
        "protocol": ProtocolSection(facts),
        "confounding": ConfoundingText(facts),
        "categories": OrdinalScale(facts),
        "measurement": Measurement(facts),
        "lay": LayText(facts),
        "sap": {name: section(facts) for name, section in SECTIONS.items()},
    }


def _made_printable(value: Any) -> Any:
    """Return a copy in which no text holds a character that cannot be shown."""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, tuple):
        return tuple(map(_made_printable, value))
    if isinstance(value, Mapping):
        return {_made_printable(key): _made_printable(item) for key, item in value.items()}
    if isinstance(value, BaseModel):
        return value.model_copy(update=_made_printable(dict(value)))
    if is_dataclass(value) and not isinstance(value, type):
        names = (field.name for field in fields(value))
        return replace(value, **{name: _made_printable(getattr(value, name)) for name in names})
    return value
