"""The designs in which no two numbers are alike, each rendered once for all the tests here."""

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
# The ethics summary's page says more than the text for a form's boxes, so it is read as well.
TEXTS = [*DOCUMENTS, "ethics-page"]
_BLOCKS = "//h1 | //h2 | //p | //li | //figcaption | //img"


@dataclass(frozen=True)
class Build:
    record: dict
    texts: dict[str, str]


def design_path(name):
    return FOLDER / "designs" / f"{name}.toml"


def stated(name):
    return tomllib.loads(design_path(name).read_text("utf-8"))


@cache
def built(name):
    record = record_of(design_path(name))
    publisher = record_publisher(record, Overrides())
    texts = {document: publisher.render(document, "txt").decode() for document in DOCUMENTS}
    texts["ethics-page"] = _page_text(publisher.compose("ethics", "html").root)
    return Build(plain(record), texts)


def _page_text(root):
    texts = (block.get("alt") or block.text_content() for block in root.xpath(_BLOCKS))
    return "\n\n".join(" ".join(text.split()) for text in texts) + "\n"
