"""The designs in which no two numbers are alike, each rendered once for all the tests here."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from medreport.core.plain import plain
from medreport.core.vocabulary import DOCUMENTS
from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides
from tests.support import record_of

FOLDER = Path(__file__).parent
DESIGNS = sorted(path.stem for path in (FOLDER / "designs").glob("*.toml"))
# Those whose numbers derivation.py can work out. Any other design gets snapshots only.
DERIVED = ["breathing", "diet", "falls", "sleep"]


@dataclass(frozen=True)
class Build:
    record: dict
    texts: dict[str, str]
    sections: dict[str, str]
    """The text of each section of the sap, by its id."""


def design_path(name):
    return FOLDER / "designs" / f"{name}.toml"


def stated(name):
    return tomllib.loads(design_path(name).read_text("utf-8"))


@cache
def built(name):
    record = record_of(design_path(name))
    publisher = record_publisher(record, Overrides())
    texts = {document: publisher.render(document, "txt").decode() for document in DOCUMENTS}
    _, *parts = re.split(r"(?m)^(?=.+\n---)", texts["sap"])
    headings = publisher.compose("sap", "txt").root.iter("h2")
    sections = {h.get("id"): part for h, part in zip(headings, parts, strict=True)}
    return Build(plain(record), texts, sections)
